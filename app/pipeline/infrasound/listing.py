"""Which windows of the two stages a change bears on. Where there is no sound, there are none."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from sqlalchemy import ARRAY, BigInteger, Select, any_, exists, func, literal, select
from sqlalchemy.orm import Session

from app.catalog import sound
from app.catalog.tables import Detection
from app.formats.times import storable
from app.inventory.tables import Array
from app.pipeline.infrasound import arrays
from app.pipeline.tables import Stage, Work
from app.pipeline.worklist.grid import GRIDS
from app.runtime.database import Timestamp
from app.runtime.large_tables import numbered
from app.runtime.settings import settings
from app.science import spans as time_spans

Windows = set[tuple[str, int]]  # subjects and starts


def to_listen(session: Session, spans: Collection[tuple[str, int, int]]) -> Windows:
    """For subjects whose data changed. A window is listed anew only for data in its body."""
    grid, codes = GRIDS[Stage.LISTEN], {subject for subject, _, _ in spans if "." not in subject}
    if not codes:
        return set()
    reading = {(s, start) for s, *span in spans if s in codes for start in grid.windows_reading(*span)}
    starts = literal(list({start for _, start in reading}), ARRAY(BigInteger))
    listed = select(Work.subject, Work.start_ns).where(
        Work.stage == Stage.LISTEN, Work.start_ns == any_(starts)
    )
    codes &= set(session.scalars(select(Array.code).where(arrays.listens())))
    holding = {(s, start) for s, *span in spans if s in codes for start in grid.windows_holding(*span)}
    return holding | (reading & {(s, start) for s, start in session.execute(listed)})


def newly_switched_on(session: Session, start_ns: int, end_ns: int) -> Windows:
    """The hours of a span that came in before their seismic array was named in the settings."""
    length_ns, found = GRIDS[Stage.LISTEN].length_ns, set()
    asked = time_spans.of([storable(start_ns - GRIDS[Stage.DETECT].length_ns + 1), end_ns])
    for code in settings().infrasound.seismic_arrays:
        listed = _starts(Stage.LISTEN, code, storable(start_ns - length_ns + 1), end_ns)
        starts_ns = np.array(session.scalar(listed) or [], np.int64)
        unheard = time_spans.without(asked, time_spans.of(starts_ns[:, None] + (0, length_ns)))
        gap = numbered(("start_ns", "end_ns"), unheard.tolist())
        detected = _starts(Stage.DETECT, code, gap.c.start_ns, gap.c.end_ns)
        for starts in session.scalars(select(detected.correlate(gap).scalar_subquery()).select_from(gap)):
            found |= {(code, start_ns // length_ns * length_ns) for start_ns in starts or ()}
    return found


def _starts(stage: Stage, code: str, first_ns: Any, end_ns: Any) -> Select:
    inside = Work.start_ns >= first_ns, Work.start_ns < end_ns
    return select(func.array_agg(Work.start_ns)).filter_by(stage=stage, subject=code).where(*inside)


def to_associate(session: Session, spans: Iterable[tuple[int, int]]) -> Windows:
    """For events or signals that changed: the windows around them that have, or had, signals to own."""
    grid = GRIDS[Stage.SOUND]
    starts = sorted({start for span in spans for start in grid.windows_reading(*span)})
    if not starts:
        return set()
    ends = [start + grid.length_ns + grid.before_ns for start in starts]
    bounds = (literal(values, ARRAY(Timestamp)) for values in (starts, ends))
    hours = func.unnest(*bounds).table_valued("first", "last", with_ordinality="number").render_derived()
    heard = exists().where(sound.is_signal(), Detection.time >= hours.c.first, Detection.time < hours.c.last)
    return {("", starts[number - 1]) for number in session.scalars(select(hours.c.number).where(heard))}
