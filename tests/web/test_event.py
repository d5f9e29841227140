"""The page of an event that was imported, merged or left unlocated, and its record section."""

from itertools import groupby
from operator import attrgetter

import numpy as np
import pytest
from obspy.taup import TauPyModel
from pyproj import Geod

from app.catalog.tables import Event, Magnitude, StationMagnitude
from app.pipeline.intake.importing import import_paths
from app.pipeline.plots.shown_samples import ShownSamples, Unavailable
from app.pipeline.worklist import runner, work
from app.runtime.database import transaction
from tests.shared_data import shared
from tests.small_array import RATE_HZ, trace, write, write_stations
from tests.web.catalogue import add_detections, add_events, chart, column, downloaded, page, words

PLACES = {"NEAR": (11.0, 20.0), "FAR": (10.0, 24.0)}


def imported(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    import_paths([tmp_path / name])


def test_a_crowded_event_lists_some_readings_and_all_on_request(client):
    add_events({"time": "2020-01-01"})
    add_detections(*({"time": str(1577836800 + k), "station": f"S{k}", "origin_id": 1} for k in range(230)))
    shown = page(client, "/events/1").get_element_by_id("phases")
    assert "230 readings" in words(shown) and len(column(shown, "station")) == 200
    (address,) = shown.xpath(".//a[.='Show all']/@href")
    whole = page(client, address).get_element_by_id("phases")
    assert len(column(whole, "station")) == 230 and "Show all" not in words(whole)
    assert len(downloaded(client, "/events/1/phases.csv")) == 230


def test_an_isc_event_shows_every_agency_and_the_text_that_it_came_as(client, tmp_path):
    text = shared("isc-2010/bulletin.isf").read_text()
    first = text.index("Event 14237780")
    block = text[first : text.index("\nEvent ", first)]
    imported(tmp_path, "one.isf", f"DATA_TYPE BULLETIN IMS1.0:short\nISC Bulletin\n{block}\nSTOP\n")
    document = page(client, "/events/1?readings=all")
    origins = document.get_element_by_id("origins")
    assert column(origins, "author") == ["ISC preferred", "IDC", "YARS", "BYKL", "MOS"]
    with transaction() as session:  # lists are sorted and filtered by the event's copy of these
        event = session.get(Event, 1)
        repeated = attrgetter("method", "phase_count", "station_count", "semi_major_km")
        assert repeated(event) == repeated(event.preferred_origin) and all(repeated(event))
    rows = downloaded(client, "/events/1/origins.csv")
    ends = [float(row[axis]) for row in rows[:2] for axis in ("longitude", "latitude")]
    assert float(rows[1]["apart_km"]) == pytest.approx(Geod(ellps="WGS84").inv(*ends)[2] / 1000, rel=0.005)
    assert [mark["label"] for mark in chart(document)["others"]] == ["IDC", "YARS", "BYKL", "MOS"]
    assert block.strip() in document.get_element_by_id("reports").find(".//pre").text
    assert str(tmp_path) not in words(document)

    phases = document.get_element_by_id("phases")
    stations = [code for code, _ in groupby(column(phases, "station"))]
    distances = [float(km) for km in column(phases, "distance_km") if km != "–"]
    assert len(stations) == len(set(stations)) and distances == sorted(distances)
    parts = document.xpath("//nav[@aria-label='On this page']/a/@href")
    assert {"#phases", "#reports"} <= set(parts) <= {f"#{name}" for name in document.xpath("//section/@id")}

    residuals = [value for value in column(document, "time_residual_s") if value != "–"]
    assert len(document.find_class("scatter")[0].xpath(".//title")) == len(residuals) > 90
    other = page(client, origins.xpath(".//td/a/@href")[1])
    assert "This is not the preferred origin" in words(other)
    assert chart(other)["events"][0]["at"] == pytest.approx(ends[2:])
    page(client, "/events/1?origin=999", 404)

    reading = page(client, document.get_element_by_id("phases").xpath(".//td/a/@href")[0])
    assert words(reading.find_class("subtitle")[0]).endswith("reviewed")
    assert "from one.isf" in words(reading)
    assert reading.xpath("//dd/a/@href") == ["/events/1"]


def test_an_unlocated_event_says_why_and_links_only_the_stations_that_are_known(client, tmp_path):
    import_paths([write_stations(tmp_path / "stations.csv", "NS", places=PLACES)])
    imported(
        tmp_path,
        "picks.csv",
        "station,time,phase,event\nNEAR,2020-03-01T12:00:20,P,a\nLOST,2020-03-01T12:00:25,P,a\n",
    )
    while runner.run_next(work.Scope()):
        pass
    document = page(client, "/events/1")
    assert "no coordinates for LOST" in words(document.find_class("notice")[0])
    assert "no coordinates for LOST" in column(page(client, "/bulletin"), "region")[0]
    for listing in (document, page(client, "/detections")):
        assert sorted(column(listing, "station")) == ["LOST", "NEAR"]
        assert listing.xpath("//td[contains(@class, 'column-station')]/a/@href") == ["/stations/NS/NEAR"]
    assert client.get("/events/1/section.json").status_code == 404


def test_every_address_of_a_merged_event_leads_to_the_one_that_lives_on(client):
    (kept,) = add_events({"time": "1356-10-18"})
    (second,) = add_events({"time": "1356-10-18", "withdrawn_at": 0, "merged_into_id": kept})
    (third,) = add_events({"time": "1356-10-18", "withdrawn_at": 0, "merged_into_id": second})
    for rest in ("?reduce=8", ".xml", "/phases.csv"):
        reply = client.get(f"/events/{third}{rest}")
        assert (reply.status_code, reply.url.raw_path.decode()) == (200, f"/events/{kept}{rest}")


def test_a_rejected_station_magnitude_gives_its_reason(client):
    (event_id,) = add_events({"time": "2010-01-05"})
    stations = [
        StationMagnitude(network="NS", station="FAR", distance_km=400, value=2.25),
        StationMagnitude(network="NS", station="NEAR", distance_km=9, reason="clipped"),
    ]
    with transaction() as session:
        event = session.get(Event, event_id)
        size = {"rank": 0, "author": "NDC", "type": "ML", "value": 2.0, "origin": event.preferred_origin}
        event.magnitudes += [Magnitude(**size, stations=stations), Magnitude(**size, superseded_at=0)]
    section = page(client, f"/events/{event_id}").get_element_by_id("magnitudes")
    assert column(section, "value") == ["2.00", "rejected", "2.25"]
    assert (column(section, "reason"), column(section, "magnitude_residual")) == (
        ["clipped", ""],
        ["–", "0.25"],
    )
    assert downloaded(client, section.xpath(".//details//a/@href")[0])[0]["reason"] == "clipped"


@pytest.mark.parametrize("reduction_km_s", [None, 8])
def test_a_record_section_puts_traces_picks_and_taup_times_in_one_place(client, tmp_path, reduction_km_s):
    """Each simulated trace is a spike at the time that TauP gives for its P."""
    import_paths([write_stations(tmp_path / "stations.csv", "SY", places=PLACES)])
    origin = {"latitude": 10.0, "longitude": 20.0, "depth_km": 10, "model": "ak135"}
    (event_id,) = add_events({"time": "2020-03-01T12:00", **origin})
    expected = {}
    for code, (latitude, longitude) in PLACES.items():
        km = Geod(ellps="WGS84").inv(20, 10, longitude, latitude)[2] / 1000
        travel_s = TauPyModel("ak135").get_travel_times(10, km / 111.195, ["ttp"])[0].time
        samples = np.arange(8000) % 2
        samples[round(travel_s * RATE_HZ)] = 1000
        import_paths([write(tmp_path / code, trace(samples, code))])
        expected[code] = km, travel_s - (km / reduction_km_s if reduction_km_s else 0)
        if code == "FAR":
            time = f"2020-03-01T12:{int(travel_s // 60):02d}:{travel_s % 60:06.3f}"
            add_detections(
                {"time": time, "network": "SY", "station": code, "is_array": False, "origin_id": event_id}
            )

    section = client.get(f"/events/{event_id}/section.json?band=none&reduce={reduction_km_s or ''}").json()
    assert [row["label"] for row in section["traces"]] == ["NEAR", "FAR"]
    for row in section["traces"]:
        km, at_s = expected[row["label"]]
        samples = row["samples"]
        spike_s = samples["first_s"] + np.nanargmax(np.array(samples["high"], float)) * samples["step_s"]
        assert row["km"] == pytest.approx(km, rel=0.003)
        assert section["span_s"][0] + spike_s == pytest.approx(at_s, abs=0.2)
        assert np.interp(km, section["curve_km"], section["curves_s"]["P"]) == pytest.approx(at_s, abs=0.1)
    assert [pick["at_s"] for pick in section["picks"]] == [pytest.approx(expected["FAR"][1], abs=0.1)]
    assert page(client, "/detections/1").find_class("waveforms")
    assert len(client.get("/waveforms.json").json()["traces"]) == 1


def test_no_plot_has_samples_that_are_withheld_in_the_one_place(processed, client, monkeypatch):
    def drawn():
        replies = (client.get(path).json() for path in ("/waveforms.json", "/events/1/section.json"))
        rows = [row for reply in replies for row in reply["traces"] if row["samples"]]
        return {row.get("kind", "section") for row in rows}, client.get(
            f"/detections/{first}/fk.json"
        ).status_code

    def withheld(*_):
        raise Unavailable("it is withheld")

    first = client.get("/waveforms.json").json()["picks"][0]["id"]
    assert drawn() == ({"beam", "channel", "section"}, 200)
    monkeypatch.setattr(ShownSamples, "trace", withheld)
    monkeypatch.setattr(ShownSamples, "recording", lambda *_: None)
    assert drawn() == (set(), 404)
