"""Which event of the bulletin, as it now stands, accounts for each peak. The rest wait for an analyst."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import islice

from sqlalchemy import Row, literal, or_, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.catalog.tables import Event, Status
from app.formats.times import SECOND_NS, format_time
from app.inventory.restrictions import Restrictions
from app.inventory.sites import places_of
from app.inventory.tables import Array, Station
from app.pipeline.earth_models import Chooser
from app.pipeline.thresholds.places import local_scale, withheld_among
from app.runtime.errors import WrongCall
from app.science.geodesy import KM_PER_DEG, distance_azimuth
from app.science.magnitude.scales import Separation
from app.science.thresholds import peaks
from app.science.thresholds.levels import STEP_S
from app.science.thresholds.tuning import LONGEST_DELAY_S
from app.thresholds import sites
from app.thresholds.tables import Dismissal, Peak, WatchedSite

_SAME_PEAK = literal(timedelta(seconds=peaks.APART_S / 2))
_BEFORE_NS, _AFTER_NS = 1600 * SECOND_NS, round(LONGEST_DELAY_S) * SECOND_NS  # PP from the antipode
_EVENTS = select(
    Event.id, Event.time, Event.latitude, Event.longitude, Event.depth_km, Event.magnitude
).where(Event.withdrawn_at.is_(None), Event.status != Status.REJECTED, Event.latitude.is_not(None))
_BATCH = 32
_LOOKED_AT = 20  # for one page of the queue, since each peak is checked against the bulletin


@dataclass(frozen=True)
class Explained:
    site: WatchedSite
    peak: Peak
    event_id: int | None
    away_km: float | None  # of the event from the site
    dismissed: bool

    @property
    def explanation(self) -> str:
        if self.away_km is not None:
            return "event at the site" if self.away_km <= self.site.radius_km else "event elsewhere"
        return "dismissed" if self.dismissed else "unexplained"


def listed(
    session: Session,
    site: WatchedSite | None,
    start_ns: int | None,
    end_ns: int | None,
    withheld: Restrictions,
) -> Iterator[Explained]:
    """The newest first, of one site or all. A peak to which a withheld station rose is left out."""
    near = Dismissal.time.between(Peak.time - _SAME_PEAK, Peak.time + _SAME_PEAK)
    dismissed = select(Dismissal.time).where(Dismissal.site_id == Peak.site_id, near).exists()
    query = select(Peak, WatchedSite, dismissed).join(WatchedSite).order_by(Peak.time.desc(), Peak.site_id)
    query = query if site is None else query.where(Peak.site_id == site.id)
    query = query if start_ns is None else query.where(Peak.time >= start_ns)
    query = query if end_ns is None else query.where(Peak.time < end_ns)
    chooser, offset = Chooser(), 0
    while rows := session.execute(query.offset(offset).limit(_BATCH)).all():
        offset += _BATCH
        names = {name for row in rows for name in row[0].stations}
        hidden, known = withheld_among(session, names, withheld), places_of(session, names)
        events = _events_near(session, [row[0] for row in rows])
        for (peak, its_site, is_dismissed), own in zip(rows, events, strict=True):
            if hidden.isdisjoint(peak.stations):
                places = {name: known[name] for name in peak.stations if name in known}
                around = [(sites.away_km(its_site, e.latitude, e.longitude), e) for e in own]
                ranked = sorted(around, key=partial(_rank, its_site, peak))
                fitting = ((km, e) for km, e in ranked if _accounts_for(e, peak, places, chooser))
                km, event = next(fitting, (None, None))
                yield Explained(its_site, peak, None if event is None else event.id, km, is_dismissed)


def waiting(
    session: Session, start_ns: int | None, end_ns: int | None, withheld: Restrictions
) -> tuple[list[Explained], int | None]:
    """The unexplained among the latest peaks; and, if there are more peaks, the time that they lie before."""
    latest = list(islice(listed(session, None, start_ns, end_ns, withheld), _LOOKED_AT + 1))
    older_ns = latest.pop().peak.time + 1000 if len(latest) > _LOOKED_AT else None
    return [each for each in latest if each.explanation == "unexplained"], older_ns


def dismiss(session: Session, site: WatchedSite, time_ns: int, analyst: str) -> str:
    """Gives what was done, in words."""
    if session.get(Peak, (site.id, time_ns)) is None:
        raise WrongCall(f"{site.name} has no peak at {format_time(time_ns, 0)}")
    session.execute(
        insert(Dismissal).values(site_id=site.id, time=time_ns, analyst=analyst).on_conflict_do_nothing()
    )
    return f"{site.name}: no event at the peak of {format_time(time_ns, 0)}"


def _events_near(session: Session, some: Sequence[Peak]) -> list[list[Row]]:
    spans = [(peak.time - _BEFORE_NS, peak.time + _AFTER_NS) for peak in some]
    events = session.execute(_EVENTS.where(or_(*(Event.time.between(*span) for span in spans)))).all()
    return [[event for event in events if first <= event.time <= last] for first, last in spans]


def _accounts_for(event: Row, peak: Peak, places: dict[str, Array | Station], chooser: Chooser) -> bool:
    """Its waves were passing, and could be as strong, at more than half of the stations that rose."""
    where, reached = (event.latitude, event.longitude), 0
    times, scale = chooser.travel_times_at(*where), local_scale(*where)
    for tried, (name, place) in enumerate(places.items()):
        if 2 * reached > len(places) or 2 * (tried - reached) >= len(places):
            break  # the rest cannot change it
        seen = peak.stations[name]
        away_deg = float(distance_azimuth(*where, place.latitude, place.longitude)[0])
        separation = Separation(away_deg * KM_PER_DEG, min(max(event.depth_km or 0, 0), 700))
        middle_s, half_s = (peak.time - event.time) / SECOND_NS + seen["delay_s"], seen["window_s"] / 2
        reached += peaks.large_enough(event.magnitude, seen["level"], separation, scale) and peaks.shakes(
            separation, middle_s - half_s, middle_s + half_s + STEP_S, times
        )
    return 2 * reached > len(places)


def _rank(site: WatchedSite, peak: Peak, candidate: tuple[float, Row]) -> tuple[bool, int]:
    """One at the site goes first, and then the nearest in time."""
    km, event = candidate
    return km > site.radius_km, abs(event.time - peak.time)
