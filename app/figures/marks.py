"""What is drawn in a chart. A mark with a label gets an entry in the legend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from app.figures import svg
from app.figures.axes import Axis

_SHAPES = {
    "circle": "m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0",
    "square": "m-{r} -{r}h{d}v{d}h-{d}z",
    "triangle": "m-{r} {r}h{d}l-{r} -{d}z",
}


@lru_cache
def _outline(shape: str, radius: float) -> str:
    return _SHAPES[shape].format(r=f"{radius:.1f}", d=f"{2 * round(radius, 1):.1f}")


@dataclass(frozen=True)
class Frame:
    """The drawing area, whose top left corner is at 0, 0."""

    x: Axis
    y: Axis
    width: float
    height: float

    def across(self, values: ArrayLike) -> np.ndarray:
        return np.round(self.x.share(values) * self.width, 1)

    def down(self, values: ArrayLike) -> np.ndarray:
        return np.round((1 - self.y.share(values)) * self.height, 1)


class Mark(Protocol):
    @property
    def label(self) -> str: ...

    def drawn(self, frame: Frame) -> str: ...

    def key(self) -> str:
        """Its sign in the legend, 16 wide and centred on 0, 0."""


@dataclass(frozen=True)
class Line:
    """NaN breaks it."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = svg.BLUE
    width: float = 1.5
    dashed: bool = False

    def _path(self, d: str) -> str:
        pen = {"stroke": self.colour, "stroke_width": self.width, "stroke_linejoin": "round"}
        return svg.element(
            "path", "", self.label, d=d, fill="none", stroke_dasharray="5 3" if self.dashed else None, **pen
        )

    def drawn(self, frame: Frame) -> str:
        x, y = frame.across(self.x), frame.down(self.y)
        known = np.isfinite(x + y)
        pens = np.where(np.r_[False, known[:-1]][: len(known)], " ", "M")[known]
        steps = "".join([pen + "%g %g" for pen in pens.tolist()])  # twice as quick as spelling each
        return self._path(steps % tuple(np.column_stack([x, y])[known].ravel().tolist()))

    def key(self) -> str:
        return self._path("M-8 0H8")


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = svg.BLUE
    shape: Literal["circle", "square", "triangle"] = "circle"
    hollow: bool = False
    radius: ArrayLike = 3.3  # one, or one for each point
    tips: Sequence[str] = ()

    def symbol(self, x: float, y: float, radius: float, tip: str = "") -> str:
        d, opacity = f"M{x:g} {y:g}{_outline(self.shape, radius)}", 0 if self.hollow else 0.75
        return svg.element("path", "", tip, d=d, stroke=self.colour, fill=self.colour, fill_opacity=opacity)

    def drawn(self, frame: Frame) -> str:
        rows = np.column_stack(np.broadcast_arrays(frame.across(self.x), frame.down(self.y), self.radius))
        return "".join(
            self.symbol(x, y, radius, self.tips[k] if self.tips else "")
            for k, (x, y, radius) in enumerate(rows.tolist())
            if math.isfinite(x + y)
        )

    def key(self) -> str:
        radius = np.asarray(self.radius)
        return self.symbol(0, 0, float(radius) if radius.ndim == 0 else 3.3)


@dataclass(frozen=True)
class Boxes:
    """Rows of left, right, bottom and top: bars, shaded ranges, spans of time. Even the thinnest shows."""

    rows: ArrayLike
    label: str = ""
    colour: str = svg.BLUE
    opacity: float = 1.0
    tips: Sequence[str] = ()

    def _path(self, d: str, tip: str = "") -> str:
        return svg.element("path", "", tip, d=d, fill=self.colour, fill_opacity=self.opacity)

    def drawn(self, frame: Frame) -> str:
        rows = np.asarray(self.rows, float).reshape(-1, 4)
        x, y = np.sort(frame.across(rows[:, :2])), np.sort(frame.down(rows[:, 2:]))
        shapes = [
            f"M{left:g} {top:g}H{max(right, left + 0.8):g}V{bottom:g}H{left:g}z"
            if math.isfinite(right + bottom)
            else ""
            for (left, right), (top, bottom) in zip(x.tolist(), y.tolist(), strict=True)
        ]
        if self.tips:
            return "".join(self._path(d, tip) for d, tip in zip(shapes, self.tips, strict=True) if d)
        return self._path("".join(dict.fromkeys(shapes)), self.label)

    def key(self) -> str:
        return self._path("M-6 -6h12v12h-12z")


def bars(
    heights: ArrayLike, bottoms: ArrayLike = 0, place: int = 0, of: int = 1, width: float = 0.76
) -> np.ndarray:
    """Rows for Boxes on an axis of categories. Several series stand side by side as `place` 0 to `of` - 1."""
    tops = np.asarray(heights, float) + bottoms
    lefts = np.arange(len(tops)) + width * (place / of - 0.5)
    return np.column_stack([lefts, lefts + width / of, np.broadcast_to(bottoms, tops.shape), tops])


@dataclass(frozen=True)
class Words:
    x: float
    y: float
    words: str
    anchor: Literal["start", "middle", "end"] = "middle"
    colour: str = svg.INK
    label: str = ""

    def drawn(self, frame: Frame) -> str:
        x, y = float(frame.across(self.x)), float(frame.down(self.y))
        return svg.text(self.words, x, y - 4, self.anchor, fill=self.colour)

    def key(self) -> str:
        return ""
