"""Asks both centres the same questions in turn, over HTTP, and many clients' questions of one at once."""

import http.client
import os
import random
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.scale import questions

LIMIT_MS, MOST_GROWTH = 200, 2
DOCUMENT_ROUNDS = 1
ANSWERED = 200, 307
_TIMEOUT_S = 120


@dataclass(frozen=True)
class Centre:
    """One that is being served."""

    port: int
    draws: list[dict[str, object]]
    logins: list[str]  # cookies: the admin's, and then the clients'


@dataclass(frozen=True)
class Timed:
    name: str
    young_ms: Sequence[float]
    old_ms: Sequence[float]

    @property
    def slow_ms(self) -> float:
        return float(np.percentile(self.old_ms, 95))

    @property
    def growth(self) -> float:
        return float(np.median(self.old_ms) / np.median(self.young_ms))

    @property
    def misses(self) -> bool:
        return self.slow_ms >= LIMIT_MS or self.growth > MOST_GROWTH

    def __str__(self) -> str:
        figures = np.median(self.young_ms), np.median(self.old_ms), self.slow_ms
        times = "".join(f"{ms:8.0f}" for ms in figures)
        return f"{times}{self.growth:7.1f} {'MISS' * self.misses:4} {self.name}"


def heading(title: str) -> None:
    print(f"\n{title}: median ms at one year and at ten, 95th percentile at ten, ratio of the medians")


@contextmanager
def serving(home: Path, *arguments: str) -> Iterator[int]:
    """Gives the port of an `ndc` command that serves."""
    command = [sys.executable, "-m", "app.cli", *arguments, "--port", "0"]
    own = {name: value for name, value in os.environ.items() if not name.startswith("NDC_")}
    with subprocess.Popen(
        command, env=own | {"NDC_HOME": str(home)}, stdout=subprocess.PIPE, text=True
    ) as ndc:
        try:
            yield int(next(m[1] for line in ndc.stdout if (m := re.search(r"127\.0\.0\.1:(\d+)", line))))
        finally:
            ndc.terminate()


class Client:
    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._connection = http.client.HTTPConnection("127.0.0.1", centre.port, timeout=_TIMEOUT_S)
        self._used_at = 0.0

    def ask(self, question: str, draw: int, login: int | None) -> tuple[int, float]:
        """The status, and milliseconds to the last byte."""
        method, path, body = questions.request(question, self._centre.draws[draw % len(self._centre.draws)])
        headers = {"Accept-Encoding": "gzip"}
        if login is not None:
            headers["Cookie"] = f"ndc_login={self._centre.logins[login]}"
        if time.perf_counter() - self._used_at > 2:  # the server closes a connection that idles
            self._connection.close()
        began = time.perf_counter()
        self._connection.request(method, path, body, headers)
        reply = self._connection.getresponse()
        reply.read()
        self._used_at = time.perf_counter()
        return reply.status, 1000 * (self._used_at - began)

    def answered_ms(self, question: str, draw: int, login: int | None) -> float:
        status, taken_ms = self.ask(question, draw, login)
        if status not in ANSWERED:
            raise SystemExit(f"{question} was answered with {status}, in round {draw}")
        return taken_ms


def one_at_a_time(young: Centre, old: Centre, rounds: int, only: str) -> list[Timed]:
    """Every other round is the public's, where it may ask. A first one, not counted, loads the code."""
    clients, usual = [Client(young), Client(old)], []
    for group, lines in questions.by_group().items():
        heading(group)
        for question in filter(re.compile(only).search, lines):
            logins: list[int | None] = [0]
            if group != questions.DOCUMENTS:
                statuses = {client.ask(question, 0, None)[0] for client in clients}
                if statuses <= {200, 307}:
                    logins.append(None)
                else:
                    for client in clients:
                        client.ask(question, 0, 0)
            count = DOCUMENT_ROUNDS if group == questions.DOCUMENTS else rounds
            taken_ms = [
                [client.answered_ms(question, k, logins[k % len(logins)]) for client in clients]
                for k in range(1, count + 1)
            ]
            print(timed := Timed(question, *zip(*taken_ms, strict=True)), flush=True)
            usual += [timed] * (group != questions.DOCUMENTS)
    return usual


def all_at_once(centre: Centre, seconds: float) -> tuple[Counter[object], list[float]]:
    """Each client has an account, and asks without a pause. Gives the outcomes, and the milliseconds."""
    lines = [q for group, own in questions.by_group().items() if group != questions.DOCUMENTS for q in own]
    deadline = time.monotonic() + seconds

    def keep_asking(login: int) -> list[tuple[object, float]]:
        client, rng, answers = Client(centre), random.Random(login), []
        while time.monotonic() < deadline:
            try:
                status, taken_ms = client.ask(question := rng.choice(lines), rng.randrange(1000), login)
                answers.append((status if status in ANSWERED else f"{status} {question}", taken_ms))
            except (OSError, http.client.HTTPException) as error:
                return [*answers, (type(error).__name__, np.nan)]
        return answers

    with ThreadPoolExecutor(len(centre.logins) - 1) as pool:
        answers = [each for own in pool.map(keep_asking, range(1, len(centre.logins))) for each in own]
    return Counter(outcome for outcome, _ in answers), [taken_ms for _, taken_ms in answers]
