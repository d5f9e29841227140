"""Uptime: of all sites side by side, and of one in full."""

from collections.abc import Sequence
from datetime import date, timedelta
from operator import attrgetter

from fastapi import APIRouter, Response

from app.availability import delivery, directory, outages, uptime
from app.availability.periods import By
from app.availability.uptime import Period, Uptime
from app.figures import uptime as figures
from app.formats.times import DAY_NS, to_datetime
from app.runtime.settings import settings
from app.science import spans
from app.web import links
from app.web.columns import uptime_tables
from app.web.columns.uptime_tables import KIND, PERIOD, Choice, figure_columns, site_column, with_rule
from app.web.errors import NotFound
from app.web.parameters import CodeInPath
from app.web.tables import Column, Table
from app.web.visit import Visit, Visiting, root_of

router = APIRouter()

MOST_CHARTS, MOST_PERIODS, MOST_OUTAGES = 6, 62, 20
LATENCY_DAYS = 14


def _of_all(visit: Visit, choice: Choice) -> list[Uptime]:
    return uptime.of_sites(
        visit.session, directory.every_site(visit.session), *choice.span(visit), choice.source
    )


def _summary(visit: Visit, found: Sequence[Uptime]) -> Table:
    return Table([site_column(visit), KIND, *figure_columns()], [each.whole for each in found])


def _by_period(visit: Visit, found: Sequence[Uptime], by: By) -> Table:
    rows = [period for each in found for period in each.periods(by)]
    return Table([site_column(visit), PERIOD, *figure_columns()], rows)


def _bars(periods: Sequence[Period], width: int, height: int) -> str:
    return figures.percent_bars(
        f"Mission capability of {periods[0].site.name}",
        [period.name for period in periods],
        [period.measures.mission_capable_percent for period in periods],
        [period.measures.instrument_availability_percent for period in periods],
        settings().availability.target_percent,
        width,
        height,
    )


@router.get("/uptime.csv")
def summary_csv(visit: Visiting) -> Response:
    """By period if one is asked for."""
    choice = Choice.of(visit.request)
    found = _of_all(visit, choice)
    table = _by_period(visit, found, choice.by) if "by" in choice.model_fields_set else _summary(visit, found)
    return visit.csv(with_rule(table, found), "uptime")


@router.get("/uptime")
def uptime_page(visit: Visiting) -> Response:
    choice = Choice.of(visit.request)
    found = _of_all(visit, choice)
    periods = {each: each.periods(choice.by)[-MOST_PERIODS:] for each in found}
    measured = [each for each in found if each.whole.measures.mission_capable_percent is not None]
    worst = sorted(measured, key=attrgetter("whole.measures.mission_capable_percent"))[:MOST_CHARTS]
    return visit.page(
        "uptime.html",
        choice=choice,
        found=found,
        rules=uptime.rules(found),
        summary=_summary(visit, found).without_empty_columns(),
        periods=uptime_tables.side_by_side(visit, list(periods.values())),
        most_periods=MOST_PERIODS,
        charts=[(each.site, _bars(periods[each], 330, 110)) for each in worst],
        carried=uptime_tables.carried(visit),
    )


def _of_one(visit: Visit, code: str, choice: Choice) -> Uptime:
    site = uptime_tables.site_named(visit, code)
    return uptime.of_site(visit.session, site, *choice.span(visit, site), choice.source)


@router.get("/uptime/{code}/{name}.csv")
def site_csv(visit: Visiting, code: CodeInPath, name: str) -> Response:
    choice = Choice.of(visit.request)
    found = _of_one(visit, code, choice)
    ruling = [found]
    if name == "periods":
        table = _by_period(visit, ruling, choice.by)
    elif name == "causes":
        table = Table(uptime_tables.CAUSE_COLUMNS, found.whole.causes)
    elif name == "parts":
        table = _summary(visit, ruling := uptime.of_parts(visit.session, found))
    elif name == "channels":
        by = choice.by if "by" in choice.model_fields_set else None
        rows = delivery.of_channels(found, by, delivery.Latency(visit.session, found))
        table = Table(
            [Column("period", "Period", attrgetter("period")), *uptime_tables.CHANNEL_COLUMNS], rows
        )
    else:
        raise NotFound
    return visit.csv(with_rule(table, ruling), f"{found.site.name}-{name}")


@router.get("/uptime/{code}")
def site_page(visit: Visiting, code: CodeInPath) -> Response:
    choice = Choice.of(visit.request)
    found = _of_one(visit, code, choice)
    periods, listed = found.periods(choice.by), found.outages()
    latency = delivery.Latency(visit.session, found, found.end_ns - LATENCY_DAYS * DAY_NS)
    channels = Table(uptime_tables.CHANNEL_COLUMNS, delivery.of_channels(found, None, latency))
    shown = [*periods[-MOST_PERIODS:], *[found.whole] * (len(periods) > 1)]
    return visit.page(
        "uptime_site.html",
        choice=choice,
        found=found,
        periods=Table([PERIOD, *figure_columns()], shown).without_empty_columns(),
        most_periods=MOST_PERIODS,
        bars=_bars(periods[-MOST_PERIODS:], 620, 170),
        calendar=_calendar(visit, found),
        timeline=_timeline(found),
        latency=_latency(latency),
        latency_days=LATENCY_DAYS,
        channels=channels.without_empty_columns(),
        parts=_summary(visit, parts := uptime.of_parts(visit.session, found)).without_empty_columns(),
        part_rules=uptime.rules(parts),
        causes=Table(uptime_tables.CAUSE_COLUMNS, found.whole.causes),
        outages=listed[::-1][:MOST_OUTAGES],
        outage_count=len(listed),
        known_causes=outages.known_causes(visit.session),
        carried=uptime_tables.carried(visit),
    )


def _calendar(visit: Visit, found: Uptime) -> str:
    figure = attrgetter("instrument_availability_percent" if found.archive else "mission_capable_percent")
    days = {to_datetime(day.start_ns).date(): figure(day) for day in found.measures(By.DAY)}
    source = visit.request.query_params.get("source")
    by_day = root_of(visit.request) + links.uptime(found.site.name, source=source, by=By.DAY)

    def link(day: date) -> str:
        return f"{by_day}&start={day}&end={day + timedelta(1)}"

    return figures.calendar(
        f"Each day of {found.site.name}", days, settings().availability.target_percent, link
    )


def _timeline(found: Uptime) -> str:
    tracks = [
        figures.Track(str(c.codes), c.expected, c.gaps, c.coverage.flat, c.coverage.overlaps)
        for c in (found.archive.channels if found.archive else ())
    ]
    whole = figures.Track("Mission capable", found.expected, found.breaks, spans.of(), spans.of())
    return figures.timeline(f"Gaps of {found.site.name}", [whole, *tracks], found.start_ns, found.end_ns)


def _latency(latency: delivery.Latency) -> str | None:
    if not (days := latency.by_day()):
        return None
    medians_s, greatest_s = ([getattr(d, name) for d in days.values()] for name in ("median_s", "greatest_s"))
    return figures.latency(
        "Latency by day", list(days), medians_s, greatest_s, settings().availability.timely_s
    )
