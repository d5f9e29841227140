"""Which channels a station or array is expected to deliver, when, and what came of each."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.availability import coverage
from app.availability.coverage import Coverage
from app.formats.records import StreamId
from app.formats.times import SECOND_NS, now_ns, storable
from app.inventory import channels, stations
from app.inventory.tables import Epoch, Station, Stream
from app.runtime.settings import settings
from app.science import spans
from app.science.spans import Spans


@dataclass(frozen=True, eq=False)
class Channel:
    codes: StreamId
    station: Station
    stream_id: int | None  # None if nothing was ever received
    expected: Spans
    coverage: Coverage

    @cached_property
    def useful(self) -> Spans:
        return spans.intersection(self.expected, self.coverage.useful)

    @cached_property
    def timely(self) -> Spans:
        if self.coverage.timely is self.coverage.received:
            return self.useful
        return spans.intersection(self.useful, self.coverage.timely)

    @cached_property
    def gaps(self) -> Spans:
        return spans.without(self.expected, self.coverage.received)

    @property
    def outages(self) -> Spans:
        """Gaps and flat runs."""
        return spans.without(self.expected, self.coverage.useful)

    @property
    def instrument(self) -> tuple[str, str]:
        return self.codes.location, self.codes.channel[:2]


def is_infrasound(channel: str) -> bool:
    return len(channel) == 3 and channel[1:] == "DF"


def is_sensor(channel: str) -> bool:
    """Of ground motion or sound, as against a clock's quality or a vault's temperature."""
    return (
        len(channel) == 3
        and channel[0] not in "AORPTQ"
        and (channel[1] in "HLPN" or channel[1:] in ("DF", "DH"))
    )


def of_stations(session: Session, group: Sequence[Station], start_ns: int, end_ns: int) -> list[Channel]:
    return Loaded(session, group, start_ns, end_ns).channels(group)


class Loaded:
    """What is known of many stations, read at once, to be shared out among sites."""

    def __init__(
        self,
        session: Session,
        group: Sequence[Station],
        start_ns: int,
        end_ns: int,
        *,
        with_delays: bool = True,
    ) -> None:
        self._recent_ns = now_ns() - round(settings().availability.timely_s * SECOND_NS)
        self.start_ns, self.end_ns = storable(start_ns), storable(min(end_ns, now_ns()))
        stored = {station.id for station in group}
        unplaced = {(station.network, station.code): station.id for station in group if station.id < 0}
        self._streams = defaultdict(list)
        for stream in session.scalars(select(Stream).where(Stream.station.in_({s.code for s in group}))):
            owner = stream.station_id or unplaced.get((stream.network, stream.station))
            if owner in stored:
                self._streams[owner].append(stream)
        ids = [stream.id for held in self._streams.values() for stream in held]
        self._covered = coverage.of_streams(session, ids, self.start_ns, self.end_ns, with_delays=with_delays)
        self._places = stations.epochs_of_all(session, group)
        self._described = channels.epochs_of_all(session, group)

    def holds(self, group: Sequence[Station]) -> bool:
        return any(self._streams[station.id] for station in group)

    def channels(self, group: Sequence[Station], *, alike: bool = False) -> list[Channel]:
        """Each channel that has ever been received, and the other components of its instrument.

        A station that has never sent anything is expected to send all that is described. With `alike`, as
        for an array's elements, it is expected to send what the others most often do.
        Time is expected within a channel's epochs, or else its station's, and up to now.
        """
        every = [stream for station in group for stream in self._streams[station.id]]
        kinds = Counter(stream.channel for stream in every if alike and is_sensor(stream.channel))
        usual = max(sorted(kinds), key=lambda code: (kinds[code], code.endswith("Z")), default=None)
        end_ns = self._settled_ns(every)
        found = []
        for station in group:
            epochs: dict[tuple[str, str], list[Epoch]] = defaultdict(list)
            for epoch in self._described[station.id]:
                epochs[epoch.location, epoch.channel].append(epoch)
            held = {(stream.location, stream.channel): stream.id for stream in self._streams[station.id]}
            for key in sorted(held.keys() | _never_received(held, epochs, usual)):
                # Tables such as CSS's give no location code.
                own = epochs.get(key) or epochs.get(("", key[1])) or self._places[station.id]
                open_ = _spans(own, self.start_ns, end_ns) if own else spans.of([self.start_ns, end_ns])
                stream_id = held.get(key)
                codes = StreamId(station.network, station.code, *key)
                covered = self._covered[stream_id] if stream_id else Coverage()
                found.append(Channel(codes, station, stream_id, open_, covered))
        return found

    def _settled_ns(self, streams: Iterable[Stream]) -> int:
        """Live data always lag. What can still come in time is not missing yet."""
        live = (self._covered[stream.id] for stream in streams if is_sensor(stream.channel))
        ends_ns = (int(each.received[-1, 1]) for each in live if len(each.live))
        return min((end_ns for end_ns in ends_ns if end_ns > self._recent_ns), default=self.end_ns)


def _never_received(
    held: Iterable[tuple[str, str]], described: Iterable[tuple[str, str]], usual: str | None
) -> set[tuple[str, str]]:
    sensors = {key for key in described if is_sensor(key[1])}
    if instruments := {(location, channel[:2]) for location, channel in held}:
        return {key for key in sensors if (key[0], key[1][:2]) in instruments}
    if usual is None:
        return sensors
    return {key for key in sensors if key[1][:2] == usual[:2]} or (set() if sensors else {("", usual)})


def _spans(epochs: Iterable[Epoch], start_ns: int, end_ns: int) -> Spans:
    return spans.of(
        [
            (
                start_ns if epoch.start is None else min(max(epoch.start, start_ns), end_ns),
                end_ns if epoch.end is None else max(min(epoch.end, end_ns), start_ns),
            )
            for epoch in epochs
        ]
    )
