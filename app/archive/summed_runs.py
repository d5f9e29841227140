"""The unbroken runs of samples in long spans, from one row a day or a month instead of their segments.

A span is asked for by a stream's id, a start and an end. Rows count if they lie whole in it, with a kind.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Integer, case, func, select, true
from sqlalchemy.orm import Session

from app.archive import packing
from app.archive.tables import Summaries
from app.formats.times import DAY_NS, parse_time
from app.runtime.large_tables import numbered
from app.science import spans

_POSTGRES_EPOCH_NS = parse_time("2000-01-01")
_ASKED = "stream_id", "start_ns", "end_ns"


class Runs(NamedTuple):
    """Of some days or months in one span, which are of one kind."""

    index_asked: int
    quality: str
    sample_rate_hz: float
    told: list[list[int]]  # the starts and ends of those days or months
    rows: list[list[int]]  # of start, end, when their last samples came, and the number of runs in the row


def one_by_one(session: Session, table: Summaries, asked: Sequence[tuple[int, int, int]]) -> Iterator[Runs]:
    given = numbered(_ASKED, asked)
    start, end = map(func.int8send, table.bounds())
    times = func.string_agg(start.concat(end).concat(func.timestamptz_send(table.received_at)), b"")
    kind = table.quality, table.sample_rate_hz
    packed = select(*kind, times, packing.packed_edges(table.received)).where(*_whole(table, given))
    kinds = packed.group_by(*kind).lateral()
    found = session.execute(select(given.c.number, kinds).join_from(given, kinds, true()))
    for number, quality, rate_hz, packed_times, packed_edges in found:
        dated = np.frombuffer(packed_times, ">i8").reshape(-1, 3).astype(np.int64)
        dated = dated[dated[:, 0].argsort()]
        runs, starts_ns = spans.of(packing.rows_of(packed_edges)), dated[:, 0]
        reach = [starts_ns.searchsorted(runs[:, 0], "right") - 1, starts_ns.searchsorted(runs[:, 1])]
        latest_us = np.maximum.reduceat(np.append(dated[:, 2], 0), np.column_stack(reach).ravel())[::2]
        rows = np.column_stack([runs, latest_us * 1000 + _POSTGRES_EPOCH_NS, np.ones_like(latest_us)])
        yield Runs(number - 1, quality, rate_hz, spans.of(dated[:, :2]).tolist(), rows.tolist())


def counted(session: Session, table: Summaries, asked: Sequence[tuple[int, int, int]]) -> Iterator[Runs]:
    """One row for the days or months that follow one another, however many gaps they hold."""
    given, (start_ns, end_ns) = numbered(_ASKED, asked), table.bounds()
    edge_count = func.cardinality(table.received)
    first_ns, last_ns = table.received[1], table.received[edge_count]
    alike: Any = {"partition_by": (table.quality, table.sample_rate_hz), "order_by": start_ns}
    days_so_far = func.sum(((end_ns - start_ns) // DAY_NS).cast(Integer)).over(**alike)
    marked = select(
        *(table.quality, table.sample_rate_hz, table.received_at),
        *(start_ns.label("start_ns"), end_ns.label("end_ns")),
        *(first_ns.label("first_ns"), last_ns.label("last_ns")),
        (edge_count // 2).label("runs"),
        case((func.lag(last_ns).over(**alike) == first_ns, 1), else_=0).label("continued"),
        (end_ns // DAY_NS - days_so_far).label("stretch"),  # the same until a row is missing
    )
    c = marked.where(*_whole(table, given)).correlate(given).subquery().c
    kind = c.quality, c.sample_rate_hz
    times = func.min(c.start_ns), func.max(c.end_ns), func.min(c.first_ns), func.max(c.last_ns)
    summed = select(*kind, *times, func.max(c.received_at), func.sum(c.runs - c.continued))
    stretches = summed.group_by(*kind, c.stretch).lateral()
    found = session.execute(select(given.c.number, stretches).join_from(given, stretches, true()))
    for number, quality, rate_hz, *values in found:
        yield Runs(number - 1, quality, rate_hz, [values[:2]], [values[2:]])


def _whole(table: Summaries, given: Any) -> tuple[ColumnElement[bool], ...]:
    start_ns, end_ns = table.bounds()
    inside = start_ns.between(given.c.start_ns, given.c.end_ns), end_ns <= given.c.end_ns
    return table.stream_id == given.c.stream_id, *inside, table.quality.is_not(None)
