"""Sets of time, as rows of start and end in integer nanoseconds: half-open, in order, and apart."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

Spans = np.ndarray

_ALL_TIME = np.iinfo(np.int64)


def of(rows: ArrayLike = (), tolerance_ns: int = 0) -> Spans:
    """The union of rows in any order. A gap no longer than the tolerance is closed."""
    given = np.asarray(rows, np.int64).reshape(-1, 2)
    if len(given):
        given = given.compress(given[:, 1] > given[:, 0], axis=0)
    if len(given) < 2:
        return given
    # The nth start and the nth end need not be of one row: the union depends only on how many are open.
    edges = np.sort(given, axis=0, kind="stable")
    kept = np.ones(edges.size, bool)
    kept[1:-1] = (edges[1:, 0] - edges[:-1, 1] > tolerance_ns).repeat(2)
    return edges.ravel()[kept].reshape(-1, 2)


def union(sets: Iterable[Spans]) -> Spans:
    given = list(sets)
    return given[0] if len(given) == 1 else of(np.concatenate(given) if given else ())


def length_ns(spans: Spans) -> int:
    return int(np.sum(spans[:, 1] - spans[:, 0]))


def lengths_ns(spans: Spans, edges_ns: np.ndarray) -> np.ndarray:
    """The time that lies between each edge and the next."""
    if not len(spans):
        return np.zeros(len(edges_ns) - 1, np.int64)
    starts, lengths = spans[:, 0], spans[:, 1] - spans[:, 0]
    last = np.maximum(starts.searchsorted(edges_ns) - 1, 0)
    before = lengths.cumsum()[last] - (
        spans[last, 1] - np.minimum(np.maximum(edges_ns, starts[0]), spans[last, 1])
    )
    return before[1:] - before[:-1]


def summed_lengths_ns(sets: Iterable[Spans], edges_ns: np.ndarray) -> np.ndarray:
    """Of all the sets, in floating point: the years of many channels would overflow 64 bits."""
    rows = np.concatenate([of(), *sets]).clip(edges_ns[0], edges_ns[-1])
    starts, ends = rows[rows[:, 1] > rows[:, 0]].T
    first, last = np.array([edges_ns.searchsorted(starts, "right"), edges_ns.searchsorted(ends)]) - 1
    count = len(edges_ns) - 1
    # A row has a piece in its first period, and if it goes on, one in its last and all of those between.
    on = last > first
    between = (np.bincount(first[on] + 1, minlength=count) - np.bincount(last[on], minlength=count)).cumsum()
    return (
        np.bincount(first, np.minimum(ends, edges_ns[first + 1]) - starts, count)
        + np.bincount(last[on], ends[on] - edges_ns[last[on]], count)
        + between * np.diff(edges_ns).astype(float)
    )


def numbers(spans: Spans, edges_ns: np.ndarray) -> np.ndarray:
    """How many spans reach in between each edge and the next."""
    return spans[:, 0].searchsorted(edges_ns[1:]) - spans[:, 1].searchsorted(edges_ns[:-1], "right")


def clipped(spans: Spans, start_ns: int, end_ns: int) -> Spans:
    if not len(spans) or (spans[0, 0] >= start_ns and spans[-1, 1] <= end_ns):
        return spans
    first, stop = spans[:, 1].searchsorted(start_ns, "right"), spans[:, 0].searchsorted(end_ns)
    return np.minimum(np.maximum(spans[first:stop], start_ns), end_ns) if end_ns > start_ns else spans[:0]


def counts(*groups: Sequence[Spans]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Time cut at every edge, as rows; and for each group, how many of its sets hold each row."""
    edges = [np.concatenate([of(), *sets]) for sets in groups]
    times = np.sort(np.concatenate(edges), axis=None)
    times = np.concatenate([times[:1], times[1:][times[1:] > times[:-1]]])  # many times faster than np.unique
    holding = [
        np.searchsorted(np.sort(rows[:, 0]), times[:-1], "right")
        - np.searchsorted(np.sort(rows[:, 1]), times[:-1], "right")
        for rows in edges
    ]
    return np.column_stack([times[:-1], times[1:]]), holding


def intersection(*sets: Spans) -> Spans:
    return reduce(_in_both, sets) if sets else of()


def _in_both(one: Spans, other: Spans) -> Spans:
    if len(other) == 1:
        one, other = other, one
    if len(one) == 1:
        return clipped(other, one[0, 0], one[0, 1])
    first = other[:, 1].searchsorted(one[:, 0], "right")
    met = other[:, 0].searchsorted(one[:, 1]) - first
    pairs = one.repeat(met, axis=0)
    partners = other[np.arange(len(pairs)) + (first + met - met.cumsum()).repeat(met)]
    return np.minimum(np.maximum(pairs, partners[:, :1]), partners[:, 1:])


def without(spans: Spans, removed: Spans) -> Spans:
    if not len(removed):
        return spans
    return _in_both(spans, np.concatenate([[_ALL_TIME.min], removed.ravel(), [_ALL_TIME.max]]).reshape(-1, 2))
