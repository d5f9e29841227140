"""What the archive holds of each channel in a span of time."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from sqlalchemy import ColumnElement, and_, func, select
from sqlalchemy.orm import Session

from app.archive import packing
from app.archive.tables import SETS, ChannelDay, ChannelMonth, Summaries
from app.formats.times import DAY_NS, day_start_ns, month_start_ns, storable
from app.runtime.large_tables import among
from app.science import spans
from app.science.spans import Spans

BY_MONTHS_FROM_NS = 10 * DAY_NS  # a shorter span is read from its days


@dataclass(frozen=True, eq=False)
class Coverage:
    received: Spans = field(default_factory=spans.of)
    flat: Spans = field(default_factory=spans.of)
    overlaps: Spans = field(default_factory=spans.of)  # where conflicting copies are held
    live: Spans = field(default_factory=spans.of)  # where the delay is known, as it is not for files
    timely: Spans = field(default_factory=spans.of)
    # Rows of a delay and the seconds of data that had it, from the whole days that the span touches.
    delays_s: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def useful(self) -> Spans:
        return spans.without(self.received, self.flat)


def of_streams(
    session: Session, stream_ids: Collection[int], start_ns: int, end_ns: int, *, with_delays: bool = True
) -> dict[int, Coverage]:
    start_ns, end_ns = storable(start_ns), storable(end_ns)
    delays = _delays(session, stream_ids, start_ns, end_ns) if with_delays else {}
    table = ChannelMonth if end_ns - start_ns > BY_MONTHS_FROM_NS else ChannelDay
    packed = select(table.stream_id, *(packing.packed_edges(getattr(table, name)) for name in SETS))
    packed = packed.where(_within(table, stream_ids, start_ns, end_ns)).group_by(table.stream_id)
    found = dict.fromkeys(stream_ids, Coverage())
    for stream_id, *edges in session.execute(packed):
        # Most often all came live and in time, and three sets are one.
        sets = {own: spans.clipped(spans.of(packing.rows_of(own)), start_ns, end_ns) for own in set(edges)}
        found[stream_id] = Coverage(
            **{name: sets[own] for name, own in zip(SETS, edges, strict=True)},
            delays_s=np.reshape(delays.get(stream_id, ()), (-1, 2)),
        )
    return found


def _within(table: Summaries, stream_ids: Collection[int], start_ns: int, end_ns: int) -> ColumnElement[bool]:
    first_ns = day_start_ns(start_ns) if table is ChannelDay else month_start_ns(start_ns)
    own_start_ns, _ = table.bounds()
    return and_(among(table.stream_id, stream_ids), own_start_ns >= first_ns, own_start_ns < end_ns)


def delays_by_day(
    session: Session, stream_ids: Collection[int], start_ns: int, end_ns: int
) -> list[tuple[int, int, list[list[float]]]]:
    """A stream's id, a day, and that day's rows of a delay and the seconds of data that had it."""
    wanted = select(ChannelDay.stream_id, ChannelDay.day_ns, ChannelDay.delays)
    came_live = func.cardinality(ChannelDay.live) > 0
    return [
        (*row,)
        for row in session.execute(wanted.where(_within(ChannelDay, stream_ids, start_ns, end_ns), came_live))
    ]


def _delays(session: Session, stream_ids: Collection[int], start_ns: int, end_ns: int) -> dict[int, list]:
    found: dict[int, list] = defaultdict(list)
    for stream_id, _, rows in delays_by_day(session, stream_ids, start_ns, end_ns):
        found[stream_id] += rows
    return found


@dataclass(frozen=True)
class Delays:
    """From ground motion to receipt, over the seconds of data."""

    median_s: float
    mean_s: float
    deviation_s: float
    least_s: float
    greatest_s: float


def delays(coverages: Collection[Coverage]) -> Delays | None:
    """None where no data came live."""
    return summed_up(np.concatenate([np.empty((0, 2)), *(coverage.delays_s for coverage in coverages)]))


def summed_up(rows: np.ndarray) -> Delays | None:
    values, weights = rows[np.argsort(rows[:, 0])].T
    if not weights.sum():
        return None
    mean = np.average(values, weights=weights)
    median = values[np.searchsorted(np.cumsum(weights), weights.sum() / 2)]
    deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    return Delays(*map(float, (median, mean, deviation, values[0], values[-1])))
