"""Which of an event's origins, magnitudes and types the bulletin shows."""

from operator import attrgetter

from sqlalchemy.orm import Session

from app.catalog.regions import region_name
from app.catalog.tables import SIMULATED_NETWORK, Event, Magnitude, Method, Origin, Report, Status
from app.formats.times import now_ns
from app.runtime.settings import settings

_REPEATED = (
    *("time", "latitude", "longitude", "depth_km", "status"),
    *("method", "phase_count", "station_count", "semi_major_km"),
)
_STATUS_RANK = {Status.REJECTED: 0, Status.AUTOMATIC: 1, Status.REVIEWED: 2}
_METHOD_RANK = {
    Method.INFRASOUND: 0,
    Method.IMPORTED: 2,
    Method.NETWORK: 3,
    Method.CORRELATION: 4,
    Method.RELOCATION: 5,
    Method.ANALYST: 6,
}


def settle(session: Session, event: Event) -> None:
    """Bring the event's own columns in line with its origins. One that has none left is withdrawn."""
    touched(session).add(event.time)
    if not event.current_origins:
        event.withdrawn_at = event.withdrawn_at or now_ns()
        return
    origin = event.analyst_origin or max(_contenders(event), key=_rank)
    event.preferred_origin, event.withdrawn_at = origin, None
    for name in _REPEATED:
        setattr(event, name, getattr(origin, name))
    event.region = None
    if origin.latitude is not None and origin.longitude is not None:
        event.region, event.unlocated_because = region_name(origin.latitude, origin.longitude), None
    # A repeat that an analyst has accepted may outlast its master, and then has nothing else to tell by.
    stays = bool(event.simulated) and not any(each.arrivals for each in event.current_origins)
    event.simulated = stays or any(map(_is_simulated, event.current_origins))
    magnitude = preferred_magnitude(event)
    event.magnitude, event.magnitude_type = (magnitude.value, magnitude.type) if magnitude else (None, None)
    event.event_type, event.type_certainty = _type(event)
    touched(session).add(event.time)


def touched(session: Session) -> set[int]:
    """The times at which events have changed in this session."""
    return session.info.setdefault("event times", set())


def _is_simulated(origin: Origin) -> bool:
    """A repeat has no readings, and is as its master is."""
    if origin.method == Method.CORRELATION and origin.provenance:
        return origin.provenance.settings["simulated"]
    return any(arrival.detection.network == SIMULATED_NETWORK for arrival in origin.arrivals)


def _latest_reports(event: Event) -> list[Report]:
    """Of each agency. A merge leaves the reports out of order until they are loaded again."""
    return list({report.author: report for report in sorted(event.reports, key=attrgetter("id"))}.values())


def _contenders(event: Event) -> list[Origin]:
    """Of an agency's bulletins, only the latest competes, and with the origin that it prefers."""
    latest = _latest_reports(event)
    return [o for o in event.current_origins if o.report is None or (o.report in latest and not o.secondary)]


def _rank(origin: Origin) -> tuple[object, ...]:
    usable = not origin.secondary, origin.latitude is not None, origin.status != Status.REJECTED
    usual = _STATUS_RANK[Status(origin.status)], _METHOD_RANK.get(Method(origin.method), 1)
    return *usable, -_place_in_rules(origin), *usual, origin.phase_count or 0, origin.author


def _place_in_rules(origin: Origin) -> int:
    rules = settings().bulletin.prefer
    for place, rule in enumerate(rules):
        if rule.agency.upper() == origin.author.upper() and (
            rule.region is None
            or (
                origin.latitude is not None
                and origin.longitude is not None
                and settings().region_named(rule.region).holds(origin.latitude, origin.longitude)
            )
        ):
            return place
    return len(rules)


def preferred_magnitude(event: Event) -> Magnitude | None:
    """That of the preferred origin's own bulletin, else ours for that origin, else any agency's latest."""
    origin, latest = event.preferred_origin, _latest_reports(event)
    valued = [
        m
        for m in event.current_magnitudes
        if m.value is not None and (m.report is not None or m.origin is origin)
    ]

    def place(m: Magnitude) -> tuple[int, ...]:
        return m.report is not origin.report, m.report is not None, m.report not in latest, m.rank

    return min(valued, key=place, default=None)


def _type(event: Event) -> tuple[str | None, str | None]:
    """An agency's word goes before the explosion filter's, unless it only presumes an earthquake."""
    if (ours := event.analyst_origin) and ours.event_type:
        return ours.event_type, ours.type_certainty
    presumed = ("earthquake", "suspected") if event.blasting_site else None
    said = [r for r in event.reports if r.event_type and (r.event_type, r.type_certainty) != presumed]
    if said:
        best = max(said, key=lambda report: (report is event.preferred_origin.report, report.id))
        return best.event_type, best.type_certainty
    return ("explosion", "suspected") if event.blasting_site else (None, None)
