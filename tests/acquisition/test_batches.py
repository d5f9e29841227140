"""Batches of live records into the archive and its index."""

import errno
import random
from dataclasses import astuple

import numpy as np
import pytest
from sqlalchemy import select

from app.archive import days, reading, writing
from app.archive.live import LiveWriter
from app.archive.tables import ChannelDay, ChannelMonth, Duplicate, Segment
from app.archive.writing import Span
from app.formats.times import SECOND_NS
from app.inventory import streams
from app.pipeline.intake.importing import import_paths
from app.pipeline.intake.undoing import undo
from app.runtime.database import transaction
from tests.acquisition.feeding import assert_archived, configure, count, feed_in, noise, packets_of
from tests.small_array import START_NS, write


def in_batches(packets, size):
    return [packets[at : at + size] for at in range(0, len(packets), size)]


def segments():
    with transaction() as session:
        return session.scalars(select(Segment).order_by(Segment.start_ns)).all()


def assert_read(trace):
    """By the index."""
    with transaction() as session:
        (stream,) = streams.require(session, trace.stats.station)
        start_ns = trace.stats.starttime.ns
        found, damage = reading.read(session, [stream], start_ns, start_ns + len(trace) * SECOND_NS // 40)
    assert not damage
    assert np.array_equal(found[stream.id].samples, trace.data)


def assert_days_follow_from_segments():
    with transaction() as session:
        daily = select(ChannelDay.__table__)
        queries = daily.order_by("stream_id", "day_ns"), select(ChannelMonth.__table__).order_by("stream_id")
        kept, months = (session.execute(query).all() for query in queries)
        days.refresh(session, [astuple(Span(s.stream_id, s.start_ns, s.end_ns)) for s in segments()])
        assert [kept, months] == [session.execute(query).all() for query in queries]
        assert months
    return kept


def test_a_segment_grows_to_64_kb_and_the_day_is_kept_up(home):
    trace = noise(900)
    trace.data[8000:8700] = 7
    for number, batch in enumerate(in_batches(packets := packets_of(trace), 9)):
        feed_in(batch, delay_s=2 + number % 3)
    assert [s.byte_count for s in segments()] == [65536, 512 * len(packets) - 65536]
    assert [s.delay_s for s in segments()] == pytest.approx([3, 3], abs=0.6)
    assert_archived(trace)
    assert_read(trace)
    (day,) = assert_days_follow_from_segments()
    assert day.timely == day.received == [START_NS, START_NS + 900 * SECOND_NS]
    assert day.flat == [START_NS + 200 * SECOND_NS, START_NS + 217_500_000_000]


def test_late_records_start_a_segment_that_is_not_timely(home):
    packets = packets_of(noise(120))
    for batch, delay_s in zip(in_batches(packets, 4), [290, 295, 305, 310, 2000, 2000], strict=False):
        feed_in(batch, delay_s)
    assert [round(s.delay_s, -1) for s in segments()] == [290, 310, 2000]
    (day,) = assert_days_follow_from_segments()
    assert day.timely == [START_NS, segments()[0].end_ns]


def test_midnight_starts_a_new_file(home):
    trace = noise(300, offset_s=12 * 3600 - 150)
    for batch in in_batches(packets_of(trace), 5):
        feed_in(batch)
    assert len({s.file_id for s in segments()}) == len(segments()) == 2
    assert len(assert_days_follow_from_segments()) == 2
    assert_read(trace)


@pytest.mark.parametrize("seed", range(2))
def test_any_order_and_duplicates_give_each_sample_once(home, seed):
    trace, chance = noise(200), random.Random(seed)
    batches = in_batches(packets := packets_of(trace), 3)
    batches += [chance.choices(packets, k=5) for _ in range(3)]
    chance.shuffle(batches)
    for batch in batches:
        assert not feed_in(batch, chance.choice([1, 1, 900])).refused
    assert_archived(trace)
    assert_read(trace)
    assert assert_days_follow_from_segments()[0].overlaps == []


def test_a_second_copy_is_one_claim_that_outlasts_an_undo(home, tmp_path):
    trace = noise(100)
    import_id = import_paths([write(tmp_path / "file", trace.copy())]).import_id
    for batch in in_batches(packets_of(trace), 4):
        feed_in(batch)
    assert count(Duplicate) == 1
    undo(import_id)
    assert_read(trace)


@pytest.mark.parametrize("resent", [2, 6, 12])
def test_a_disk_that_fills_in_the_middle_of_a_batch_damages_nothing(home, monkeypatch, resent):
    trace = noise(150)
    packets = packets_of(trace)
    feed_in(packets[:4])

    def full(path):
        with path.open("r+b") as file:
            file.truncate(path.stat().st_size - 200)
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(writing, "sync", full)
        feed_in(packets[4:10])
    for batch in in_batches(packets[4:], resent):
        feed_in(batch)
    assert_archived(trace)
    assert_read(trace)


def test_a_stream_that_cannot_be_stored_does_not_stop_the_others(home, monkeypatch):
    store = LiveWriter.store

    def faulty(writer, trace):
        if trace.stream.station == "TA1":
            raise ZeroDivisionError("a fault")
        store(writer, trace)

    monkeypatch.setattr(LiveWriter, "store", faulty)
    good = noise(20)
    news = feed_in(packets_of(good, noise(4, "TA1")))
    assert [refused.cause for refused in news.refused] == ["SY.TA1..SHZ: a fault"]
    assert_archived(good)


def test_import_stops_at_a_full_disk_and_can_be_run_again(centre, tmp_path):
    path = write(tmp_path / "file", noise(10))
    configure(centre.home, disk={"stop_gb": 1e9})
    assert "intake has stopped: the disk of" in centre.run("import", path, status=1).stderr
    assert not (centre.home / "archive").exists()
    configure(centre.home)
    assert "400 new samples" in centre.run("import", path).stdout
