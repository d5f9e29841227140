"""Samples out of the archive."""

import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from sqlalchemy import ARRAY, BigInteger, ColumnElement, and_, func, literal, select, true
from sqlalchemy.orm import Session

from app.archive import layout
from app.archive.tables import Holding, Segment
from app.formats.records import Trace
from app.formats.waveforms import mseed
from app.inventory.tables import Stream
from app.runtime.database import Lock, lock
from app.runtime.errors import UserError

# A bound for all streams holds a search to the index, in whichever order its tables are joined.
_LONGEST_NS = select(func.max(Holding.__table__.alias().c.longest_segment_ns)).scalar_subquery()


class ArchiveDamaged(UserError):
    """A file no longer holds what the index says."""


def overlapping(start_ns: int, end_ns: int) -> ColumnElement[bool]:
    """The condition for segments that reach into a span."""
    return and_(
        Holding.stream_id == Segment.stream_id,
        Segment.start_ns >= start_ns - _LONGEST_NS,
        Segment.start_ns >= start_ns - Holding.longest_segment_ns,
        Segment.start_ns < end_ns,
        Segment.end_ns > start_ns,
    )


def segments(session: Session, stream_ids: Collection[int], start_ns: int, end_ns: int) -> Sequence[Segment]:
    """In order of arrival. Their files stay as they are until the transaction ends."""
    lock(session, Lock.ARCHIVE_FILES, shared=True)
    wanted = select(Segment).where(Holding.stream_id.in_(stream_ids), overlapping(start_ns, end_ns))
    return session.scalars(wanted.order_by(Segment.received_at, Segment.id)).all()


def segments_by_stream(session: Session, spans: Mapping[int, tuple[int, int]]) -> dict[int, list[Segment]]:
    """The same with a span for each stream's id. One query covers them all, so they should lie close."""
    held: dict[int, list[Segment]] = {stream_id: [] for stream_id in spans}
    if spans:
        starts_ns, ends_ns = zip(*spans.values(), strict=True)
        for segment in segments(session, spans, min(starts_ns), max(ends_ns)):
            start_ns, end_ns = spans[segment.stream_id]
            if segment.start_ns < end_ns and segment.end_ns > start_ns:
                held[segment.stream_id].append(segment)
    return held


def segments_in_each(
    session: Session, stream_ids: Collection[int], starts_ns: Sequence[int], length_ns: int
) -> list[list[Segment]]:
    """The same for many spans of one length, in one query."""
    lock(session, Lock.ARCHIVE_FILES, shared=True)
    starts: Any = func.unnest(literal(list(set(starts_ns)), ARRAY(BigInteger))).table_valued("ns")
    starts = starts.render_derived()
    reaching = Holding.stream_id.in_(stream_ids), overlapping(starts.c.ns, starts.c.ns + length_ns)
    # The offset keeps it a search of the index for each span.
    held = select(Segment.id).join_from(Holding, Segment, Holding.stream_id == Segment.stream_id)
    ids = held.where(*reaching).correlate(starts).offset(0).lateral()
    wanted = select(starts.c.ns, Segment).join_from(starts, ids, true()).join(Segment, Segment.id == ids.c.id)
    found: dict[int, list[Segment]] = {start_ns: [] for start_ns in starts_ns}
    for start_ns, segment in session.execute(wanted.order_by(Segment.received_at, Segment.id)):
        found[start_ns].append(segment)
    return [found[start_ns] for start_ns in starts_ns]


def records_of(segment: Segment) -> bytes:
    path = layout.path_of(segment.file)
    try:
        with path.open("rb") as file:
            file.seek(segment.byte_offset)
            records = file.read(segment.byte_count)
    except OSError as error:
        raise ArchiveDamaged(f"{path}: {error.strerror}") from None
    if zlib.crc32(records) != segment.crc32:
        raise ArchiveDamaged(f"{path}: byte {segment.byte_offset}: the file has changed since it was indexed")
    return records


def trace_of(stream: Stream, segment: Segment) -> Trace:
    return Trace(stream.codes, segment.start_ns, segment.sample_rate_hz, mseed.decode(records_of(segment)))


def merge(traces: Sequence[Trace], start_ns: int, end_ns: int) -> Trace:
    """One stream's traces as one that spans the time, with NaN in gaps.

    It keeps the rate and sample times of the earliest trace. Where they overlap, the first counts.
    """
    earliest = min(traces, key=lambda trace: trace.start_ns)
    rate_hz = earliest.sample_rate_hz
    samples = np.full(round((end_ns - start_ns) * 1e-9 * rate_hz), np.nan)
    merged = Trace(earliest.stream, earliest.time_ns(earliest.index_at(start_ns)), rate_hz, samples)
    for trace in reversed(traces):
        if same_rate(trace.sample_rate_hz, rate_hz):
            part = trace.cut(trace.index_at(merged.start_ns), len(trace.samples))
            first = max(merged.index_at(part.start_ns), 0)
            room = samples[first : first + len(part.samples)]
            room[:] = part.samples[: len(room)]
    return merged


def same_rate(a_hz: float, b_hz: float) -> bool:
    """Digitisers that state their measured rate wander by some parts in a million."""
    return abs(a_hz / b_hz - 1) < 1e-4


def read(
    session: Session, streams: Sequence[Stream], start_ns: int, end_ns: int
) -> tuple[dict[int, Trace], list[str]]:
    """A merged trace for each stream with data in the span, by its id, and the damage that was met."""
    by_id = {stream.id: stream for stream in streams}
    found: dict[int, list[Trace]] = {}
    damage = []
    for segment in segments(session, by_id, start_ns, end_ns):
        try:
            trace = trace_of(by_id[segment.stream_id], segment)
        except ArchiveDamaged as error:
            damage.append(str(error))
        else:
            found.setdefault(segment.stream_id, []).append(trace)
    return {id_: merge(traces, start_ns, end_ns) for id_, traces in found.items()}, damage
