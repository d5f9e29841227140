"""The pages of uptime, outages and the station log."""

import csv
import io

import pytest
from fastapi.testclient import TestClient
from lxml import html

from app.accounts import audit
from app.pipeline.intake.importing import import_paths
from app.runtime.database import transaction
from app.web.application import create_app
from tests.availability.test_measures import piece
from tests.serving import log_in
from tests.small_array import PLACES, write, write_stations

HOSTILE = "=1+<script>alert(1)</script>"


@pytest.fixture(scope="module")
def visitor(module_centre, tmp_path_factory):
    """TINY is down from 100 s to 400 s of its 1,000 s. FAR is known only from a log."""
    folder = tmp_path_factory.mktemp("uptime")
    client = TestClient(create_app())
    for path, advice in (("/uptime", "ndc import"), ("/outages", "ndc import"), ("/log", "ndc log add")):
        assert advice in page(client, path).text_content()
    write(folder / "w", *(piece(code, *span) for code in PLACES for span in ((0, 100), (400, 1000))))
    write_stations(folder / "s.csv", array="TINY")
    (folder / "log.csv").write_text("station,start,end,cause\nFAR,2020-03-01T12:00,2020-03-01T12:00:10,Ice\n")
    import_paths([folder])
    return client


@pytest.fixture(scope="module")
def operator(visitor):
    return log_in(TestClient(visitor.app), "operator")


def page(client, path, status=200):
    reply = client.get(path)
    assert reply.status_code == status, path
    return html.fromstring(reply.text)


def rows(client, path):
    reply = client.get(path)
    assert reply.status_code == 200, path
    return list(csv.DictReader(io.StringIO(reply.text)))


def submit(client, form, **typed):
    return client.post(form.action, data=dict(form.form_values()) | typed)


def test_all_sites_stand_side_by_side_with_their_rules(visitor):
    document = page(visitor, "/uptime")
    monthly = document.get_element_by_id("periods")
    cells = [cell.text_content().split() for cell in monthly.find_class("column-period-2020-03")]
    assert cells == [["Mar", "2020"], ["70.00", "low"], ["99.00"]]
    assert "80% of the elements" in monthly.text_content() and "log alone" in monthly.text_content()
    assert [row["site"] for row in rows(visitor, "/uptime.csv?source=log")] == ["FAR"]
    assert "/uptime/TINY" in page(visitor, "/arrays/TINY").xpath("//a/@href")
    assert "/uptime/SY.TA1" in page(visitor, "/stations/SY/TA1").xpath("//a/@href")


@pytest.mark.parametrize("path", ["/uptime", "/uptime/TINY", "/uptime/FAR?by=week", "/outages?elements=on"])
def test_every_table_downloads_and_every_first_link_leads_somewhere(visitor, path):
    document = page(visitor, path)
    downloads = document.xpath("//a[@download]/@href")
    assert downloads and all(rows(visitor, address) for address in downloads)
    for address in document.xpath("//tbody/tr[1]//a/@href | //svg/a[1]/@href"):
        page(visitor, address)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/uptime/NONE", 404),
        ("/uptime/TINY?start=2020-03-02&end=2020-03-01", 400),
        ("/uptime/TINY?start=1900-01-01&end=2020-03-01", 400),
        ("/uptime/TINY?start=0001-01-01&end=0001-02-01", 200),
        ("/uptime/TINY?start=2150-01-01&end=2150-02-01", 200),
        ("/uptime?start=9999-01-01", 400),
        ("/uptime/TINY?source=log", 400),
        ("/uptime/processing", 200),
        ("/outages/TINY/notice?start=2020-03-01T12:10&end=2020-03-01T12:11", 404),
    ],
)
def test_odd_questions_get_an_answer(visitor, path, status):
    page(visitor, path, status)


def test_an_operators_cause_stands_in_the_monthly_table_as_text(visitor, operator):
    (form,) = page(operator, "/outages?site=TINY").find_class("cause")
    assert submit(visitor, form, cause="Guess").status_code == 401
    assert submit(operator, form, cause="x" * 201).status_code == 400
    assert submit(operator, form, back="//elsewhere.example").status_code == 400
    reply = submit(operator, form, cause=HOSTILE, note="Storm")
    assert str(reply.url).endswith("/outages?site=TINY")
    for path in ("/uptime", "/uptime/TINY"):
        monthly = page(visitor, path).get_element_by_id("periods")
        assert HOSTILE in monthly.text_content() and not monthly.xpath(".//script")
    assert rows(visitor, "/uptime/TINY/periods.csv")[0]["causes"] == f"'{HOSTILE} (1, 5 min)"
    assert not page(visitor, "/outages?unexplained=on").find_class("outages")
    notice = page(visitor, "/outages/TINY/notice?start=2020-03-01T12:03&end=2020-03-01T12:04").text_content()
    assert all(words in notice for words in ("12:01:40", "12:06:40", "Storm", "8 of 8"))
    with transaction() as session:
        assert [entry.actor for entry in audit.entries(session, "(Storm)", None, 9)] == ["operator"]


def test_a_problem_goes_from_open_to_closed_and_equipment_comes_and_goes(visitor, operator):
    for path in ("/log", "/log/1/close", "/log/equipment", "/log/equipment/remove", "/outages/TINY/cause"):
        assert log_in(TestClient(visitor.app), "analyst").post(path).status_code == 403
    document = page(operator, "/log")
    form = document.get_element_by_id("new-entry")
    refused = submit(operator, form, site="NONE", text="Long story")
    assert refused.status_code == 400 and "Long story" in refused.text
    submit(operator, form, site="ta1", kind="problem", time="2020-03-01", text=HOSTILE)
    open_ = page(operator, "/log?site=TINY").get_element_by_id("open")
    assert HOSTILE in open_.text_content()
    assert submit(operator, open_.forms[0], resolution="New cable").status_code == 200
    assert submit(operator, open_.forms[0], resolution="Again").status_code == 400
    (entry,) = rows(visitor, "/log/entries.csv?site=TINY")
    assert (entry["text"], entry["resolution"], "author" in entry) == (f"'{HOSTILE}", "New cable", False)
    assert (
        "New cable"
        in page(visitor, "/outages/TINY/notice?start=2020-03-01T12:03&end=2020-03-02").text_content()
    )

    unit = {"site": "TA1", "unit": "Sensor", "model": "GS-13", "serial_number": "0421"}
    installed = html.fromstring(submit(operator, document.get_element_by_id("install"), **unit).text)
    submit(operator, installed.get_element_by_id("remove"))
    (unit,) = rows(visitor, "/log/equipment.csv")
    assert unit["serial_number"] == "0421" and unit["removed"]
    with transaction() as session:
        assert len(audit.entries(session, "at SY.TA1", None, 9)) == 4


def test_the_api_takes_a_cause_and_lists_the_log(visitor, operator):
    span = {"start": "2020-03-01T12:00", "end": "2020-03-01T12:16:40"}
    address, given = "/api/v1/availability/TA7", span | {"cause": "Frost"}
    assert visitor.post(f"{address}/causes", params=given).status_code == 401
    assert operator.post(f"{address}/causes", params=given).json() == {"outage_count": 1}
    assert visitor.get(address, params=span).json()["causes"] == [
        {"name": "Frost", "breaks": 1, "down_s": 300}
    ]
    operator.post("/log", data={"site": "FAR", "kind": "visit", "text": "Dug out"})
    assert [entry["text"] for entry in visitor.get("/api/v1/log?site=FAR").json()["items"]] == ["Dug out"]
