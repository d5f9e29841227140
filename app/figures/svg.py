"""SVG elements, styled by attributes alone: pages forbid inline styles, and a PDF has no style sheet."""

import re
from functools import lru_cache
from html import escape

INK, QUIET, RULE, EDGE = "#1b2733", "#5a6876", "#e6eaee", "#b4bfca"
BLUE, ORANGE, GREEN, PURPLE, RED = "#17599a", "#c96a06", "#17633f", "#63339c", "#b3261e"
SERIES = BLUE, ORANGE, GREEN, PURPLE, RED, "#0b7f8c", QUIET
FONT_SIZE = 12
LETTER_WIDTH = 6.6  # a generous mean, for leaving room
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def plain(words: str) -> str:
    """Anybody's text, as text."""
    return escape(_NOT_XML.sub("", words))


def element(name: str, content: str = "", tip: str = "", **attributes: object) -> str:
    """`content` is markup already. An underscore in an attribute's name stands for a hyphen."""
    given = "".join(map(_attribute, attributes, attributes.values()))
    content += f"<title>{plain(tip)}</title>" if tip else ""
    return f"<{name}{given}>{content}</{name}>" if content else f"<{name}{given}/>"


@lru_cache(maxsize=256, typed=True)  # the same few colours, anchors and places come again and again
def _attribute(key: str, value: object) -> str:
    if value is None:
        return ""
    spelled = f"{round(value, 2):zg}" if isinstance(value, float) else plain(str(value))
    return f' {key.rstrip("_").replace("_", "-")}="{spelled}"'


def text(words: str, x: float, y: float, anchor: str = "start", **attributes: object) -> str:
    return element("text", plain(words), "", x=x, y=y, text_anchor=anchor, **{"fill": QUIET, **attributes})


def document(content: str, width: float, height: float, label: str) -> str:
    return element(
        "svg",
        content,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        class_="chart",
        role="img",
        aria_label=label,
        font_size=FONT_SIZE,
    )
