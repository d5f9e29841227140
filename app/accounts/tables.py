"""Secrets are stored only as hashes. The logs hold names, not keys, so that they outlive the accounts."""

from sqlalchemy import BigInteger, Computed, ForeignKey, Index
from sqlalchemy.dialects.postgresql import TSVECTOR
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.runtime.database import Base, Big, Created, Instant


class User(Base):
    """An account is disabled, never deleted: its name stands on origins and in the logs."""

    __tablename__ = "users"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    password_hash: Mapped[str]
    # HTTP Digest makes us keep what is as good as the password, so that one is random and opens only data.
    data_password_md5: Mapped[str | None]
    created_at: Mapped[Created]
    disabled_at: Mapped[Instant | None]


class Login(Base):
    __tablename__ = "logins"

    digest: Mapped[str] = mapped_column(primary_key=True)  # of the cookie
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    expires_at: Mapped[Instant]


class Token(Base):
    __tablename__ = "tokens"

    id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    label: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[Created]
    revoked_at: Mapped[Instant | None]

    user: Mapped[User] = relationship()


class LoginAttempt(Base):
    """A recent attempt that has not succeeded."""

    __tablename__ = "login_attempts"

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    time: Mapped[Created] = mapped_column(index=True)
    name: Mapped[str]
    address: Mapped[str]


PUNCTUATION = "[!-/:-@[-`{-~]"  # of ASCII. PostgreSQL's own parser would keep a path or an address whole
_AUDIT_WORDS = (
    "to_tsvector('simple', regexp_replace("
    f"actor || ' ' || address || ' ' || action || ' ' || detail, '{PUNCTUATION}', ' ', 'g'))"
)


class AuditEntry(Base):
    __tablename__ = "audit_entries"
    __table_args__ = (Index(None, "words", postgresql_using="gin"),)

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    time: Mapped[Created]
    actor: Mapped[str]
    address: Mapped[str]  # empty for the command line
    action: Mapped[str]
    detail: Mapped[str]
    words: Mapped[str] = mapped_column(TSVECTOR, Computed(_AUDIT_WORDS, persisted=True), deferred=True)


class ServedRequest(Base):
    """A request to a data service."""

    __tablename__ = "served_requests"
    __table_args__ = (Index(None, "client", "id"),)

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    time: Mapped[Created] = mapped_column(index=True)
    service: Mapped[str]
    client: Mapped[str]  # an account, a mail address, or else the network address
    address: Mapped[str]
    agent: Mapped[str]
    asked: Mapped[str]
    status: Mapped[int]
    byte_count: Mapped[Big]
    seconds: Mapped[float]


class MonthlyUse(Base):
    """Counts of the requests that were answered, kept up as they come."""

    __tablename__ = "monthly_use"
    __table_args__ = (Index(None, "station"),)

    month: Mapped[Instant] = mapped_column(primary_key=True)
    client: Mapped[str] = mapped_column(primary_key=True)
    service: Mapped[str] = mapped_column(primary_key=True)
    # NET.CODE for the requests that got its waveforms; empty for all of the client's requests.
    station: Mapped[str] = mapped_column(primary_key=True)
    request_count: Mapped[Big]
    byte_count: Mapped[Big]
