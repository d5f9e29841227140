"""The connection to PostgreSQL, and what all tables have in common."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from enum import IntEnum
from functools import cache
from typing import Annotated, Any, ClassVar

from pydantic_core import from_json
from sqlalchemy import (
    BigInteger,
    Connection,
    DateTime,
    Dialect,
    Double,
    Engine,
    MetaData,
    Text,
    TypeDecorator,
    create_engine,
    event,
    func,
    make_url,
    select,
)
from sqlalchemy.orm import DeclarativeBase, InstanceState, Session, mapped_column

from app.formats.times import from_datetime, to_datetime
from app.runtime.settings import settings

POOL_SIZE = 16  # connections that a process keeps once it has needed them; as many again may come and go
_STATEMENTS = 2000  # kept compiled. The portal's pages make more than the 500 that SQLAlchemy would keep
# Each end notices within a minute that the other's machine has vanished. The system's default would
# leave that machine's locks held for two hours.
_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}

Sessions = Callable[[], AbstractContextManager[Session]]  # for work that holds one only now and then


class Timestamp(TypeDecorator[int]):
    """Integer nanoseconds in Python, and a timestamp, good to the microsecond, in the table."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: int | None, dialect: Dialect) -> datetime | None:
        return None if value is None else to_datetime(value)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> int | None:
        return None if value is None else from_datetime(value)


Instant = Annotated[int, mapped_column(Timestamp)]
Created = Annotated[int, mapped_column(Timestamp, server_default=func.clock_timestamp())]
Big = Annotated[int, mapped_column(BigInteger)]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {str: Text, float: Double}


if sys.version_info < (3, 12):

    @event.listens_for(Base, "load", propagate=True, raw=True)
    def _make_state_dict(state: InstanceState[Base], context: object) -> None:
        """Python 3.11 may collect garbage while it makes a `__dict__`, and corrupts memory if a callback
        then makes the same one. SQLAlchemy's callback for a freed row does. Here the row is still held."""
        vars(state)


class Lock(IntEnum):
    """Advisory locks. A transaction that takes several takes them in this order."""

    SCHEMA = 1
    INTAKE = 2  # one change to the archive or the inventory at a time
    ARCHIVE_FILES = 3  # shared by readers, and held alone while a day file is rewritten
    CATALOGUE = 4  # one change to the events or the work list at a time
    WORK_ITEM = 5  # with the item's id, held by the worker that runs it
    JOB = 6  # with the id of a scheduled job, held by the process that runs it
    PUBLISHING = 7  # one bulletin is published at a time
    ACQUISITION = 20  # held by the one process that takes in the live feeds


def lock(session: Session, which: Lock, *, shared: bool = False) -> None:
    """Wait for a lock and hold it until the transaction ends."""
    take = func.pg_advisory_xact_lock_shared if shared else func.pg_advisory_xact_lock
    session.execute(select(take(int(which), 0)))


@cache
def engine() -> Engine:
    address = settings().database_url
    if address is None:
        raise RuntimeError("no database: enter app.runtime.services.services() first")
    url = make_url(address).set(drivername="postgresql+psycopg")
    options: dict[str, object] = {"connect_timeout": 10, **_KEEPALIVES}
    if name := os.environ.get("PGAPPNAME"):  # goes before the URL's, for workers are known by it
        options["application_name"] = name
    made = create_engine(
        url,
        pool_size=POOL_SIZE,
        max_overflow=POOL_SIZE,
        pool_pre_ping=True,
        connect_args=options,
        json_deserializer=from_json,
        query_cache_size=_STATEMENTS,
    )
    event.listen(made, "connect", _keep_alive)
    return made


def _keep_alive(connection: Any, record: object) -> None:
    connection.execute("; ".join(f"SET tcp_{name} = {value}" for name, value in _KEEPALIVES.items()))
    connection.commit()


@contextmanager
def lock_holder() -> Iterator[Connection]:
    """For advisory locks that last across transactions. They end with the block, or with the process."""
    with engine().connect().execution_options(isolation_level="AUTOCOMMIT") as holder:
        try:
            yield holder
        finally:
            if not holder.invalidated:
                holder.execute(select(func.pg_advisory_unlock_all()))


def new_session() -> Session:
    return Session(engine(), expire_on_commit=False)


@contextmanager
def transaction() -> Iterator[Session]:
    """A session that commits when the block ends, and rolls back if it fails."""
    with new_session() as session, session.begin():
        yield session


@contextmanager
def snapshot() -> Iterator[Session]:
    """A session that reads what was committed before its first query, and holds up no writer."""
    with new_session() as session:
        session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        yield session
