"""The questions of questions.txt, and the values that are drawn for them."""

import configparser
import random
import re
from pathlib import Path

from fastapi.routing import iter_route_contexts
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.availability.tables import OutageEntry
from app.catalog.tables import Detection, Event, Method, Origin
from app.formats.ims.fields import moment
from app.formats.times import DAY_NS, SECOND_NS, format_time
from app.web.application import ROUTERS

DOCUMENTS = "Documents"
_HOUR_NS = 3600 * SECOND_NS
# One function serves each of these for all four services.
_ALIKE = re.compile(r"(?<=^/fdsnws/)\w+(?=/1(/|/version|/application.wadl)?$)")
_NO_PAGES = {"/fdsnws", "/fdsnws/{rest:path}"}


def by_group() -> dict[str, list[str]]:
    listed = configparser.ConfigParser(allow_no_value=True, delimiters=("\t",), interpolation=None)
    listed.optionxform = str
    listed.read(Path(__file__).with_suffix(".txt"))
    return {group: list(listed[group]) for group in listed.sections()}


def routes_left_out() -> set[str]:
    """Those that can be read, and that no question leads to."""
    routes = [r for router in ROUTERS for r in iter_route_contexts(router.routes) if "GET" in r.methods]
    paths = (re.sub(r"{\w+}", "1", line.partition("?")[0]) for lines in by_group().values() for line in lines)
    reached = {next((route.path for route in routes if route.path_regex.match(path)), "") for path in paths}
    every = {route.path for route in routes} - _NO_PAGES
    return {_ALIKE.sub("*", path) for path in every} - {_ALIKE.sub("*", path) for path in reached}


def drawn(session: Session, years: int, last_ns: int, seed: int) -> dict[str, object]:
    """`last_ns` is where the made-up history ends, and the hour of recordings begins."""
    rng, days = random.Random(seed), 365 * years
    today_ns, event_count = last_ns // DAY_NS * DAY_NS, 15_900 * years
    day_ns = today_ns - rng.randrange(32, days - 32) * DAY_NS
    year_ns = today_ns - rng.randrange(364, days) * DAY_NS
    hour_ns, recent_ns = day_ns + rng.randrange(24) * _HOUR_NS, last_ns + rng.randrange(50) * 60 * SECOND_NS

    def one_of(query: object) -> object:
        return rng.choice(session.scalars(query).all())

    current = select(Detection.id).filter_by(superseded_at=None).order_by(Detection.time).limit(50)
    of_network = select(Event.id).join(Event.preferred_origin).where(Origin.method == Method.NETWORK)
    outage = session.get(OutageEntry, rng.randint(1, session.scalar(select(func.max(OutageEntry.id)))))
    reported = rng.randrange(event_count // 20) * 20 + 7
    times_ns = {
        "day": day_ns,
        "week_later": day_ns + 7 * DAY_NS,
        "hour": hour_ns,
        "hour_later": hour_ns + _HOUR_NS,
        "year_start": year_ns,
        "year_end": year_ns + 364 * DAY_NS,
        "yesterday": last_ns - DAY_NS,
        "recent": recent_ns,
        "recent_end": recent_ns + 600 * SECOND_NS,
        "outage_start": outage.start_ns,
        "outage_end": outage.end_ns,
    }
    return {name: format_time(time_ns, 0) for name, time_ns in times_ns.items()} | {
        "month": format_time(day_ns)[:7],
        "ims_day": _span(day_ns, DAY_NS),
        "ims_hour": _span(hour_ns, _HOUR_NS),
        "ims_recent": _span(recent_ns, 600 * SECOND_NS),
        "array": rng.choice(["ARCES", "FINES", "HFS", "SPITS", "LARGE", "SMALL"]),
        "station": rng.choice(["BER", "KBS", "KONO", "TRO"]),
        "outage_site": outage.station,
        "page": rng.randint(1, 140 * years),
        "alert": rng.randint(101, 1000 * years),
        "event": rng.randrange(event_count // 100) * 100 + rng.randint(10, 30),
        "crowded_event": (crowded := rng.randrange(years) * 16_000 + 8001),
        "crowded_origin": 4 * crowded + 3,
        "reported_event": reported,
        "magnitude": 4 * reported + 1,
        "recent_event": one_of(of_network.where(Event.time >= last_ns).order_by(Event.time)),
        "detection": one_of(current.where(Detection.time >= hour_ns)),
        "recent_detection": one_of(current.filter_by(station="ARCES").where(Detection.time >= last_ns)),
    }


def _span(start_ns: int, length_ns: int) -> str:
    return f"{moment(start_ns, 0)} TO {moment(start_ns + length_ns, 0)}"


def request(question: str, values: dict[str, object]) -> tuple[str, str, str | None]:
    """Its method, path and body."""
    filled = question.format(**values)
    if filled.startswith("/"):
        return "GET", filled, None
    lines = "BEGIN IMS1.0", "MSG_TYPE REQUEST", "MSG_ID 1 ANY_NDC", *filled[4:].split("|"), "STOP\n"
    return "POST", "/ims", "\n".join(lines)
