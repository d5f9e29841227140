"""Each channel's months, summed up from its days in the transaction that changes them."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Row, bindparam, delete, func, select, true, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.archive import packing
from app.archive.tables import KIND, SETS, ChannelDay, ChannelMonth
from app.formats.times import month_start_ns
from app.runtime.large_tables import numbered
from app.science import spans

_ONE = ChannelMonth.stream_id == bindparam("stream"), ChannelMonth.month_ns == bindparam("month")


def refresh(session: Session, days: Iterable[tuple[int, int]]) -> None:
    """`days` has the stream's id and the start of each day that came, went or changed."""
    starts_ns = sorted({(stream_id, month_start_ns(day_ns)) for stream_id, day_ns in days})
    if not (asked := [(id_, month_ns, month_start_ns(month_ns, 1)) for id_, month_ns in starts_ns]):
        return
    rows, gone = [], []
    for (stream_id, month_ns, end_ns), summed in zip(asked, _summed(session, asked), strict=True):
        if summed.received is None:
            gone.append({"stream": stream_id, "month": month_ns})
        else:
            rows.append({"stream_id": stream_id, "month_ns": month_ns, "end_ns": end_ns} | _values(summed))
    if gone:
        session.connection().execute(delete(ChannelMonth).where(*_ONE), gone)
    if rows:
        upsert = insert(ChannelMonth)
        anew = {name: upsert.excluded[name] for name in (*SETS, *KIND)}
        key = "stream_id", "month_ns"
        session.connection().execute(upsert.on_conflict_do_update(index_elements=key, set_=anew), rows)


def _summed(session: Session, asked: Sequence[tuple[int, int, int]]) -> Sequence[Row]:
    day, table = ChannelDay, numbered(("stream_id", "start_ns", "end_ns"), asked)
    alike = (
        (func.count(day.quality) == func.count())
        & (func.min(day.quality) == func.max(day.quality))
        & (func.min(day.sample_rate_hz) == func.max(day.sample_rate_hz))
    )
    columns = (
        *(packing.packed_edges(getattr(day, name)).label(name) for name in SETS),
        *(func.max(getattr(day, name)).label(name) for name in KIND),
        alike.label("alike"),
    )
    own = day.stream_id == table.c.stream_id, day.day_ns >= table.c.start_ns, day.day_ns < table.c.end_ns
    summed = select(*columns).where(*own).lateral()
    return session.execute(select(summed).join_from(table, summed, true()).order_by(table.c.number)).all()


def _values(summed: Row) -> dict[str, Any]:
    sets = {name: spans.of(packing.rows_of(getattr(summed, name))).ravel().tolist() for name in SETS}
    return sets | {name: getattr(summed, name) if summed.alike else None for name in KIND}


def lengthen(session: Session, moved: Sequence[tuple[int, int, int, bool]]) -> None:
    """Each is a stream's id, the end of a live span inside a day, its new end, and whether it is timely."""
    rows = [
        {
            "stream": id_,
            "month": month_start_ns(end),
            "end": end,
            "new": new,
            "in_time": new if timely else end,
        }
        for id_, end, new, timely in moved
    ]
    ends = {
        name: func.array_replace(getattr(ChannelMonth, name), _ns("end"), _ns(new))
        for name, new in (("received", "new"), ("live", "new"), ("timely", "in_time"))
    }
    session.connection().execute(update(ChannelMonth).where(*_ONE).values(ends), rows)


def _ns(name: str) -> Any:
    return bindparam(name, type_=ChannelMonth.month_ns.type)
