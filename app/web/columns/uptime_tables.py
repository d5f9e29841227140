"""The tables of uptime and outages, and the choice of span that their pages share."""

from calendar import month_abbr
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter

from app.availability import directory, uptime
from app.availability.directory import Site
from app.availability.outages import NO_CAUSE
from app.availability.periods import By
from app.availability.uptime import Period, Source, Uptime
from app.formats.times import DAY_NS
from app.runtime.errors import WrongCall
from app.runtime.settings import settings
from app.web import links
from app.web.errors import NotFound
from app.web.parameters import Parameters, Time, check_span
from app.web.tables import Column, Table, through
from app.web.visit import Visit

LONGEST_DAYS = 3660
BELOW_TARGET = "low"
_MAIN_CAUSES = 3


class Choice(Parameters):
    start: Time | None = None
    end: Time | None = None
    source: Source | None = None
    by: By = By.MONTH

    def span(self, visit: Visit, site: Site | None = None) -> tuple[int, int]:
        check_span(self.start, self.end)
        start_ns, end_ns = uptime.span_asked(visit.session, self.start, self.end, site, self.source)
        if end_ns - start_ns > LONGEST_DAYS * DAY_NS:
            raise WrongCall(f"A page shows up to {LONGEST_DAYS:,} days; ndc uptime takes any span.")
        return start_ns, end_ns


def site_named(visit: Visit, name: str) -> Site:
    try:
        return directory.named(visit.session, name)
    except directory.UnknownSite:
        raise NotFound(f"There is no array, station or outage log for {name}.") from None


def carried(visit: Visit) -> dict[str, str]:
    """What a link to another of these pages takes along."""
    asked = visit.request.query_params
    return {name: asked[name] for name in ("start", "end", "source") if asked.get(name)}


def site_column(visit: Visit) -> Column:
    query = carried(visit)
    return Column(
        "site", "Site", attrgetter("site.name"), link=lambda row: links.uptime(row.site.name, **query)
    )


def _figure(name: str, heading: str, decimals: int, unit: str = "", *, minor: bool = False) -> Column:
    return Column(name, heading, attrgetter(f"measures.{name}"), "number", decimals, unit, minor=minor)


def _against(column: Column, target_percent: float) -> Column:
    def badge(row: object) -> str | None:
        value = column.value(row)
        return BELOW_TARGET if value is not None and value < target_percent else None

    return replace(column, badge=badge)


def figure_columns() -> list[Column]:
    chosen = settings().availability
    return [
        _against(_figure("mission_capable_percent", "Mission capable", 3, "%"), chosen.target_percent),
        _figure("instrument_availability_percent", "Instruments", 3, "%"),
        _figure("any_channel_percent", "Any channel", 3, "%", minor=True),
        _against(_figure("timely_percent", "Timely", 3, "%", minor=True), chosen.timely_target_percent),
        _figure("flat_percent", "Flat", 3, "%", minor=True),
        Column("down_h", "Down", lambda row: row.measures.down_s / 3600, "number", 2, "h", minor=True),
        _figure("breaks", "Breaks", 0),
        _figure("days_with_breaks", "Days with breaks", 0, minor=True),
        _figure("mtbf_days", "MTBF", 1, "days", minor=True),
        Column(
            "causes",
            "Causes",
            lambda row: "; ".join(map(str, row.causes)),
            unit="breaks, time down",
            blank="",
        ),
    ]


PERIOD = Column("period", "Period", attrgetter("name"))
KIND = Column("site_kind", "Kind", attrgetter("site.kind"), minor=True)


def with_rule(table: Table, found: Sequence[Uptime]) -> Table:
    """For a download, whose rows have a `site`, or are all of one."""
    rules = {each.site.name: each.rule for each in found}
    rule = Column("rule", "Rule", lambda row: rules[row.site.name] if len(found) > 1 else found[0].rule)
    return Table([*table.columns, rule], table.rows)


def side_by_side(visit: Visit, periods: Sequence[Sequence[Period]]) -> Table:
    """A row for each site, and its mission capability in a column for each period."""
    site, target = site_column(visit), settings().availability.target_percent

    def column(k: int, name: str) -> Column:
        year, _, rest = name.partition("-")  # on two lines, twelve months fit beside the causes
        heading = month_abbr[int(rest)] if rest.isdigit() else rest
        figure = Column(
            f"period-{name}", heading, lambda row: row[k].measures.mission_capable_percent, "number", 2, year
        )
        return _against(figure, target)

    def causes(row: Sequence[Period]) -> str:
        down_s = Counter[str]()
        for cause in (cause for period in row for cause in period.causes if cause.name != NO_CAUSE):
            down_s[cause.name] += round(cause.down_s)
        return ", ".join(name for name, _ in down_s.most_common(_MAIN_CAUSES))

    columns = [column(k, period.name) for k, period in enumerate(periods[0] if periods else ())]
    return Table(
        [through(site, itemgetter(0)), *columns, Column("main_causes", "Main causes", causes, minor=True)],
        periods,
    )


CAUSE_COLUMNS = (
    Column("cause", "Cause", attrgetter("name")),
    Column("breaks", "Breaks", attrgetter("breaks"), "number", 0),
    Column("down_h", "Down", lambda cause: cause.down_s / 3600, "number", 2, "h"),
)
CHANNEL_COLUMNS = (
    Column("channel", "Channel", attrgetter("channel")),
    Column("availability_percent", "Available", attrgetter("availability_percent"), "number", 3, "%"),
    Column("timely_percent", "Timely", attrgetter("timely_percent"), "number", 3, "%", minor=True),
    Column("gaps", "Gaps", attrgetter("gaps"), "number", 0),
    Column("gap_s", "Missing", attrgetter("gap_s"), "number", 1, "s"),
    Column("flat_s", "Flat", attrgetter("flat_s"), "number", 1, "s", minor=True, term="flat_percent"),
    Column("overlaps", "Overlaps", attrgetter("overlaps"), "number", 0, minor=True),
    Column(
        "median_latency_s", "Median latency", attrgetter("median_latency_s"), "number", 1, "s", minor=True
    ),
    Column("greatest_latency_s", "Greatest", attrgetter("greatest_latency_s"), "number", 1, "s", minor=True),
)
OUTAGE_COLUMNS = (
    Column("station", "Site", attrgetter("site.name")),
    Column("start", "From", attrgetter("start_ns"), "time"),
    Column("end", "Until", attrgetter("end_ns"), "time"),
    *(Column(name, name, attrgetter(name)) for name in ("cause", "note", "length_s", "ongoing")),
)
