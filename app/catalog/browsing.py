"""Events and detections a page at a time. No query here reads more than the span that it is asked for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, ScalarSelect, Select, func, literal, select, tuple_
from sqlalchemy.orm import Session, joinedload, selectinload
from sqlalchemy.orm.attributes import set_committed_value

from app.catalog import queries
from app.catalog.queries import DetectionFilter, EventFilter
from app.catalog.tables import (
    SINGLE_ARRAY_METHODS,
    Arrival,
    Detection,
    Event,
    Magnitude,
    Origin,
    Report,
)
from app.runtime import large_tables
from app.runtime.large_tables import among

EVENT_ORDERS = {
    "time": Event.time,
    "latitude": Event.latitude,
    "longitude": Event.longitude,
    "depth_km": Event.depth_km,
    "magnitude": Event.magnitude,
    "region": Event.region,
    "phases": Event.phase_count,
    "stations": Event.station_count,
    "semi_major_km": Event.semi_major_km,
    "method": Event.method,
    "status": Event.status,
    "event_type": Event.event_type,
}


class MappedEvent(NamedTuple):
    """What a map shows of an event. Thousands of these load faster than hundreds of whole events."""

    id: int
    time: int
    latitude: float | None
    longitude: float | None
    magnitude: float | None
    magnitude_type: str | None
    region: str | None
    status: str
    simulated: bool
    method: str | None


def _ordered(query: Select, order: str) -> Select:
    column, query = EVENT_ORDERS[order.removeprefix("-")], query.order_by(None)
    if column is Event.time:  # left plain, so that the index gives the order
        return query.order_by(*(key.desc() if order.startswith("-") else key for key in (column, Event.id)))
    first = column.desc() if order.startswith("-") else column.asc()
    return query.order_by(first.nulls_last(), Event.time, Event.id)


def ordered_events(wanted: EventFilter, order: str) -> Select:
    """`order` is a key of EVENT_ORDERS, after a minus for descending. Unknown values come last."""
    return _ordered(queries.events(wanted), order)


def events(session: Session, wanted: EventFilter, order: str, limit: int) -> Sequence[Event]:
    return session.scalars(ordered_events(wanted, order).limit(limit)).all()


def events_by_id(session: Session, ids: Sequence[int]) -> list[Event]:
    """In the order given, less those that have left the lists."""
    held = {e.id: e for e in session.scalars(queries.events(EventFilter()).where(among(Event.id, ids)))}
    return [held[id_] for id_ in ids if id_ in held]


def mapped_events(
    session: Session, wanted: EventFilter, order: str, limit: int, offset: int = 0
) -> list[MappedEvent]:
    """The ids are found first, since the rows that are sorted or skipped need no more."""
    ids = session.scalars(_ordered(queries.event_ids(wanted), order).limit(limit).offset(offset)).all()
    columns = select(*(getattr(Event, name) for name in MappedEvent._fields))
    rows = session.connection().execute(columns.where(among(Event.id, ids))).all()
    held = {row[0]: MappedEvent._make(row) for row in rows}
    return [held[id_] for id_ in ids if id_ in held]


def event_count(session: Session, wanted: EventFilter) -> int:
    return session.scalars(
        queries.event_ids(wanted).with_only_columns(func.count(), maintain_column_froms=True)
    ).one()


def event_types(session: Session, wanted: EventFilter | None = None) -> list[str]:
    """What the filter by type can be offered."""
    if wanted:
        typed = queries.event_ids(wanted).with_only_columns(Event.event_type, Event.type_certainty)
        held = session.execute(typed.distinct()).all()
        names = {name for name, _ in held if name}
        suspected = {name for name, certainty in held if name and certainty == "suspected"}
    else:
        listed = Event.withdrawn_at.is_(None)
        names = set(large_tables.distinct(session, Event.event_type, listed))
        doubted = Event.type_certainty == "suspected"
        suspected = set(large_tables.distinct(session, Event.event_type, listed, doubted))
    return [*sorted(names), *(f"probable {name}" for name in sorted(suspected)), queries.UNTYPED]


def is_single_array(origin: Origin | Event | MappedEvent) -> bool:
    return origin.method in SINGLE_ARRAY_METHODS


def seen_by(session: Session, listed: Sequence[Event]) -> dict[int, list[str]]:
    """By event id, the codes of the sites that have readings of it, the first to be reached first."""
    origins = {event.preferred_origin_id: event.id for event in listed}
    readings = (
        select(Arrival.origin_id, Detection.station)
        .join(Arrival.detection)
        .where(Arrival.origin_id.in_(origins))
        .group_by(Arrival.origin_id, Detection.station)
        .order_by(func.min(Arrival.detection_time))
    )
    codes: dict[int, list[str]] = {event.id: [] for event in listed}
    for origin_id, code in session.execute(readings):
        codes[origins[origin_id]].append(code)
    return codes


def months_with_events(session: Session) -> list[date]:
    """Their first days, in order. The query hops through the index, one probe for each month."""

    def month_of(time: Any) -> ColumnElement:
        return func.date_trunc("month", time, "UTC")

    def first_month(*conditions: ColumnElement[bool]) -> ScalarSelect:
        first = select(month_of(func.min(Event.time))).where(Event.withdrawn_at.is_(None), *conditions)
        return first.scalar_subquery()

    months = select(first_month().label("start")).cte("months", recursive=True)
    following = month_of(months.c.start + literal(timedelta(days=32)))
    found = months.c.start.is_not(None)
    months = months.union_all(select(first_month(Event.time >= following)).select_from(months).where(found))
    starts = select(func.timezone("UTC", months.c.start)).where(months.c.start.is_not(None))
    return [start.date() for start in session.scalars(starts)]


def event(session: Session, event_id: int) -> Event | None:
    """With all that its page shows, even if it is withdrawn."""
    loaded = (
        joinedload(Event.preferred_origin, innerjoin=True).selectinload(Origin.arrivals),
        selectinload(Event.origins.and_(Origin.superseded_at.is_(None))).selectinload(Origin.arrivals),
        selectinload(Event.reports).options(selectinload(Report.picks), joinedload(Report.source)),
        selectinload(Event.magnitudes.and_(Magnitude.superseded_at.is_(None))).selectinload(
            Magnitude.stations
        ),
    )
    if found := session.scalar(select(Event).where(Event.id == event_id).options(*loaded)):
        _give_arrivals_their_detections(session, found)
    return found


def _give_arrivals_their_detections(session: Session, event: Event) -> None:
    """Each is read once. A join would read it again for every origin, and most have come as picks."""
    held = {pick.id: pick for report in event.reports for pick in report.picks}
    arrivals = [each for origin in {event.preferred_origin, *event.origins} for each in origin.arrivals]
    if times := {
        each.detection_id: each.detection_time for each in arrivals if each.detection_id not in held
    }:
        in_partitions = Detection.time.between(min(times.values()), max(times.values()))
        rest = session.scalars(select(Detection).where(among(Detection.id, times), in_partitions))
        held |= {detection.id: detection for detection in rest}
    for each in arrivals:
        set_committed_value(each, "detection", held.get(each.detection_id))


def surviving_id(session: Session, event_id: int) -> int:
    """That of the event that it was merged into, however many merges ago; else its own."""
    passed = {event_id}
    while (
        into := session.scalar(select(Event.merged_into_id).where(Event.id == event_id))
    ) and into not in passed:
        passed.add(event_id := into)
    return event_id


def neighbours(session: Session, of: Event) -> tuple[Event | None, Event | None]:
    """The events before and after this one in the bulletin."""
    key, place = tuple_(Event.time, Event.id), (of.time, of.id)
    earlier = ordered_events(EventFilter(), "-time").where(key < place)
    later = ordered_events(EventFilter(), "time").where(key > place)
    return session.scalar(earlier.limit(1)), session.scalar(later.limit(1))


def detections_by_id(session: Session, ids: Collection[int]) -> Sequence[Detection]:
    """Superseded ones too, since origins and shared addresses go on naming them."""
    return session.scalars(select(Detection).where(Detection.id.in_(ids)).order_by(Detection.time)).all()


def arrival_of(session: Session, detection: Detection) -> tuple[Arrival, Event] | None:
    """How the bulletin explains a detection, if it does."""
    row = session.execute(
        select(Arrival, Event)
        .join(Event, Event.preferred_origin_id == Arrival.origin_id)
        .where(Arrival.detection_id == detection.id, Event.withdrawn_at.is_(None))
        .order_by(Event.time)
        .limit(1)
    ).first()
    return (row[0], row[1]) if row else None


def detections_at(
    session: Session, stations: Collection[str], start_ns: int, end_ns: int, limit: int
) -> list[tuple[Detection, str]]:
    """Current detections with their phase: the name that an event gives it, or else the type of wave."""
    named = (
        select(Arrival.phase)
        .join(Event, Event.preferred_origin_id == Arrival.origin_id)
        .where(Arrival.detection_id == Detection.id, Event.withdrawn_at.is_(None))
        .limit(1)
        .scalar_subquery()
    )
    query = select(Detection, func.coalesce(named, Detection.phase)).where(
        Detection.station.in_(stations),
        Detection.time >= start_ns,
        Detection.time < end_ns,
        Detection.superseded_at.is_(None),
    )
    return [(row[0], row[1]) for row in session.execute(query.order_by(Detection.time).limit(limit))]


@dataclass(frozen=True)
class ListedDetection:
    detection: Detection
    event_id: int | None


@dataclass(frozen=True)
class DetectionPage:
    rows: list[ListedDetection]
    has_previous: bool
    has_next: bool


def detection_page(
    session: Session,
    wanted: DetectionFilter,
    *,
    newest_first: bool,
    size: int,
    anchor: Detection | None = None,
    backward: bool = False,
) -> DetectionPage:
    """The rows that follow `anchor` in the list, or that precede it. Any page costs as much as the first."""
    keys = Detection.time, Detection.station, Detection.id
    descending = newest_first != backward
    query = queries.detections(wanted).order_by(None).order_by(*(k.desc() if descending else k for k in keys))
    if anchor is not None:
        place = anchor.time, anchor.station, anchor.id
        # The bound on time alone is what lets PostgreSQL skip partitions and enter the index.
        if descending:
            query = query.where(Detection.time <= anchor.time, tuple_(*keys) < place)
        else:
            query = query.where(Detection.time >= anchor.time, tuple_(*keys) > place)
    rows = [ListedDetection(*row) for row in session.execute(query.limit(size + 1))]
    page = DetectionPage(rows[:size], has_previous=anchor is not None, has_next=len(rows) > size)
    if backward:
        return replace(page, rows=page.rows[::-1], has_previous=page.has_next, has_next=page.has_previous)
    return page
