"""The archive's records by sequence number, without those of restricted stations and channels."""

import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pymseed import clibmseed, ffi
from sqlalchemy import select, true
from sqlalchemy.orm import Session, aliased

from app.archive import reading
from app.archive.tables import Holding, Segment
from app.formats.records import StreamId
from app.formats.seedlink import packets
from app.formats.seedlink.info import Channel, Station
from app.formats.seedlink.requests import station_id
from app.formats.times import SECOND_NS
from app.formats.waveforms.mseed_records import RecordParser
from app.forwarding import numbering
from app.forwarding.feed import Batch, Record, Wanted
from app.forwarding.tables import SegmentSequence
from app.inventory import restrictions
from app.inventory.tables import Stream
from app.runtime import large_tables
from app.runtime.database import Lock, lock, transaction

_FRESH_S = 0.4
_THOROUGH_EVERY_S = 120.0
_SEGMENTS_AT_ONCE = 8  # of each stream
_FAR_NS = 1 << 62  # beyond any sample, with room left in 64 bits

_Found = dict[StreamId, list[tuple[Segment, list[int]]]]  # with each segment, its pieces

log = logging.getLogger(__name__)


class ArchiveFeed:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._stations: dict[str, Station] = {}
        self._stream_ids: dict[StreamId, int] = {}
        self._looked_at = self._thorough_at = -math.inf

    def stations(self, *, fresh: bool = False) -> Mapping[str, Station]:
        oldest = time.monotonic() - (0 if fresh else _FRESH_S)
        with self._turn:
            if self._looked_at < oldest:
                thorough = self._thorough_at < oldest - _THOROUGH_EVERY_S
                with transaction() as session:
                    stations = self._look(session, thorough)
                self._stations, self._looked_at = stations, time.monotonic()
                if thorough:
                    self._thorough_at = self._looked_at
            return self._stations

    def _look(self, session: Session, thorough: bool) -> dict[str, Station]:
        # Intake goes on meanwhile. The ends are read first, so that all before them has a number,
        # and the channels last, so that every number has its channel.
        ends_ns = dict(session.execute(select(Holding.stream_id, Holding.end_ns)).all())
        next_sequences = numbering.catch_up(session, thorough=thorough)
        names = Stream.network, Stream.station, Stream.location, Stream.channel
        held = session.execute(select(Stream.id, Holding.start_ns, *names).join(Holding).order_by(*names))
        restricted = restrictions.current(session)
        channels = defaultdict(list)
        for stream_id, start_ns, *codes in held:
            stream = StreamId(*codes)
            self._stream_ids[stream] = stream_id
            if not restricted.of_channel(stream):
                channel = Channel(stream, start_ns, ends_ns.get(stream_id, start_ns))
                channels[station_id(stream)].append(channel)
        by_id = {f"{network}_{code}": number for (network, code), number in next_sequences.items()}
        return {id_: Station(id_, number, tuple(channels[id_])) for id_, number in by_id.items()}

    def read(self, wanted: Sequence[Wanted], most: int = _SEGMENTS_AT_ONCE) -> Iterator[Batch]:
        found = self._segments(wanted, most)
        for each in wanted:
            # Of a stream with more segments than were fetched, all is known up to the last one's start.
            cut = [found[stream][-1][1][0] for stream in each.streams if len(found[stream]) == most]
            numbers = range(each.sequences.start, min([each.sequences.stop, *cut]))
            if cut and not numbers:
                yield from self.read([each], 4 * most)
                continue
            records = [
                record
                for stream in each.streams
                for segment, edges in found[stream]
                for record in _records(stream, segment, edges, numbers)
                if record.sequence in numbers and each.takes(record)
            ]
            yield Batch(each.station_id, sorted(records, key=lambda record: record.sequence), numbers.stop)

    def _segments(self, wanted: Sequence[Wanted], most: int) -> _Found:
        """One query for all stations: a live client asks for many of them every time."""
        found: _Found = defaultdict(list)
        streams = {self._stream_ids[stream]: stream for each in wanted for stream in each.streams}
        if not streams:
            return found
        rows = [
            (
                self._stream_ids[stream],
                each.sequences.start,
                _bound(each.start_ns, -1),
                _bound(each.end_ns, 1),
            )
            for each in wanted
            for stream in each.streams
        ]
        asked = large_tables.numbered(("stream_id", "first", "start_ns", "end_ns"), rows)
        numbered = select(SegmentSequence).where(
            SegmentSequence.stream_id == asked.c.stream_id, SegmentSequence.end_sequence > asked.c.first
        )
        if any(each.start_ns is not None for each in wanted):
            timed = aliased(Segment)
            numbered = (
                numbered.join(timed)
                .join(Holding, Holding.stream_id == timed.stream_id)
                .where(timed.stream_id == asked.c.stream_id, timed.end_ns > asked.c.start_ns)
                .where(timed.start_ns.between(asked.c.start_ns - Holding.longest_segment_ns, asked.c.end_ns))
            )
        first = numbered.order_by(SegmentSequence.first_sequence).limit(most).correlate(asked).lateral()
        query = select(Segment, first.c.pieces).select_from(asked).join(first, true())
        query = query.join(Segment, Segment.id == first.c.segment_id).order_by(first.c.first_sequence)
        with transaction() as session:
            for segment, edges in session.execute(query):
                found[streams[segment.stream_id]].append((segment, edges))
        return found


def _bound(time_ns: int | None, side: int) -> int:
    return side * _FAR_NS if time_ns is None else max(-_FAR_NS, min(time_ns, _FAR_NS))


def _records(stream: StreamId, segment: Segment, edges: list[int], numbers: range) -> Iterator[Record]:
    pieces = [
        (own, part)
        for own, part in numbering.pieces(edges)
        if own.stop > numbers.start and own.start < numbers.stop
    ]
    if not pieces or not (content := _content(segment)):
        return
    parser, memory = RecordParser(), ffi.from_buffer(content)
    for own, part in pieces:
        position = part.start
        while position < part.stop:
            header = parser.header(memory, position)
            end = position + header.reclen
            sequence = own.start + numbering.numbers_in(end - part.start) - 1
            end_ns = header.starttime + round(
                header.samplecnt * SECOND_NS / clibmseed.msr3_sampratehz(header)
            )
            yield Record(
                stream, sequence, header.starttime, end_ns, packets.labelled(content[position:end], stream)
            )
            position = end


def _content(segment: Segment) -> bytes | None:
    """No lock is held while a client takes its time, so an undo may have moved or removed the segment."""
    try:
        return reading.records_of(segment)
    except reading.ArchiveDamaged:
        with transaction() as session:
            lock(session, Lock.ARCHIVE_FILES, shared=True)
            try:
                moved = session.get(Segment, segment.id)
                return reading.records_of(moved) if moved else None
            except reading.ArchiveDamaged as error:
                log.warning("not forwarded: %s", error)
                return None
