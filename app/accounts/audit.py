"""The audit log. An entry is written in the transaction of the change that it tells of."""

import getpass
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select
from sqlalchemy.orm import Session, aliased

from app.accounts.tables import PUNCTUATION, AuditEntry

_MOST_CHARACTERS = 2000
_LOOKED_THROUGH = 2000


@dataclass(frozen=True)
class Actor:
    name: str
    address: str = ""


def at_the_command_line() -> Actor:
    """Whoever can run ndc can read its database, so needs no account."""
    try:
        return Actor(f"{getpass.getuser()} (command line)")
    except (KeyError, OSError):  # a user id without a name, as in a container
        return Actor("command line")


def storable(text: str) -> str:
    """Any client's text, fit for a column: PostgreSQL takes neither NUL nor half a character."""
    cut = text[:_MOST_CHARACTERS]
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in cut)


def record(session: Session, actor: Actor, action: str, detail: str = "") -> None:
    session.add(
        AuditEntry(
            actor=storable(actor.name),
            address=storable(actor.address),
            action=action,
            detail=storable(detail),
        )
    )


def entries(session: Session, search: str | None, before_id: int | None, most: int) -> Sequence[AuditEntry]:
    """The newest first, of those that have all the words searched for. The last may be a word's beginning."""
    earlier = select(AuditEntry).where(AuditEntry.id < before_id) if before_id else select(AuditEntry)
    newest_first = earlier.order_by(AuditEntry.id.desc())
    if not search:
        return session.scalars(newest_first.limit(most)).all()
    # The planner cannot tell a rare word from a common one. The latest entries show which it is.
    words = func.to_tsquery("simple", _all_words(search))
    latest = newest_first.limit(_LOOKED_THROUGH).add_columns(AuditEntry.words).subquery()
    common = select(aliased(AuditEntry, latest)).where(latest.c.words.bool_op("@@")(words))
    if len(found := session.scalars(common.order_by(latest.c.id.desc()).limit(most)).all()) == most:
        return found
    by_index = earlier.where(AuditEntry.words.bool_op("@@")(words)).order_by((AuditEntry.id + 0).desc())
    return session.scalars(by_index.limit(most)).all()


def _all_words(search: str) -> str:
    """The parts of a name, a date or an address must follow one another. A number is sought whole."""
    words = (re.sub(PUNCTUATION, " ", word).split() for word in storable(search).split())
    wanted = " & ".join(" <-> ".join(f"'{part}'" for part in parts) for parts in words if parts)
    return f"{wanted}:*" if wanted[-2:-1].isalpha() else wanted
