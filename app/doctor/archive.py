"""The archive's files against its index, and samples that cannot all be right."""

from collections.abc import Iterator

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.acquisition.screening import MOST_AHEAD_NS
from app.archive import checking, holdings, layout
from app.archive.checking import Kind
from app.archive.tables import ChannelDay, DayFile
from app.doctor.findings import Finding, error, unexamined, warning
from app.formats.times import DAY_NS, format_time, now_ns
from app.inventory.tables import Stream

MOST_FILES = 20_000  # of a larger archive, only the last days are looked at
LAST_DAYS = 30


def files(session: Session) -> Iterator[Finding]:
    start_ns = None
    if (session.scalar(select(func.count(DayFile.id))) or 0) > MOST_FILES:
        newest_ns = max((extent.end_ns for extent in holdings.extents(session)), default=now_ns())
        start_ns = min(newest_ns, now_ns()) - LAST_DAYS * DAY_NS
        yield unexamined(
            f"The archive's files from before {format_time(start_ns)[:10]}.", "ndc archive check --quick"
        )
    faults = checking.check(start_ns).faults
    if lost := [str(fault) for fault in faults if fault.kind is not Kind.UNINDEXED]:
        yield error(
            "Files of the archive are lost, cut short or unreadable.",
            f"See that {layout.root()} is mounted and readable, and copy them back from a backup."
            " To go on without them: ndc archive reindex --forget-missing",
            lost,
        )
    if unindexed := [str(fault) for fault in faults if fault.kind is Kind.UNINDEXED]:
        yield warning(
            "The archive holds data that its index lacks, which are neither processed nor served.",
            "ndc archive reindex",
            unindexed,
        )


def samples(session: Session) -> Iterator[Finding]:
    ahead = [each for each in holdings.extents(session) if each.end_ns > now_ns() + MOST_AHEAD_NS]
    if ahead:
        yield error(
            "Channels have waveforms from the future.",
            "Check this machine's clock and the digitiser's. 'ndc imports undo' takes an import back.",
            (f"{each.stream.codes}: up to {format_time(each.end_ns, 0)}" for each in ahead),
        )
    days = (
        select(Stream, func.count(), func.min(ChannelDay.day_ns))
        .join(ChannelDay)
        .where(func.cardinality(ChannelDay.overlaps) > 0)
        .group_by(Stream.id)
    )
    if conflicts := session.execute(days).all():
        yield warning(
            "Channels have different samples for the same time. The first copy is used.",
            "If that is the wrong one, find it with 'ndc imports list', and: ndc imports undo NUMBER",
            sorted(
                f"{stream.codes}: on {format_time(day_ns)[:10]}" + f" and {count - 1:,} more" * (count > 1)
                for stream, count, day_ns in conflicts
            ),
        )
