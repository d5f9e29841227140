"""What static/js/map draws. Points are [longitude, latitude], as in GeoJSON."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from app.catalog.browsing import MappedEvent, is_single_array
from app.catalog.comparison import Comparison, Entry
from app.catalog.queries import Box, Circle
from app.catalog.tables import SIMULATED_NETWORK, Event, Origin
from app.inventory.browsing import Site
from app.inventory.tables import Array
from app.pipeline.plots.placed_readings import Reading
from app.science import geodesy
from app.web import formatting, links
from app.web.columns.event_tables import magnitude_text

MOST_EVENTS = 2000
MOST_SITES = 1000
# The usual end of regional distances. Events beyond it would shrink the network to a dot.
REGIONAL_DEG = 20.0

Point = list[float]


def chart(
    sites: Sequence[Site], events: Iterable[Event | MappedEvent] = (), *, focus: Sequence[Site] = ()
) -> dict[str, Any] | None:
    """Centred on the sites, or on those in `focus`. None if there is nothing to show."""
    located = [event for event in events if event.latitude is not None and event.longitude is not None]
    central = [_point(place) for place in focus or sites] or [_point(event) for event in located]
    if not central:
        return None
    latitude, longitude = geodesy.centroid(*np.array(central).T[::-1])

    def distance_deg(points: list[Any]) -> np.ndarray:
        return geodesy.distance_azimuth(latitude, longitude, *np.reshape(points, (-1, 2)).T[::-1])[0]

    near = (
        distance_deg([[e.longitude, e.latitude] for e in located])
        <= distance_deg(central).max() + REGIONAL_DEG
    )
    if 2 * near.sum() < len(near):  # a map that opened without most of its events would mislead
        near[:] = True
    return _blank(central) | {
        "sites": [_site(site, near=not focus or site in focus) for site in sites],
        "events": [_event(e, near=bool(n)) for e, n in zip(located, near, strict=True)],
    }


def _blank(about: Sequence[Point]) -> dict[str, Any]:
    latitude, longitude = geodesy.centroid(*np.array(about).T[::-1])
    return {
        "centre": [longitude, latitude],
        "sites": [],
        "events": [],
        "others": [],
        "lines": [],
        "ellipse": None,
    }


def list_chart(
    sites: Sequence[Site], events: Sequence[MappedEvent], areas: Sequence[Box | Circle]
) -> dict | None:
    """About the areas that were searched, if any, with their outlines."""
    if not areas:
        return chart(sites, events) if any(event.latitude is not None for event in events) else None
    outlines = [_outline(area) for area in areas]
    return _blank(outlines[-1]) | {
        "sites": [_site(site, near=False) for site in sites],
        "events": [_event(event, near=True) for event in events],
        "lines": [{"kind": "area", "title": "The area searched", "line": line} for line in outlines],
    }


def _outline(area: Box | Circle) -> list[Point]:
    if isinstance(area, Circle):
        radius_deg = min(area.radius_km / geodesy.KM_PER_DEG, 179)
        return _line(
            *geodesy.destination(area.latitude, area.longitude, np.linspace(0, 360, 121), radius_deg)
        )
    east = area.east if area.west <= area.east else area.east + 360
    corners = [(area.south, area.west), (area.south, east), (area.north, east), (area.north, area.west)]
    sides = [np.linspace(corner, corners[(k + 1) % 4], 60) for k, corner in enumerate(corners)]
    return _line(*np.concatenate(sides).T)


def event_chart(
    event: Event,
    origin: Origin,
    readings: Sequence[Reading],
    recording: Sequence[Site],
    sectors: Sequence[dict] = (),
) -> dict | None:
    """One origin with its ellipse and a great circle along each back-azimuth that it used, and the others."""
    sites = list(dict.fromkeys([*(r.site for r in readings if r.site), *recording]))[:MOST_SITES]
    if origin.latitude is None or origin.longitude is None:
        return chart(sites)
    shown = {"at": _point(origin), "status": origin.status, "single_array": is_single_array(origin)}
    drawn: dict[str, Any] = _blank([_point(origin)]) | {
        "sites": [_site(site, near=True) for site in sites],
        "events": [_event(event, near=True) | shown],
        "ellipse": ellipse(origin),
        "lines": list(sectors),
    }
    for other in event.current_origins:
        if other is not origin and other.latitude is not None:
            title = f"{other.author}, {other.method}: {formatting.time(other.time, 1)}"
            drawn["others"].append(
                _other("origin", other, title, f"/events/{event.id}?origin={other.id}")
                | {"label": other.author}
            )
    for r in readings:
        backazimuth_deg = r.detection.backazimuth_deg
        if r.site and r.arrival and r.arrival.backazimuth_weight and backazimuth_deg is not None:
            along_deg = np.linspace(0, min(1.25 * (r.distance_km or 0) / geodesy.KM_PER_DEG, 179), 32)
            line = _line(*geodesy.destination(r.site.latitude, r.site.longitude, backazimuth_deg, along_deg))
            title = f"{r.site.code} {r.phase}: {backazimuth_deg:.1f}°"
            drawn["lines"].append({"kind": "bearing", "title": title, "line": line})
    return drawn


def comparison_chart(result: Comparison) -> dict | None:
    """Up to MOST_EVENTS of each kind. A match has a line to where the reference puts it."""

    def mark(kind: str, entry: Entry) -> dict[str, Any]:
        title = ", ".join(filter(None, (formatting.time(entry.time_ns), magnitude_text(entry), kind)))
        return _other(kind, entry, title, f"/events/{entry.event_id}" if entry.event_id else None)

    matched = result.matched[:MOST_EVENTS]
    kinds = {"extra": result.extra, "matched": [match.ours for match in matched], "missed": result.missed}
    marks = [mark(kind, entry) for kind, entries in kinds.items() for entry in entries[:MOST_EVENTS]]
    lines = [
        {"kind": "shift", "title": f"{m.distance_km:.1f} km", "line": [_point(m.ours), _point(m.theirs)]}
        for m in matched
    ]
    return _blank([each["at"] for each in marks]) | {"others": marks, "lines": lines} if marks else None


def _other(kind: str, place: Origin | Entry, title: str, path: str | None) -> dict[str, Any]:
    return {"at": _point(place), "kind": kind, "title": title, "path": path, "near": True}


def ellipse(origin: Origin) -> list[Point] | None:
    """A closed ring, clockwise, laid out in the azimuthal equidistant plane of the epicentre."""
    major_km, minor_km, strike_deg = origin.semi_major_km, origin.semi_minor_km, origin.strike_deg
    if (
        not (major_km and minor_km)
        or strike_deg is None
        or origin.latitude is None
        or origin.longitude is None
    ):
        return None
    turn = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    along_km, across_km = major_km * np.cos(turn), minor_km * np.sin(turn)
    azimuth_deg = strike_deg + np.degrees(np.arctan2(across_km, along_km))
    # Past the antipode the plane folds back on itself.
    distance_deg = np.minimum(np.hypot(along_km, across_km) / geodesy.KM_PER_DEG, 179)
    ring = _line(*geodesy.destination(origin.latitude, origin.longitude, azimuth_deg, distance_deg))
    return [*ring, ring[0]]


def _line(latitudes: np.ndarray, longitudes: np.ndarray) -> list[Point]:
    return np.round(np.column_stack([longitudes, latitudes]), 5).tolist()


def _point(place: Any) -> Point:
    return [round(place.longitude, 5), round(place.latitude, 5)]


def _site(site: Site, *, near: bool) -> dict[str, Any]:
    return {
        "at": _point(site),
        "code": site.code,
        "kind": "array" if isinstance(site, Array) else "station",
        "simulated": site.network == SIMULATED_NETWORK,
        "path": links.of_site(site),
        "near": near,
    }


def _event(event: Event | MappedEvent, *, near: bool) -> dict[str, Any]:
    return {
        "at": _point(event),
        "id": event.id,
        "title": ", ".join(filter(None, (formatting.time(event.time), magnitude_text(event), event.region))),
        "magnitude": event.magnitude,
        "status": event.status,
        "simulated": event.simulated,
        "single_array": is_single_array(event),
        "near": near,
    }
