"""The list of pending work. It lives in PostgreSQL, so losing the broker or a worker loses nothing."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from typing import Any

from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    and_,
    any_,
    exists,
    func,
    literal,
    or_,
    select,
    true,
    update,
)
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.catalog import preference
from app.catalog.tables import Event
from app.correlation.tables import Master
from app.formats.times import DAY_NS, LAST_STORABLE_NS, storable
from app.pipeline.infrasound import listing as sound_work
from app.pipeline.tables import Stage, State, Work
from app.pipeline.worklist import pacing
from app.pipeline.worklist.grid import GRIDS, LONGEST_TRAVEL_NS, NEIGHBOUR_AFTER_NS, NEIGHBOUR_BEFORE_NS
from app.runtime.database import Lock, Timestamp, lock
from app.thresholds.tables import WatchedSite

Window = tuple[str, int]  # subject and start

_LONGEST_WINDOW_NS = DAY_NS  # but for a study, which has a span of its own
_UNPACED = {"due_at": None, "again_after_s": None}
_REOPENED = {
    "state": State.PENDING,
    "generation": Work.generation + 1,
    "attempts": 0,
    "error": None,
    **_UNPACED,
}


@dataclass(frozen=True)
class Scope:
    """The span of time that a run is confined to. Windows that reach into it are done whole."""

    start_ns: int | None = None
    end_ns: int | None = None

    @property
    def span_ns(self) -> tuple[int, int]:
        return (
            -LAST_STORABLE_NS if self.start_ns is None else storable(self.start_ns),
            LAST_STORABLE_NS if self.end_ns is None else storable(self.end_ns),
        )

    def holds(self, work: Any = Work) -> ColumnElement[bool]:
        return and_(
            true() if self.start_ns is None else work.end_ns > storable(self.start_ns),
            true() if self.end_ns is None else work.start_ns < storable(self.end_ns),
        )

    def finds(self) -> ColumnElement[bool]:
        """As `holds`, for a search among the windows that are done too: it leads into their index."""
        if self == Scope():
            return true()
        start_ns, end_ns = self.span_ns
        gridded = Work.stage.in_([stage for stage in Stage if stage is not Stage.PERFORMANCE])
        near = and_(gridded, Work.start_ns >= storable(start_ns - _LONGEST_WINDOW_NS), Work.start_ns < end_ns)
        return and_(or_(near, Work.stage == Stage.PERFORMANCE), self.holds())


def reopen_detection(session: Session, spans: Collection[tuple[str, int, int]]) -> None:
    """For subjects whose data changed in these spans. A window with data only in its padding is not listed.

    The association that follows is listed too, so that a run knows its work from the start.
    """
    if not spans:
        return
    grid = GRIDS[Stage.DETECT]
    inside = {(subject, start) for subject, *span in spans for start in grid.windows_holding(*span)}
    beside = {(subject, start) for subject, *span in spans for start in grid.windows_reading(*span)} - inside
    if beside:
        starts = [start for _, start in beside]
        listed = select(Work.subject, Work.start_ns).filter_by(stage=Stage.DETECT)
        listed = listed.where(Work.start_ns == any_(literal(starts, ARRAY(BigInteger))))
        inside |= beside & {(subject, start) for subject, start in session.execute(listed)}
    _reopen(session, Stage.DETECT, inside)
    reopen_association(session, {(start_ns, start_ns + grid.length_ns) for _, start_ns in inside})


def reopen_association(session: Session, spans: Iterable[tuple[int, int]]) -> None:
    grid = GRIDS[Stage.ASSOCIATE]
    _reopen(
        session, Stage.ASSOCIATE, {("", start) for span in spans for start in grid.windows_reading(*span)}
    )


def hasten_association(session: Session, start_ns: int, end_ns: int) -> None:
    """Live detections have changed in this span, so the windows that may own their events go soon."""
    if pacing.is_paced(session):
        starts = GRIDS[Stage.ASSOCIATE].windows_holding(start_ns - LONGEST_TRAVEL_NS, end_ns)
        _reopen(session, Stage.ASSOCIATE, [("", start) for start in starts], promptly=True)


def reopen_measurement(session: Session, spans: Iterable[tuple[int, int]], *, promptly: bool = False) -> None:
    """For the events whose times lie in these spans. Hours without an event get no work."""
    grid = GRIDS[Stage.MEASURE]
    hours = {start for span in spans for start in grid.windows_holding(*span)}
    if not hours:
        return
    start = func.unnest(literal(list(hours), ARRAY(Timestamp)), type_=Timestamp).column_valued("start")
    end = start + literal(timedelta(microseconds=grid.length_ns // 1000))
    with_events = session.scalars(select(start).where(exists().where(Event.time >= start, Event.time < end)))
    _reopen(session, Stage.MEASURE, [("", start_ns) for start_ns in with_events], promptly=promptly)


def reopen_correlation(session: Session, spans: Collection[tuple[int, int]]) -> None:
    """For samples that changed in these spans. Hours that no master is looked for in get no work."""
    grid = GRIDS[Stage.CORRELATE]
    if spans and (searched := session.execute(select(Master.start, Master.end).distinct()).all()):
        windows = [
            ("", hour)
            for hour in {hour for span in spans for hour in grid.windows_reading(*span)}
            if any((a is None or a < hour + grid.length_ns) and (b is None or hour < b) for a, b in searched)
        ]
        _reopen(session, Stage.CORRELATE, windows)


def reopen_quality(session: Session, spans: Iterable[tuple[str, int, int]]) -> None:
    grid = GRIDS[Stage.QUALITY]
    _reopen(
        session, Stage.QUALITY, {(s, start) for s, *span in spans for start in grid.windows_holding(*span)}
    )


def reopen_listening(session: Session, spans: Collection[tuple[str, int, int]]) -> None:
    if windows := sound_work.to_listen(session, spans):
        _reopen(session, Stage.LISTEN, windows)


def reopen_sound(session: Session, spans: Iterable[tuple[int, int]]) -> None:
    """For events, or signals of sound, that changed in these spans."""
    if windows := sound_work.to_associate(session, spans):
        _reopen(session, Stage.SOUND, windows)


def reopen_levels(
    session: Session, spans: Iterable[tuple[str, int, int]], starts_ns: Collection[int | None] = ()
) -> None:
    """For subjects whose data changed, in the hours in which a site is watched: any site, by default."""
    grid, starts_ns = GRIDS[Stage.THRESHOLD], starts_ns or session.scalars(select(WatchedSite.start)).all()
    if starts_ns:
        first_ns = min(-LAST_STORABLE_NS if start is None else start for start in starts_ns) - grid.length_ns
        windows = {(subject, start) for subject, *span in spans for start in grid.windows_reading(*span)}
        reopen_thresholds(session, [window for window in windows if window[1] > first_ns])


def reopen_thresholds(session: Session, windows: Collection[Window]) -> None:
    _reopen(session, Stage.THRESHOLD, windows)


def retry(session: Session, work_id: int | None = None) -> int:
    """Reopen one failed window, or all of them. Gives how many."""
    lock(session, Lock.CATALOGUE)
    failed = update(Work).where(Work.state == State.FAILED, true() if work_id is None else Work.id == work_id)
    return len(session.scalars(failed.values(**_REOPENED).returning(Work.id)).all())


def reopen_all_measurement(session: Session) -> None:
    lock(session, Lock.CATALOGUE)
    session.execute(update(Work).filter_by(stage=Stage.MEASURE).values(**_REOPENED))


def reopen_changed_events(session: Session) -> None:
    """Also their neighbours in time, whose measuring stops where these arrive."""
    times_ns = preference.touched(session)
    session.flush()
    spans = [(time_ns - NEIGHBOUR_AFTER_NS, time_ns + NEIGHBOUR_BEFORE_NS) for time_ns in times_ns]
    reopen_measurement(session, spans, promptly=True)
    reopen_sound(session, spans)
    times_ns.clear()


def _reopen(session: Session, stage: Stage, windows: Collection[Window], *, promptly: bool = False) -> None:
    lock(session, Lock.CATALOGUE)
    length_ns = GRIDS[stage].length_ns
    rows = (
        {"stage": stage, "subject": s, "start_ns": t, "end_ns": t + length_ns}
        for s, t in sorted(windows)
        if abs(t) < LAST_STORABLE_NS
    )
    new, changes = insert(Work), _REOPENED
    if pacing.is_paced(session):
        pause_s = pacing.pause_s(stage, promptly=promptly)
        new, changes = new.values(pacing.listed()), pacing.reopened(pause_s)
    upsert = new.on_conflict_do_update(index_elements=["stage", "subject", "start_ns"], set_=changes)
    while batch := list(islice(rows, 5000)):
        session.execute(upsert, batch)


def begin_run(session: Session, scope: Scope, model: dict[str, Any] | None, *, again: bool) -> int:
    """Reopen what failed, and what was located with another model. Gives the time, by the database."""
    lock(session, Lock.CATALOGUE)
    _reopen(session, Stage.LISTEN, sound_work.newly_switched_on(session, *scope.span_ns))
    reopen = update(Work).where(scope.finds()).values(**_REOPENED)
    session.execute(reopen.values(model=None) if again else reopen.where(Work.state == State.FAILED))
    pending = update(Work).where(scope.holds(), Work.state == State.PENDING)
    # A run that was killed is not the fault of the windows that it had in hand.
    session.execute(pending.where(Work.attempts > 0).values(attempts=0))
    # Nor does a run sit out the pauses of live work.
    session.execute(pending.where(Work.due_at.is_not(None)).values(due_at=None))
    if model:
        session.execute(
            reopen.where(
                Work.stage.in_([Stage.ASSOCIATE, Stage.MEASURE]), Work.model.is_distinct_from(model)
            ).values(model=model)
        )
    return session.scalars(select(func.clock_timestamp(type_=Timestamp))).one()


def count(session: Session, state: State, scope: Scope) -> int:
    return session.scalar(select(func.count()).where(Work.state == state, scope.holds())) or 0


def count_due(session: Session, scope: Scope) -> tuple[int, int]:
    """The windows that could be run now, and how many of them are not paced by live data."""
    counts = select(func.count(), func.count().filter(Work.due_at.is_(None)))
    due, unpaced = session.execute(counts.where(pacing.is_due(), scope.holds())).one()
    return due, unpaced


def finished_since(session: Session, time_ns: int, scope: Scope) -> int:
    return session.scalar(select(func.count()).where(Work.finished_at >= time_ns, scope.holds())) or 0


def failures(session: Session, scope: Scope, most: int) -> list[Work]:
    failed = select(Work).where(Work.state == State.FAILED, scope.holds())
    return list(session.scalars(failed.order_by(Work.start_ns, Work.id).limit(most)))
