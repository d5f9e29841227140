"""The stored levels of a site as magnitude traces, and the terms that a known event gives them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.formats.times import HOUR_NS, SECOND_NS, day_start_ns, now_ns
from app.science.thresholds import network, peaks
from app.science.thresholds.levels import STEP_S
from app.thresholds.tables import Calibration, ThresholdTrace, WatchedSite

STEP_NS = STEP_S * SECOND_NS
STORED_AS = "<f4"
_WORTH_STATIONS, _WORTH_POINTS = 30, 500


@dataclass(frozen=True, eq=False)
class StationTrace:
    """The arrays have a value for each step, and NaN where there is none."""

    station: str
    last_hour: ThresholdTrace
    calibration: Calibration | None
    levels: np.ndarray
    corrected: np.ndarray
    magnitudes: np.ndarray
    scatters: np.ndarray

    @property
    def basis(self) -> str:
        if np.isnan(self.magnitudes).all():
            return "none: it has no response, and no known event calibrates it"
        return "known event" if self.calibration else f"{self.last_hour.scale} distance curve"

    @property
    def correction(self) -> float | None:
        """What the known event adds to the distance curve."""
        known = self.calibration
        return known.term - self.last_hour.curve_term if known and known.corrected else None

    @property
    def up_percent(self) -> float:
        return 100 * float(np.isfinite(self.levels).mean())

    @cached_property
    def median(self) -> float | None:
        return median(self.magnitudes)


@dataclass(frozen=True, eq=False)
class Traces:
    times_ns: np.ndarray  # of origins at the site
    stations: list[StationTrace]

    def without(self, names: Collection[str]) -> "Traces":
        return replace(self, stations=[each for each in self.stations if each.station not in names])

    def stacked(self, name: str) -> np.ndarray:
        return np.reshape([getattr(each, name) for each in self.stations], (-1, len(self.times_ns)))

    @cached_property
    def monitoring(self) -> np.ndarray:
        return network.monitoring_threshold(self.stacked("magnitudes"), self.stacked("scatters"))

    @cached_property
    def detection(self) -> np.ndarray:
        return network.detection_threshold(self.stacked("magnitudes"), self.stacked("scatters"))

    @property
    def lacking(self) -> list[str]:
        """What cannot be computed, in sentences."""
        said = [
            f"{each.station} is left out: it has no response, and no known event calibrates it."
            for each in self.stations
            if each.median is None
        ]
        if np.isnan(self.monitoring).all():
            return [*said, "There is no threshold: no station has a magnitude trace in this time."]
        if (silent := np.isnan(self.monitoring) & (self.times_ns < now_ns())).any():
            said.append(f"There is no threshold for {_lasting(silent)}, in which no station has data.")
        if (few := np.isnan(self.detection) & ~np.isnan(self.monitoring)).any():
            when = "" if np.isnan(self.detection).all() else f" for {_lasting(few)}"
            said.append(
                f"There is no detection threshold{when}: it takes {network.DETECTING_STATIONS} stations."
            )
        return said

    def worth(self) -> dict[str, float | None]:
        """For the best stations, the median rise of the monitoring threshold without each."""
        up = np.flatnonzero(np.isfinite(self.monitoring))
        some = up[:: max(1, len(up) // _WORTH_POINTS)]
        magnitudes, scatters = self.stacked("magnitudes")[:, some], self.stacked("scatters")[:, some]
        ranked = sorted((s.median, row) for row, s in enumerate(self.stations) if s.median is not None)
        found = {}
        for _, row in ranked[:_WORTH_STATIONS]:
            rest = network.monitoring_threshold(np.delete(magnitudes, row, 0), np.delete(scatters, row, 0))
            found[self.stations[row].station] = median(rest - self.monitoring[some])
        return found


def _lasting(steps: np.ndarray) -> str:
    minutes = steps.sum() * STEP_S / 60
    return f"{minutes:.1f} min" if minutes < 120 else f"{minutes / 60:.1f} h"


def median(values: np.ndarray) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else None


def latest_day_ns(session: Session, site: WatchedSite) -> int | None:
    """The last day that has traces, unless it has no more than the tail of the day before."""
    hours = select(ThresholdTrace.start_ns).filter_by(site_id=site.id).distinct()
    last = session.scalars(hours.order_by(ThresholdTrace.start_ns.desc()).limit(2)).all()
    return min((day_start_ns(ns) for ns in last if last[0] - ns <= HOUR_NS), default=None)


def load(session: Session, site: WatchedSite, start_ns: int, end_ns: int) -> Traces:
    """Of the stations that have levels in the span, in the order of their names."""
    times_ns = np.arange(start_ns // STEP_NS * STEP_NS, end_ns, STEP_NS)
    known = {c.station: c for c in session.scalars(select(Calibration).filter_by(site_id=site.id))}
    stored = select(ThresholdTrace).filter_by(site_id=site.id)
    stored = stored.where(ThresholdTrace.start_ns > start_ns - HOUR_NS, ThresholdTrace.start_ns < end_ns)
    hours: dict[str, list[ThresholdTrace]] = {}
    for hour in session.scalars(stored.order_by(ThresholdTrace.start_ns)):
        hours.setdefault(hour.station, []).append(hour)
    found = (_joined(hours[name], known.get(name), times_ns) for name in sorted(hours))
    return Traces(times_ns, [each for each in found if np.isfinite(each.levels).any()])


def _joined(hours: list[ThresholdTrace], known: Calibration | None, times_ns: np.ndarray) -> StationTrace:
    levels, terms, scatters = np.full((3, len(times_ns)), np.nan)
    corrected, used, first_ns = np.zeros(len(times_ns), bool), None, int(times_ns[0])
    for hour in hours:
        first = (hour.start_ns - first_ns) // STEP_NS
        part = slice(max(first, 0), min(first + HOUR_NS // STEP_NS, len(times_ns)))
        levels[part] = np.frombuffer(hour.levels, STORED_AS)[part.start - first : part.stop - first]
        corrected[part] = hour.corrected
        if known and known.corrected == hour.corrected:
            terms[part], scatters[part], used = known.term, network.CALIBRATED_SCATTER, known
        elif hour.corrected:
            terms[part], scatters[part] = hour.curve_term, network.CURVE_SCATTER
    return StationTrace(hours[0].station, hours[-1], used, levels, corrected, levels + terms, scatters)


def calibrate(session: Session, site: WatchedSite) -> bool:
    """Give a term to each station at which the known event stands out. Says whether any term changed."""
    terms = set()
    if site.known_time is not None and site.known_magnitude is not None:
        reach_ns = peaks.BACKGROUND_S * SECOND_NS
        around = load(session, site, site.known_time - reach_ns, site.known_time + reach_ns)
        at = reach_ns // STEP_NS
        for each in around.stations:
            # The coda is no part of the noise.
            noise = median(each.levels[:at])
            if noise is not None and each.levels[at] - noise >= peaks.RISE:
                terms.add(
                    (each.station, bool(each.corrected[at]), site.known_magnitude - float(each.levels[at]))
                )
    held = select(Calibration.station, Calibration.corrected, Calibration.term).filter_by(site_id=site.id)
    if terms == set(map(tuple, session.execute(held))):
        return False
    session.execute(delete(Calibration).filter_by(site_id=site.id))
    session.add_all(Calibration(site_id=site.id, station=s, corrected=c, term=t) for s, c, t in terms)
    return True
