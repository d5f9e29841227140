"""The draft of a bulletin, and its published revisions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from hashlib import sha256

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.formats.times import now_ns
from app.publishing import entries, series
from app.publishing.entries import Change, Entry
from app.publishing.series import Bulletin
from app.publishing.tables import File, Revision
from app.runtime import typed
from app.runtime.database import Lock, lock, snapshot
from app.runtime.errors import WrongCall


@dataclass(frozen=True)
class Draft:
    """What would be published now."""

    bulletin: Bulletin
    entries: list[Entry]
    latest: Revision | None
    changes: list[Change]  # since the latest revision

    @property
    def number(self) -> int:
        return self.latest.number + 1 if self.latest else 1

    @property
    def digest(self) -> str:
        return entries.digest(self.entries)

    @property
    def automatic(self) -> int:
        return sum(entry.status == "automatic" for entry in self.entries)

    @property
    def obstacle(self) -> str | None:
        """Why it cannot be published. A selection may well be empty, but an empty month is a slip."""
        if self.latest:
            return None if self.changes else f"nothing has changed since revision {self.latest.number}"
        if series.span_ns(self.bulletin.month)[0] > now_ns():
            return "the month has not begun"
        return None if self.entries or self.bulletin.series != series.MONTHLY else "the month has no events"


def listed(session: Session, month: date | None = None, name: str | None = None) -> Sequence[Revision]:
    """The latest month first, and of each bulletin the latest revision first."""
    given = {key: value for key, value in (("month", month), ("series", name)) if value}
    query = select(Revision).filter_by(**given)
    return session.scalars(
        query.order_by(Revision.month.desc(), Revision.series, Revision.number.desc())
    ).all()


def series_of(session: Session, month: date) -> list[str]:
    """Also of an array that is gone, if its bulletin was published."""
    published = session.scalars(select(Revision.series).filter_by(month=month).order_by(Revision.series))
    return list(dict.fromkeys([*series.offered(session), *published]))


def find(session: Session, bulletin: Bulletin, number: int | None = None) -> Revision | None:
    """Without a number, the latest."""
    query = select(Revision).filter_by(month=bulletin.month, series=bulletin.series)
    query = query.filter_by(number=number) if number else query
    return session.scalar(query.order_by(Revision.number.desc()).limit(1))


def changes_in(revision: Revision) -> list[Change]:
    return [Change(**stored) for stored in revision.changes]


def draft(session: Session, bulletin: Bulletin) -> Draft:
    now, latest = entries.of_query(session, bulletin.events()), find(session, bulletin)
    changes = []
    if latest and latest.digest != entries.digest(now):
        changes = entries.changes(session, [Entry(**stored) for stored in latest.entries], now)
    return Draft(bulletin, now, latest, changes)


def publish(
    session: Session,
    bulletin: Bulletin,
    actor: audit.Actor,
    render: Callable[[Session, Draft, Revision], Mapping[str, bytes]],
    *,
    note: str = "",
    seen: str = "",
) -> Revision:
    """`render` gives the files by their endings. `seen` is the digest of the draft that was approved."""
    note = typed.text("note", note)
    lock(session, Lock.PUBLISHING)
    with snapshot() as still:  # so that all files tell of the same events
        now = draft(still, bulletin)
        if now.obstacle:
            raise WrongCall(now.obstacle)
        if seen and seen != now.digest:
            raise WrongCall("the draft has changed since it was shown; look it over, and publish again")
        revision = Revision(
            month=bulletin.month,
            series=bulletin.series,
            number=now.number,
            published_at=now_ns(),
            published_by=actor.name,
            note=note,
            event_count=len(now.entries),
            entries=list(map(asdict, now.entries)),
            changes=list(map(asdict, now.changes)),
            digest=now.digest,
        )
        made = render(still, now, revision)
    revision.files = [
        File(ending=ending, size_bytes=len(content), sha256=sha256(content).hexdigest(), content=content)
        for ending, content in made.items()
    ]
    session.add(revision)
    detail = f"{bulletin.title}, {bulletin.month_name}, revision {now.number}: {len(now.entries)} events"
    audit.record(session, actor, "publish bulletin", detail)
    return revision
