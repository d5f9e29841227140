"""Many rows' spans of time as one string of bytes, which is many times quicker to fetch than their rows."""

from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, func

# PostgreSQL's binary form of an array: a header, and then each element after its length.
_HEADER_BYTES = 20
_ELEMENT = np.dtype([("length", ">i4"), ("value", ">i8")])


def packed_edges(column: Any) -> ColumnElement[bytes]:
    """An aggregate of one of a summary's arrays of edges."""
    return func.string_agg(func.substr(func.array_send(column), _HEADER_BYTES + 1), b"")


def rows_of(packed: bytes | None) -> np.ndarray:
    """Of a start and an end, in no order."""
    return np.frombuffer(packed or b"", _ELEMENT)["value"].reshape(-1, 2)
