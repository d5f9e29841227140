"""A bulletin's events as plain lines, and what differs between two lists of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from itertools import starmap
from typing import Any

from pydantic_core import to_json
from sqlalchemy import ScalarSelect, Select, case, func, select
from sqlalchemy.dialects.postgresql import aggregate_order_by
from sqlalchemy.orm import Session, aliased

from app.catalog.tables import Event, Magnitude, Origin, Report
from app.formats.times import format_time


@dataclass(slots=True)
class Entry:
    """Revisions store these by name: a field that is added needs a default, and none may be renamed."""

    event_id: int
    time_ns: int
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    magnitude_type: str | None
    event_type: str | None
    status: str
    author: str
    region: str | None
    phases: int | None
    simulated: bool
    parts: str  # the ids of its origins, magnitudes and reports, which never change under their ids

    def shown(self) -> dict[str, str]:
        def number(value: float | None, spelling: str, unit: str = "") -> str:
            return "none" if value is None else f"{value:z{spelling}} {unit}".strip()

        return {
            "time": format_time(self.time_ns, 2)[:-1].replace("T", " "),
            "latitude": number(self.latitude, ".3f"),
            "longitude": number(self.longitude, ".3f"),
            "depth": number(self.depth_km, ".1f", "km"),
            "magnitude": number(self.magnitude, ".2f", self.magnitude_type or ""),
            "type": self.event_type or "none",
            "status": self.status,
            "author": self.author,
            "phases": number(self.phases, ".0f"),
        }


@dataclass(frozen=True)
class Change:
    event_id: int
    time_ns: int
    region: str | None
    kind: str  # added, removed or changed
    detail: str


def of_query(session: Session, events: Select) -> list[Entry]:
    return list(starmap(Entry, session.execute(events.with_only_columns(*_columns()))))


@cache
def _columns() -> tuple[Any, ...]:
    def ids(table: Any) -> ScalarSelect:
        rows = aliased(table)
        listed = select(func.array_agg(aggregate_order_by(rows.id, rows.id))).where(rows.event_id == Event.id)
        return (listed if table is Report else listed.where(rows.superseded_at.is_(None))).scalar_subquery()

    return (
        *(Event.id, Event.time, Event.latitude, Event.longitude, Event.depth_km),
        *(Event.magnitude, Event.magnitude_type),
        case((Event.type_certainty == "suspected", "probable " + Event.event_type), else_=Event.event_type),
        *(Event.status, Origin.author, Event.region, Origin.phase_count, Event.simulated),
        func.concat(ids(Origin), "/", ids(Magnitude), "/", ids(Report)),
    )


def digest(entries: Sequence[Entry]) -> str:
    return sha256(to_json(entries)).hexdigest()[:16]


def changes(session: Session, before: Sequence[Entry], after: Sequence[Entry]) -> list[Change]:
    """In order of time. `after` is the present, which says why an event has gone."""
    was, now = ({entry.event_id: entry for entry in entries} for entries in (before, after))
    gone = {e.id: e for e in session.scalars(select(Event).where(Event.id.in_(was.keys() - now.keys())))}
    found = []
    for event_id, entry in (was | now).items():
        if event_id not in now:
            kind, detail = "removed", _why_gone(gone.get(event_id))
        elif event_id not in was:
            kind, detail = "added", f"{entry.status}, by {entry.author}"
        elif entry != was[event_id]:
            kind, detail = "changed", _difference(was[event_id].shown(), entry.shown())
        else:
            continue
        found.append(Change(event_id, entry.time_ns, entry.region, kind, detail))
    return sorted(found, key=lambda change: (change.time_ns, change.event_id))


def _why_gone(event: Event | None) -> str:
    if event is None:
        return "its import was undone"
    if event.merged_into_id:
        return f"merged into event {event.merged_into_id}"
    if event.withdrawn_at is not None:
        return "no longer found"
    return "rejected" if event.status == "rejected" else "no longer selected for this bulletin"


def _difference(was: Mapping[str, str], now: Mapping[str, str]) -> str:
    differing = [f"{name} {was[name]} → {now[name]}" for name in now if was[name] != now[name]]
    return "; ".join(differing) or "its readings, or its other origins or magnitudes"
