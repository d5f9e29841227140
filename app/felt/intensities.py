"""What the accepted reports say of an event. Nothing here holds a word that a sender typed."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median_low

from sqlalchemy import CTE, Select, select
from sqlalchemy.orm import Session

from app.catalog.tables import Event
from app.felt.tables import FeltReport, Moderation

NOT_FELT = 1
NUMERALS = dict(enumerate(("I", "II", "III", "IV", "V", "VI", "VII", "VIII"), 1))


@dataclass(frozen=True)
class Cell:
    latitude: float
    longitude: float
    intensity: int
    reports: int


@dataclass(frozen=True)
class Felt:
    cells: tuple[Cell, ...]  # the strongest first

    @property
    def greatest(self) -> int:
        return self.cells[0].intensity

    @property
    def reports(self) -> int:
        return sum(cell.reports for cell in self.cells)


def _lineage(event_ids: Iterable[int] | Select) -> CTE:
    """Each of the events with itself, and with every event that was merged into it."""
    own = select(Event.id.label("event_id"), Event.id.label("part_id")).where(Event.id.in_(event_ids))
    start = own.cte(recursive=True)
    return start.union(
        select(start.c.event_id, Event.id).join(Event, Event.merged_into_id == start.c.part_id)
    )


def of_events(session: Session, event_ids: Iterable[int] | Select) -> dict[int, Felt]:
    """Those of the events that have accepted reports."""
    lineage = _lineage(event_ids)
    rows = session.execute(
        select(lineage.c.event_id, FeltReport.latitude, FeltReport.longitude, FeltReport.intensity)
        .join(FeltReport, FeltReport.event_id == lineage.c.part_id)
        .where(FeltReport.state == Moderation.ACCEPTED)
    )
    told: dict[int, dict[tuple[float, float], list[int]]] = defaultdict(lambda: defaultdict(list))
    for event_id, latitude, longitude, intensity in rows:
        if latitude is not None and longitude is not None:
            told[event_id][latitude, longitude].append(intensity)
    return {event_id: _felt(cells) for event_id, cells in told.items()}


def _felt(told: dict[tuple[float, float], list[int]]) -> Felt:
    cells = (Cell(*middle, _typical(intensities), len(intensities)) for middle, intensities in told.items())
    return Felt(tuple(sorted(cells, key=lambda c: (-c.intensity, -c.reports, c.latitude, c.longitude))))


def _typical(intensities: list[int]) -> int:
    """The median, which one wild answer cannot move. A place where anybody felt it has at least II."""
    return max(median_low(intensities), min(max(intensities), NOT_FELT + 1))
