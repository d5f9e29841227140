"""A year's availability pages for 200 simulated channels, in elapsed time and in CPU time.

Five arrays of 25 elements and 25 stations of three components have come live for a year. Each site has 30
outages; each channel has 20 gaps of its own, 3 flat runs and 10 late spells. The baseline in the same run
merely reads the year's rows of channel_days through SQLAlchemy, as a page without sums by month must.
Elapsed time is the median of nine requests. CPU time is the mean, of the portal and PostgreSQL together.

python benchmarks/availability.py
"""

import json
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from fastapi.testclient import TestClient
from sqlalchemy import select, text
from sqlalchemy.orm import Session

from app.archive import months
from app.archive.tables import ChannelDay, Holding
from app.availability import directory, outages
from app.formats.times import DAY_NS, SECOND_NS, parse_time
from app.inventory import stations
from app.inventory.tables import Stream
from app.pipeline.intake.importing import import_paths
from app.runtime.database import engine, transaction
from app.runtime.services import services
from app.science import spans
from app.web.application import create_app

START_NS, END_NS = parse_time("2023-01-01"), parse_time("2024-01-01")
SITES = {f"AR{a}": [f"A{a}E{k}" for k in range(25)] for a in range(5)} | {
    f"S{k}": [f"S{k}"] for k in range(25)
}
RUNS = 9


def spells(rng: np.random.Generator, count: int, median_s: float) -> spans.Spans:
    starts_ns = rng.integers(START_NS, END_NS, count)
    lengths_ns = (rng.lognormal(np.log(median_s), 2, count) * SECOND_NS).astype(np.int64)
    return spans.of(np.column_stack([starts_ns, starts_ns + lengths_ns]))


def fill(folder: Path) -> None:
    rng = np.random.default_rng(1)
    rows = [
        f"SY,{code},{60 + n / 5},{10 + k / 100},{site if len(codes) > 1 else ''}"
        for n, (site, codes) in enumerate(SITES.items())
        for k, code in enumerate(codes)
    ]
    (folder / "stations.csv").write_text("\n".join(["network,station,latitude,longitude,array", *rows]))
    import_paths([folder / "stations.csv"])
    with transaction() as session:
        for site, codes in SITES.items():
            down = spells(rng, 30, 600)
            for start_ns, end_ns in down[::3].tolist():
                cause = str(rng.choice(outages.USUAL_CAUSES[:3]))
                outages.explain(session, directory.named(session, site), start_ns, end_ns, cause, "", "")
            for code in codes:
                for channel in ["SHZ"] if len(codes) > 1 else ["BHZ", "BHN", "BHE"]:
                    add_channel(session, rng, code, channel, down)
    with engine().connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.execute(text("VACUUM ANALYZE"))  # as autovacuum would have done in the course of the year


def add_channel(
    session: Session, rng: np.random.Generator, code: str, channel: str, down: spans.Spans
) -> None:
    station_id = stations.named(session, code).id
    session.add(
        stream := Stream(network="SY", station=code, location="", channel=channel, station_id=station_id)
    )
    session.flush()
    session.add(Holding(stream_id=stream.id, start_ns=START_NS, end_ns=END_NS, longest_segment_ns=DAY_NS))
    held = spans.without(spans.of([START_NS, END_NS]), spans.union([down, spells(rng, 20, 60)]))
    sets = (
        held,
        spans.intersection(held, spells(rng, 3, 600)),
        spans.of(),
        held,
        spans.without(held, spells(rng, 10, 600)),
    )
    columns = 'stream_id, day_ns, delays, received, flat, "overlaps", live, timely'
    with session.connection().connection.cursor().copy(f"COPY channel_days ({columns}) FROM STDIN") as copy:
        for day_ns in range(START_NS, END_NS, DAY_NS):
            delays = json.dumps([[delay_s, 2880] for delay_s in rng.lognormal(2, 0.5, 30).round(1).tolist()])
            edges = (spans.clipped(each, day_ns, day_ns + DAY_NS).ravel().tolist() for each in sets)
            copy.write_row((stream.id, day_ns, delays, *edges))
    months.refresh(session, ((stream.id, day_ns) for day_ns in range(START_NS, END_NS, DAY_NS)))


def timed(name: str, action: Callable[[], object], server: psutil.Process) -> None:
    def used_s() -> float:
        total = time.process_time() + sum(server.cpu_times()[2:4])  # the latter of backends that have ended
        for backend in server.children():
            with suppress(psutil.Error):
                total += sum(backend.cpu_times()[:2])
        return total

    action()
    began_s, walls_s = used_s(), []
    for _ in range(RUNS):
        began = time.perf_counter()
        action()
        walls_s.append(time.perf_counter() - began)
    cpu_ms = 1000 * (used_s() - began_s) / RUNS
    print(f"{name:<28}{cpu_ms:6.0f} ms CPU (mean){1000 * statistics.median(walls_s):7.0f} ms wall (median)")


def plain_read() -> None:
    day = ChannelDay
    with transaction() as session:
        session.execute(
            select(day.stream_id, day.received, day.flat, day.overlaps, day.live, day.timely)
        ).all()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NDC_HOME"] = folder
        with services():
            fill(Path(folder))
            with transaction() as session:
                server = psutil.Process(session.scalar(text("SELECT pg_backend_pid()"))).parent()
            client = TestClient(create_app())
            for path in ("/uptime", "/uptime/AR0", "/outages"):
                address = f"{path}?start=2023-01-01&end=2024-01-01"
                timed(path, lambda address=address: client.get(address).raise_for_status(), server)
            timed("baseline: read the rows", plain_read, server)


if __name__ == "__main__":
    main()
