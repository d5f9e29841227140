"""Time whose samples are not kept, but still counts for availability."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple, cast

from psycopg import Connection
from sqlalchemy import Row, Select, insert, select
from sqlalchemy.orm import Session

from app.archive import days, months
from app.archive.reading import overlapping
from app.archive.tables import SETS, Holding, LapsedSegment, Segment
from app.formats.times import DAY_NS, SECOND_NS
from app.runtime.settings import settings
from app.science import spans
from app.science.spans import Spans


class Stretch(NamedTuple):
    """What a segment would have told."""

    start_ns: int
    end_ns: int
    sample_rate_hz: float
    flat_runs: list[list[float]] | None
    delay_s: float


def dropped_once(
    session: Session, streams: Collection[int] | Select, start_ns: int, end_ns: int
) -> dict[int, Spans]:
    """What retention has dropped of a span, by the stream's id. It may have been imported again since."""
    rows = select(LapsedSegment.stream_id, LapsedSegment.start_ns, LapsedSegment.end_ns).where(
        LapsedSegment.dropped,
        LapsedSegment.stream_id.in_(streams),
        LapsedSegment.end_ns.between(start_ns + 1, end_ns + days.LONGEST_SEGMENT_NS),
        LapsedSegment.start_ns < end_ns,
    )
    return {id_: spans.clipped(each, start_ns, end_ns) for id_, each in _by_stream(session, rows).items()}


def dropped(session: Session, streams: Collection[int] | Select, start_ns: int, end_ns: int) -> bool:
    """Whether any of these streams lacks samples of the span that it once had."""
    if not (once := dropped_once(session, streams, start_ns, end_ns)):
        return False
    rows = select(Segment.stream_id, Segment.start_ns, Segment.end_ns)
    held = _by_stream(session, rows.where(Holding.stream_id.in_(once), overlapping(start_ns, end_ns)))
    return any(len(spans.without(each, held.get(id_, spans.of()))) for id_, each in once.items())


def _by_stream(session: Session, rows: Select) -> dict[int, Spans]:
    found = defaultdict(list)
    for stream_id, *edges in session.execute(rows):
        found[stream_id].append(edges)
    # Records that are cut into segments anew leave slivers where their clock wavers.
    return {stream_id: spans.of(each, SECOND_NS // 2) for stream_id, each in found.items()}


def add_whole_days(session: Session, found: Iterable[tuple[int, int, Sequence[Stretch]]]) -> None:
    """Each is a stream's id, a day of which the archive holds nothing else, and its stretches.

    Call it after `add_beside_segments`, which sums up the neighbouring days anew too.
    """
    driver = cast(Connection, session.connection().connection.driver_connection)
    columns = ", ".join(f'"{name}"' for name in ("stream_id", "day_ns", *SETS, "delays"))
    added = []
    with driver.cursor() as cursor, cursor.copy(f"COPY channel_days ({columns}) FROM STDIN") as copy:
        for (day_ns, stretches), alike in groupby(found, key=lambda each: each[1:]):
            if summary := _summary(stretches, day_ns):
                edges = (f"{{{','.join(map(str, summary[name]))}}}" for name in SETS)
                row = day_ns, *edges, json.dumps(summary["delays"])
                for stream_id, _, _ in alike:
                    copy.write_row((stream_id, *row))
                    added.append((stream_id, day_ns))
    months.refresh(session, added)


def _summary(stretches: Sequence[Stretch], day_ns: int) -> dict[str, Any] | None:
    """A faultless day, as most are, needs no arithmetic."""
    day = day_ns, day_ns + DAY_NS
    if len(stretches) != 1 or stretches[0][:2] != day or stretches[0].flat_runs:
        return days.summed_up(cast(Sequence[Row], stretches), day_ns)
    delay_s = stretches[0].delay_s
    timely = day if delay_s <= settings().availability.timely_s else ()
    sets = {"received": day, "flat": (), "overlaps": (), "live": day, "timely": timely}
    return {**sets, "delays": [(delay_s, 86_400)]}


def add_beside_segments(session: Session, found: Sequence[tuple[int, Stretch]]) -> None:
    """For days that have segments too, or may get some. They are summed up anew whenever those change."""
    if found:
        session.execute(insert(LapsedSegment), [{"stream_id": id_, **each._asdict()} for id_, each in found])
        days.refresh(session, ((id_, each.start_ns, each.end_ns) for id_, each in found))
