"""The index of the archive. Sample times are integer nanoseconds, and spans are half-open."""

from typing import Annotated, Any

from sqlalchemy import ARRAY, BigInteger, ForeignKey, Index, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.formats.times import DAY_NS
from app.runtime.database import Base, Big, Created, Instant

Edges = Annotated[list[int], mapped_column(ARRAY(BigInteger))]  # start and end of each span in turn


class DayFile(Base):
    __tablename__ = "day_files"

    id: Mapped[int] = mapped_column(primary_key=True)
    # Relative to our archive, or absolute for a file that is indexed in place and never written.
    path: Mapped[str] = mapped_column(unique=True)
    in_place: Mapped[bool] = mapped_column(default=False)
    byte_count: Mapped[Big] = mapped_column(default=0)  # how much of the file the index vouches for
    revision: Mapped[int] = mapped_column(default=0)  # counts rewrites: see layout.staged_path


class Segment(Base):
    """Consecutive records of one stream in one file, with no gap in time."""

    __tablename__ = "segments"
    __table_args__ = (Index(None, "stream_id", "start_ns"),)

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    stream_id: Mapped[int] = mapped_column(ForeignKey("streams.id"))
    # None for records that were found in our archive without an index entry.
    source_id: Mapped[int | None] = mapped_column(ForeignKey("sources.id"), index=True)
    file_id: Mapped[int] = mapped_column(ForeignKey("day_files.id"), index=True)
    byte_offset: Mapped[Big]
    byte_count: Mapped[int]
    crc32: Mapped[Big]
    start_ns: Mapped[Big]
    end_ns: Mapped[Big]
    sample_rate_hz: Mapped[float]
    quality: Mapped[str] = mapped_column(server_default="D")  # miniSEED's code: R, D, Q or M
    received_at: Mapped[Created]  # where segments overlap, the first to arrive counts
    # From the last sample of a record to its receipt, on average. Known only of data that came live.
    delay_s: Mapped[float | None]
    flat_runs: Mapped[list[list[float]] | None] = mapped_column(JSONB(none_as_null=True))  # see flats.py

    file: Mapped[DayFile] = relationship(lazy="joined", innerjoin=True)


class Holding(Base):
    """The extent of one stream's segments."""

    __tablename__ = "holdings"

    stream_id: Mapped[int] = mapped_column(ForeignKey("streams.id", ondelete="CASCADE"), primary_key=True)
    start_ns: Mapped[Big]
    end_ns: Mapped[Big]
    longest_segment_ns: Mapped[Big]  # bounds how far back a search by time must look


class _Summary:
    """What one stream's segments come to in a stretch of the calendar."""

    stream_id: Mapped[int] = mapped_column(
        ForeignKey("streams.id", ondelete="CASCADE"), primary_key=True, sort_order=-1
    )
    received: Mapped[Edges]
    flat: Mapped[Edges]
    overlaps: Mapped[Edges]
    live: Mapped[Edges]
    timely: Mapped[Edges]
    # Set if all that was received is held, once and of one kind. Then the row stands for its segments.
    quality: Mapped[str | None]
    sample_rate_hz: Mapped[float | None]
    received_at: Mapped[Instant | None]  # of the latest of them


SETS = "received", "flat", "overlaps", "live", "timely"  # the columns of a summary that hold spans
KIND = "quality", "sample_rate_hz", "received_at"


class ChannelDay(_Summary, Base):
    __tablename__ = "channel_days"
    __table_args__ = (
        Index("channel_days_overlaps_idx", "stream_id", postgresql_where=text('cardinality("overlaps") > 0')),
    )

    day_ns: Mapped[Big] = mapped_column(primary_key=True)
    delays: Mapped[list[list[float]]] = mapped_column(JSONB)  # a delay, and the seconds of data that had it

    @classmethod
    def bounds(cls) -> tuple[Any, Any]:
        return cls.day_ns, cls.day_ns + DAY_NS


class ChannelMonth(_Summary, Base):
    """The union of its days, so that years can be measured at once."""

    __tablename__ = "channel_months"

    month_ns: Mapped[Big] = mapped_column(primary_key=True)
    end_ns: Mapped[Big]

    @classmethod
    def bounds(cls) -> tuple[Any, Any]:
        return cls.month_ns, cls.end_ns


Summaries = type[ChannelDay] | type[ChannelMonth]


class LapsedSegment(Base):
    """Its samples are not kept, but it still counts when its day is summed up."""

    __tablename__ = "lapsed_segments"
    __table_args__ = (Index(None, "stream_id", "end_ns"),)

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    stream_id: Mapped[int] = mapped_column(ForeignKey("streams.id", ondelete="CASCADE"))
    source_id: Mapped[int | None] = mapped_column(ForeignKey("sources.id", ondelete="CASCADE"), index=True)
    # By retention, so results may rest on its samples. If not, the archive never held them.
    dropped: Mapped[bool] = mapped_column(server_default=text("false"))
    start_ns: Mapped[Big]
    end_ns: Mapped[Big]
    sample_rate_hz: Mapped[float]
    flat_runs: Mapped[list[list[float]] | None] = mapped_column(JSONB(none_as_null=True))
    delay_s: Mapped[float | None]


class Duplicate(Base):
    """A source brought these samples too. They pass to it if the import that stored them is undone."""

    __tablename__ = "duplicates"
    __table_args__ = (Index(None, "stream_id", "start_ns"),)

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    source_id: Mapped[int] = mapped_column(ForeignKey("sources.id", ondelete="CASCADE"), index=True)
    stream_id: Mapped[int] = mapped_column(ForeignKey("streams.id", ondelete="CASCADE"))
    start_ns: Mapped[Big]
    end_ns: Mapped[Big]
    crc32: Mapped[Big]  # of the sample values, to tell which of two conflicting copies is meant
    received_at: Mapped[Created]
