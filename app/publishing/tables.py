"""A revision refers to no other table, so that nothing which happens to the catalogue can reach it."""

from datetime import date
from typing import Any

from sqlalchemy import ForeignKey, LargeBinary, UniqueConstraint
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.runtime.database import Base, Instant


class Revision(Base):
    """A month's bulletin as it was published. Rows are added, and never changed or deleted."""

    __tablename__ = "bulletin_revisions"
    __table_args__ = (UniqueConstraint("month", "series", "number"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    month: Mapped[date]  # its first day
    series: Mapped[str]
    number: Mapped[int]
    published_at: Mapped[Instant]
    published_by: Mapped[str]
    note: Mapped[str]
    event_count: Mapped[int]
    # What `entries.Entry` and `changes.Change` hold, for the next revision to be compared with.
    entries: Mapped[list[dict[str, Any]]] = mapped_column(JSONB, deferred=True)
    changes: Mapped[list[dict[str, Any]]] = mapped_column(JSONB)
    digest: Mapped[str]  # of the entries. A draft that has the same need not be compared with them

    files: Mapped[list["File"]] = relationship(order_by="File.id")


class File(Base):
    __tablename__ = "bulletin_files"
    __table_args__ = (UniqueConstraint("revision_id", "ending"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    revision_id: Mapped[int] = mapped_column(ForeignKey("bulletin_revisions.id"))
    ending: Mapped[str]
    size_bytes: Mapped[int]
    sha256: Mapped[str]
    content: Mapped[bytes] = mapped_column(LargeBinary, deferred=True)
