"""Uptime for reports: only of the time that the archive or a log can tell about."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlalchemy import ScalarSelect, exists, func, select
from sqlalchemy.orm import Session

from app.archive.tables import ChannelDay, Holding
from app.availability import directory, periods, uptime
from app.availability.directory import Kind, Site
from app.availability.measures import Measures
from app.availability.periods import By
from app.availability.tables import OutageEntry
from app.availability.uptime import Uptime
from app.formats.times import SECOND_NS, format_time, month_start_ns, now_ns
from app.inventory.tables import Stream
from app.reports.period import Period

_LAG_NS = 600 * SECOND_NS  # of live data


@dataclass(frozen=True, eq=False)
class Running:
    """A site of which nothing is known in the period is in none of these."""

    period: Period
    sites: dict[str, Uptime]
    system: Uptime | None

    def whole(self, name: str) -> Measures | None:
        return self.sites[name].whole.measures if name in self.sites else None

    def monthly(self, name: str) -> list[Measures | None]:
        return [self._by_month.get((name, month.month)) for month in self.period.months]

    @cached_property
    def _by_month(self) -> dict[tuple[str, str], Measures]:
        return {
            (name, periods.name(measured.start_ns, By.MONTH)): measured
            for name, found in self.sites.items()
            for measured in found.measures(By.MONTH)
            if measured.expected_s
        }

    def rule(self, name: str) -> str:
        """Without what it goes on to say of timely data and MTBF."""
        return self.sites[name].rule.partition(" Timely")[0].removesuffix(f" {uptime.MTBF_RULE}")

    def cover(self) -> list[str]:
        """A sentence for each source that tells of only a part of the period."""
        last_ns = min(self.period.end_ns, now_ns()) - _LAG_NS
        spans = {(each.source, each.start_ns, each.end_ns) for each in self.sites.values()}
        return [
            f"Of {self.period}, the {source} covers only {_minute(start_ns)} to {_minute(end_ns)},"
            " and no other time is counted."
            for source, start_ns, end_ns in sorted(spans)
            if start_ns > self.period.start_ns + _LAG_NS or end_ns < last_ns
        ]


def _minute(time_ns: int) -> str:
    return format_time(time_ns)[:16].replace("T", " ")


def measure(session: Session, period: Period) -> Running:
    every = directory.every_site(session)
    recording = [site for site in every if site.kind in (Kind.ARRAY, Kind.STATION)]
    found = _within(session, recording, period, archive_extent(session))
    if not any(each.archive and len(each.archive.any_channel) for each in found):
        found = []
    for site in every:
        if site.kind is Kind.LOGGED:
            found += _within(session, [site], period, log_extent(session, site))
    system = _within(session, [site for site in every if site.kind is Kind.SYSTEM], period, period.span)
    return Running(period, {each.site.name: each for each in found}, next(iter(system), None))


def _within(
    session: Session, group: list[Site], period: Period, extent: tuple[int, int] | None
) -> list[Uptime]:
    if extent is None or not group:
        return []
    start_ns, end_ns = max(period.start_ns, extent[0]), min(period.end_ns, extent[1], now_ns())
    found = uptime.of_sites(session, group, start_ns, end_ns) if start_ns < end_ns else []
    return [each for each in found if len(each.expected)]


def archive_extent(session: Session) -> tuple[int, int] | None:
    """From its first sample to its last, or to now if data are still coming."""
    edges, day = ChannelDay.received, ChannelDay.day_ns

    def of_a_stream(edge: Any, order: Any) -> ScalarSelect:
        return (
            select(edge).where(ChannelDay.stream_id == Stream.id).order_by(order).limit(1).scalar_subquery()
        )

    ends = (
        func.min(of_a_stream(edges[1], day)),
        func.max(of_a_stream(edges[func.cardinality(edges)], day.desc())),
    )
    first_ns, last_ns = session.execute(select(*ends).select_from(Stream)).one()
    if first_ns is None:
        return None
    return first_ns, max(last_ns, uptime.usual_span(session)[1]) if session.scalar(
        select(exists(Holding))
    ) else last_ns


def log_extent(session: Session, site: Site | None = None) -> tuple[int, int] | None:
    """The months from the first outage to the last, in the logs that name the site."""
    ends = select(func.min(OutageEntry.start_ns), func.max(OutageEntry.end_ns)).filter_by(logged=True)
    if site:
        ends = ends.where(
            OutageEntry.source_id.in_(select(OutageEntry.source_id).filter_by(station=site.code))
        )
    first_ns, last_ns = session.execute(ends).one()
    if first_ns is None:
        return None
    return month_start_ns(first_ns), month_start_ns(last_ns - 1, 1)
