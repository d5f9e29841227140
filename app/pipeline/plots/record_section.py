"""An event's vertical traces and readings by distance, with the times that the model predicts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy.orm import Session

from app.catalog.readings import wave_type
from app.catalog.tables import Origin
from app.formats.times import SECOND_NS
from app.inventory import browsing as inventory
from app.inventory.browsing import Site
from app.inventory.tables import Station, Stream
from app.pipeline import earth_models
from app.pipeline.plots import envelopes, views
from app.pipeline.plots.envelopes import Band, ChannelPlot, Window
from app.pipeline.plots.placed_readings import Reading, path_to
from app.pipeline.plots.shown_samples import ShownSamples
from app.pipeline.recordings import SEISMOMETERS, is_seismic
from app.pipeline.worklist.grid import LONGEST_TRAVEL_NS
from app.runtime.errors import WrongCall
from app.science.geodesy import KM_PER_DEG, distance_azimuth
from app.science.location.models import BUILT_IN
from app.science.location.phases import LG_KM_S, standard_name
from app.science.location.traveltimes import TravelTimes

MOST_TRACES = 30
LONGEST_S = 3600
REGIONAL_KM = 20 * KM_PER_DEG
# The upper crust's P and S are not seen beyond this; Lg carries on.
CRUSTAL_KM = 1000.0
REACH_KM = {"P": np.inf, "S": np.inf, "Pg": CRUSTAL_KM, "Sg": CRUSTAL_KM, "Lg": REGIONAL_KM}
DISTANT_PHASES = "pP", "PP", "PcP", "Pdiff", "PKPdf", "PKPab", "SKS"
_CURVE_POINTS = 200
# Sites without a reading are shown to this many times the distance of the farthest that has one.
_SILENT_REACH = 1.2
_LOCAL_BAND, _DISTANT_BAND = (2.0, 8.0), (0.8, 3.0)


@dataclass(frozen=True)
class Row:
    site: Site
    distance_km: float
    stream: Stream


@dataclass(frozen=True, eq=False)
class Section:
    """Times are seconds after the origin, less the distance over the reduction velocity."""

    span_s: tuple[float, float]
    span_km: tuple[float, float]
    band: Band | None
    model: str
    traces: list[tuple[Row, ChannelPlot]]
    traces_left_out: int
    picks: list[tuple[Reading, float]]
    curve_km: np.ndarray
    curves_s: dict[str, np.ndarray]  # by phase; NaN where it does not exist


def onsets(readings: Sequence[Reading]) -> list[Reading]:
    """Those that have a place in a section: no amplitudes, and none of unknown distance."""
    return [r for r in readings if r.distance_km is not None and (wave_type(r.phase) or r.detection.snr)]


def rows(session: Session, origin: Origin, readings: Sequence[Reading]) -> list[Row]:
    """A vertical channel of each site that was recording: those with readings first, then by distance."""
    verticals = defaultdict(list)
    for stream in views.streams_held(session, Window(origin.time, origin.time + LONGEST_TRAVEL_NS)):
        if is_seismic(stream.channel) and stream.channel.endswith("Z"):
            verticals[stream.station_id].append(stream)
    read = {r.site for r in readings if r.site}
    reach_km = _SILENT_REACH * max((r.distance_km or 0 for r in readings), default=0) or np.inf
    found = []
    for site in read.union(views.sites_with(session, set(verticals))):
        held = [station for station in inventory.stations_of(site) if station.id in verticals]
        path = path_to(origin, site) if held else None
        if path and (site in read or path[0] <= reach_km):
            found.append(Row(site, path[0], min(verticals[_middle(site, held).id], key=preference)))
    found.sort(key=lambda row: (row.site not in read, row.distance_km, row.site.code))
    return [row for k, row in enumerate(found) if all(row.stream is not r.stream for r in found[:k])]


def _middle(site: Site, stations: Sequence[Station]) -> Station:
    latitudes, longitudes = np.transpose([(station.latitude, station.longitude) for station in stations])
    return stations[distance_azimuth(site.latitude, site.longitude, latitudes, longitudes)[0].argmin()]


def preference(stream: Stream) -> tuple[object, ...]:
    """The most sensitive instrument, and of those the one sampled fastest."""
    return SEISMOMETERS.index(stream.channel[1]), "HEBS".find(stream.channel[0]) % 5, stream.location


def usual_band(recorded: Sequence[Row]) -> Band:
    """High frequencies do not survive the way through the mantle."""
    return _LOCAL_BAND if any(row.distance_km < REGIONAL_KM for row in recorded) else _DISTANT_BAND


def build(
    shown: ShownSamples,
    origin: Origin,
    readings: Sequence[Reading],
    recorded: Sequence[Row],
    *,
    reduction_km_s: float | None,
    band: Band | None,
    columns: int,
) -> Section:
    """Of a located origin that has onsets or rows."""
    times, depth_km = _travel_times(origin), float(np.clip(origin.depth_km or 0, 0, 700))
    s_per_km = 1 / reduction_km_s if reduction_km_s else 0.0
    drawn = sorted(recorded[:MOST_TRACES], key=lambda row: row.distance_km)
    picks = [
        (r, (r.detection.time - origin.time) / SECOND_NS - (r.distance_km or 0) * s_per_km)
        for r in onsets(readings)
        if abs(r.detection.time - origin.time) < LONGEST_S * SECOND_NS
    ]
    if drawn:  # readings far beyond the last trace would squeeze the traces into one
        picks = [(r, s) for r, s in picks if (r.distance_km or 0) <= 2 * drawn[-1].distance_km]
    at_km = np.array([*(row.distance_km for row in drawn), *(r.distance_km for r, _ in picks)] or [0.0])

    def predicted_s(phase: str, km: np.ndarray) -> np.ndarray:
        return times.look_up(phase, km / KM_PER_DEG, depth_km).time_s - km * s_per_km

    first_s = np.fmin.reduce([predicted_s(phase, at_km) for phase in ("P", "Pdiff", "PKP")])
    last_s = np.where(at_km < REGIONAL_KM, 1.25 * at_km / LG_KM_S + 10 - at_km * s_per_km, first_s + 90)
    marks_s = np.array([*first_s, *last_s, *(first_s + 10), *(s for _, s in picks)])
    start_s, end_s = float(np.nanmin(marks_s)), float(np.nanmax(marks_s))
    start_s, end_s = start_s - 0.06 * (end_s - start_s), end_s + 0.03 * (end_s - start_s)

    if end_s - start_s > 2 * LONGEST_S:
        raise WrongCall(
            "So low a velocity spreads the section over more than two hours. Choose a higher one."
        )

    margin_km = 0.08 * (np.ptp(at_km) or at_km.max()) + 0.5
    span_km = float(at_km.min() - margin_km), float(at_km.max() + margin_km)
    curve_km = np.linspace(max(span_km[0], 0), min(span_km[1], 180 * KM_PER_DEG), _CURVE_POINTS)
    curves_s = {
        phase: np.where(curve_km <= REACH_KM.get(phase, np.inf), predicted_s(phase, curve_km), np.nan)
        for phase in _phases(readings, span_km[1])
    }

    def window(row: Row) -> Window:
        zero_ns = origin.time + round(row.distance_km * s_per_km * SECOND_NS)
        return Window(zero_ns + round(start_s * SECOND_NS), zero_ns + round(end_s * SECOND_NS))

    plots = envelopes.staggered_plots(shown, {row.stream: window(row) for row in drawn}, band, columns)
    return Section(
        span_s=(start_s, end_s),
        span_km=span_km,
        band=band,
        model=times.model.name,
        traces=list(zip(drawn, plots, strict=True)),
        traces_left_out=len(recorded) - len(drawn),
        picks=picks,
        curve_km=curve_km,
        curves_s={p: s for p, s in curves_s.items() if ((s > start_s) & (s < end_s)).any()},
    )


def _phases(readings: Sequence[Reading], farthest_km: float) -> list[str]:
    """The first P and S, and the later phases that belong to these distances."""
    if farthest_km > REGIONAL_KM:
        return ["P", "S", "Pg", "Lg", *DISTANT_PHASES]
    read = {standard_name(reading.phase) for reading in readings}
    return ["P", "S", "Pg", "Lg" if "Lg" in read or farthest_km > CRUSTAL_KM else "Sg"]


def _travel_times(origin: Origin) -> TravelTimes:
    """The model that located it, if that is one of ours; else the one in force at the epicentre."""
    given = origin.provenance.settings.get("model") if origin.provenance else None
    if isinstance(given, dict):
        return earth_models.travel_times(earth_models.from_json(given))
    if model := BUILT_IN.get((origin.model or "").lower()):
        return earth_models.travel_times(model)
    return earth_models.Chooser().travel_times_at(origin.latitude or 0.0, origin.longitude or 0.0)
