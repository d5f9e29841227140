"""Samples, beams, f-k and amplitudes for any window. The browser filters and rotates what it is sent."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from sqlalchemy import select

from app.archive import reading
from app.formats.records import Trace
from app.formats.times import SECOND_NS
from app.inventory import channels
from app.inventory.tables import Station, Stream
from app.pipeline.plots import signal_plots
from app.pipeline.plots.envelopes import HIGHEST_CORNER_SHARE, Band, Window
from app.pipeline.plots.shown_samples import ShownSamples, Unavailable
from app.pipeline.seismic import station_sizes
from app.runtime.errors import WrongCall
from app.science.detection.records import Direction, FkMap, Recording
from app.science.detection.settings import DetectionSettings
from app.science.magnitude.amplitudes import Swing, chosen_amplitude
from app.science.magnitude.records import Unmeasurable

MOST_SAMPLES = 40_000_000
LONGEST_SPREAD_S = 4 * 3600
# A beam is sent with all that the analyst's filters may pass.
_BEAM_LOW_HZ = 0.03
_AMPLITUDE_MARGIN_NS = {"ML": 30 * SECOND_NS, "mb": 30 * SECOND_NS, "Ms": 300 * SECOND_NS}


@dataclass(frozen=True, eq=False)
class Samples:
    """Counts about their middle level, with NaN in gaps."""

    start_ns: int
    sample_rate_hz: float
    values: np.ndarray


def channel_samples(
    shown: ShownSamples, windows: Mapping[int, Window]
) -> tuple[dict[int, Samples], list[str]]:
    """By stream id, for those that have any in their window; and what could not be read."""
    found = {}
    faults: list[str] = []
    for stream, trace in _traces(shown, windows, faults):
        if len(known := trace.samples[np.isfinite(trace.samples)]):
            values = (trace.samples - round(known.mean())).astype("<f4")
            found[stream.id] = Samples(trace.start_ns, trace.sample_rate_hz, values)
    return found, list(dict.fromkeys(faults))


def _traces(
    shown: ShownSamples, windows: Mapping[int, Window], faults: list[str]
) -> Iterator[tuple[Stream, Trace]]:
    if not windows:
        return
    whole = Window(min(w.start_ns for w in windows.values()), max(w.end_ns for w in windows.values()))
    if whole.length_s > LONGEST_SPREAD_S:
        raise WrongCall("The windows of one request must lie within four hours.")
    spans = {id_: (window.start_ns, window.end_ns) for id_, window in windows.items()}
    held = {id_: own for id_, own in reading.segments_by_stream(shown.session, spans).items() if own}
    count = sum(windows[id_].length_s * max(s.sample_rate_hz for s in own) for id_, own in held.items())
    if count > MOST_SAMPLES:
        raise WrongCall(f"That is more than {MOST_SAMPLES / 1e6:.0f} million samples. Zoom in.")
    for stream in shown.session.scalars(select(Stream).where(Stream.id.in_(held))).all():
        traces = []
        for segment in held[stream.id]:
            try:
                traces.append(shown.trace(stream, segment))
            except Unavailable as fault:
                faults.append(f"{stream.codes}: {fault}.")
        if traces:
            yield stream, reading.merge(traces, windows[stream.id].start_ns, windows[stream.id].end_ns)


def beams(
    shown: ShownSamples, array_code: str, window: Window, steerings: list[tuple[float, float]]
) -> list[Samples]:
    """One for each back-azimuth in degrees and slowness in s/km; none if the array has no data."""
    from app.science.detection.traces import steered_beam

    recording, start_ns = signal_plots.array_around(shown, array_code, window)
    if recording is None:
        return []
    rate_hz = recording.sample_rate_hz
    return [
        Samples(start_ns, rate_hz, steered_beam(recording, *steering, _BEAM_LOW_HZ, rate_hz).astype("<f4"))
        for steering in steerings
    ]


def fk(shown: ShownSamples, array_code: str, window: Window, band: Band) -> tuple[Direction, FkMap]:
    from app.science.detection.fk import analyse
    from app.science.detection.traces import clean_verticals

    recording, start_ns = signal_plots.array_around(shown, array_code, window)
    analysis = None
    if recording is not None and _passes(recording, band):
        start_s = (window.start_ns - start_ns) / SECOND_NS
        analysis = analyse(clean_verticals(recording, DetectionSettings()), start_s, window.length_s, band)
    if analysis is None:
        raise WrongCall("F-k needs three vertical channels that have the whole window, and this band in it.")
    return analysis.direction, analysis.grid


def _passes(recording: Recording, band: Band) -> bool:
    return band[0] <= HIGHEST_CORNER_SHARE * recording.sample_rate_hz


def amplitude(shown: ShownSamples, stream_id: int, window: Window, scale: str, low_hz: float | None) -> Swing:
    """The largest swing in the window on the scale's standard trace, timed from the window's start."""
    margin_ns = _AMPLITUDE_MARGIN_NS[scale]
    faults: list[str] = []
    for stream, trace in _traces(
        shown, {stream_id: Window(window.start_ns - margin_ns, window.end_ns + margin_ns)}, faults
    ):
        if station := shown.session.get(Station, stream.station_id or 0):
            setups = channels.setups(shown.session, station, window.start_ns, window.end_ns)
            setup = next(setup for setup in setups if setup.stream is stream)
            channel = station_sizes.channel_of(shown.session, setup, trace, window.start_ns)
            try:
                return chosen_amplitude(channel, window.length_s, scale, low_hz)
            except Unmeasurable as reason:
                raise WrongCall(f"{stream.codes} gives no amplitude: {reason}.") from None
    raise WrongCall(faults[0] if faults else "The channel has no samples there.")
