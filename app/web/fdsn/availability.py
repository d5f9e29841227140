"""The availability service, answered from the same index as dataselect."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from app.accounts.rights import withheld_from
from app.archive import windows
from app.archive.windows import Merging, Span
from app.formats import fdsn_text
from app.formats.times import SECOND_NS, format_time, now_ns
from app.inventory import restrictions
from app.runtime.settings import settings
from app.web.access.guard import user_of
from app.web.fdsn.question import Question
from app.web.fdsn.replies import encoded

Row = dict[str, Any]  # by the columns' names in JSON


@dataclass(frozen=True)
class _Column:
    title: str
    geocsv_type: str = "string"
    unit: str = "unitless"


_CODES = "network", "station", "location", "channel"
_COLUMNS = {
    **{name: _Column(name.title()) for name in (*_CODES, "quality")},
    "samplerate": _Column("SampleRate", "float", "hertz"),
    **{name: _Column(name.title(), "datetime", "ISO_8601") for name in ("earliest", "latest", "updated")},
    "timespanCount": _Column("TimeSpans", "integer"),
    "restriction": _Column("Restriction"),
}
_ORDERS = {"latestupdate": "updated_ns", "timespancount": "timespanCount"}


def answer(question: Question) -> Iterator[bytes]:
    merged, extent = question["merge"] or (), question.method == "extent"
    gap_ns = 0 if extent else round(question["mergegaps"] * SECOND_NS)
    merging = Merging("quality" in merged, "samplerate" in merged, "overlap" in merged, gap_ns)
    qualities = () if "*" in question["quality"] else question["quality"]
    with question.sessions() as session:
        asked = question.windows(session)
        if not question["includerestricted"]:
            withheld = withheld_from(session, user_of(question.request))
            asked = [window for window in asked if not withheld.of_channel(window.codes)]
        find = windows.extents if extent else windows.spans
        spans = find(session, asked, qualities, merging, settings().fdsn.max_spans)
        closed = restrictions.current(session)
    groups = defaultdict(list)
    for number, span in enumerate(spans):
        groups[(span.window.codes, merging.kind(span)) if extent else number].append(span)
    rows = [_row(group, closed.of_channel(group[0].window.codes)) for group in groups.values()]
    if key := _ORDERS.get(question["orderby"].removesuffix("_desc")):
        rows.sort(key=lambda row: row[key], reverse=question["orderby"].endswith("_desc"))
    hidden = set(merged)
    if not extent:
        hidden |= {"timespanCount", "restriction"} | (set() if question["show"] else {"updated"})
    if rows := rows[: question["limit"]]:
        yield from encoded(
            _WRITERS[question["format"]](rows, [name for name in _COLUMNS if name not in hidden])
        )


def _row(spans: list[Span], restricted: bool) -> Row:
    first, updated_ns = spans[0], max(span.updated_ns for span in spans)
    return {
        **{name: getattr(first.window.codes, name) for name in _CODES},
        "quality": first.quality,
        "samplerate": first.sample_rate_hz,
        "earliest": format_time(first.start_ns, 6),
        "latest": format_time(max(span.last_ns for span in spans), 6),
        "updated": format_time(updated_ns, 0),
        "updated_ns": updated_ns,
        "timespanCount": sum(span.count for span in spans),
        "restriction": "RESTRICTED" if restricted else "OPEN",
    }


def _words(row: Row, names: list[str]) -> list[str]:
    return [str(row[name]) or "--" for name in names]


def _text(rows: list[Row], names: list[str]) -> Iterator[str]:
    titles = ["#Network", *(_COLUMNS[name].title for name in names[1:])]
    lines = [titles, *(_words(row, names) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return (" ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def _request(rows: list[Row], names: list[str]) -> Iterator[str]:
    return (" ".join(_words(row, [*_CODES, "earliest", "latest"])) + "\n" for row in rows)


def _geocsv(rows: list[Row], names: list[str]) -> Iterator[str]:
    columns = [_COLUMNS[name] for name in names]
    yield "#dataset: GeoCSV 2.0\n#delimiter: |\n"
    yield "#field_unit: " + fdsn_text.row(*(column.unit for column in columns))
    yield "#field_type: " + fdsn_text.row(*(column.geocsv_type for column in columns))
    yield fdsn_text.row(*(column.title for column in columns))
    yield from (fdsn_text.row(*(row[name] for name in names)) for row in rows)


def _json(rows: list[Row], names: list[str]) -> Iterator[str]:
    sources = [{name: row[name] for name in names} for row in rows]
    if "timespanCount" not in names:
        sources = _with_timespans(sources)
    reply = {"created": format_time(now_ns(), 0), "version": 1.0, "datasources": sources}
    yield json.dumps(reply, separators=(",", ":"))


def _with_timespans(rows: list[Row]) -> list[Row]:
    """One entry for the rows that differ only in their times."""
    sources: dict[tuple, Row] = {}
    for row in rows:
        times = [row.pop("earliest"), row.pop("latest")]
        sources.setdefault(tuple(row.values()), {**row, "timespans": []})["timespans"].append(times)
    return list(sources.values())


_WRITERS: dict[str, Callable[[list[Row], list[str]], Iterator[str]]] = {
    "text": _text,
    "geocsv": _geocsv,
    "json": _json,
    "request": _request,
}
