"""The events that wait for an analyst, and who has which of them open."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

from sqlalchemy import ColumnElement, and_, delete, or_, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.catalog import admission, browsing, queries
from app.catalog.tables import Event, Status
from app.felt.tables import FeltReport, Moderation
from app.formats.times import SECOND_NS, now_ns
from app.review.tables import Seat
from app.runtime.large_tables import among
from app.runtime.settings import settings
from app.runtime.settings.review import QueueRule

# A workbench renews its seat every 20 s, and a browser lets a hidden tab do so once a minute.
SEAT_NS = 90 * SECOND_NS


@dataclass(frozen=True)
class Waiting:
    event_id: int
    rules: tuple[str, ...]  # the names of those that it meets
    felt: bool


class Queue:
    """The automatic events of a span that meet a rule, or `all_` of them, the oldest first."""

    def __init__(
        self, session: Session, start_ns: int | None = None, end_ns: int | None = None, *, all_: bool = False
    ) -> None:
        self._session, self._felt_ids, self._rules = session, _felt_ids(session), settings().review.rules
        self._meeting = [_meets(rule, self._felt_ids) for rule in self._rules]
        condition = or_(*self._meeting) if self._rules and not all_ else None
        self._wanted = queries.EventFilter(start_ns, end_ns, status=Status.AUTOMATIC, condition=condition)

    def count(self) -> int:
        return browsing.event_count(self._session, self._wanted)

    def listed(self, limit: int | None = None, offset: int = 0) -> list[Waiting]:
        query = queries.event_ids(self._wanted).add_columns(*self._meeting).order_by(Event.time, Event.id)
        names = [rule.name for rule in self._rules]
        return [
            Waiting(id_, tuple(compress(names, met)), id_ in self._felt_ids)
            for id_, *met in self._session.execute(query.limit(limit).offset(offset))
        ]


def _felt_ids(session: Session) -> set[int]:
    felt = FeltReport.state == Moderation.ACCEPTED, FeltReport.intensity > 1
    reported = select(Event.id, Event.merged_into_id).where(
        Event.id.in_(select(FeltReport.event_id).where(*felt))
    )
    return {
        browsing.surviving_id(session, into) if into else id_ for id_, into in session.execute(reported).all()
    }


def _meets(rule: QueueRule, felt_ids: set[int]) -> ColumnElement[bool]:
    conditions: list[ColumnElement[bool]] = [Event.id.is_not(None)]
    if rule.min_magnitude is not None:
        conditions.append(Event.magnitude >= rule.min_magnitude)
    if rule.felt:
        conditions.append(among(Event.id, felt_ids))
    if rule.min_stations:
        conditions.append(Event.station_count >= rule.min_stations)
    if rule.polygon:
        conditions.append(admission.in_polygon(rule.polygon))
    return and_(*conditions).label(None)


def following(session: Session, analyst: str, after_ns: int | None, leaving_id: int | None) -> int | None:
    """The next in time that nobody else has open; after the last, the first."""
    taken = {id_ for id_, names in seats(session).items() if set(names) - {analyst}} | {leaving_id}
    spans = (after_ns, None), (None, after_ns)
    round_ = (each for span in spans for each in Queue(session, *span).listed(len(taken) + 1))
    return next((each.event_id for each in round_ if each.event_id not in taken), None)


def seats(session: Session) -> dict[int, list[str]]:
    """By event id, the analysts who have it open."""
    found = defaultdict(list)
    for seat in session.scalars(select(Seat).where(Seat.seen_at > now_ns() - SEAT_NS).order_by(Seat.analyst)):
        found[seat.event_id].append(seat.analyst)
    return dict(found)


def sit(session: Session, analyst: str, event_id: int) -> bool:
    """Take or renew a seat. True if it is newly taken."""
    session.execute(delete(Seat).where(Seat.analyst == analyst, Seat.seen_at <= now_ns() - SEAT_NS))
    new = session.get(Seat, (event_id, analyst)) is None
    seat = insert(Seat).values(event_id=event_id, analyst=analyst, seen_at=now_ns())
    session.execute(
        seat.on_conflict_do_update(index_elements=["event_id", "analyst"], set_={"seen_at": now_ns()})
    )
    return new


def leave(session: Session, analyst: str, event_id: int) -> None:
    session.execute(delete(Seat).filter_by(event_id=event_id, analyst=analyst))
