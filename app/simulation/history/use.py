"""The outside world's part in the history: requests for data, and reports of shaking."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.accounts.tables import MonthlyUse
from app.availability import periods
from app.catalog.tables import Event
from app.felt.tables import FeltReport, Moderation
from app.formats.times import DAY_NS, month_start_ns
from app.science.geodesy import KM_PER_DEG, distance_azimuth
from app.simulation.history.logbook import AUTHOR
from app.simulation.network import NETWORK, Site
from app.simulation.seeding import random_stream

_CLIENT = "simulated client"
# Requests a day, and the mean bytes of an answer. The figures are made up.
_SERVICES = {"dataselect": (40, 600_000), "station": (12, 40_000), "event": (18, 25_000), "ims": (6, 90_000)}
_CELL_DEG = 0.05
_FELT_FROM = 2.5  # intensity


def add_requests(session: Session, seed: int, sites: list[Site], start_ns: int, end_ns: int) -> None:
    """Their monthly counts alone."""
    edges_ns = periods.edges(start_ns, end_ns, periods.By.MONTH).tolist()
    new = insert(MonthlyUse)
    added = {name: getattr(MonthlyUse, name) + new.excluded[name] for name in ("request_count", "byte_count")}
    rows = []
    for first_ns, length_ns in zip(edges_ns, np.diff(edges_ns).tolist(), strict=False):
        rng = random_stream(seed, "requests", first_ns)
        for service, (per_day, size) in _SERVICES.items():
            count = int(rng.poisson(per_day * rng.lognormal(0, 0.25) * length_ns / DAY_NS))
            counts = {"": count}
            if service == "dataselect":
                names = (f"{NETWORK}.{site.reference.code}" for site in sites)
                counts |= zip(
                    names, rng.multinomial(count, rng.dirichlet([3] * len(sites))).tolist(), strict=True
                )
            key = {"month": month_start_ns(first_ns), "client": _CLIENT, "service": service}
            rows += [
                {**key, "station": name, "request_count": n, "byte_count": n * size}
                for name, n in counts.items()
                if n
            ]
    if rows:
        session.execute(new.on_conflict_do_update(constraint="monthly_use_pkey", set_=added), rows)


def add_felt_reports(session: Session, seed: int, sites: list[Site], events: Sequence[Event]) -> None:
    """People are taken to live around the single stations, which stand in towns."""
    towns = np.array([(s.reference.latitude, s.reference.longitude) for s in sites if not s.is_array])
    for event in events:
        if event.event_type != "earthquake" or event.magnitude is None:
            continue
        away_km = distance_azimuth(event.latitude, event.longitude, *towns.T)[0] * KM_PER_DEG  # type: ignore[arg-type]
        shaking = 1.9 + 1.5 * event.magnitude - 2.1 * np.log10(np.hypot(away_km, 10)) - 0.002 * away_km
        rng = random_stream(seed, "felt", event.time)
        for town, typical in zip(towns[shaking >= _FELT_FROM], shaking[shaking >= _FELT_FROM], strict=True):
            for _ in range(rng.poisson(8 * (typical - 2))):
                latitude, longitude = (
                    np.round(rng.normal(town, (0.05, 0.1)) / _CELL_DEG) * _CELL_DEG
                ).tolist()
                session.add(
                    FeltReport(
                        event_id=event.id,
                        time=event.time,
                        created_at=event.time,
                        state=Moderation.ACCEPTED,
                        intensity=int(np.clip(round(rng.normal(typical, 0.6)), 1, 8)),
                        latitude=round(latitude, 2),
                        longitude=round(longitude, 2),
                        comment="Simulated",
                        moderated_by=AUTHOR,
                    )
                )
