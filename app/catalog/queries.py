"""Selecting current events and detections."""

import math
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Select, and_, func, or_, select
from sqlalchemy.orm import contains_eager

from app.catalog.tables import SINGLE_ARRAY_METHODS, Arrival, Detection, Event, Origin, Report
from app.infrasound.tables import SoundArrival
from app.runtime.large_tables import containing
from app.science import geodesy

UNTYPED = "unknown"


@dataclass(frozen=True)
class Box:
    """West beyond east means that the box crosses the date line."""

    south: float
    north: float
    west: float
    east: float

    @classmethod
    def parse(cls, text: str) -> "Box | None":
        """Read SOUTH,NORTH,WEST,EAST. None if the text is not numbers, and so may be a region's name."""
        try:
            edges = [float(part) for part in text.split(",")]
        except ValueError:
            return None
        if len(edges) != 4 or not (
            -90 <= edges[0] <= edges[1] <= 90 and all(abs(e) <= 180 for e in edges[2:])
        ):
            raise ValueError("a box is SOUTH,NORTH,WEST,EAST, with latitudes to ±90 and longitudes to ±180")
        return cls(*edges)

    def holds(self, latitude: float, longitude: float) -> bool:
        width_deg = self.east - self.west + 360 * (self.east < self.west)
        on_meridian = (longitude - self.west) % 360 <= width_deg + 1e-9 or abs(latitude) == 90
        return self.south <= latitude <= self.north and on_meridian

    def holds_event(self) -> ColumnElement[bool]:
        """A pole lies on every meridian, and 180° east is 180° west."""
        join = and_ if self.west <= self.east else or_
        meridians = [
            join(Event.longitude >= self.west, Event.longitude <= self.east),
            func.abs(Event.latitude) == 90,
        ]
        if 180 in (abs(self.west), abs(self.east)):
            meridians.append(func.abs(Event.longitude) == 180)
        return and_(Event.latitude.between(self.south, self.north), or_(*meridians))


@dataclass(frozen=True)
class Circle:
    latitude: float
    longitude: float
    radius_km: float

    def holds_event(self) -> ColumnElement[bool]:
        """By the haversine of the distance, on the sphere of science.geodesy."""
        centre = float(geodesy.geocentric_rad(self.latitude))
        there = func.atan2(
            (1 - geodesy.FLATTENING) ** 2 * func.sind(Event.latitude), func.cosd(Event.latitude)
        )
        along, across = func.sin((there - centre) * 0.5), func.sind((Event.longitude - self.longitude) * 0.5)
        haversine = along * along + math.cos(centre) * func.cos(there) * across * across
        half_angle = min(self.radius_km / geodesy.EARTH_RADIUS_KM, math.pi) / 2
        return and_(*self._bounds(), haversine <= math.sin(half_angle) ** 2 * (1 + 1e-12))

    def _bounds(self) -> list[ColumnElement[bool]]:
        """A box around it with room to spare, which an index can tell."""
        reach_deg = 1.02 * self.radius_km / geodesy.KM_PER_DEG + 0.01
        bounds: list[ColumnElement[bool]] = [
            Event.latitude.between(self.latitude - reach_deg, self.latitude + reach_deg)
        ]
        if (furthest_deg := abs(self.latitude) + reach_deg) < 89:
            across_deg = reach_deg / math.cos(math.radians(furthest_deg))
            if abs(self.longitude) + across_deg < 180:
                bounds.append(
                    Event.longitude.between(self.longitude - across_deg, self.longitude + across_deg)
                )
        return bounds


@dataclass(frozen=True)
class EventFilter:
    start_ns: int | None = None
    end_ns: int | None = None
    box: Box | None = None
    region: str | None = None  # a part of the region's name
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    status: str | None = None
    method: str | None = None
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    event_type: str | None = None  # a part of the type's name, or UNTYPED
    single_array: bool | None = None  # True for only those, False for all others
    event_id: int | None = None
    circle: Circle | None = None
    condition: ColumnElement[bool] | None = field(default=None, compare=False)


def events(wanted: EventFilter) -> Select:
    """Events with their preferred origins, oldest first."""
    query = select(Event).join(Event.preferred_origin).options(contains_eager(Event.preferred_origin))
    return _filtered(query, wanted).order_by(Event.time, Event.id)


def event_ids(wanted: EventFilter) -> Select:
    """In no order, and from the table of events alone."""
    return _filtered(select(Event.id).where(Event.preferred_origin_id.is_not(None)), wanted)


def _filtered(query: Select, wanted: EventFilter) -> Select:
    query = query.where(Event.withdrawn_at.is_(None))
    ranges = (
        (Event.time, wanted.start_ns, None),
        (Event.magnitude, wanted.min_magnitude, wanted.max_magnitude),
        (Event.depth_km, wanted.min_depth_km, wanted.max_depth_km),
        (Event.id, wanted.event_id, wanted.event_id),
    )
    for column, least, most in ranges:
        query = query if least is None else query.where(column >= least)
        query = query if most is None else query.where(column <= most)
    if wanted.end_ns is not None:
        query = query.where(Event.time < wanted.end_ns)
    for area in (wanted.box, wanted.circle):
        query = query.where(area.holds_event()) if area else query
    if wanted.condition is not None:
        query = query.where(wanted.condition)
    if wanted.region:
        query = query.where(containing(Event.region, wanted.region))
    if wanted.status:
        query = query.where(Event.status == wanted.status)
    if wanted.method:
        query = query.where(Event.method == wanted.method)
    if wanted.single_array is not None:
        query = query.where(Event.method.in_(SINGLE_ARRAY_METHODS) == wanted.single_array)
    if wanted.event_type == UNTYPED:
        query = query.where(Event.event_type.is_(None))
    elif wanted.event_type:
        probable = containing(Event.event_type, wanted.event_type, before="probable ")
        suspected = (Event.type_certainty == "suspected") & probable
        query = query.where(containing(Event.event_type, wanted.event_type) | suspected)
    return query


@dataclass(frozen=True)
class DetectionFilter:
    start_ns: int | None = None
    end_ns: int | None = None
    station: str | None = None
    phase: str | None = None
    min_snr: float | None = None


def detections(wanted: DetectionFilter) -> Select:
    """Rows of a detection and the id of its event, or None, oldest first."""
    associated = (
        select(func.min(Origin.event_id))
        .join(Arrival)
        .where(Arrival.detection_id == Detection.id, Origin.superseded_at.is_(None))
        .scalar_subquery()
    )
    reported = select(Report.event_id).where(Report.id == Detection.report_id).scalar_subquery()
    heard = select(func.min(SoundArrival.event_id)).where(SoundArrival.detection_id == Detection.id)
    event_id = func.coalesce(reported, associated, heard.scalar_subquery())
    query = (
        select(Detection, event_id.label("event_id"))
        .where(Detection.superseded_at.is_(None))
        .order_by(Detection.time, Detection.station, Detection.id)
    )
    if wanted.start_ns is not None:
        query = query.where(Detection.time >= wanted.start_ns)
    if wanted.end_ns is not None:
        query = query.where(Detection.time < wanted.end_ns)
    if wanted.station:
        query = query.where(Detection.station == wanted.station.upper())
    if wanted.phase:
        query = query.where(Detection.phase == wanted.phase)
    if wanted.min_snr is not None:
        query = query.where(Detection.snr >= wanted.min_snr)
    return query
