"""Ways to ask about many rows, or a whole table, that stay quick."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import ARRAY, BigInteger, ColumnElement, Select, any_, cast, func, literal, select
from sqlalchemy.orm import Session
from sqlalchemy.types import UserDefinedType


class _Untyped(UserDefinedType):
    """PostgreSQL reads it once, as what it is cast to. Text would be cast again for each row."""

    cache_ok = True


def among(column: Any, ids: Iterable[int]) -> ColumnElement[bool]:
    return column == any_(_array(ids))


def numbered(names: Sequence[str], rows: Sequence[Sequence[int]]) -> Any:
    """Rows of integers as a table, with a further column `number` that counts from 1."""
    columns = (_array(row[k] for row in rows) for k in range(len(names)))
    return func.unnest(*columns).table_valued(*names, with_ordinality="number").render_derived()


def _array(values: Iterable[int]) -> ColumnElement:
    """One parameter for them all, and as text, which is the quickest to send."""
    return cast(literal("{" + ",".join(map(str, values)) + "}", _Untyped()), ARRAY(BigInteger))


def about_count(session: Session, rows: Select, exact_below: int) -> int:
    """Past the limit it is PostgreSQL's estimate, to three figures. Say so wherever it is shown."""
    connection = session.connection()
    written = rows.compile(connection, compile_kwargs={"literal_binds": True})
    expected = connection.exec_driver_sql(f"EXPLAIN (FORMAT JSON) {written}").scalar_one()[0]["Plan"]
    if expected["Plan Rows"] >= exact_below:
        return int(float(f"{expected['Plan Rows']:.3g}"))
    return session.scalars(select(func.count()).select_from(rows.subquery())).one()


def distinct(session: Session, column: Any, *conditions: ColumnElement[bool]) -> list[Any]:
    """The few values of an indexed column, in order and without NULL."""
    return list(session.scalars(_values(column, *conditions)))


def containing(column: Any, part: str, *, before: str = "") -> ColumnElement[bool]:
    """For an indexed column with few values, each of which is searched once, with `before` in front."""
    values = _values(column.table.alias().c[column.name])
    fitting = values.where((before + values.selected_columns.value).icontains(part, autoescape=True))
    return column == any_(func.array(fitting.scalar_subquery()))


def _values(column: Any, *conditions: ColumnElement[bool]) -> Select:
    """One probe of the index for each."""
    least = select(column).where(*conditions).order_by(column).limit(1)
    found = select(least.scalar_subquery().label("value")).cte(recursive=True)
    following = least.where(column > found.c.value).correlate(found).scalar_subquery()
    found = found.union_all(select(following).select_from(found).where(found.c.value.is_not(None)))
    return select(found.c.value).where(found.c.value.is_not(None))
