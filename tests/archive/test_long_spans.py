"""Long windows are answered from whole days and months, and must come out as they do from the segments."""

from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import delete, func, select

from app.archive import days, windows
from app.archive.tables import SETS, ChannelDay, ChannelMonth, DayFile, Holding, Segment
from app.archive.windows import Merging, Window
from app.availability import coverage
from app.formats.times import DAY_NS, SECOND_NS, parse_time
from app.inventory.tables import Stream

START_NS = parse_time("2020-01-01")
SAMPLE_NS = SECOND_NS // 40


def simulate(session, rng, day_count=24, irregular=0.01):
    """Segments that run over midnight, with gaps, lost days, second copies and changes of quality."""
    session.add(stream := Stream(network="SY", station="A", location="", channel="SHZ"))
    file, segments, at_ns, quality = DayFile(path="none"), [], START_NS + 7_000_000, "D"
    session.flush()
    while at_ns < START_NS + day_count * DAY_NS:
        end_ns = at_ns + int(rng.integers(100, 20_000)) * SECOND_NS
        copies = [
            (at_ns, end_ns),
            *[(at_ns + 9 * SECOND_NS, at_ns + 30 * SECOND_NS)] * (rng.random() < irregular),
        ]
        alike = {"stream_id": stream.id, "file": file, "byte_offset": 0, "byte_count": 0, "crc32": 0}
        segments += [
            Segment(start_ns=a, end_ns=b, sample_rate_hz=40, quality=quality, **alike) for a, b in copies
        ]
        at_ns = end_ns + int(
            rng.choice([0, SAMPLE_NS, 900 * SECOND_NS, 2 * DAY_NS], p=[0.9, 0.04, 0.05, 0.01])
        )
        quality = rng.choice(["D", "R"]) if rng.random() < 3 * irregular else quality
    session.add_all(
        [*segments, Holding(stream_id=stream.id, start_ns=0, end_ns=at_ns, longest_segment_ns=DAY_NS)]
    )
    session.flush()
    days.refresh(session, [(stream.id, START_NS, at_ns)])
    return stream


@pytest.mark.parametrize("seed", range(3))
def test_days_give_the_spans_that_their_segments_give(session, monkeypatch, seed):
    stream = simulate(session, rng := np.random.default_rng(seed))
    assert session.scalar(select(func.count(ChannelDay.quality))) >= 10
    inner = START_NS + int(rng.integers(3 * DAY_NS)), START_NS + 20 * DAY_NS
    for span, qualities, merging in (
        ((0, 9 * 10**18), (), Merging()),
        (inner, ("D",), Merging()),
        (inner, (), Merging(quality=True, overlap=True, gap_ns=SECOND_NS)),
    ):
        asked = [Window(stream.codes, stream.id, *span)], qualities, merging, 1000
        by_days = windows.spans(session, *asked)
        with monkeypatch.context() as patch:
            patch.setattr(windows, "BY_DAYS_FROM_NS", 10**19)
            by_segments = windows.spans(session, *asked)
        assert len(by_segments) >= 3
        assert [replace(s, updated_ns=0) for s in by_days] == [replace(s, updated_ns=0) for s in by_segments]
        assert all(a.updated_ns >= b.updated_ns for a, b in zip(by_days, by_segments, strict=True))


def extents(spans, merging):
    found = {}
    for span in spans:
        first, last, count, updated = found.get(merging.kind(span), (span.start_ns, 0, 0, 0))
        found[merging.kind(span)] = (
            first,
            max(last, span.last_ns),
            count + span.count,
            max(updated, span.updated_ns),
        )
    return found


@pytest.mark.parametrize("seed", range(2))
def test_months_give_the_extents_and_the_coverage_that_segments_and_days_give(session, monkeypatch, seed):
    stream = simulate(session, rng := np.random.default_rng(seed), day_count=180, irregular=0.0006)
    kinds = session.scalars(select(ChannelMonth.quality).order_by(ChannelMonth.month_ns)).all()
    assert 2 <= len(list(filter(None, kinds))) < len(kinds)
    inner = START_NS + int(rng.integers(20 * DAY_NS)), START_NS + 160 * DAY_NS
    for span, qualities, merging in (
        ((0, 9 * 10**18), (), Merging()),
        (inner, [next(filter(None, kinds[1:]))], Merging()),
        (inner, (), Merging(quality=True, overlap=True)),
    ):
        asked = [Window(stream.codes, stream.id, *span)], qualities, merging, 1000
        together, by_months = (
            windows.extents(session, *asked),
            coverage.of_streams(session, [stream.id], *span),
        )
        with monkeypatch.context() as patch:
            patch.setattr(windows, "BY_DAYS_FROM_NS", 10**19)
            patch.setattr(coverage, "BY_MONTHS_FROM_NS", 10**19)
            apart, by_days = windows.spans(session, *asked), coverage.of_streams(session, [stream.id], *span)
        assert len(together) < len(apart) / 2
        assert extents(together, merging) == extents(apart, merging)
        for name in SETS:
            assert np.array_equal(getattr(by_months[stream.id], name), getattr(by_days[stream.id], name))


def test_a_month_stops_standing_for_its_segments_when_some_go_and_goes_with_the_last(session):
    stream = simulate(session, np.random.default_rng(0), day_count=9, irregular=0)
    kinds = select(ChannelMonth.quality)
    assert session.scalars(kinds).all() == ["D"]
    days.forget_kind(session, [stream.id], START_NS + DAY_NS, START_NS + 2 * DAY_NS)
    assert session.scalars(kinds).all() == [None]
    session.execute(delete(Segment))
    days.refresh(session, [(stream.id, START_NS, START_NS + 15 * DAY_NS)])
    assert session.scalars(kinds).all() == []
