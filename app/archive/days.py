"""Each channel's days, summed up from its segments in the transaction that changes them."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Row, bindparam, delete, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.archive import flats, months
from app.archive.reading import overlapping
from app.archive.tables import KIND, ChannelDay, Holding, LapsedSegment, Segment
from app.formats.times import DAY_NS, SECOND_NS, day_start_ns
from app.runtime.settings import settings
from app.science import spans

# A missing sample makes a gap of one interval. What is clearly less is the jitter of a clock.
GAP_SAMPLES = 0.75
LONGEST_SEGMENT_NS = 7 * DAY_NS  # a day, and one record of the slowest channel


def gap_tolerance_ns(sample_rate_hz: float) -> int:
    return round(GAP_SAMPLES / sample_rate_hz * SECOND_NS)


def _margin_ns() -> int:
    """A gap or a flat run at midnight is judged with the data on its other side."""
    return round(settings().detection.flat_run_s + 60) * SECOND_NS


def refresh(session: Session, changed: Iterable[tuple[int, int, int]]) -> None:
    """`changed` has the stream's id, start and end of each segment that came or went."""
    margin_ns = _margin_ns()
    days = {
        (stream_id, day * DAY_NS)
        for stream_id, start_ns, end_ns in changed
        for day in range((start_ns - margin_ns) // DAY_NS, (end_ns + margin_ns) // DAY_NS + 1)
    }
    columns = Segment.start_ns, Segment.end_ns, Segment.sample_rate_hz, Segment.flat_runs, Segment.delay_s
    for stream_id, day_ns in sorted(days):
        around = overlapping(day_ns - margin_ns, day_ns + DAY_NS + margin_ns)
        held = select(*columns, Segment.quality, Segment.received_at).where(Holding.stream_id == stream_id)
        segments = session.execute(held.where(around)).all()
        key = {"stream_id": stream_id, "day_ns": day_ns}
        lapsed = _lapsed(session, stream_id, day_ns, margin_ns)
        if summary := summed_up(segments, day_ns, lapsed):
            summary |= _kind([] if lapsed or summary["overlaps"] else segments, day_ns)
            upsert = insert(ChannelDay).values(**key, **summary)
            session.execute(upsert.on_conflict_do_update(index_elements=list(key), set_=summary))
        else:
            session.execute(delete(ChannelDay).filter_by(**key))
    months.refresh(session, days)


def _kind(segments: Sequence[Row], day_ns: int) -> dict[str, object]:
    """What lets a day stand for these segments, if they are alike."""
    if len({(segment.quality, segment.sample_rate_hz) for segment in segments}) != 1:
        return dict.fromkeys(KIND)
    latest_ns = max(s.received_at for s in segments if s.end_ns > day_ns and s.start_ns < day_ns + DAY_NS)
    return dict(zip(KIND, (segments[0].quality, segments[0].sample_rate_hz, latest_ns), strict=True))


def forget_kind(session: Session, stream_ids: Collection[int], start_ns: int, end_ns: int) -> None:
    """For days that lose segments, and go on counting their time."""
    days = ChannelDay.stream_id.in_(stream_ids), ChannelDay.day_ns.between(start_ns - DAY_NS, end_ns)
    forgetting = update(ChannelDay).where(*days).values(dict.fromkeys(KIND))
    months.refresh(session, session.execute(forgetting.returning(ChannelDay.stream_id, ChannelDay.day_ns)))


def _lapsed(session: Session, stream_id: int, day_ns: int, margin_ns: int) -> Sequence[Row]:
    start_ns, end_ns = day_ns - margin_ns, day_ns + DAY_NS + margin_ns
    within = (
        LapsedSegment.end_ns.between(start_ns + 1, end_ns + LONGEST_SEGMENT_NS),
        LapsedSegment.start_ns < end_ns,
    )
    return session.execute(
        select(LapsedSegment.__table__).filter_by(stream_id=stream_id).where(*within)
    ).all()


def summed_up(held: Sequence[Row], day_ns: int, lapsed: Sequence[Row] = ()) -> dict[str, object] | None:
    segments, end_ns = [*held, *lapsed], day_ns + DAY_NS
    inside = [(s, ns) for s in segments if (ns := min(s.end_ns, end_ns) - max(s.start_ns, day_ns)) > 0]
    if not inside:
        return None
    tolerance_ns = gap_tolerance_ns(min(segment.sample_rate_hz for segment in segments))

    def covered(chosen: Iterable[Row]) -> spans.Spans:
        return spans.of([(segment.start_ns, segment.end_ns) for segment in chosen], tolerance_ns)

    live = [segment for segment in segments if segment.delay_s is not None]
    doubled = spans.union(map(_doubled, (held, lapsed)))  # what was dropped and came again is no overlap
    sets = {
        "received": covered(segments),
        "flat": flats.joined(segments, tolerance_ns),
        "overlaps": doubled[doubled[:, 1] - doubled[:, 0] > tolerance_ns],
        "live": covered(live),
        "timely": covered(s for s in live if s.delay_s <= settings().availability.timely_s),
    }
    delays = Counter[float]()
    for segment, length_ns in inside:
        if segment.delay_s is not None:
            delays.update(_delay(segment.delay_s, length_ns))
    return {
        **{name: spans.clipped(each, day_ns, end_ns).ravel().tolist() for name, each in sets.items()},
        "delays": sorted((+delays).items()),
    }


def _doubled(segments: Sequence[Row]) -> spans.Spans:
    if len(segments) < 2:
        return spans.of()
    rows = np.array(sorted((segment.start_ns, segment.end_ns) for segment in segments))
    reach = np.maximum.accumulate(rows[:-1, 1])
    return spans.of(np.column_stack([rows[1:, 0], np.minimum(rows[1:, 1], reach)]))


def _delay(delay_s: float, length_ns: int) -> Counter[float]:
    return Counter({float(f"{delay_s:.3g}"): round(length_ns / SECOND_NS)})


@dataclass(frozen=True)
class Growth:
    """A segment that has become longer, into time that no other segment touches."""

    stream_id: int
    start_ns: int
    end_ns: int
    new_end_ns: int
    delay_s: float | None
    new_delay_s: float | None
    any_flat: bool

    @property
    def day_ns(self) -> int:
        return day_start_ns(self.start_ns)

    @property
    def is_timely(self) -> bool:
        return self.delay_s is not None and self.delay_s <= settings().availability.timely_s


def grow(session: Session, growths: Sequence[Growth]) -> None:
    """Gives what `refresh` would, but for most of them without reading their day's segments."""
    wanted = select(*ChannelDay.__table__.columns).where(
        ChannelDay.stream_id.in_({each.stream_id for each in growths}),
        ChannelDay.day_ns.in_({each.day_ns for each in growths}),
    )
    held = {(day.stream_id, day.day_ns): day for day in session.execute(wanted)}
    rows, moved, others = [], [], []
    for each in growths:
        if row := _grown(held.get((each.stream_id, each.day_ns)), each):
            rows.append(row | {"stream": each.stream_id, "day": each.day_ns})
            moved.append((each.stream_id, each.end_ns, each.new_end_ns, each.is_timely))
        else:
            others.append((each.stream_id, each.start_ns, each.new_end_ns))
    if rows:
        day = update(ChannelDay).filter_by(stream_id=bindparam("stream"), day_ns=bindparam("day"))
        session.connection().execute(day, rows)
        months.lengthen(session, moved)
    refresh(session, others)


def _grown(day: Row | None, growth: Growth) -> dict[str, Any] | None:
    """None unless the segment is the last of its day, and nothing but its end and delay has changed."""
    margin_ns = _margin_ns()
    if day is None or growth.any_flat or growth.delay_s is None or growth.new_delay_s is None:
        return None
    if not day.day_ns + margin_ns < growth.end_ns < growth.new_end_ns < day.day_ns + DAY_NS - margin_ns:
        return None
    row = {"received": day.received, "live": day.live, "timely": day.timely}
    for name in ("received", "live", "timely") if growth.is_timely else ("received", "live"):
        if row[name][-1:] != [growth.end_ns]:
            return None
        row[name] = [*row[name][:-1], growth.new_end_ns]
    delays = Counter[float](dict(day.delays)) - _delay(growth.delay_s, growth.end_ns - growth.start_ns)
    delays += _delay(growth.new_delay_s, growth.new_end_ns - growth.start_ns)
    return row | {"delays": sorted(delays.items())}
