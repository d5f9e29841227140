"""What the plots in static/js fetch. Times in a reply are seconds from the start of its window."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from app.catalog import browsing as catalog
from app.catalog.readings import wave_type
from app.catalog.tables import SIMULATED_NETWORK, Detection
from app.inventory import browsing as inventory
from app.pipeline.plots import envelopes, placed_readings, record_section, signal_plots, views
from app.pipeline.plots.envelopes import ChannelPlot, Envelope, Window
from app.pipeline.plots.signal_plots import LONGEST_BEAM_S, BeamPlot
from app.pipeline.plots.views import View
from app.science.detection.records import FkMap
from app.web.errors import NotFound
from app.web.pages import events, waveforms
from app.web.pages.detections import require_detection
from app.web.parameters import BigIdInPath, IdInPath
from app.web.visit import Visiting

router = APIRouter()

MOST_PICKS = 500
# A trace is sent as whole steps, which are short. They are this fine at its usual level, so that noise
# is still smooth when it is turned up beside a spike.
STEPS_AT_USUAL_LEVEL, MOST_STEPS = 200, 10**7


Columns = Annotated[int, Field(ge=10, le=4000)]


class Choice(waveforms.Choice):
    columns: Columns = 1000


class SectionChoice(events.Choice):
    columns: Columns = 1000


@router.get("/waveforms.json")
def traces(visit: Visiting) -> Response:
    session, choice = visit.session, Choice.of(visit.request)
    view, streams = choice.resolve(session)
    window = view.window
    channels = envelopes.channel_plots(visit.samples, streams, window, view.band, choice.columns)
    notes = [f"{plot.coverage.stream.codes}: {fault}." for plot in channels for fault in plot.faults]

    sites_of = inventory.site_codes(session, streams)
    sites = {code for codes in sites_of.values() for code in codes}
    steered = [d for d in catalog.detections_by_id(session, view.beams) if d.station in sites]
    if steered and window.length_s > LONGEST_BEAM_S:
        notes.append(f"Beams are drawn in views of up to {LONGEST_BEAM_S // 60} minutes.")
        steered = []
    beams = signal_plots.beam_plots(visit.samples, steered, window, view.band, choice.columns)

    picks = catalog.detections_at(session, sites, window.start_ns, window.end_ns, MOST_PICKS + 1)
    if len(picks) > MOST_PICKS:
        notes.append(f"Detections are marked in views that hold up to {MOST_PICKS} of them.")
        picks = []
    # A superseded detection is marked only where it is the subject of the view.
    picks += [(detection, detection.phase) for detection in steered if detection.superseded_at is not None]
    phases = {detection.id: phase for detection, phase in picks}
    held = views.extent(session, streams)
    return JSONResponse(
        {
            "start_ms": window.start_ns / 1e6,
            "seconds": window.length_s,
            "held_ms": [held.start_ns / 1e6, held.end_ns / 1e6] if held else None,
            "traces": [
                *(_beam(plot, phases.get(plot.detection.id, plot.detection.phase)) for plot in beams),
                *(_channel(p, sites_of[p.coverage.stream.id], window, choice.columns) for p in channels),
            ],
            "picks": [_pick(detection, phase, view) for detection, phase in picks],
            "notes": notes,
        }
    )


@router.get("/detections/{detection_id}/fk.json")
def fk(visit: Visiting, detection_id: BigIdInPath) -> Response:
    detection = require_detection(visit, detection_id)
    grid = signal_plots.fk_plot(visit.samples, detection)
    if grid is None:
        raise NotFound("The archive holds too few of the array's channels for this f-k plot.")
    measured = {
        "backazimuth_deg": detection.backazimuth_deg,
        "slowness_s_per_km": detection.slowness_s_per_km,
    }
    return JSONResponse(fk_shape(grid, measured))


def fk_shape(grid: FkMap, measured: dict[str, Any]) -> dict[str, Any]:
    return {
        "slowness_s_per_km": np.round(grid.slowness_s_per_km, 6).tolist(),
        "power_per_mille": np.rint(1000 * grid.relative_power).astype(int).tolist(),  # [north][east]
        "measured": measured,
    }


@router.get("/events/{event_id}/section.json")
def section(visit: Visiting, event_id: IdInPath) -> Response:
    event, choice = events.require_event(visit, event_id), SectionChoice.of(visit.request)
    origin = choice.origin_of(event)
    readings = placed_readings.of_event(visit.session, event, origin)
    recorded = record_section.rows(visit.session, origin, readings)
    if origin.latitude is None or not (recorded or record_section.onsets(readings)):
        raise NotFound("A record section needs an epicentre, and readings or waveforms.")
    band = None if choice.band == "none" else choice.band or record_section.usual_band(recorded)
    drawn = record_section.build(
        visit.samples,
        origin,
        readings,
        recorded,
        reduction_km_s=choice.reduce,
        band=band,
        columns=choice.columns,
    )
    notes = [f"{row.stream.codes}: {fault}." for row, plot in drawn.traces for fault in plot.faults]
    if drawn.traces_left_out:
        notes.append(f"Of {len(recorded)} sites with waveforms, {len(drawn.traces)} are drawn, by distance.")
    return JSONResponse(
        {
            "span_s": drawn.span_s,
            "span_km": drawn.span_km,
            "reduction_km_s": choice.reduce,
            "band": drawn.band,
            "model": drawn.model,
            "traces": [
                {
                    "label": row.site.code,
                    "name": str(row.stream.codes),
                    "km": row.distance_km,
                    "samples": _samples(plot.envelope) if plot.envelope else None,
                }
                for row, plot in drawn.traces
            ],
            "picks": [
                {
                    "id": r.detection.id,
                    "site": r.detection.station,
                    "phase": r.phase,
                    "wave": wave_type(r.phase),
                    "automatic": r.detection.automatic,
                    "km": r.distance_km,
                    "at_s": round(at_s, 3),
                }
                for r, at_s in drawn.picks
            ],
            "curve_km": np.round(drawn.curve_km, 3).tolist(),
            "curves_s": {
                phase: [None if math.isnan(s) else round(s, 3) for s in times_s.tolist()]
                for phase, times_s in drawn.curves_s.items()
            },
            "notes": notes,
        }
    )


def _beam(plot: BeamPlot, phase: str) -> dict[str, Any]:
    detection = plot.detection
    steering = "vertical"
    if detection.backazimuth_deg is not None and detection.velocity_km_s:
        steering = f"{detection.backazimuth_deg:.0f}°, {detection.velocity_km_s:.1f} km/s"
    return {
        "kind": "beam",
        "name": "{} {} beam: {}, {:g}–{:g} Hz".format(detection.station, phase, steering, *plot.band),
        "label": f"{phase} beam",
        "detail": steering,
        "sites": [detection.station],
        "simulated": detection.network == SIMULATED_NETWORK,
        "gaps": [],
        "samples": _samples(plot.envelope),
    }


def _channel(plot: ChannelPlot, sites: Sequence[str], window: Window, columns: int) -> dict[str, Any]:
    stream = plot.coverage.stream
    return {
        "kind": "channel",
        "name": str(stream.codes),
        "label": " ".join(filter(None, (stream.station, stream.location, stream.channel))),
        "sites": sites,
        "simulated": stream.network == SIMULATED_NETWORK,
        "gaps": _gaps(plot.coverage.gaps, window, columns),
        "samples": _samples(plot.envelope) if plot.envelope else None,
    }


def _gaps(gaps: Sequence[Window], window: Window, columns: int) -> list[list[float]]:
    """Those less than a column apart are sent as one."""
    joined: list[list[float]] = []
    for gap in gaps:
        start_s, end_s = window.offset_s(gap.start_ns), window.offset_s(gap.end_ns)
        if joined and start_s - joined[-1][1] < window.length_s / columns:
            joined[-1][1] = end_s
        else:
            joined.append([start_s, end_s])
    return joined


def _samples(envelope: Envelope) -> dict[str, Any] | None:
    """Counts are `centre + value * peak / steps`. `high` is null where `low` holds the samples themselves."""
    low, high = envelope.low, envelope.low if envelope.high is None else envelope.high
    known = np.isfinite(low) & np.isfinite(high)
    if not known.any():
        return None
    centre = float(np.median(low[known] / 2 + high[known] / 2))
    reaches = np.maximum(high[known] - centre, centre - low[known])
    peak, usual = float(reaches.max()), float(np.median(reaches))
    steps = round(min(STEPS_AT_USUAL_LEVEL * peak / usual, MOST_STEPS)) if usual > 0 else MOST_STEPS

    def in_steps(values: np.ndarray) -> list[int | None]:
        scaled = np.rint(np.where(known, values - centre, 0) / (peak or 1) * steps).astype(int)
        return np.where(known, scaled.astype(object), np.array(None)).tolist()

    return {
        "first_s": envelope.first_s,
        "step_s": envelope.step_s,
        "centre": centre,
        "peak": peak,
        "steps": steps,
        "low": in_steps(low),
        "high": None if envelope.high is None else in_steps(high),
    }


def _pick(detection: Detection, phase: str, view: View) -> dict[str, Any]:
    return {
        "id": detection.id,
        "site": detection.station,
        "phase": phase if detection.source_id is None else f"{phase} ({detection.author or 'imported'})",
        "at_s": view.window.offset_s(detection.time),
        "in_background": bool(view.beams) and detection.id not in view.beams,
    }
