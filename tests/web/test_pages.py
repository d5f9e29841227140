"""What holds for every page: links, labels, empty states and bad addresses."""

import io
import shutil
from contextlib import contextmanager
from urllib.parse import quote, urlsplit

import lxml.html
import obspy
from fastapi.testclient import TestClient
from sqlalchemy import create_engine
from sqlalchemy.orm import Session

from app.inventory import streams
from app.pipeline.intake.importing import import_paths
from app.runtime.database import transaction
from app.web import static_files
from app.web.application import create_app
from tests.small_array import START_NS, write_stations
from tests.web.catalogue import add_detections, add_events, column, downloaded, page, words

LISTS = "/", "/bulletin", "/search", "/detections", "/stations", "/waveforms"


def test_an_empty_centre_says_what_to_do_next(client):
    for address in LISTS:
        document = page(client, address)
        assert "ndc import PATH" in words(document), address
        assert not document.find_class("simulation-banner")


def test_a_browser_may_keep_the_scripts_until_they_change(client, monkeypatch, tmp_path):
    (address,) = page(client, "/").xpath("//script/@src")
    assert "immutable" in client.get(address).headers["cache-control"]
    upgraded = shutil.copytree(static_files.FOLDER, tmp_path / "static")
    (upgraded / "js/elements.js").write_text("// changed")
    monkeypatch.setattr(static_files, "FOLDER", upgraded)
    monkeypatch.setattr(static_files, "edition", static_files.edition.__wrapped__)
    assert page(client, "/").xpath("//script/@src") != [address]
    assert client.get(address).raise_for_status().headers["cache-control"] == "no-cache"


def test_every_link_works_under_a_prefix_and_every_page_says_simulated(processed):
    client = TestClient(create_app(), root_path="/ndc")
    waiting, seen = ["/ndc/"], set()
    while waiting:
        address = waiting.pop()
        # One address of each kind will do.
        kind = urlsplit(address).path.translate(str.maketrans("", "", "0123456789")), "?" in address
        if kind in seen:
            continue
        seen.add(kind)
        assert address.startswith("/ndc/")
        reply = client.get(address)
        assert reply.status_code == 200, address
        assert reply.headers["content-security-policy"].startswith("default-src 'self';")
        if reply.headers["content-type"].startswith("text/html"):
            document = lxml.html.fromstring(reply.text)
            assert "Simulated data" in words(document.find_class("simulation-banner")[0])
            assert not document.xpath(
                "//style | //*[@style] | //script[not(@src)] | //@*[starts-with(name(), 'on')]"
            )
            tables = document.xpath("//table")
            downloads = document.xpath("//a[contains(@href, '.csv') or contains(@href, '/csv')]")
            assert len(downloads) >= len(tables), address
            found = document.xpath("//@href | //@src | //@action | //@data-source")
            waiting += [target for target in found if not target.startswith("#")]
    paths = {path for path, _ in seen}
    assert {
        "/ndc/events/.xml",
        "/ndc/events//section.json",
        "/ndc/detections//fk.json",
        "/ndc/arrays/TINY/recipe.csv",
    } <= paths
    assert page(client, "/ndc/nowhere", 404).find_class("simulation-banner")


def test_an_event_shows_its_phases_and_exports_itself(processed, client):
    document = page(client, "/events/1")
    phases = downloaded(client, "/events/1/phases.csv")
    assert [row["phase"] for row in phases] == column(document, "phase")
    assert [row["phase"][0] for row in phases[:1]] == ["P"]
    assert all(abs(float(row["backazimuth_deg"]) - 70) < 4 for row in phases)
    assert words(document.find_class("subtitle")[0]).endswith("automatic single-array simulated")
    (exported,) = obspy.read_events(io.BytesIO(client.get("/events/1.xml").content))
    assert f"{exported.preferred_origin().latitude:.2f}° N" in words(document)


def test_a_station_shows_what_is_held_and_what_is_switched_off(processed, client):
    with transaction() as session:
        streams.switch_off(session, streams.require(session, "TA1")[0], START_NS, None, "=flooded vault")
    document = page(client, "/stations/sy/ta1")
    assert column(document, "end") == ["2020-03-01 12:15:00", "open"]
    assert column(document, "reason") == ["=flooded vault"]
    assert downloaded(client, "/stations/SY/TA1/switched-off.csv")[0]["reason"] == "'=flooded vault"


def test_withdrawn_and_superseded_results_say_so(client):
    gone, unlocated = add_events(
        {"time": "2010-01-05", "withdrawn_at": 0}, {"time": "2010-01-06", "latitude": None, "longitude": None}
    )
    (detection,) = add_detections({"time": "2010-01-05T00:01", "superseded_at": 0, "origin_id": gone})
    assert "This event was withdrawn" in words(page(client, f"/events/{gone}"))
    assert "withdrawn" in words(page(client, f"/events/{gone}.xml", 404))
    assert "This detection was superseded" in words(page(client, f"/detections/{detection}"))
    assert "not located" in words(page(client, f"/events/{unlocated}"))
    assert "too few" in client.get(f"/detections/{detection}/fk.json").json()["error"]


def test_text_stays_text(client, tmp_path):
    text = "<b id=x>'\"&</b>"
    import_paths([write_stations(tmp_path / "stations.csv", "NO")])
    (event,) = add_events({"time": "2010-01-05", "region": text})
    for address in ("/", f"/events/{event}", f"/bulletin/2010-01?region={quote(text)}"):
        document = page(client, address)
        assert text in words(document)
        assert not document.xpath("//b")


def test_bad_addresses_get_a_page_that_names_the_fault(processed, client):
    huge = "9" * 30
    for address in (
        *("/bulletin/2010-13", "/bulletin/0000-01", "/bulletin/2010-13.csv", "/bulletin/x", "/bulletin/%00"),
        *("/events/0", "/events/77", f"/events/{huge}", "/events/2147483648", "/events/x.xml"),
        *(f"/detections/{huge}", "/detections/77", "/detections?after=77", "/arrays/%00", "/arrays/NONE"),
        *("/stations/SY/%00", "/stations/SY/NONE", "/stations/SY/TA0/x.csv", "/static/%00", "/docs"),
    ):
        assert words(page(client, address, 404).find(".//h1")) == "Not found"
    for path, names in {
        "/bulletin/2020-03": ("status", "method", "min_magnitude", "sort", "page"),
        "/detections": ("start", "end", "min_snr", "sort", "after", "before"),
        "/stations": ("page",),
        "/waveforms": ("start", "seconds", "band", "beams"),
    }.items():
        for name in names:
            for value in ("%00", "NaN", huge, "-1e999"):
                assert f"“{name}” is refused" in words(page(client, f"{path}?{name}={value}", 400))
    for address in (
        *("/bulletin/2020-03?region=%00", "/detections.csv?station=%00", "/stations?search=a%00"),
        *(
            "/detections?start=2020-01-02&end=2020-01-01",
            "/waveforms?channels=%00",
            "/waveforms?channels=NONE",
        ),
        *(
            "/waveforms?start=9999-01-01",
            "/waveforms?band=8-2",
            "/waveforms?band=0-2",
            "/waveforms?seconds=0",
        ),
    ):
        page(client, address, 400)
    reply = client.get("/waveforms.json?columns=0")
    assert (reply.status_code, "columns" in reply.json()["error"]) == (400, True)


def test_a_database_that_is_down_gets_a_page_of_its_own(home, tmp_path):
    @contextmanager
    def unreachable():
        with Session(create_engine(f"postgresql+psycopg:///ndc?host={tmp_path}")) as session:
            yield session

    client = TestClient(create_app(unreachable))
    for address in ("/", "/nowhere"):
        assert "The database does not answer" in words(page(client, address, 503))
