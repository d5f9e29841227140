"""Any stretch of the archive reduced to what a screen can show: the least and greatest sample per column."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.archive import reading
from app.archive.tables import Holding, Segment
from app.formats.records import Trace
from app.inventory.tables import Stream
from app.pipeline.plots.shown_samples import ShownSamples, Unavailable
from app.runtime.errors import WrongCall
from app.science.detection.records import Recording, Sensor

# Memory does not depend on the span, but time does: this many samples take a few seconds.
MOST_SAMPLES = 100_000_000
CHUNK_SAMPLES = 1 << 19
# The filter is cut off at 0.49 of the sample rate, so a band has to start below that.
HIGHEST_CORNER_SHARE = 0.48

Band = tuple[float, float]


@dataclass(frozen=True)
class Window:
    start_ns: int
    end_ns: int

    @property
    def length_s(self) -> float:
        return (self.end_ns - self.start_ns) / 1e9

    def offset_s(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) / 1e9


@dataclass(frozen=True, eq=False)
class Envelope:
    """Value k stands at `first_s + k * step_s` into the window. NaN is no data."""

    first_s: float
    step_s: float
    low: np.ndarray
    high: np.ndarray | None  # None where `low` holds the samples themselves


@dataclass(frozen=True)
class Coverage:
    """What the index holds of a stream in a window."""

    stream: Stream
    sample_rate_hz: float | None
    gaps: list[Window]
    percent: float


@dataclass(frozen=True)
class ChannelPlot:
    coverage: Coverage
    envelope: Envelope | None
    faults: list[str]


class Reducer:
    """Takes a trace in pieces and keeps two numbers per column, or the samples if they are as few."""

    def __init__(self, window: Window, columns: int, sample_rate_hz: float, sample_time_ns: int) -> None:
        """`sample_time_ns` is the time of any sample, which fixes where the others fall."""
        self.window = window
        self.keeps_samples = window.length_s * sample_rate_hz <= 2 * columns
        if self.keeps_samples:
            self.step_s = 1 / sample_rate_hz
            self.first_s = window.offset_s(sample_time_ns) % self.step_s
            columns = max(1, int(np.ceil((window.length_s - self.first_s) * sample_rate_hz - 1e-6)))
        else:
            self.step_s = window.length_s / columns
            self.first_s = self.step_s / 2
        self.low, self.high = np.full(columns, np.nan), np.full(columns, np.nan)

    def add(self, start_ns: int, sample_rate_hz: float, samples: np.ndarray) -> None:
        edges_s = self.first_s + (np.arange(len(self.low) + 1) - 0.5) * self.step_s
        at = np.ceil((edges_s - self.window.offset_s(start_ns)) * sample_rate_hz - 1e-6)
        at = np.clip(at, 0, len(samples)).astype(int)
        filled = np.flatnonzero(at[1:] > at[:-1])
        if len(filled):
            for kept, extreme in ((self.low, np.fmin), (self.high, np.fmax)):
                kept[filled] = extreme(kept[filled], extreme.reduceat(samples[: at[-1]], at[filled]))

    def envelope(self) -> Envelope:
        return Envelope(self.first_s, self.step_s, self.low, None if self.keeps_samples else self.high)


def check_size(session: Session, streams: Sequence[Stream], window: Window) -> None:
    """Refuse, from the index alone, a window that holds too many samples."""
    held_ns = func.least(Segment.end_ns, window.end_ns) - func.greatest(Segment.start_ns, window.start_ns)
    samples = session.scalar(
        select(func.sum(held_ns * Segment.sample_rate_hz / 1e9)).where(
            Holding.stream_id.in_([stream.id for stream in streams]),
            reading.overlapping(window.start_ns, window.end_ns),
        )
    )
    if samples and samples > MOST_SAMPLES:
        raise WrongCall(
            f"This view holds {samples / 1e6:,.0f} million samples, and the limit is"
            f" {MOST_SAMPLES / 1e6:,.0f} million. Choose a shorter time or fewer channels."
        )


def coverages(session: Session, streams: Sequence[Stream], window: Window) -> list[Coverage]:
    check_size(session, streams, window)
    held = _segments(session, dict.fromkeys(streams, window))
    return [_coverage(stream, held[stream.id], window) for stream in streams]


def channel_plots(
    shown: ShownSamples, streams: Sequence[Stream], window: Window, band: Band | None, columns: int
) -> list[ChannelPlot]:
    """In counts, as recorded or through the detector's filter."""
    check_size(shown.session, streams, window)
    return staggered_plots(shown, dict.fromkeys(streams, window), band, columns)


def staggered_plots(
    shown: ShownSamples, windows: Mapping[Stream, Window], band: Band | None, columns: int
) -> list[ChannelPlot]:
    """The same with a window for each stream. The caller keeps them short, and near each other."""
    held = _segments(shown.session, windows, _lead_ns(band))
    return [
        _channel_plot(shown, stream, held[stream.id], window, band, columns)
        for stream, window in windows.items()
    ]


def _segments(
    session: Session, windows: Mapping[Stream, Window], lead_ns: int = 0
) -> dict[int, list[Segment]]:
    """By the stream's id."""
    spans = {stream.id: (window.start_ns - lead_ns, window.end_ns) for stream, window in windows.items()}
    return reading.segments_by_stream(session, spans)


def _lead_ns(band: Band | None) -> int:
    """How long a filter must have run for its output not to show where it began."""
    if band is None:
        return 0
    from app.science.detection.filtering import settling_s

    return round(2 * settling_s(*band) * 1e9)


def _coverage(stream: Stream, segments: Sequence[Segment], window: Window) -> Coverage:
    inside = [segment for segment in segments if segment.end_ns > window.start_ns]
    if not inside:
        return Coverage(stream, None, [window], 0.0)
    rate_hz = max(segment.sample_rate_hz for segment in inside)
    spans = [*sorted((s.start_ns, s.end_ns) for s in inside), (window.end_ns, window.end_ns)]
    gaps, reached_ns = [], window.start_ns
    for start_ns, end_ns in spans:
        if (start_ns - reached_ns) * 1e-9 * rate_hz > 0.5:
            gaps.append(Window(reached_ns, start_ns))
        reached_ns = max(reached_ns, end_ns)
    return Coverage(stream, rate_hz, gaps, 100 * (1 - sum(gap.length_s for gap in gaps) / window.length_s))


def _channel_plot(
    shown: ShownSamples,
    stream: Stream,
    segments: Sequence[Segment],
    window: Window,
    band: Band | None,
    columns: int,
) -> ChannelPlot:
    coverage = _coverage(stream, segments, window)
    if coverage.sample_rate_hz is None:
        return ChannelPlot(coverage, None, [])
    by_rate: dict[float, list[Segment]] = defaultdict(list)
    for segment in segments:
        rate_hz = next((r for r in by_rate if reading.same_rate(r, segment.sample_rate_hz)), None)
        by_rate[rate_hz or segment.sample_rate_hz].append(segment)
    first = min((s for s in segments if s.end_ns > window.start_ns), key=lambda s: s.start_ns)
    reducer = Reducer(window, columns, coverage.sample_rate_hz, first.start_ns)
    faults: set[str] = set()
    for rate_hz, group in by_rate.items():
        if band and band[0] > HIGHEST_CORNER_SHARE * rate_hz:
            faults.add(f"{rate_hz:g} samples a second are too few for this band")
            continue
        for piece in _pieces(shown, stream, group, window, band, faults):
            reducer.add(piece.start_ns, piece.sample_rate_hz, piece.samples)
    return ChannelPlot(coverage, reducer.envelope(), sorted(faults))


def _pieces(
    shown: ShownSamples,
    stream: Stream,
    segments: Sequence[Segment],
    window: Window,
    band: Band | None,
    faults: set[str],
) -> Iterator[Trace]:
    """Segments of one sample rate, merged and filtered a chunk at a time."""
    rate_hz = segments[0].sample_rate_hz
    chunk_ns, sample_ns, lead_ns = round(CHUNK_SAMPLES / rate_hz * 1e9), round(1e9 / rate_hz), _lead_ns(band)
    end_ns = window.start_ns
    while ahead := [s.start_ns for s in segments if s.end_ns > end_ns and end_ns < window.end_ns]:
        start_ns = max(end_ns, min(ahead))
        end_ns = min(start_ns + chunk_ns, window.end_ns)
        traces = []
        for segment in segments:
            if segment.start_ns < end_ns and segment.end_ns > start_ns - lead_ns:
                try:
                    traces.append(shown.trace(stream, segment))
                except Unavailable as fault:
                    faults.add(str(fault))
        if traces:
            # A sample more at the end, so that rounding loses none between chunks.
            merged = reading.merge(traces, start_ns - lead_ns, end_ns + sample_ns)
            if band:
                merged = _filtered(merged, band)
            yield merged.cut(merged.index_at(start_ns), len(merged.samples))


def _filtered(trace: Trace, band: Band) -> Trace:
    from app.science.detection.traces import filtered

    sensor = Sensor(trace.stream.station, trace.stream.channel, 0.0, 0.0)
    recording = Recording((sensor,), trace.sample_rate_hz, trace.samples[None], np.zeros(1))
    return replace(trace, samples=filtered(recording, *band)[0])
