"""A site's uptime, from the archive, its log or its heartbeat: what tables and reports are made of."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, cached_property

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from app.archive.tables import ChannelDay, Holding
from app.availability import channels, directory, heartbeat, measures, outages, periods, sites
from app.availability.directory import Kind, Site
from app.availability.measures import Measures
from app.availability.outages import NO_CAUSE, Outage, Said
from app.availability.periods import By
from app.availability.sites import SiteAvailability
from app.availability.tables import Heartbeat, OutageEntry
from app.formats.checks import FIRST_NS
from app.formats.times import (
    DAY_NS,
    LAST_STORABLE_NS,
    MINUTE_NS,
    SECOND_NS,
    day_start_ns,
    month_start_ns,
    now_ns,
)
from app.inventory.tables import Stream
from app.runtime import typed
from app.runtime.errors import WrongCall
from app.science import spans
from app.science.spans import Spans

MTBF_RULE = "MTBF is the uptime over the number of intervals up."
LOG_RULE = (
    "From the outage log alone: mission capable means that no outage is logged."
    " A log tells nothing of single channels or of delays."
)
_YEAR_NS = 366 * DAY_NS
_QUIET_NS = 30 * DAY_NS  # an archive that got nothing for so long is looked at up to its end, and not to now


class Source(StrEnum):
    ARCHIVE = "archive"
    LOG = "log"


@dataclass(frozen=True)
class Cause:
    name: str
    breaks: int
    down_s: float

    def __str__(self) -> str:
        return f"{self.name} ({self.breaks}, {outages.duration(self.down_s)})"


@dataclass(frozen=True)
class Period:
    site: Site
    name: str  # 2007-09, 2007-W36, 2007-09-03, or "all"
    measures: Measures
    causes: Sequence[Cause]  # the costliest first


@dataclass(frozen=True, eq=False)
class Uptime:
    site: Site
    source: Source
    start_ns: int
    end_ns: int  # now, at the latest
    expected: Spans
    up: Spans
    rule: str
    archive: SiteAvailability | None = None
    loaded: channels.Loaded | None = None
    explanations: Sequence[Said | None] = ()  # one for each break

    @cached_property
    def breaks(self) -> Spans:
        return spans.without(self.expected, self.up)

    def outages(self) -> list[Outage]:
        recent_ns = now_ns() - MINUTE_NS
        return [
            Outage(self.site, start, end, end > recent_ns and end >= self.expected[-1, 1], *_words(said))
            for (start, end), said in zip(self.breaks.tolist(), self.explanations, strict=True)
        ]

    def measures(self, by: By | None) -> list[Measures]:
        edges_ns = periods.edges(self.start_ns, self.end_ns, by)
        if self.archive:
            return self.archive.by_period(edges_ns)
        return measures.by_period(edges_ns, self.expected, self.up)

    def periods(self, by: By | None) -> list[Period]:
        edges_ns = periods.edges(self.start_ns, self.end_ns, by)
        tallies = [
            (name, spans.numbers(own, edges_ns).tolist(), spans.lengths_ns(own, edges_ns).tolist())
            for name, own in self._breaks_by_cause.items()
        ]
        found = []
        for k, measured in enumerate(self.measures(by)):
            causes = [Cause(name, counts[k], ns[k] / SECOND_NS) for name, counts, ns in tallies if counts[k]]
            causes.sort(key=lambda cause: -cause.down_s)
            found.append(Period(self.site, periods.name(measured.start_ns, by), measured, causes))
        return found

    @cached_property
    def whole(self) -> Period:
        return self.periods(None)[0]

    @cached_property
    def _breaks_by_cause(self) -> dict[str, Spans]:
        """Causes that differ only in letter case are one."""
        spellings: dict[str, str] = {}
        indices = defaultdict(list)
        for k, said in enumerate(self.explanations):
            name = said.cause if said and said.cause else NO_CAUSE
            indices[spellings.setdefault(name.casefold(), name)].append(k)
        return {name: self.breaks[own] for name, own in indices.items()}


def _words(said: Said | None) -> tuple[str, str]:
    return (said.cause, said.note) if said else ("", "")


def of_site(session: Session, site: Site, start_ns: int, end_ns: int, source: Source | None = None) -> Uptime:
    """With no source, the archive is used, unless the site has a log and no waveforms."""
    if source is Source.ARCHIVE and site.kind is Kind.LOGGED:
        raise WrongCall(f"{site.name} is known only from an outage log, so its source must be the log")
    if found := of_sites(session, [site], start_ns, end_ns, source):
        return found[0]
    raise WrongCall(f"no outage log names {site.name}; import one, or use the archive as the source")


def of_sites(
    session: Session, group: Sequence[Site], start_ns: int, end_ns: int, source: Source | None = None
) -> list[Uptime]:
    start_ns = typed.time_ns(max(start_ns, FIRST_NS))
    end_ns = max(min(end_ns, now_ns()), start_ns)
    stations = [station for site in group for station in site.stations if source is not Source.LOG]
    loaded = channels.Loaded(session, stations, start_ns, end_ns, with_delays=False)
    return _explained(session, group, loaded, source)


def of_parts(session: Session, whole: Uptime) -> list[Uptime]:
    """An array's subarrays and elements, from what was read for it."""
    if not (whole.archive and whole.loaded):
        return []
    return _explained(session, directory.parts(session, whole.site), whole.loaded, whole.source)


def around(session: Session, site: Site, start_ns: int, end_ns: int, source: Source | None = None) -> Uptime:
    """For a year to each side of the span, so as to hold the whole of an outage in it."""
    return of_site(session, site, start_ns - _YEAR_NS, end_ns + _YEAR_NS, source)


def rules(found: Sequence[Uptime]) -> dict[str, list[str]]:
    """Each rule that was used, and the names of the sites that it was used for."""
    names = defaultdict(list)
    for each in found:
        names[each.rule].append(each.site.name)
    return names


def _explained(
    session: Session, group: Sequence[Site], loaded: channels.Loaded, source: Source | None
) -> list[Uptime]:
    """From the log, a site that it does not name is left out: nothing is known of it."""
    entries = outages.Entries(session, group, (loaded.start_ns, loaded.end_ns))
    outside = {0: (-LAST_STORABLE_NS, loaded.start_ns), -1: (loaded.end_ns, LAST_STORABLE_NS)}
    beyond = cache(lambda side: outages.Entries(session, group, outside[side]))
    found = []
    for site in group:
        log = [(entry.start_ns, entry.end_ns) for entry in entries.own(site) if entry.logged]
        has_data = site.kind is Kind.SYSTEM or loaded.holds(site.stations)
        own = source or (Source.LOG if log and not has_data else Source.ARCHIVE)
        if (own is Source.LOG and not log) or (own is Source.ARCHIVE and site.kind is Kind.LOGGED):
            continue
        bare = _unexplained(session, site, own, loaded, spans.of(log))
        said = outages.explaining(bare.breaks, entries.telling(site))
        for side, edge_ns in ((0, bare.start_ns), (-1, bare.end_ns)):
            if said and said[side] is None and bare.breaks[side, side] == edge_ns:
                said[side] = _said_outside(session, bare, side, beyond(side).telling(site), spans.of(log))
        found.append(replace(bare, explanations=said))
    return found


def _unexplained(session: Session, site: Site, source: Source, loaded: channels.Loaded, log: Spans) -> Uptime:
    span, archive = (loaded.start_ns, loaded.end_ns), None
    if source is Source.LOG:
        expected, up, rule = spans.of(span), spans.without(spans.of(span), log), LOG_RULE
    elif site.kind is Kind.SYSTEM:
        (expected, up), rule = heartbeat.expected_and_up(session, *span), heartbeat.RULE
    else:
        archive = sites.of_loaded(loaded, site.code, site.stations, is_array=site.is_array)
        expected, up, rule = archive.expected, archive.capable, archive.rule
    return Uptime(site, source, *span, expected, up, f"{rule} {MTBF_RULE}", archive, loaded)


def _said_outside(
    session: Session, bare: Uptime, side: int, telling: Sequence[Said], log: Spans
) -> Said | None:
    """An outage that runs out of the span, at its start (0) or its end (-1), may be explained out there."""
    edge_ns, way = (bare.end_ns, 1) if side else (bare.start_ns, -1)
    apart = (way * ((entry.start_ns if side else entry.end_ns) - edge_ns) for entry in telling)
    if not (near := [(apart_ns, -k) for k, apart_ns in enumerate(apart) if apart_ns >= 0]):
        return None
    apart_ns, rank = min(near)
    span = sorted((edge_ns, edge_ns + way * (apart_ns + 1)))
    loaded = channels.Loaded(session, bare.site.stations, *span, with_delays=False)
    return None if len(_unexplained(session, bare.site, bare.source, loaded, log).up) else telling[-rank]


def span_asked(
    session: Session,
    start_ns: int | None,
    end_ns: int | None,
    site: Site | None = None,
    source: Source | None = None,
) -> tuple[int, int]:
    """Fills in an end that was not given."""
    if start_ns is not None and end_ns is not None:
        return start_ns, end_ns
    first_ns, last_ns = usual_span(session, site, source)
    if start_ns is not None:
        return start_ns, last_ns if last_ns > start_ns else now_ns()
    if end_ns is not None:
        return first_ns if first_ns < end_ns else end_ns - _YEAR_NS, end_ns
    return first_ns, last_ns


def usual_span(session: Session, site: Site | None = None, source: Source | None = None) -> tuple[int, int]:
    """The last twelve months of which anything is known, for one site or for all."""
    now = now_ns()
    # Days are remembered after their waveforms have gone.
    earliest = select(ChannelDay.received[1]).where(ChannelDay.stream_id == Holding.stream_id)
    began = func.least(Holding.start_ns, earliest.order_by(ChannelDay.day_ns).limit(1).scalar_subquery())
    held = select(func.min(began), func.max(Holding.end_ns)).select_from(Holding).join(Stream)
    logged = select(func.min(OutageEntry.start_ns), func.max(OutageEntry.end_ns)).filter_by(logged=True)
    if site:
        held = held.where(Stream.station.in_([station.code for station in site.stations]))
        logged = logged.filter_by(station=site.code)
    first_ns, last_ns = session.execute(held).one()
    if first_ns is not None and source is not Source.LOG:
        live = exists().where(
            ChannelDay.day_ns == day_start_ns(last_ns - 1), func.cardinality(ChannelDay.live) > 0
        )
        if last_ns > now - _QUIET_NS or session.scalar(select(live)):
            last_ns = now
    elif (extent := session.execute(logged).one())[0] is not None:
        first_ns, last_ns = month_start_ns(extent[0]), month_start_ns(extent[1] - 1, 1)
    else:
        first_ns, last_ns = session.scalar(select(func.min(Heartbeat.start_ns))) or now - DAY_NS, now
    end_ns = min(last_ns, now)
    return min(max(first_ns, month_start_ns(end_ns - 1, -11)), end_ns - SECOND_NS), end_ns
