"""A span cut at the days, ISO weeks or months of the UTC calendar."""

from enum import StrEnum

import numpy as np

from app.formats.times import DAY_NS, format_time, to_datetime

_MONDAY_NS = 4 * DAY_NS  # 5 January 1970


class By(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"


def edges(start_ns: int, end_ns: int, by: By | None) -> np.ndarray:
    """From the start to the end, so the first and the last period may be parts."""
    if by is None:
        inner = np.empty(0, np.int64)
    elif by is By.MONTH:
        first, last = np.array([start_ns, end_ns], "datetime64[ns]").astype("datetime64[M]")
        inner = np.arange(first, last + 1).astype("datetime64[ns]").astype(np.int64)
    else:
        step_ns = DAY_NS if by is By.DAY else 7 * DAY_NS
        inner = np.array(range(start_ns - (start_ns - _MONDAY_NS) % step_ns, end_ns, step_ns), np.int64)
    return np.concatenate([[start_ns], inner[(inner > start_ns) & (inner < end_ns)], [end_ns]])


def name(start_ns: int, by: By | None) -> str:
    if by is None:
        return "all"
    if by is By.WEEK:
        return f"{to_datetime(start_ns):%G-W%V}"
    return format_time(start_ns, 9)[: 10 if by is By.DAY else 7]
