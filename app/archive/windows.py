"""What the index holds of streams in windows of time: how many bytes, and which continuous spans."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from sqlalchemy import Select, case, func, or_, select, true
from sqlalchemy.orm import Session

from app.archive import summed_runs
from app.archive.days import GAP_SAMPLES, gap_tolerance_ns
from app.archive.reading import overlapping
from app.archive.tables import ChannelDay, ChannelMonth, Holding, Segment, Summaries
from app.formats.records import StreamId
from app.formats.times import DAY_NS, SECOND_NS
from app.runtime.errors import TooLarge
from app.runtime.large_tables import numbered

BY_DAYS_FROM_NS = 3 * DAY_NS  # a shorter window is read from its segments alone


@dataclass(frozen=True, order=True)
class Window:
    codes: StreamId
    stream_id: int
    start_ns: int
    end_ns: int


@dataclass(frozen=True)
class Span:
    """Samples without a gap, as far as they lie in their window."""

    window: Window
    quality: str
    sample_rate_hz: float
    start_ns: int
    end_ns: int
    last_ns: int  # of the last sample
    updated_ns: int
    count: int = 1  # more where `extents` has drawn several together, gaps and all


@dataclass(frozen=True)
class Merging:
    """What does not part one span from the next."""

    quality: bool = False
    sample_rate: bool = False
    overlap: bool = False
    gap_ns: int = 0

    def kind(self, span: Span) -> tuple[str, float]:
        """Rates that differ in the sixth digit are one rate, as a digitiser measured it."""
        return "" if self.quality else span.quality, 0 if self.sample_rate else float(
            f"{span.sample_rate_hz:.5g}"
        )


def _for_each(windows: Sequence[Window], qualities: Collection[str], *columns: Any) -> tuple[Any, Select]:
    """The windows as a table, numbered from 1, and a query of the segments in one of its rows."""
    table = numbered(
        ("stream_id", "start_ns", "end_ns"), [(w.stream_id, w.start_ns, w.end_ns) for w in windows]
    )
    held = select(*columns).join_from(Holding, Segment, Holding.stream_id == Segment.stream_id)
    inside = held.where(Holding.stream_id == table.c.stream_id, overlapping(table.c.start_ns, table.c.end_ns))
    return table, (inside.where(Segment.quality.in_(qualities)) if qualities else inside).correlate(table)


def byte_counts(session: Session, windows: Sequence[Window], qualities: Collection[str] = ()) -> list[int]:
    """Of the segments that reach into each window."""
    table, total = _for_each(windows, qualities, func.coalesce(func.sum(Segment.byte_count), 0))
    return list(session.scalars(select(total.scalar_subquery()).select_from(table).order_by(table.c.number)))


def with_data(session: Session, windows: Sequence[Window]) -> set[Window]:
    table, inside = _for_each(windows, (), Segment.id)
    # One probe for each window, which EXISTS would not promise.
    found = inside.order_by(Segment.start_ns).limit(1).scalar_subquery().is_not(None)
    return {windows[number - 1] for number in session.scalars(select(table.c.number).where(found))}


def rates_hz(session: Session, stream_ids: Collection[int]) -> dict[int, float]:
    """Of each stream's latest samples."""
    latest = select(Segment.sample_rate_hz).where(Segment.stream_id == Holding.stream_id)
    rate = latest.order_by(Segment.start_ns.desc()).limit(1).scalar_subquery()
    rows = session.execute(select(Holding.stream_id, rate).where(Holding.stream_id.in_(stream_ids)))
    return {stream_id: rate_hz for stream_id, rate_hz in rows if rate_hz}


def spans(
    session: Session, windows: Sequence[Window], qualities: Collection[str], merging: Merging, most: int
) -> list[Span]:
    """In order of codes and time."""
    return _spans(_runs(session, windows, qualities, most, together=False), merging, most)


def extents(
    session: Session, windows: Sequence[Window], qualities: Collection[str], merging: Merging, most: int
) -> list[Span]:
    """As `spans`, for a caller that needs only their first, their last and their number. No gap is merged."""
    return _spans(_runs(session, windows, qualities, most, together=True), replace(merging, gap_ns=0), most)


def _spans(runs: Sequence[Span], merging: Merging, most: int) -> list[Span]:
    alike = defaultdict(list)
    if len(runs) > most:
        raise TooLarge(f"The request covers more than the limit of {most:,} spans. Ask for less at a time.")
    for run in runs:
        alike[run.window, merging.kind(run)].append(run)
    joined = (span for runs in alike.values() for span in _joined(runs, merging))
    found = [_clipped(span) for span in joined if span.last_ns >= span.window.start_ns]
    return sorted(
        found, key=lambda span: (span.window.codes, span.start_ns, span.quality, span.sample_rate_hz)
    )


def _runs(
    session: Session, windows: Sequence[Window], qualities: Collection[str], most: int, *, together: bool
) -> list[Span]:
    """From whole months and days where those stand for their segments, and else from the segments."""
    found, rest = [], [(window, window) for window in dict.fromkeys(windows)]
    tables: Sequence[Summaries] = (ChannelMonth, ChannelDay) if together else (ChannelDay,)
    of_spans = summed_runs.counted if together else summed_runs.one_by_one
    for table in tables:
        long = [k for k, (_, part) in enumerate(rest) if part.end_ns - part.start_ns > BY_DAYS_FROM_NS]
        told: dict[int, list[list[int]]] = defaultdict(list)
        for each in of_spans(session, table, [_inner(*rest[k]) for k in long]) if long else ():
            k, kind = long[each.index_asked], (each.quality, each.sample_rate_hz)
            told[k] += each.told
            if not qualities or each.quality in qualities:
                interval_ns = round(SECOND_NS / each.sample_rate_hz)
                found += [Span(rest[k][0], *kind, a, b, b - interval_ns, *more) for a, b, *more in each.rows]
        rest = [(window, left) for k, (window, part) in enumerate(rest) for left in _beside(part, told[k])]
    for index, run in _of_segments(session, [part for _, part in rest], qualities, most):
        window, part = rest[index]
        # A record that reaches over midnight into a whole day is told by that day from there on.
        start_ns = run.start_ns if part.start_ns == window.start_ns else max(run.start_ns, part.start_ns)
        end_ns = run.end_ns if part.end_ns == window.end_ns else min(run.end_ns, part.end_ns)
        found.append(
            replace(
                run, window=window, start_ns=start_ns, end_ns=end_ns, last_ns=min(run.last_ns, end_ns - 1)
            )
        )
    return found


def _inner(window: Window, part: Window) -> tuple[int, int, int]:
    """The window's own edges need their samples' times, which only segments give."""
    return part.stream_id, max(part.start_ns, window.start_ns + 1), min(part.end_ns, window.end_ns - 1)


def _beside(part: Window, told: list[list[int]]) -> list[Window]:
    """The spans that are told lie inside the part, and do not overlap."""
    edges = [part.start_ns, *chain.from_iterable(sorted(told)), part.end_ns]
    left = zip(edges[::2], edges[1::2], strict=True)
    return [Window(part.codes, part.stream_id, start, end) for start, end in left if start < end]


def _of_segments(
    session: Session, windows: Sequence[Window], qualities: Collection[str], most: int
) -> Iterable[tuple[int, Span]]:
    """By the window's index. The database joins the segments that plainly follow one another: nearly all."""
    in_time: Any = {"order_by": (Segment.start_ns, Segment.id)}
    parted = or_(
        func.abs(Segment.start_ns - func.lag(Segment.end_ns).over(**in_time))
        > GAP_SAMPLES * SECOND_NS / Segment.sample_rate_hz,
        Segment.quality != func.lag(Segment.quality).over(**in_time),
        Segment.sample_rate_hz != func.lag(Segment.sample_rate_hz).over(**in_time),
    )
    columns = Segment.id, Segment.quality, Segment.sample_rate_hz, Segment.start_ns, Segment.end_ns
    table, inside = _for_each(
        windows, qualities, *columns, Segment.received_at, case((parted, 1), else_=0).label("parted")
    )
    marked = inside.lateral()
    run = func.sum(marked.c.parted).over(
        partition_by=table.c.number, order_by=(marked.c.start_ns, marked.c.id)
    )
    c = select(table.c.number, marked, run.label("run")).join_from(table, marked, true()).subquery().c
    kind = c.number, c.quality, c.sample_rate_hz
    query = select(*kind, func.min(c.start_ns), func.max(c.end_ns), func.max(c.received_at))
    rows = session.execute(query.group_by(*kind, c.run).limit(most + 1)).all()
    for number, quality, rate_hz, start_ns, end_ns, updated_ns in rows:
        last_ns = max(start_ns, end_ns - round(SECOND_NS / rate_hz))
        yield number - 1, Span(windows[number - 1], quality, rate_hz, start_ns, end_ns, last_ns, updated_ns)


def _joined(runs: list[Span], merging: Merging) -> list[Span]:
    """Overlapping copies grow side by side, unless they are merged."""
    ended: list[Span] = []
    growing: list[Span] = []
    for run in sorted(runs, key=lambda run: (run.start_ns, run.end_ns)):
        tolerance_ns = gap_tolerance_ns(run.sample_rate_hz)
        reach_ns = run.start_ns - max(tolerance_ns, merging.gap_ns)
        ended += [span for span in growing if span.end_ns < reach_ns]
        growing = [span for span in growing if span.end_ns >= reach_ns]
        followed = (span for span in growing if merging.overlap or span.end_ns <= run.start_ns + tolerance_ns)
        if before := max(followed, key=lambda span: span.end_ns, default=None):
            growing.remove(before)
            run = replace(
                before,
                end_ns=max(before.end_ns, run.end_ns),
                last_ns=max(before.last_ns, run.last_ns),
                updated_ns=max(before.updated_ns, run.updated_ns),
                count=before.count + run.count - 1,
            )
        growing.append(run)
    return ended + growing


def _clipped(span: Span) -> Span:
    if span.window.start_ns <= span.start_ns <= span.last_ns < span.end_ns <= span.window.end_ns:
        return span
    start_ns, end_ns = max(span.start_ns, span.window.start_ns), min(span.end_ns, span.window.end_ns)
    return replace(
        span, start_ns=start_ns, end_ns=end_ns, last_ns=min(max(span.last_ns, start_ns), end_ns - 1)
    )
