"""What the bulletin and the search share: the choice of events, a page of them, and their downloads."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from fastapi import Response
from pydantic import AfterValidator, Field
from sqlalchemy import Select
from sqlalchemy.orm import Session

from app.catalog import browsing as catalog
from app.catalog import export
from app.catalog.browsing import MappedEvent
from app.catalog.queries import Box, Circle, EventFilter
from app.catalog.tables import Method, Status
from app.pipeline.plots import views
from app.runtime.errors import WrongCall
from app.science.geodesy import wrap_deg
from app.web.columns import event_tables
from app.web.parameters import PAGE_SIZE, PageNumber, Paging, Parameters, Text, Time, check_span
from app.web.plots import maps
from app.web.tables import Table
from app.web.visit import Visit

Ending = Literal["csv", "xml", "nordic", "ims"]
_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Longitude = Annotated[float, Field(ge=-360, le=360)]
_Depth = Annotated[float, Field(ge=-100, le=1000)]
_Magnitude = Annotated[float, Field(ge=-10, le=10)]


def _order(text: str) -> str:
    if text.removeprefix("-") not in catalog.EVENT_ORDERS:
        raise ValueError(
            f"it should be one of {', '.join(catalog.EVENT_ORDERS)}, after a minus to reverse it"
        )
    return text


Order = Annotated[str, AfterValidator(_order)]


class EventSearch(Parameters):
    start: Time | None = None
    end: Time | None = None
    region: Text | None = Field(None, description="A part of the region's name")
    south: _Latitude | None = None
    north: _Latitude | None = None
    west: _Longitude | None = None
    east: _Longitude | None = None
    latitude: _Latitude | None = None
    longitude: _Longitude | None = None
    radius_km: float | None = Field(None, gt=0, le=1e5, description="Around latitude and longitude")
    min_depth_km: _Depth | None = None
    max_depth_km: _Depth | None = None
    min_magnitude: _Magnitude | None = None
    max_magnitude: _Magnitude | None = None
    type: Text | None = Field(None, description="A part of the type's name, or `unknown`")
    status: Status | None = None
    method: Method | None = None
    single_array: Literal["only", "without"] | None = None

    def wanted(self) -> EventFilter:
        check_span(self.start, self.end)
        for low, high in (
            ("south", "north"),
            ("min_depth_km", "max_depth_km"),
            ("min_magnitude", "max_magnitude"),
        ):
            least, most = getattr(self, low), getattr(self, high)
            if least is not None and most is not None and least > most:
                raise WrongCall(f"The value of “{low}” is refused: it is greater than “{high}”.")
        same = {
            "region",
            "min_depth_km",
            "max_depth_km",
            "min_magnitude",
            "max_magnitude",
            "status",
            "method",
        }
        return EventFilter(
            start_ns=self.start,
            end_ns=self.end,
            box=self._box(),
            circle=self._circle(),
            event_type=self.type,
            single_array=None if self.single_array is None else self.single_array == "only",
            **self.model_dump(include=same),
        )

    def within(self, start_ns: int, end_ns: int | None) -> EventFilter:
        ends = [end for end in (self.end, end_ns) if end is not None]
        first_ns = start_ns if self.start is None else max(self.start, start_ns)
        return replace(self.wanted(), start_ns=first_ns, end_ns=min(ends, default=None))

    @property
    def filtered(self) -> bool:
        return self.wanted() != EventFilter()

    def _box(self) -> Box | None:
        """A side that is left out is open. The box runs eastward from its west side."""
        if (self.south, self.north, self.west, self.east) == (None,) * 4:
            return None
        south, north = -90 if self.south is None else self.south, 90 if self.north is None else self.north
        west, east = -180 if self.west is None else self.west, 180 if self.east is None else self.east
        if east - west >= 360:
            return Box(south, north, -180, 180)
        return Box(
            south, north, *(side if abs(side) <= 180 else float(wrap_deg(side)) for side in (west, east))
        )

    def _circle(self) -> Circle | None:
        if self.latitude is not None and self.longitude is not None and self.radius_km is not None:
            return Circle(self.latitude, self.longitude, self.radius_km)
        if (self.latitude, self.longitude, self.radius_km) != (None,) * 3:
            raise WrongCall("A circle needs its latitude, its longitude and its radius.")
        return None


class EventChoice(EventSearch):
    sort: Order = "time"
    page: PageNumber = 1


@dataclass(frozen=True)
class Listing:
    paging: Paging
    table: Table
    chart: dict[str, Any] | None
    mapped_rows: tuple[int, int]


def listing(session: Session, wanted: EventFilter, choice: EventChoice) -> Listing:
    # Where the map cannot hold them all, it holds the stretch of the list that this page is in.
    def stretch(paging: Paging) -> tuple[int, list[MappedEvent]]:
        first = paging.offset // maps.MOST_EVENTS * maps.MOST_EVENTS
        return first, catalog.mapped_events(session, wanted, choice.sort, maps.MOST_EVENTS, first)

    first_mapped, mapped = stretch(Paging(choice.page, choice.page * PAGE_SIZE))
    # A stretch that ends the list tells its length, which saves a rare filter a second search.
    ends = len(mapped) < maps.MOST_EVENTS and (mapped or not first_mapped)
    paging = Paging(choice.page, first_mapped + len(mapped) if ends else catalog.event_count(session, wanted))
    if paging.offset < first_mapped:
        first_mapped, mapped = stretch(paging)
    listed = catalog.events_by_id(session, [e.id for e in mapped[paging.offset - first_mapped :][:PAGE_SIZE]])
    recording = views.recording_sites(session, mapped, maps.MOST_SITES)
    return Listing(
        paging,
        event_tables.events(listed, catalog.seen_by(session, listed)),
        maps.list_chart(recording, mapped, [area for area in (wanted.box, wanted.circle) if area]),
        (first_mapped + 1, first_mapped + len(mapped)),
    )


def download(visit: Visit, query: Select, name: str, ending: Ending) -> Response:
    form = "quakeml" if ending == "xml" else ending
    return visit.download(export.events_as(form, visit.session, query), f"{name}.{ending}")
