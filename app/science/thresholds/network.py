"""The network's thresholds from the stations' magnitude traces.

Traces and scatters have a row for each station, and broadcast together. NaN is a station that is down.
"""

import math

import numba
import numpy as np
from scipy.special import ndtr

CONFIDENCE = 0.9
DETECTING_STATIONS = 3
DETECTING_SNR = 4.0
# One sigma of a station's magnitude about the event's. A known event takes the path's share out of it.
CURVE_SCATTER, CALIBRATED_SCATTER = 0.3, 0.2
_HALVINGS = 7  # a straight line across what is left is then good to 0.002 magnitude units
# The normal distribution, as a table to be interpolated: good to a millionth.
_SIGMAS, _STEPS_A_SIGMA = 5, 256
_NORMAL = ndtr(np.arange(2 * _SIGMAS * _STEPS_A_SIGMA + 2) / _STEPS_A_SIGMA - _SIGMAS)


def monitoring_threshold(traces: np.ndarray, scatters: np.ndarray) -> np.ndarray:
    """The magnitude that would, 9 times in 10, have shown above the trace of at least one station."""
    return _magnitude_seen_by(1, traces, scatters)


def detection_threshold(
    traces: np.ndarray, scatters: np.ndarray, stations: int = DETECTING_STATIONS
) -> np.ndarray:
    """The magnitude that so many stations would detect, 9 times in 10. NaN where fewer are up."""
    return _magnitude_seen_by(stations, traces + math.log10(DETECTING_SNR), scatters)


def _magnitude_seen_by(fewest: int, traces: np.ndarray, scatters: np.ndarray) -> np.ndarray:
    found = np.full(traces.shape[1], np.nan)
    enough = np.isfinite(traces).sum(axis=0) >= fewest
    if not enough.any():
        return found
    sigmas = np.nan_to_num(np.broadcast_to(scatters, traces.shape)[:, enough], nan=CURVE_SCATTER)
    levels = np.where(np.isfinite(traces), traces, np.inf)[:, enough]
    needed = np.partition(levels, fewest - 1, axis=0)[fewest - 1]
    levels, steepness = (np.ascontiguousarray(each.T, float) for each in (levels, 1 / sigmas))
    reach = _SIGMAS * float(sigmas.max())
    found[enough] = _bisected(fewest, levels, steepness, needed.astype(float), reach, _NORMAL)
    return found


@numba.njit(cache=True)
def _bisected(
    fewest: int,
    levels: np.ndarray,
    steepness: np.ndarray,
    needed: np.ndarray,
    reach: float,
    normal: np.ndarray,
) -> np.ndarray:
    """With a row for each time. The answer lies within `reach` of the last station that is needed."""
    found = np.empty_like(needed)
    exactly = np.empty(fewest)  # the chances of 0, 1, ... of the stations so far
    for time in range(len(levels)):
        low, high, low_chance, high_chance = needed[time] - reach, needed[time] + reach, 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            exactly[:] = 0
            exactly[0] = 1
            for station in range(levels.shape[1]):
                above = (middle - levels[time, station]) * steepness[time, station]
                if above > -_SIGMAS:
                    place = (min(above, _SIGMAS) + _SIGMAS) * _STEPS_A_SIGMA
                    k = int(place)
                    chance = normal[k] + (place - k) * (normal[k + 1] - normal[k])
                    for count in range(fewest - 1, 0, -1):
                        exactly[count] += (exactly[count - 1] - exactly[count]) * chance
                    exactly[0] *= 1 - chance
            seen = 1 - exactly.sum()
            if seen >= CONFIDENCE:
                high, high_chance = middle, seen
            else:
                low, low_chance = middle, seen
        found[time] = low + (high - low) * (CONFIDENCE - low_chance) / (high_chance - low_chance)
    return found
