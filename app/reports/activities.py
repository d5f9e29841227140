"""The technical summary's sections on requests served and on work in the field."""

from collections import Counter
from collections.abc import Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import usage
from app.formats.times import format_time, month_start_ns
from app.reports.document import Block, Column, Figure, Paragraph, Table
from app.reports.network import Network
from app.reports.period import Period
from app.reports.wording import MONTH, SITE, count_column, counted, monthly_bars, totals
from app.station_log import entries
from app.station_log.tables import Equipment, Kind, LogEntry

_SERVICES = {"ims": "IMS", "api": "JSON API"}
_MEGABYTES = Column("megabytes", "Sent", "number", 1, "MB")
_KINDS = {
    Kind.VISIT: "Visits",
    Kind.MAINTENANCE: "Maintenance",
    Kind.REPAIR: "Repairs",
    Kind.PROBLEM: "Problems",
}


def requests(session: Session, network: Network, period: Period) -> Iterator[Block]:
    span = {"start_ns": month_start_ns(period.start_ns), "end_ns": period.end_ns}
    counts: Counter[tuple[str, str]] = Counter()
    sent: Counter[str] = Counter()
    for row in usage.monthly(session, ["service"], client=None, station=None, **span):
        month = format_time(row.month)[:7]
        counts[month, row.service] += int(row.request_count)
        sent[month] += int(row.byte_count)
    if not counts:
        yield Paragraph("No request to the data services is logged for the period.")
        return
    names = [month.month for month in period.months]
    services = {key: _SERVICES.get(key, key.capitalize()) for key in sorted({key for _, key in counts})}
    series = {key: [counts[month, key] if month in sent else None for month in names] for key in services}
    rows = [
        (month, *own, *((sum(own), sent[month] / 1e6) if month in sent else (None, None)))
        for month, *own in zip(names, *series.values(), strict=True)
    ]
    yield Paragraph(
        f"The data services answered {counted(counts.total(), 'request')} and sent {sent.total() / 1e6:,.1f}"
        " MB."
    )
    yield Table(
        "requests",
        "Requests served, by month and service",
        [
            MONTH,
            *(count_column(*named) for named in services.items()),
            count_column("requests", "All"),
            _MEGABYTES,
        ],
        rows,
        "Requests that were answered without an error, in every calendar month that the period touches."
        " A dash means that none is logged for the month.",
        [totals(rows)],
    )
    title = "Requests served each month"
    yield Figure(title, monthly_bars(title, period, "Requests", {services[k]: series[k] for k in services}))
    by_site: Counter[str] = Counter()
    for row in usage.monthly(session, ["station"], client=None, station=None, **span):
        net, _, code = row.station.rpartition(".")
        by_site[network.site_of(net, code, False)] += int(row.byte_count)
    if by_site:
        sizes = [(name, by_site[name] / 1e6) for name in network.ordered(by_site)]
        note = "Waveform data in the answers to those requests. An array's elements are added up."
        yield Table(
            "waveforms-sent", "Waveforms sent, by site", [SITE, _MEGABYTES], sizes, note, [totals(sizes)]
        )


def field_work(session: Session, network: Network, period: Period) -> Iterator[Block]:
    logged = entries.listed(session, entries.Selection(None, None, *period.span))
    told = [entry for entry in reversed(logged) if entry.kind != Kind.NOTE]
    if told:
        counts: Counter[tuple[str, str]] = Counter()
        for entry in told:
            net, _, code = entry.site.rpartition(".")
            counts[network.site_of(net, code, not net), entry.kind] += 1
        sites = network.ordered(name for name, _ in counts)
        rows = [(name, *(counts[name, kind] for kind in _KINDS)) for name in sites]
        _, visits, maintenance, repairs, problems = whole = totals(rows)
        still_open = sum(e.kind == Kind.PROBLEM and not _closed(e, period) for e in told)
        yield Paragraph(
            f"The station log holds {counted(visits, 'visit')}, {counted(maintenance, 'maintenance job')} and"
            f" {counted(repairs, 'repair')}. Of {counted(problems, 'problem report')}, {still_open or 'none'}"
            " remained open at the end of the period."
        )
        yield Table(
            "field-activity",
            "Field activity, by site",
            [SITE, *(count_column(heading.lower(), heading) for heading in _KINDS.values())],
            rows,
            "Entries of the station log. An element's count for its array, and a problem report counts in"
            " every period in which it was open. Notes are left out.",
            [whole],
        )
        yield Table(
            "station-log",
            "The entries of the station log",
            [Column("day", "Day", "day"), SITE, Column("kind", "Kind"), Column("text", "Text", "prose")],
            [(entry.time, entry.site, entry.kind.capitalize(), _words(entry, period)) for entry in told],
            "The entries that the table above counts.",
        )
    else:
        yield Paragraph("The station log has no visit, maintenance, repair or problem report in the period.")
    yield from _equipment(session, period)


def _closed(entry: LogEntry, period: Period) -> bool:
    return entry.closed_at is not None and entry.closed_at < period.end_ns


def _words(entry: LogEntry, period: Period) -> str:
    if entry.closed_at is not None and _closed(entry, period):
        return f"{entry.text}\nClosed {format_time(entry.closed_at)[:10]}. {entry.resolution}"
    return entry.text + "\nStill open." * (entry.kind == Kind.PROBLEM)


def _equipment(session: Session, period: Period) -> Iterator[Block]:
    rows = sorted(
        (getattr(unit, moment.key), unit.site, change, f"{unit.kind}: {unit.model}", unit.serial_number)
        for moment, change in ((Equipment.installed_at, "Installed"), (Equipment.removed_at, "Removed"))
        for unit in session.scalars(
            select(Equipment).where(moment >= period.start_ns, moment < period.end_ns)
        )
    )
    if rows:
        columns = (
            Column("change", "Change"),
            Column("unit", "Unit", "prose"),
            Column("serial_number", "Serial number", "prose"),
        )
        note = "Units that the equipment list has as installed or removed in the period."
        yield Table(
            "equipment", "Changes of equipment", [Column("day", "Day", "day"), SITE, *columns], rows, note
        )
