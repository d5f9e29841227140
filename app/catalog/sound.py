"""The joint bulletin: events with the sound that was heard from them."""

from functools import cache

from sqlalchemy import ColumnElement, Select, select, true
from sqlalchemy.orm import Session, aliased, contains_eager

from app.catalog.tables import Detection, Event, Origin
from app.formats.table import rounded
from app.formats.times import DAY_NS, format_time
from app.infrasound.tables import SoundArrival
from app.science.infrasound.settings import MODEL, PHASE

Heard = tuple[SoundArrival, Detection, Event]
ITS_DETECTION = (Detection.id == SoundArrival.detection_id) & (Detection.time == SoundArrival.detection_time)
COLUMNS = (
    *("event_id", "origin_time", "latitude", "longitude", "magnitude", "kind", "station", "time"),
    *("distance_km", "backazimuth_deg", "backazimuth_residual_deg", "celerity_km_s", "chance"),
)


def is_sound_only(origin: Origin) -> bool:
    """Located by sound alone, whether we found the event or its picks came grouped."""
    return origin.model == MODEL


def kind(event: Event) -> str:
    return "sound only" if is_sound_only(event.preferred_origin) else "seismic"


def row(arrival: SoundArrival, detection: Detection, event: Event) -> list[object]:
    """Of the table with COLUMNS."""
    return [
        *(event.id, format_time(event.time)),
        *(rounded(event.latitude, 4), rounded(event.longitude, 4), rounded(event.magnitude, 2)),
        *(kind(event), detection.station, format_time(detection.time)),
        *(rounded(arrival.distance_km, 1), rounded(detection.backazimuth_deg, 1)),
        *(
            rounded(arrival.backazimuth_residual_deg, 1),
            rounded(arrival.celerity_km_s, 3),
            rounded(arrival.chance, 2),
        ),
    ]


def arrivals(start_ns: int | None = None, end_ns: int | None = None, event_id: int | None = None) -> Select:
    """Rows of `Heard` for the events in a span, oldest first."""
    query = _every_arrival()
    if start_ns is not None:  # the second bound excludes nothing, and leads into an index
        query = query.where(Event.time >= start_ns, SoundArrival.detection_time >= start_ns - DAY_NS)
    query = query if end_ns is None else query.where(Event.time < end_ns)
    return query if event_id is None else query.where(Event.id == event_id)


@cache
def _every_arrival() -> Select:
    # Of a plain join PostgreSQL expects one row in all, and so would sort every arrival for a page of them.
    its = aliased(
        Detection, select(Detection).where(ITS_DETECTION).correlate(SoundArrival).limit(1).lateral()
    )
    return (
        select(SoundArrival, its, Event)
        .select_from(SoundArrival)
        .join(its, true())
        .join(Event, Event.id == SoundArrival.event_id)
        .join(Event.preferred_origin)
        .options(contains_eager(Event.preferred_origin))
        .where(Event.withdrawn_at.is_(None))
        .order_by(Event.time, Event.id, SoundArrival.detection_time, its.station)
    )


def of_event(session: Session, event_id: int) -> list[Heard]:
    return list(map(tuple, session.execute(arrivals(event_id=event_id))))


def event_of(session: Session, detection: Detection) -> Event | None:
    heard = session.execute(arrivals().where(SoundArrival.detection_id == detection.id)).first()
    return heard[2] if heard else None


def is_signal() -> ColumnElement[bool]:
    """Sound that events are made from: the sound detector's, and what was imported."""
    return (Detection.phase == PHASE) & (Detection.duration_s.is_not(None) | Detection.source_id.is_not(None))


def signals(start_ns: int, end_ns: int) -> Select:
    """The current ones, in an order that does not depend on their ids."""
    return (
        select(Detection)
        .where(is_signal(), Detection.superseded_at.is_(None))
        .where(Detection.time >= start_ns, Detection.time < end_ns)
        .order_by(Detection.time, Detection.station, Detection.network, Detection.backazimuth_deg)
    )
