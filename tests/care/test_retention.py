"""Dropping old waveforms: what stays, and what outlives them."""

import io
import threading
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import obspy
import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select, text, update

from app.archive import checking, days, reading, removal
from app.archive.tables import ChannelDay, Holding
from app.catalog.tables import Event
from app.correlation.tables import Master
from app.formats.records import StreamId
from app.formats.times import SECOND_NS
from app.inventory import descriptions, streams
from app.inventory.tables import Station
from app.pipeline import earth_models, retention
from app.pipeline.fetching.waveforms import _lines
from app.pipeline.intake.importing import import_paths
from app.pipeline.intake.undoing import undo
from app.pipeline.operating import jobs
from app.pipeline.plots import views
from app.pipeline.tables import Stage, State, Work
from app.pipeline.worklist import outliving
from app.pipeline.worklist.reopening import Change
from app.review import drafts
from app.runtime.database import transaction
from app.runtime.settings import settings
from app.science import spans
from app.sources import imports
from app.thresholds.tables import WatchedSite
from app.web.application import create_app
from tests.care.filling import LENGTH_S, rows, waves
from tests.small_array import RATE_HZ, START, START_NS, trace, write, write_stations
from tests.small_network import bulletin, process

END_NS = START_NS + LENGTH_S * SECOND_NS
WAVES = waves()[0].data
RESULTS = "detections", "origins", "magnitudes", "station_magnitudes", "quality_hours"


@pytest.fixture
def aged(filled):
    age()
    return filled


def age():
    with transaction() as session:
        session.execute(text("UPDATE segments SET received_at = received_at - interval '40 days'"))


def held_minutes(station="TA0"):
    """Those that the archive holds whole. What it holds must be what was imported."""
    with transaction() as session:
        (found,) = reading.read(session, streams.require(session, station), START_NS, END_NS)[0].values()
    held = np.isfinite(found.samples)
    np.testing.assert_array_equal(found.samples[held], WAVES[held])
    return set(np.flatnonzero(held.reshape(-1, round(60 * RATE_HZ)).all(axis=1)).tolist())


def summed_up_anew():
    with transaction() as session:
        days.refresh(session, [(id_, START_NS, END_NS) for id_ in session.scalars(select(Holding.stream_id))])
        columns = ChannelDay.stream_id, ChannelDay.received, ChannelDay.flat, ChannelDay.overlaps
        return session.execute(select(*columns).order_by(ChannelDay.stream_id)).all()


def test_it_is_off_by_default_and_spares_what_came_lately(filled):
    assert "retention" not in [job.name for job in jobs.every_job()]
    assert "keep_days" in filled.run("archive", "prune", status=2).stderr
    assert retention.prune(30).byte_count == 0


def test_only_the_reviewed_event_stays_and_availability_outlives_the_rest(aged):
    (aged.home / "ndc.toml").write_text("[retention]\nkeep_days = 30\n")
    span = "--start", START, "--end", START + LENGTH_S
    uptime, before = aged.run("uptime", "TINY", *span, "--format", "json").stdout, summed_up_anew()
    would = aged.run("archive", "prune", "--dry-run").stdout
    assert held_minutes() == set(range(90))
    settings.cache_clear()
    (job,) = (job for job in jobs.every_job() if job.name == "retention")
    assert job.run(threading.Event()) + "\n" == would.replace("Would drop", "Dropped")
    # The origin is at 12:24:25 and 250 km away: from 15 minutes before, to 30 after a wave of 2 km/s.
    assert held_minutes() == set(range(10, 56))
    assert "Dropped 0.0 MB from 0 day files" in aged.run("archive", "prune").stdout
    assert checking.check(thorough=True).faults == []
    assert summed_up_anew() == before
    assert aged.run("uptime", "TINY", *span, "--format", "json").stdout == uptime
    assert _lines({StreamId("SY", "TA0", "", "SHZ"): spans.of([(START_NS, END_NS)])}) == []

    client, query = TestClient(create_app()), {"station": "TA0", "start": "2020-03-01", "end": "2020-03-02"}
    listed = client.get("/fdsnws/availability/1/query", params=query | {"format": "json"}).json()
    on_disk = obspy.read(next((aged.home / "archive").rglob("SY.TA0.*")))
    assert [[obspy.UTCDateTime(t) for t in each] for each in listed["datasources"][0]["timespans"]] == [
        [each.stats.starttime, each.stats.endtime] for each in on_disk
    ]
    early = query | {"end": str(START + 300)}
    assert client.get("/fdsnws/dataselect/1/query", params=early).status_code == 204


def test_a_map_shows_the_sites_of_its_time_after_their_waveforms_have_gone(aged):
    with transaction() as session:
        session.execute(text("DELETE FROM events"))  # or the reviewed one keeps some
    retention.prune(30)
    with transaction() as session:
        assert min(session.scalars(select(Holding.start_ns))) > START_NS + 3600 * SECOND_NS
        then, before = (Mock(time=START_NS - days_ago * 86_400 * SECOND_NS) for days_ago in (0, 40))
        assert [site.code for site in views.recording_sites(session, [then], 10)] == ["TINY"]
        assert views.recording_sites(session, [before], 10) == []


def master(session, event):
    band = {"low_hz": 2, "high_hz": 8, "threshold_mads": 9}
    place = {"time": event.time, "latitude": event.latitude, "longitude": event.longitude}
    session.add(Master(name="m", author="a", simulated=True, **band, **place))


def known_event(session, event):
    session.add(
        WatchedSite(name="s", latitude=event.latitude, longitude=event.longitude, known_time=event.time)
    )


def draft(session, event):
    drafts.keep(session, "ana", drafts.Subject(event_id=event.id), 0, drafts.Draft())


def new_event(session, event):
    drafts.keep(session, "ana", drafts.Subject(time_us=event.time // 1000), 0, drafts.Draft())


def failed_window(session, event):
    window = update(Work).filter_by(stage=Stage.DETECT, start_ns=END_NS - 600 * SECOND_NS)
    session.execute(window.values(state=State.FAILED))


def test_masters_known_events_drafts_and_unprocessed_data_stay(aged):
    with transaction() as session:
        file_id = session.scalar(text("SELECT id FROM day_files WHERE path LIKE '%TA0%'"))
        event = session.get(Event, bulletin()[-1].id)

        assert samples_dropped(session, file_id, from_s=4800) > 20_000
        for reason in (master, known_event, draft, new_event, failed_window):
            with session.begin_nested() as trial:
                reason(session, event)
                assert samples_dropped(session, file_id, from_s=4200) == 0, reason.__name__
                assert samples_dropped(session, file_id, from_s=0) > 20_000
                trial.rollback()


def samples_dropped(session, file_id, from_s):
    """How many would go, as ObsPy counts them."""

    def count(records):
        return sum(map(len, obspy.read(io.BytesIO(records)).slice(START + from_s)))

    cuts = retention._cuts(session, file_id, 2 * 10**18)
    return sum(count(reading.records_of(cut.segment)) - sum(map(count, cut.kept)) for cut in cuts)


def test_data_in_place_or_without_coordinates_stay(home, tmp_path):
    import_paths([write(tmp_path / "own", trace(WAVES, "NOWHR"))])
    import_paths([write_stations(tmp_path / "stations.csv")])
    import_paths([write(tmp_path / "theirs", trace(WAVES))], index_in_place=True)
    age()
    with transaction() as session:
        session.execute(update(Work).values(state=State.DONE))
    assert retention.prune(30).byte_count == 0
    import_paths([write(tmp_path / "placed", trace(WAVES, "TA1"))])
    age()
    assert retention.prune(30).byte_count == 0  # its work is pending
    with transaction() as session:
        session.execute(update(Work).values(state=State.DONE))
    assert retention.prune(30).file_count == 1


def test_sound_is_kept_for_as_long_as_it_travels():
    station, source = Station(latitude=60, longitude=10), retention._Source(0, 69, 10)  # 1,000 km apart
    ends_s = [retention._waves([source], station, channel)[0, 1] / 1e9 for channel in ("BHZ", "BDF")]
    assert 1000 / 2.7 < ends_s[0] < 1000 / 0.36 < 1000 / 0.22 + 1200 < ends_s[1]


def test_a_crash_on_either_side_of_the_commit_loses_nothing(aged, monkeypatch):
    for step, minutes in (("shrink_holdings", range(90)), ("settle", range(10, 56))):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(removal, step, Mock(side_effect=KeyboardInterrupt))
            retention.prune(30)
        assert held_minutes() == set(minutes)
        assert checking.check(thorough=True).faults == []
    assert retention.prune(30).file_count == 7


def test_a_file_that_is_missing_or_holds_more_than_the_index_knows_is_left_alone(aged):
    grown, missing, *others = sorted(path for path in (aged.home / "archive").rglob("*") if path.is_file())
    content = grown.read_bytes() * 2
    grown.write_bytes(content)
    missing.unlink()
    report = retention.prune(30)
    assert (len(report.damage), report.file_count) == (2, len(others))
    assert grown.read_bytes() == content
    assert not missing.exists()


def test_results_outlive_their_waveforms(aged):
    retention.prune(30)
    before, events = rows(*RESULTS), [(event.id, event.magnitude) for event in bulletin()]
    assert [(event.id, event.magnitude) for event in process(again=True)] == events
    assert rows(*RESULTS) == before
    assert outliving.NOTE in aged.run("status").stdout


@pytest.mark.long
def test_they_outlive_a_correction_late_data_and_another_model_but_not_an_undo(aged, tmp_path):
    retention.prune(30)
    before, events = rows(*RESULTS), [(event.id, event.magnitude) for event in bulletin()]
    with transaction() as session:
        change, source = Change(session), imports.by_hand(session, "fix")
        descriptions.add(session, source, [descriptions.correction(session, "TA3", {"elevation_m": 40.0})])
        change.reopen()
    late = import_paths([write(tmp_path / "late", trace(WAVES[:2000], "TA7", 205))]).import_id
    after = process(model=earth_models.to_json(earth_models.find("fescan")))
    assert [(event.id, event.magnitude) for event in after] == events
    assert rows("origins") != {"origins": before["origins"]}
    dropped = "time > '2020-03-01 13:00Z'"
    assert set() < set(rows("detections", where=dropped)["detections"]) <= set(before["detections"])

    undo(late)
    with transaction() as session:
        waves_id = session.scalar(text("SELECT import_id FROM sources WHERE name LIKE '%waves'"))
    undo(waves_id)
    assert [event.status for event in process()] == ["reviewed"]
    assert rows("channel_days", "lapsed_segments") == {"channel_days": [], "lapsed_segments": []}


@pytest.mark.long
def test_dropped_waveforms_can_be_imported_again_and_count_once(aged):
    before = summed_up_anew()
    retention.prune(30)
    with transaction() as session:
        path = session.scalar(text("SELECT name FROM sources WHERE name LIKE '%waves'"))
    import_paths([Path(path)])
    assert (held_minutes(), summed_up_anew()) == (set(range(90)), before)
    with transaction() as session:
        assert not any(outliving.standing(session, item) for item in session.scalars(select(Work)).all())
        session.execute(update(Work).values(state=State.DONE))
    age()
    retention.prune(30)
    assert (held_minutes(), summed_up_anew()) == (set(range(10, 56)), before)
