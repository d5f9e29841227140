"""Live records into the archive, a batch at a time.

Nearly every record goes on where its stream's last segment ends. That segment is made longer, in a few
statements for the whole batch. Anything else (a gap, backfill, a duplicate) is stored as a file's would be.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import ARRAY, BigInteger, bindparam, func, literal, select, true, update
from sqlalchemy.orm import Session

from app.archive import comparison, days, flats, layout, reading
from app.archive.tables import DayFile, Duplicate, Holding, Segment
from app.archive.writing import Outcome, Span, Writer
from app.formats.records import StreamId, Trace
from app.formats.times import DAY_NS, HOUR_NS
from app.formats.waveforms import mseed
from app.inventory.tables import Stream
from app.runtime.large_tables import numbered
from app.runtime.settings import settings

# Delays that differ by less than this, or by less than a factor of two, can share a segment.
_ALIKE_S = 30.0
_LONGEST_DUPLICATE_NS = HOUR_NS


@dataclass(frozen=True)
class Received:
    trace: Trace
    delay_s: float | None  # from its last sample to its receipt


@dataclass
class _Run:
    """A segment in the making, or one that is held and may grow."""

    start_ns: int
    sample_rate_hz: float
    sample_count: int
    byte_count: int
    delay_s: float | None  # the mean, by sample

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(self.sample_count * 1e9 / self.sample_rate_hz)

    def take(self, trace: Trace, byte_count: int, delay_s: float | None) -> bool:
        """Grow by these records if they follow on as in a file's run, and are alike in timeliness."""
        elapsed_samples = (trace.start_ns - self.start_ns) * self.sample_rate_hz / 1e9
        if not (
            abs(elapsed_samples - self.sample_count) < 0.5
            and self.byte_count + byte_count <= mseed.RUN_BYTES
            and trace.sample_rate_hz == self.sample_rate_hz
            and trace.start_ns // DAY_NS == self.start_ns // DAY_NS
            and _alike(self.delay_s, delay_s)
        ):
            return False
        self.sample_count += len(trace.samples)
        self.byte_count += byte_count
        if self.delay_s is not None and delay_s is not None:
            self.delay_s += (delay_s - self.delay_s) * len(trace.samples) / self.sample_count
        return True


def _alike(a_s: float | None, b_s: float | None) -> bool:
    if a_s is None or b_s is None:
        return a_s is b_s
    timely_s = settings().availability.timely_s
    return (a_s <= timely_s) == (b_s <= timely_s) and abs(a_s - b_s) <= max(_ALIKE_S, min(a_s, b_s))


class LiveWriter(Writer):
    def __init__(self, session: Session, source_id: int) -> None:
        super().__init__(session, source_id)
        self._growths: list[days.Growth] = []

    def store_all(self, batch: Iterable[Received]) -> None:
        """Call it once. The records may be in any order."""
        by_codes: dict[StreamId, list[Received]] = defaultdict(list)
        for received in sorted(batch, key=lambda received: received.trace.start_ns):
            by_codes[received.trace.stream].append(received)
        known = select(Stream).where(Stream.station.in_({codes.station for codes in by_codes}))
        self._streams |= {stream.codes: stream for stream in self.session.scalars(known)}
        by_stream: dict[Stream, list[Received]] = defaultdict(list)
        for codes, records in by_codes.items():
            by_stream[self.stream(codes)] += records
        self.session.flush()
        taken = self._extend(by_stream)
        for stream, records in by_stream.items():
            for run in _joined(records[taken.get(stream.id, 0) :]):
                self.delay_s = run.delay_s
                self.store(run.trace)

    def _extend(self, by_stream: dict[Stream, list[Received]]) -> dict[int, int]:
        """Gives, by the stream's id, how many of its first records went into the segment before them."""
        taken, rows = {}, []
        tails = self._tails(by_stream)
        for stream, records in by_stream.items():
            if (tail := tails.get(stream.id)) is None:
                continue
            count = round((tail.end_ns - tail.start_ns) * tail.sample_rate_hz / 1e9)
            run = _Run(tail.start_ns, tail.sample_rate_hz, count, tail.byte_count, tail.delay_s)
            parts, contents = [], []
            for received in records:
                trace = received.trace
                content = trace.records and mseed.archived(replace(trace, stream=stream.codes))
                if not (content and run.take(trace, len(content), received.delay_s)):
                    break
                parts.append(trace.samples)
                contents.append(content)
            if parts and self._append(tail.file, appended := b"".join(contents)):
                added = Trace(stream.codes, tail.end_ns, run.sample_rate_hz, np.concatenate(parts))
                rows.append(self._grown(tail, run, added, appended))
                taken[stream.id] = len(parts)
        if rows:
            self._update_index(rows)
        for tail in tails.values():  # what is in memory no longer says what the tables do
            self.session.expunge(tail.file)
            self.session.expunge(tail)
        return taken

    def _tails(self, by_stream: dict[Stream, list[Received]]) -> dict[int, Segment]:
        """Segments of ours that end their file, and that alone touch the span of the new records."""
        spans = [
            (stream.id, each[0].trace.time_ns(-1), max(received.trace.end_ns for received in each))
            for stream, each in by_stream.items()
        ]
        if not spans:
            return {}
        asked = numbered(("stream_id", "start_ns", "end_ns"), spans)
        touches = reading.overlapping(asked.c.start_ns, asked.c.end_ns)
        only = select(func.min(Segment.id).label("id")).join_from(Holding, Segment, touches)
        only = only.where(Holding.stream_id == asked.c.stream_id).having(func.count() == 1)
        ids = only.correlate(asked).lateral()
        found = self.session.scalars(select(ids.c.id).select_from(asked).join(ids, true())).all()
        ours = select(Segment).where(Segment.id == func.any(literal(found, ARRAY(BigInteger))))
        return {
            segment.stream_id: segment
            for segment in self.session.scalars(ours.filter_by(source_id=self.source_id))
            if segment.byte_offset + segment.byte_count == segment.file.byte_count
        }

    def _append(self, file: DayFile, content: bytes) -> bool:
        """False if the file is not as the index has it, as after a crash."""
        path = layout.path_of(file)
        try:
            with path.open("r+b", buffering=len(content) + 1) as out:
                if out.seek(0, 2) != file.byte_count:
                    return False
                out.write(content)
        except FileNotFoundError:
            return False
        self._written.add(path)
        return True

    def _grown(self, tail: Segment, run: _Run, added: Trace, content: bytes) -> dict[str, object]:
        flat_runs, any_flat = flats.continued(tail.flat_runs, added, tail.start_ns)
        self.outcome.new_samples += len(added.samples)
        self._growths.append(
            days.Growth(
                tail.stream_id, tail.start_ns, tail.end_ns, run.end_ns, tail.delay_s, run.delay_s, any_flat
            )
        )
        return {
            "segment": tail.id,
            "stream": tail.stream_id,
            "file": tail.file_id,
            "file_bytes": tail.file.byte_count + len(content),
            "bytes": run.byte_count,
            "crc": zlib.crc32(content, tail.crc32),
            "end": run.end_ns,
            "length": run.end_ns - run.start_ns,
            "delay": run.delay_s,
            "flats": flat_runs,
        }

    def _update_index(self, rows: Sequence[dict[str, object]]) -> None:
        value = bindparam
        statements = (
            update(Segment)
            .filter_by(id=value("segment"))
            .values(byte_count=value("bytes"), crc32=value("crc"), end_ns=value("end"))
            .values(delay_s=value("delay"), flat_runs=value("flats")),
            update(DayFile).filter_by(id=value("file")).values(byte_count=value("file_bytes")),
            update(Holding)
            .filter_by(stream_id=value("stream"))
            .values(end_ns=func.greatest(Holding.end_ns, value("end", type_=BigInteger)))
            .values(
                longest_segment_ns=func.greatest(
                    Holding.longest_segment_ns, value("length", type_=BigInteger)
                )
            ),
        )
        for statement in statements:
            self.session.connection().execute(statement, rows)

    def _note_duplicate(self, stream: Stream, part: Trace) -> None:
        """A second feed of the same stream makes its claim longer, rather than add one at every batch."""
        margin_ns = (part.time_ns(1) - part.start_ns) // 2
        before = select(Duplicate).filter_by(source_id=self.source_id, stream_id=stream.id)
        before = before.where(
            Duplicate.start_ns.between(part.start_ns - _LONGEST_DUPLICATE_NS, part.start_ns),
            Duplicate.end_ns.between(part.start_ns - margin_ns, part.start_ns + margin_ns),
        )
        if claim := self.session.scalar(before.limit(1)):
            claim.end_ns, claim.crc32 = part.end_ns, comparison.values_crc32(part, claim.crc32)
        else:
            super()._note_duplicate(stream, part)

    def finish(self) -> Outcome:
        days.grow(self.session, self._growths)
        outcome = super().finish()
        outcome.changed += [Span(each.stream_id, each.end_ns, each.new_end_ns) for each in self._growths]
        return outcome


def _joined(records: Iterable[Received]) -> Iterator[Received]:
    """One stream's records, in order of time, as runs."""
    runs: list[tuple[_Run, list[Trace]]] = []
    for received in records:
        trace, byte_count = received.trace, len(received.trace.records or b"")
        # Of the last few, since copies of the same records come interleaved.
        for run, traces in runs[-4:]:
            if _same_kind(traces[0], trace) and run.take(trace, byte_count, received.delay_s):
                traces.append(trace)
                break
        else:
            run = _Run(trace.start_ns, trace.sample_rate_hz, len(trace.samples), byte_count, received.delay_s)
            runs.append((run, [trace]))
    for run, traces in runs:
        samples = np.concatenate([trace.samples for trace in traces])
        content = b"".join(trace.records or b"" for trace in traces) or None
        yield Received(replace(traces[0], samples=samples, records=content, byte_offset=None), run.delay_s)


def _same_kind(a: Trace, b: Trace) -> bool:
    """Whether their records can stand in one run: the same version, codes and type of sample."""
    if not (a.records and b.records) or a.stream != b.stream or a.samples.dtype != b.samples.dtype:
        return False
    return a.records.startswith(b"MS\x03") == b.records.startswith(b"MS\x03")
