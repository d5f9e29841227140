"""A simulated centre at ten years of age, beside the same centre at one year.

The centres are filled in FOLDER, which takes 30 GB, and are used again if they are there.

python -m benchmarks.scale FOLDER [--parts PART ...] [--rounds N] [--only PATTERN]
"""

import argparse
import threading
from pathlib import Path

import numpy as np
from sqlalchemy import text
from sqlalchemy.dialects.postgresql import insert

from app.accounts import credentials, users
from app.acquisition.tables import Feed
from app.cli.process import run_pending
from app.formats.times import now_ns
from app.pipeline.tables import State
from app.pipeline.worklist import work
from app.runtime.database import transaction
from app.simulation.network import nordic_network
from benchmarks.scale import filling, questions, timing, working

AGES = 1, 10
PARTS = "sizes", "requests", "chores", "clients", "backlog", "workers"
CROWD_S = 30


def filled(folder: Path) -> int:
    """Gives the time at which the made-up history ends."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (mark := folder / "recorded_from_ns").exists():
        start_ns = (now_ns() // filling.HOUR_NS - 1) * filling.HOUR_NS
        filling.record(folder / "recordings", start_ns)
        mark.write_text(str(start_ns))
    for years in AGES:
        if not home_of(folder, years).exists():
            filling.fill(folder / "filling", years, folder / "recordings", int(mark.read_text()))
            (folder / "filling").rename(home_of(folder, years))
    return int(mark.read_text())


def home_of(folder: Path, years: int) -> Path:
    return folder / f"years-{years}"


def sizes(folder: Path) -> None:
    largest = text(
        "SELECT regexp_replace(relname, '_[0-9]+$', ''), sum(reltuples), sum(pg_total_relation_size(oid))"
        " FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace"
        " GROUP BY 1 ORDER BY 3 DESC"
    )
    with filling.centre(home_of(folder, AGES[-1])), transaction() as session:
        tables = session.execute(largest).all()
    print(f"Ten simulated years take {sum(size for *_, size in tables) / 10**9:.1f} GB with their indexes")
    for name, rows, size in tables[:14]:
        print(f"{name:20}{rows:14,.0f} rows{size / 10**9:7.2f} GB{int(size) / rows:7.0f} bytes a row")


def described(folder: Path, years: int, last_ns: int, port: int, rounds: int) -> timing.Centre:
    names = ["analyst", *(f"client{number}" for number in range(filling.CLIENTS))]
    with filling.centre(home_of(folder, years)), transaction() as session:
        # So that the live board is drawn. `ndc serve` removes it, for the settings name no feed.
        session.execute(
            insert(Feed).values(name="Simulated", kind="seedlink", address="").on_conflict_do_nothing()
        )
        draws = [questions.drawn(session, years, last_ns, seed) for seed in range(rounds + 1)]
        logins = [credentials.begin_login(session, users.require(session, name)) for name in names]
    return timing.Centre(port, draws, logins)


def requests(folder: Path, last_ns: int, rounds: int, only: str) -> None:
    young, old = (home_of(folder, years) for years in AGES)
    with timing.serving(young, "web") as first, timing.serving(old, "web") as second:
        centres = [
            described(folder, y, last_ns, p, rounds) for y, p in zip(AGES, (first, second), strict=True)
        ]
        usual = timing.one_at_a_time(*centres, rounds, only)
    missed = [each for each in usual if each.misses]
    every_ms = np.concatenate([each.old_ms for each in usual] or [[np.nan]])
    print(f"\nDocuments apart, the 95th percentile of all is {np.percentile(every_ms, 95):.0f} ms.")
    print(f"Of {len(usual)} questions, {len(missed)} miss:", *missed, sep="\n")


def chores(folder: Path, last_ns: int, rounds: int) -> None:
    taken_ms = []
    for years in AGES:
        with filling.centre(home_of(folder, years)):
            taken_ms.append(working.chores_ms(last_ns, rounds))
    timing.heading("Commands, workers and the schedule")
    for name in taken_ms[0]:
        print(timing.Timed(name, *(each[name] for each in taken_ms)))


def clients(folder: Path, last_ns: int, rounds: int) -> None:
    """`ndc serve` as it comes, with the last hour's detection reopened whenever its workers run short."""
    home, hour, over = home_of(folder, AGES[-1]), (last_ns, last_ns + filling.HOUR_NS), threading.Event()
    subjects = [site.code if site.is_array else f"SY.{site.code}" for site in nordic_network()]
    connections = [0]

    def keep_busy() -> None:
        while not over.wait(0.5):
            with transaction() as session:
                connections.append(session.scalar(text("SELECT count(usename) FROM pg_stat_activity")))
                if work.count(session, State.PENDING, work.Scope()) < 10:
                    work.reopen_detection(session, [(subject, *hour) for subject in subjects])

    with timing.serving(home, "serve") as port:
        centre = described(folder, AGES[-1], last_ns, port, rounds)
        with filling.centre(home, broker=True):
            (feeder := threading.Thread(target=keep_busy)).start()
            try:
                _await_workers(centre)
                began_ns = now_ns()
                outcomes, taken_ms = timing.all_at_once(centre, CROWD_S)
                with transaction() as session:
                    done = work.finished_since(session, began_ns, work.Scope())
                    failed = work.count(session, State.FAILED, work.Scope())
                seconds = (now_ns() - began_ns) / 1e9
            finally:
                over.set()
                feeder.join()
    with filling.centre(home, broker=True):
        run_pending()
    errors = sum(count for outcome, count in outcomes.items() if outcome not in timing.ANSWERED)
    print(f"\n{filling.CLIENTS} clients for {seconds:.0f} s: {errors} errors in {dict(outcomes)}")
    print("Median {:.0f} ms, 95th percentile {:.0f} ms".format(*np.nanpercentile(taken_ms, [50, 95])))
    print(f"Meanwhile {done} windows were done and {failed} failed; at most {max(connections)} connections")


def _await_workers(centre: timing.Centre) -> None:
    """Until they finish a window, /healthz rightly says that a centre which stood idle has stalled."""
    began_ns = now_ns()
    for _ in range(12):
        timing.all_at_once(centre, CROWD_S / 6)
        with transaction() as session:
            if work.finished_since(session, began_ns, work.Scope()):
                return
    raise SystemExit("the workers finish nothing")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rounds", type=int, default=20, help="how often each question is asked")
    parser.add_argument("--only", default="", help="a pattern for the questions to ask")
    asked = parser.parse_args()
    if left_out := questions.routes_left_out():
        raise SystemExit(f"questions.txt has no address for {', '.join(sorted(left_out))}")
    folder = asked.folder.absolute()
    last_ns = filled(folder)
    if "sizes" in asked.parts:
        sizes(folder)
    if "requests" in asked.parts:
        requests(folder, last_ns, asked.rounds, asked.only)
    if "chores" in asked.parts:
        chores(folder, last_ns, asked.rounds)
    if "clients" in asked.parts:
        clients(folder, last_ns, asked.rounds)
    if "backlog" in asked.parts:
        with filling.centre(home_of(folder, AGES[-1])):
            working.backlog(last_ns)
    if "workers" in asked.parts:
        working.two_workers()


if __name__ == "__main__":
    main()
