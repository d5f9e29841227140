"""From files to the exports, on real recordings and on simulated ones."""

import re

import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth
from sqlalchemy import func, select

from app.catalog.tables import Event
from app.pipeline.infrasound.listing import newly_switched_on
from app.pipeline.tables import Stage, Work
from app.runtime.database import transaction
from app.runtime.settings import settings
from app.science.geodesy import offsets_km
from app.science.location.ellipse import holds
from app.science.location.records import Ellipse
from tests.centre import seconds
from tests.infrasound.sounds import burst, heard, samples, write_array
from tests.shared_data import shared
from tests.small_network import KIRUNA, START, picks, process, write_origins, write_picks, write_stations

pytestmark = pytest.mark.usefixtures("home")

BLAST = 33.5377, -106.3340
NORTH, EAST = (68.6, 20.5), (67.7, 22.4)


def strongest(rows, count):
    return sorted(rows, key=lambda row: -float(row["snr"] or 0))[:count]


def place(event):
    return float(event["latitude"]), float(event["longitude"])


def assert_is_the_blast(event):
    ellipse = Ellipse(*(float(event[name]) for name in ("semi_major_km", "semi_minor_km", "strike_deg")))
    assert gps2dist_azimuth(*place(event), *BLAST)[0] < 50_000
    assert holds(ellipse, *offsets_km(*place(event), *BLAST))
    assert ellipse.semi_major_km < 200


def test_the_bolide_is_heard_from_the_bering_sea(centre):
    centre.run("import", shared("infrasound-bolide-2018/input"), "--array", "I53US=I53*")
    assert process() == []
    (bolide,) = strongest(centre.detections(), 1)
    assert (bolide["station"], bolide["phase"]) == ("I53US", "I")
    assert float(bolide["backazimuth_deg"]) == pytest.approx(266, abs=5)
    assert float(bolide["duration_s"]) > 300
    assert "not processed" not in centre.run("status").stdout


def test_both_signals_in_utah_are_heard(centre):
    centre.run("import", shared("infrasound-utah-2012/input"), "--array", "BRP=BRP*")
    process()
    bearings_deg = sorted(float(row["backazimuth_deg"]) for row in strongest(centre.detections(), 2))
    assert bearings_deg == pytest.approx([250, 321], abs=5)


def test_the_blast_is_located_from_picks_and_keeps_its_id_as_they_come(centre, tmp_path):
    folder = shared("infrasound-blast-2012/input")
    header, *rows = (folder / "picks.csv").read_text().splitlines()
    (tmp_path / "first.csv").write_text("\n".join([header, *rows[:4]]))
    centre.run("import", folder / "stations.csv", tmp_path / "first.csv")
    (early,) = process()
    centre.run("import", folder)
    process()
    (event,) = centre.events()
    assert_is_the_blast(event)
    assert (event["event_id"], event["method"], event["stations"]) == (str(early.id), "infrasound", "5")
    assert {row["event_id"] for row in centre.detections()} == {event["event_id"]}
    process(again=True)
    assert centre.events() == [event]
    assert [place(row) for row in centre.table("relocate")] == [place(event)]


def test_picks_that_share_an_event_are_located_by_sound(centre, tmp_path):
    folder = shared("infrasound-blast-2012/input")
    header, *rows = (folder / "picks.csv").read_text().splitlines()
    lone = ",W220,2012-08-28T05:00:00Z,I,10,0.34,lone"
    (tmp_path / "picks.csv").write_text("\n".join([f"{header},event", *(f"{r},blast" for r in rows), lone]))
    centre.run("import", folder / "stations.csv", tmp_path / "picks.csv")
    process()
    blast, unlocated = centre.events()
    assert_is_the_blast(blast)
    assert "two or more arrays" in unlocated["remark"]
    assert len(centre.table("infrasound", "bulletin", "--format", "csv")) == 5


def test_a_simulated_blast_gets_its_sound_and_an_earthquake_does_not(centre, tmp_path):
    # After the earthquake comes sound at the right time from elsewhere, and from there too late.
    blast, (due_s, _, toward_deg, *_) = heard(KIRUNA, 60, NORTH), heard(KIRUNA, 900, NORTH)
    rows = samples(7200, blast, burst(due_s, 12, toward_deg + 40), burst(due_s + 400, 12, toward_deg))
    onsets = write_picks(tmp_path / "picks.csv", picks(60, depth_km=0), picks(900, depth_km=12))
    centre.run("import", write_stations(tmp_path), onsets, *write_array(tmp_path, "NO", NORTH, rows))
    explosion, earthquake = process()
    sounds = [row for row in centre.detections() if row["phase"] == "I"]
    assert [row["event_id"] for row in sounds] == [str(explosion.id), "", ""]
    assert seconds(sounds[0]["time"]) == pytest.approx(START.timestamp + blast[0], abs=1)
    (joint,) = centre.table("infrasound", "bulletin", "--format", "csv")
    assert float(joint["celerity_km_s"]) == pytest.approx(0.3, abs=0.01)
    assert abs(float(joint["backazimuth_residual_deg"])) < 2
    assert 0 < float(joint["chance"]) < 0.1

    said = [centre.run("assess", event.id).stdout for event in (explosion, earthquake)]
    assert ["Heard at NO" in each for each in said] == [True, False]
    for form, name in (("quakeml", "QUAKEML"), ("nordic", "NORDIC"), ("ims", "IMS10BULLETIN")):
        (path := tmp_path / form).write_text(centre.run("export", "events", "--format", form).stdout)
        events = obspy.read_events(path, name)
        assert [sum(pick.phase_hint == "I" for pick in event.picks) for event in events] == [1, 0], form
    request = f"BEGIN IMS2.0\nMSG_ID 1\nEVENT_LIST {explosion.id}\nBULLETIN IMS1.0\nSTOP\n"
    assert re.search(r"^NO .* I +12:05:", centre.run("ims", stdin=request).stdout, re.MULTILINE)


def test_an_event_that_was_only_heard_gives_way_to_a_seismic_one(centre, tmp_path):
    for seed, (code, at) in enumerate({"NO": NORTH, "EA": EAST}.items()):
        centre.run("import", *write_array(tmp_path, code, at, samples(600, heard(KIRUNA, 60, at), seed=seed)))
    (event,) = process()
    assert gps2dist_azimuth(event.latitude, event.longitude, *KIRUNA)[0] < 5000
    assert (event.simulated, event.magnitude) == (True, None)
    centre.run("import", write_stations(tmp_path), write_picks(tmp_path / "picks.csv", picks(60)))
    (seismic,) = process()
    assert seismic.preferred_origin.method == "network"
    assert [row["event_id"] for row in centre.detections() if row["phase"] == "I"] == [str(seismic.id)] * 2


def test_a_seismic_array_listens_only_once_it_is_switched_on(centre, tmp_path):
    files = write_array(tmp_path, "NO", NORTH, samples(600, heard(KIRUNA, 60, NORTH)), channel="SHZ")
    centre.run("import", *files, write_origins(tmp_path / "origins.csv", (60, *KIRUNA, 0, 2.0)))
    process()
    with transaction() as session:
        assert not session.scalar(select(Work.id).where(Work.stage.in_([Stage.LISTEN, Stage.SOUND])))
        event_id = session.scalars(select(Event.id)).one()
    (centre.home / "ndc.toml").write_text('[infrasound]\nseismic_arrays = ["no"]\n')
    settings.cache_clear()
    with transaction() as session:
        first_ns, end_ns = session.execute(
            select(func.min(Work.start_ns), func.max(Work.end_ns)).filter_by(stage=Stage.DETECT)
        ).one()
        spans = (first_ns - 9, first_ns), (end_ns - 1, end_ns), (end_ns, end_ns + 9)
        assert [len(newly_switched_on(session, *span)) for span in spans] == [0, 1, 0]
    process()
    assert [row["event_id"] for row in centre.detections() if row["duration_s"]] == [str(event_id)]


def test_an_array_of_two_says_that_it_was_not_searched(centre, tmp_path):
    centre.run("import", *write_array(tmp_path, "NO", NORTH, samples(300, burst(100, 60, 0))[:2]))
    process()
    assert centre.detections() == []
    assert "not searched for sound: fewer than 3 elements" in centre.run("status").stdout
