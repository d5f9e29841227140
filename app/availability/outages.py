"""Outages with their causes, and the log of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from sqlalchemy import func, insert, select
from sqlalchemy.orm import Session

from app.availability.directory import Site
from app.availability.tables import OutageEntry
from app.formats.records import LoggedOutage
from app.formats.times import SECOND_NS, format_time
from app.runtime import typed
from app.runtime.errors import WrongCall
from app.science.spans import Spans

USUAL_CAUSES = "Power", "Communications", "Sensor", "Digitiser", "Maintenance", "Software", "Data centre"
NO_CAUSE = "not given"


@dataclass(frozen=True)
class Outage:
    """A break in mission capability, as far as it lies in the span that was asked for."""

    site: Site
    start_ns: int
    end_ns: int
    ongoing: bool
    cause: str
    note: str

    @property
    def length_s(self) -> float:
        return (self.end_ns - self.start_ns) / SECOND_NS

    @property
    def length(self) -> str:
        return duration(self.length_s)

    @property
    def exact_span(self) -> dict[str, str]:
        return {"start": format_time(self.start_ns, 9), "end": format_time(self.end_ns, 9)}


def duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.2g} s"
    minutes = round(seconds / 60)
    if minutes < 60:
        return f"{minutes} min"
    days, hours = divmod(round(seconds / 3600), 24)
    return f"{minutes // 60} h {minutes % 60} min" if minutes < 48 * 60 else f"{days} d {hours} h"


def add_log(session: Session, source_id: int, rows: Sequence[LoggedOutage]) -> None:
    said = {"source_id": source_id, "logged": True, "author": ""}
    session.execute(insert(OutageEntry), [asdict(row) | said for row in rows])


def explain(
    session: Session, site: Site, start_ns: int, end_ns: int, cause: str, note: str, author: str
) -> str:
    """Give the cause of whatever outages touch the span, now or later. Returns a line for the audit log."""
    if typed.time_ns(end_ns) <= typed.time_ns(start_ns):
        raise WrongCall("the end must come after the start")
    cause, note = typed.line("cause", cause), typed.text("note", note)
    where = {"network": site.network, "station": site.code, "start_ns": start_ns, "end_ns": end_ns}
    session.add(OutageEntry(**where, logged=False, cause=cause, note=note, author=author))
    span = f"{format_time(start_ns, 0)} to {format_time(end_ns, 0)}"
    return f"{site.name}, {span}: {cause or NO_CAUSE}" + f" ({note})" * bool(note)


def known_causes(session: Session) -> list[str]:
    """To choose from: those most used, then the usual ones."""
    used = select(OutageEntry.cause).where(OutageEntry.cause != "").group_by(OutageEntry.cause)
    return list(
        dict.fromkeys([*session.scalars(used.order_by(func.count().desc()).limit(20)), *USUAL_CAUSES])
    )


class Said(NamedTuple):
    """An OutageEntry, in a form of which thousands load quickly."""

    id: int
    network: str
    station: str
    start_ns: int
    end_ns: int
    logged: bool
    cause: str
    note: str


class Entries:
    """The whole log of some sites, and what operators have said of them in a span."""

    def __init__(self, session: Session, sites: Collection[Site], span: tuple[int, int]) -> None:
        codes = {code for site in sites for code in (site.code, *site.within)}
        self._by_code: dict[str, list[Said]] = defaultdict(list)
        wanted = select(*(getattr(OutageEntry, name) for name in Said._fields))
        touches = (OutageEntry.end_ns > span[0]) & (OutageEntry.start_ns < span[1])
        wanted = wanted.where(OutageEntry.logged | touches)
        for entry in map(Said._make, session.execute(wanted.where(OutageEntry.station.in_(codes))).all()):
            self._by_code[entry.station].append(entry)

    def own(self, site: Site) -> list[Said]:
        """A log may give an array a network, or a station none."""
        return [
            entry
            for entry in self._by_code[site.code]
            if entry.network in ("", site.network) or (entry.logged and not site.network)
        ]

    def telling(self, site: Site) -> list[Said]:
        """Those that give a cause, the weightiest last.

        A site's own outweigh its array's, an operator's word the log, a later word an earlier, and a long
        row of the log a short one.
        """

        def ranked(entries: Iterable[Said]) -> list[Said]:
            said = (e for e in entries if e.cause or e.note or not e.logged)
            return sorted(said, key=lambda e: (not e.logged, (e.end_ns - e.start_ns) * e.logged, e.id))

        of_arrays = (e for code in site.within for e in self._by_code[code] if e.logged or not e.network)
        return ranked(of_arrays) + ranked(self.own(site))


def explaining(breaks: Spans, entries: Sequence[Said]) -> list[Said | None]:
    """For each break, the last of the entries that touch it."""
    found: list[Said | None] = [None] * len(breaks)
    firsts = np.searchsorted(breaks[:, 1], [entry.start_ns for entry in entries], "right").tolist()
    stops = np.searchsorted(breaks[:, 0], [entry.end_ns for entry in entries]).tolist()
    for entry, first, stop in zip(entries, firsts, stops, strict=True):
        found[first:stop] = [entry] * (stop - first)
    return found
