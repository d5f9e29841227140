"""The availability of a station or an array. Capability is swept through time, never averaged."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sqlalchemy.orm import Session

from app.availability import channels, measures
from app.availability.channels import Channel
from app.availability.measures import Measures, percent
from app.formats.times import storable
from app.inventory.browsing import stations_of
from app.inventory.tables import Array, Station
from app.runtime.settings import settings
from app.science import spans
from app.science.spans import Spans

# The grades of IMS1.0's STA_STATUS, by an array's gain: the root of the share of elements that work.
FULL_GAIN, PARTIAL_GAIN = 0.9, 0.7


@dataclass(frozen=True, eq=False)
class SiteAvailability:
    code: str
    is_array: bool
    channels: Sequence[Channel]

    @cached_property
    def expected(self) -> Spans:
        return spans.union(channel.expected for channel in self.channels)

    @cached_property
    def any_channel(self) -> Spans:
        return spans.union(channel.useful for channel in self.channels)

    @cached_property
    def capable(self) -> Spans:
        return self._capable(lambda channel: channel.useful)

    @cached_property
    def timely(self) -> Spans:
        if all(channel.timely is channel.useful for channel in self.channels):
            return self.capable
        return self._capable(lambda channel: channel.timely)

    @cached_property
    def delay_unknown(self) -> Spans:
        """Where all that is held came from files."""
        held, live = (
            spans.union(getattr(c.coverage, name) for c in self.channels) for name in ("received", "live")
        )
        return spans.without(held, live) if len(live) else self.expected

    @cached_property
    def elements_percent(self) -> float:
        chosen = settings().availability
        sound = 2 * sum(channels.is_infrasound(c.codes.channel) for c in self.channels) > len(self.channels)
        usual = chosen.infrasound_elements_percent if sound else chosen.seismic_elements_percent
        return {code.upper(): percent for code, percent in chosen.elements_percent.items()}.get(
            self.code, usual
        )

    @property
    def rule(self) -> str:
        """To be printed beside the figures."""
        kind, enough = "A station", "all components of an instrument"
        if self.is_array:
            kind, enough = "An array", f"{self.elements_percent:g}% of the elements"
        return (
            f"{kind} is mission capable while {enough} give data at once. The same value for"
            f" {settings().detection.flat_run_s:g} s or more counts as no data. Timely data came within"
            f" {settings().availability.timely_s:g} s."
        )

    def _capable(self, working: Callable[[Channel], Spans]) -> Spans:
        if self.is_array:
            pieces, share = _share_working(self._elements(), working)
            return spans.of(pieces[share >= self.elements_percent / 100 - 1e-9])
        return spans.union(_all_working(group, working) for group in self._instruments())

    def _elements(self) -> list[list[Channel]]:
        """The channels that an element can work by: those that beams are made of."""
        by_station = _grouped(self.channels, lambda channel: channel.station.id)
        return [[c for c in group if c.codes.channel[-1] in "ZF"] or group for group in by_station]

    def _instruments(self) -> list[list[Channel]]:
        return _grouped(self.channels, lambda channel: channel.instrument)

    def grades(self) -> dict[str, Spans]:
        """The expected time at full, partial, low and no capability, as STA_STATUS tells it."""
        if self.is_array:
            pieces, share = _share_working(self._elements(), lambda channel: channel.useful)
            full = spans.of(pieces[np.sqrt(share) > FULL_GAIN])
            partial = spans.of(pieces[np.sqrt(share) >= PARTIAL_GAIN])
        else:
            full, partial = self.capable, spans.union([self.capable, *map(_two_ways, self._instruments())])
        return {
            "full": full,
            "partial": spans.without(partial, full),
            "low": spans.without(self.any_channel, partial),
            "none": spans.without(self.expected, self.any_channel),
        }

    def measures(self, start_ns: int, end_ns: int) -> Measures:
        """For all or a part of the span that was loaded."""
        return self.by_period(np.array([storable(start_ns), storable(end_ns)]))[0]

    def by_period(self, edges_ns: np.ndarray) -> list[Measures]:
        def total_ns(sets: Iterable[Spans]) -> list[float]:
            return spans.summed_lengths_ns(sets, edges_ns).tolist()

        def share(parts: Iterable[Spans], whole_ns: list[float]) -> list[float | None]:
            return list(map(percent, total_ns(parts), whole_ns))

        channel_ns = total_ns(channel.expected for channel in self.channels)
        return measures.by_period(
            edges_ns,
            self.expected,
            self.capable,
            any_channel_percent=share([self.any_channel], total_ns([self.expected])),
            instrument_availability_percent=share((c.useful for c in self.channels), channel_ns),
            timely_percent=share([self.timely], total_ns([self._timed])),
            flat_percent=share(self._flats, channel_ns),
        )

    @cached_property
    def breaks(self) -> Spans:
        return spans.without(self.expected, self.capable)

    @cached_property
    def _timed(self) -> Spans:
        return spans.without(self.expected, self.delay_unknown)

    @cached_property
    def _flats(self) -> list[Spans]:
        return [
            spans.intersection(c.expected, c.coverage.flat) for c in self.channels if len(c.coverage.flat)
        ]


def _grouped(every: Iterable[Channel], key: Callable[[Channel], object]) -> list[list[Channel]]:
    groups = defaultdict(list)
    for channel in every:
        groups[key(channel)].append(channel)
    return list(groups.values())


def _share_working(
    members: Sequence[Sequence[Channel]], working: Callable[[Channel], Spans]
) -> tuple[np.ndarray, np.ndarray]:
    """Pieces of time, and in each the share of the members then expected that have a working channel."""
    pieces, (expected, worked) = spans.counts(
        [spans.union(channel.expected for channel in member) for member in members],
        [spans.union(map(working, member)) for member in members],
    )
    return pieces, worked / np.maximum(expected, 1)


def _all_working(instrument: Sequence[Channel], working: Callable[[Channel], Spans]) -> Spans:
    lost = spans.union(spans.without(channel.expected, working(channel)) for channel in instrument)
    return spans.without(spans.union(channel.expected for channel in instrument), lost)


def _two_ways(instrument: Sequence[Channel]) -> Spans:
    """When the vertical and a horizontal work."""
    sides = ([c.useful for c in instrument if c.codes.channel.endswith("Z") == up] for up in (True, False))
    return spans.intersection(*map(spans.union, sides))


def of_site(session: Session, site: Array | Station, start_ns: int, end_ns: int) -> SiteAvailability:
    group = stations_of(site)
    loaded = channels.Loaded(session, group, start_ns, end_ns)
    return of_loaded(loaded, site.code, group, is_array=isinstance(site, Array))


def of_loaded(
    loaded: channels.Loaded, code: str, group: Sequence[Station], *, is_array: bool
) -> SiteAvailability:
    found = loaded.channels(group, alike=is_array)
    return SiteAvailability(code, is_array, [c for c in found if channels.is_sensor(c.codes.channel)])
