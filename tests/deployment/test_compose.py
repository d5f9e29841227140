"""The services of docker-compose.yml behind nginx with deploy/nginx.conf: TLS, and a path prefix.

The tests share one stack and run in order. The last ones take it down.
"""

import re
import signal
import socket
import ssl
import time
from contextlib import contextmanager

import httpx2
import obspy
import pytest
import trustme
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNForbiddenException

from app.pipeline.worklist import claims
from app.runtime.database import transaction
from tests.centre import without_ids
from tests.conftest import entered
from tests.deployment import faults
from tests.deployment.recordings import write_metadata, write_pieces
from tests.deployment.stack import PREFIX, new_stack, require
from tests.runtime.processes import all_gone, eventually
from tests.serving import PASSWORD, account, bearer, data_password, log_in_browser
from tests.small_array import START
from tests.web.conftest import browser, tab  # noqa: F401

PARTS = "web", "work", "work-2", "schedule", "acquire", "forward"
PER_MINUTE = 60


@pytest.fixture(scope="module")
def stack(travel_time_cache, tmp_path_factory):
    """Everything is started before the database and the broker, as after a reboot."""
    require("nginx")
    with new_stack(travel_time_cache) as stack:
        (stack.home / "ndc.toml").write_text(f"[access]\nrequests_per_minute = {PER_MINUTE}\n")
        stack.start("migrate", *PARTS)
        eventually(lambda: all("Waiting for the database" in stack.log(part) for part in PARTS), 120)
        assert "waits for the database" in stack.health("web").stdout
        stack.start("postgres", "redis")
        authority = trustme.CA()
        stack.authority = stack.folder / "authority.pem"
        authority.cert_pem.write_to_path(stack.authority)
        stack.url = stack.start_nginx(authority.issue_cert("127.0.0.1"))
        stack.await_health("postgres", "redis", *PARTS)
        eventually(lambda: stack.status("migrate") is not None)
        assert stack.status("migrate") == 0
        with entered(stack.centre):
            yield stack


def client(stack, address, **options):
    """From an address of its own on the loopback network."""
    trust = ssl.create_default_context(cafile=stack.authority)
    transport = httpx2.HTTPTransport(verify=trust, local_address=address)
    return httpx2.Client(base_url=stack.url, transport=transport, timeout=60, trust_env=False, **options)


@pytest.fixture(scope="module")
def pieces(stack, tmp_path_factory):
    """The first five are uploaded through nginx, and processed by the workers."""
    folder = tmp_path_factory.mktemp("uploads")
    stack.centre.run("import", write_metadata(folder / "metadata"), "--array", "TINY=TA*")
    pieces = write_pieces(folder, 11)
    files = [("file", (f"{p.name}{f.name}", f.read_bytes())) for p in pieces[:5] for f in p.iterdir()]
    assert sum(len(content) for _, (_, content) in files) > 2**20  # nginx's own limit
    with client(stack, "127.0.0.2", headers=bearer("operator")) as operator:
        assert operator.post("/api/v1/imports", files=files).status_code == 201
    return pieces


def test_process_leaves_the_work_to_the_workers_and_waits_for_them(stack, pieces):
    assert stack.services["work"]["deploy"]["replicas"] == 2
    names = set()

    def both_have_worked():
        with transaction() as session:
            names.update(name for name, _ in claims.in_hand(session))
        return len(names) == 2

    eventually(both_have_worked, 120)
    assert "2 events" in stack.centre.run("process", "--workers", "0").stdout
    assert not (stack.home / "workers.log").exists()


def test_a_browser_reads_logs_in_and_writes(stack, pieces, tab, tmp_path):  # noqa: F811
    event = stack.centre.events()[0]["event_id"]
    with tab(ignore_https_errors=True) as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        for path in ("", f"/events/{event}", "/status", "/api/v1/docs"):
            assert page.goto(stack.url + path, wait_until="networkidle").ok
            addresses = page.eval_on_selector_all(
                "a[href^='/'], form[action^='/']",
                "all => all.map(e => e.getAttribute('href') ?? e.getAttribute('action'))",
            )
            assert all(address.startswith(PREFIX + "/") for address in addresses)
        page.get_by_text("/api/v1/imports").first.wait_for()

        page.goto(f"{stack.url}/account")
        assert page.url.startswith(f"{stack.url}/login?next=")
        log_in_browser(page, stack.url, "operator")
        (cookie,) = page.context.cookies()
        assert (cookie["path"], cookie["secure"], cookie["httpOnly"]) == (PREFIX, True, True)
        page.goto(f"{stack.url}/stations/SY/TA7")
        with page.expect_navigation():
            page.locator("form[action$='/restriction'] button").first.click()
        assert page.url.startswith(f"{stack.url}/stations/SY/TA7")
        assert any("/static/" in address and "/vendor/" in address for address in asked)
        assert [address for address in asked if not address.startswith((stack.url, "data:", "blob:"))] == []
    with client(stack, "127.0.0.3") as anybody:
        assert 'restrictedStatus="closed"' in anybody.get("/fdsnws/station/1/query?sta=TA7").text


def test_obspy_gets_events_and_with_a_password_restricted_waveforms(stack, pieces, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(stack.authority))
    stack.centre.run("station", "restrict", "TA6")
    fdsn, wanted = Client(stack.url), ("SY", "TA6", "", "SHZ", START, START + 60)
    assert len(fdsn.get_events()) == 2
    assert len(fdsn.get_stations(network="SY", level="response")[0]) == 8
    with pytest.raises(FDSNForbiddenException):
        fdsn.get_waveforms(*wanted)
    fdsn.set_credentials("viewer", data_password("viewer"))
    (trace,) = fdsn.get_waveforms(*wanted)
    assert trace.data[:2400].tolist() == obspy.read(pieces[0] / "TA6")[0].data[:2400].tolist()


def test_ims_answers_and_addresses_in_replies_are_the_proxys(stack, pieces):
    request = (
        "BEGIN IMS1.0\nMSG_TYPE REQUEST\nMSG_ID 1\nTIME 2020/03/01 TO 2020/03/02\nBULLETIN IMS1.0\nSTOP\n"
    )
    with client(stack, "127.0.0.4") as anybody:
        assert len(re.findall(r"^Event +\d+", anybody.post("/ims", content=request).text, re.M | re.I)) == 2
        assert f'base="{stack.url}/fdsnws/event/1' in anybody.get("/fdsnws/event/1/application.wadl").text
        assert anybody.get("/stations/").headers["location"] == f"{stack.url}/stations"
        assert anybody.get("/healthz").json() == {"status": "ok"}
        login = {"name": account("admin").name, "password": PASSWORD}
        anybody.post("/login", data=login, headers={"X-Forwarded-For": "192.0.2.1"})
        audit = anybody.get("/admin/audit").text
    assert "127.0.0.4" in audit
    assert "192.0.2.1" not in audit


@contextmanager
def answered_by(stack, number):
    """The other web process is paused meanwhile."""
    processes = stack.process("web").children()
    assert len(processes) == 2
    processes[1 - number].suspend()
    try:
        yield
    finally:
        processes[1 - number].resume()


def test_the_web_processes_share_each_clients_rate_limit(stack):
    def admitted(http):
        return http.get("/fdsnws/event/1/version").status_code == 200

    with client(stack, "127.0.0.5") as greedy, client(stack, "127.0.0.6") as other:
        began, count = time.monotonic(), 0
        for number in (0, 1):
            with answered_by(stack, number):
                count += sum(admitted(greedy) for _ in range(PER_MINUTE))
        assert PER_MINUTE <= count <= PER_MINUTE * (1 + (time.monotonic() - began) / 60)
        assert admitted(other)


def test_one_web_process_takes_the_answer_to_the_others_digest_challenge_once(stack, pieces):
    with client(stack, "127.0.0.7") as http:
        request = http.build_request(
            "GET", "/fdsnws/dataselect/1/queryauth?sta=TA0&start=2020-03-01&end=2020-03-02"
        )
        flow = httpx2.DigestAuth("viewer", data_password("viewer")).auth_flow(request)
        with answered_by(stack, 0):
            answer = flow.send(http.send(next(flow)))
        with answered_by(stack, 1):
            assert http.send(answer).status_code == 200
        with answered_by(stack, 0):
            assert http.send(answer).status_code == 401


def test_seedlink_greets(stack):
    with socket.create_connection(("127.0.0.1", stack.ports[18000]), 30) as link:
        link.sendall(b"HELLO\r\n")
        assert link.recv(100).startswith(b"SeedLink")


def test_a_kill_of_each_kind_leaves_the_bulletin_as_in_an_undisturbed_run(stack, pieces, new_centre):
    """test_faults.py has the whole trial."""
    processing = [(victim, faults.PROCESSING) for victim in ("a worker", "redis", "postgres")]
    saboteur = faults.Saboteur(stack, pieces[5:], seed=1)
    saboteur.run([*processing, ("a web process", faults.IMPORTING)])
    assert set(saboteur.replies) <= {200, 201, 429, 503}
    with new_centre() as other:
        other.run("import", pieces[0].parent, "--array", "TINY=TA*")
        other.run("process")
        expected = without_ids(other.events()), without_ids(other.detections())
    eventually(faults.is_idle, faults.PATIENCE_S)
    assert len(expected[0]) == 4
    assert (without_ids(stack.centre.events()), without_ids(stack.centre.detections())) == expected
    stack.await_health(*PARTS)


def test_every_part_tells_of_a_lost_database_and_stops_cleanly_without_it(stack):
    earlier = {part: stack.log(part) for part in PARTS}
    stack.process("postgres").send_signal(signal.SIGINT)
    stack.await_health(*PARTS, healthy=False)
    with client(stack, "127.0.0.8", headers={"Cookie": "ndc_login=stale"}) as http:
        for path in ("/", "/healthz", "/nowhere", "/api/v1/events", "/fdsnws/event/1/query"):
            assert http.get(path).status_code == 503
    started = [each for part in PARTS for each in stack.process(part).children(recursive=True)]
    for part in PARTS:
        stack.process(part).terminate()
    eventually(lambda: None not in map(stack.status, PARTS) and all_gone(started))
    for part in PARTS:
        assert stack.status(part) == 0
        assert "Traceback" not in stack.log(part).removeprefix(earlier[part])
        assert stack.health(part).returncode == 1
