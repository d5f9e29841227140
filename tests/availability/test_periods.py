"""The sweep through time against counting, live data up to now, and the heartbeat."""

import threading
from itertools import groupby, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import func, update

from app.archive import months
from app.archive.tables import ChannelDay
from app.availability import delivery, directory, heartbeat, periods, uptime
from app.availability.channels import Channel
from app.availability.coverage import Coverage
from app.availability.periods import By
from app.availability.sites import SiteAvailability
from app.formats.records import StreamId
from app.formats.times import DAY_NS, SECOND_NS, now_ns, parse_time
from app.inventory.tables import Stream
from app.pipeline.operating.heartbeat import beat
from app.pipeline.tables import Stage, Work
from app.science import spans

SECONDS = 60
ROWS = st.lists(st.tuples(st.integers(0, SECONDS), st.integers(0, SECONDS)), max_size=4)


@settings(derandomize=True, max_examples=120, deadline=None)
@given(
    st.lists(st.tuples(ROWS, ROWS, ROWS), min_size=1, max_size=6),
    st.sets(st.integers(1, SECONDS - 1), max_size=3),
)
def test_an_arrays_figures_equal_a_count_of_each_second(elements, cuts):
    first_ns = DAY_NS - 30 * SECOND_NS  # so that midnight falls in the middle

    def as_spans(rows):
        return spans.of(first_ns + np.array(rows, np.int64) * SECOND_NS)

    channels = [
        Channel(
            StreamId("SY", f"S{k}", "", "SHZ"),
            SimpleNamespace(id=k),
            k,
            as_spans(expected),
            Coverage(spans.without(as_spans([(0, SECONDS)]), as_spans(lost)), as_spans(flat)),
        )
        for k, (expected, lost, flat) in enumerate(elements)
    ]
    edges = [0, *sorted(cuts), SECONDS]
    found = SiteAvailability("A", True, channels).by_period(first_ns + np.array(edges) * SECOND_NS)

    held = np.array(
        [[[any(a <= t < b for a, b in rows) for t in range(SECONDS)] for rows in e] for e in elements]
    )
    expected, working = held[:, 0].sum(axis=0), (held[:, 0] & ~held[:, 1] & ~held[:, 2]).sum(axis=0)
    for ours, (start, end) in zip(found, pairwise(edges), strict=True):
        asked, came = expected[start:end], working[start:end]
        up = (asked > 0) & (5 * came >= 4 * asked)
        down = (asked > 0) & ~up
        ups, downs = (sum(state for state, _ in groupby(each)) for each in (up, down))
        assert (ours.expected_s, ours.down_s, ours.breaks) == (np.count_nonzero(asked), down.sum(), downs)
        assert ours.mtbf_days == (pytest.approx(up.sum() / ups / 86_400) if ups else None)
        assert ours.days_with_breaks == len({t >= 30 for t in start + np.flatnonzero(down)})
        if asked.any():
            assert ours.mission_capable_percent == pytest.approx(100 * up.sum() / ours.expected_s)
            assert ours.any_channel_percent == pytest.approx(100 * np.count_nonzero(came) / ours.expected_s)
            assert ours.instrument_availability_percent == pytest.approx(100 * came.sum() / asked.sum())


def test_periods_follow_the_calendar():
    span = parse_time("2020-12-30T06:00"), parse_time("2021-02-01")
    for by, first, second, count in (
        (By.MONTH, "2020-12", "2021-01", 2),
        (By.WEEK, "2020-W53", "2021-W01", 5),
        (By.DAY, "2020-12-30", "2020-12-31", 33),
    ):
        names = [periods.name(start_ns, by) for start_ns in periods.edges(*span, by).tolist()[:-1]]
        assert (*names[:2], len(names)) == (first, second, count)


def live_station(session, code, start_ns, end_ns, late_ns=0):
    """Its first `late_ns` came after an hour, and the rest after 8 s."""
    session.add(stream := Stream(network="SY", station=code, location="", channel="BHZ"))
    session.flush()
    for day_ns in range(start_ns // DAY_NS * DAY_NS, end_ns, DAY_NS):
        held, timely = (
            spans.clipped(spans.of([since_ns, end_ns]), day_ns, day_ns + DAY_NS).ravel().tolist()
            for since_ns in (start_ns, start_ns + late_ns)
        )
        delays = [[8, 80_000]] + [[3600, 100]] * (held != timely)
        sets = {"received": held, "live": held, "timely": timely, "flat": [], "overlaps": []}
        session.add(ChannelDay(stream_id=stream.id, day_ns=day_ns, delays=delays, **sets))
        session.flush()
        months.refresh(session, [(stream.id, day_ns)])
    return directory.named(session, code)


def test_a_span_in_progress_is_measured_up_to_now_but_for_data_on_their_way(session):
    now = now_ns()
    span = now - 4 * DAY_NS, now + 30 * DAY_NS
    lagging = live_station(session, "LAG", span[0], now - 20 * SECOND_NS, late_ns=DAY_NS)
    stopped = live_station(session, "STOP", span[0], now - DAY_NS)
    well, down = uptime.of_sites(session, [lagging, stopped], *span)
    assert (well.whole.measures.mission_capable_percent, well.outages()) == (100, [])
    assert well.whole.measures.timely_percent == pytest.approx(75, abs=0.01)
    (channel,) = delivery.of_channels(well, None, delivery.Latency(session, well))
    assert (channel.median_latency_s, channel.greatest_latency_s) == (8, 3600)
    assert down.whole.measures.mission_capable_percent == pytest.approx(75, abs=0.1)
    assert [outage.ongoing for outage in down.outages()] == [True]


def test_the_processing_system_is_up_while_it_finishes_work_or_has_none(session):
    now = now_ns()
    for ago_s in (*range(1000, 599, -100), *range(300, 99, -100)):
        heartbeat.beat(session, now - ago_s * SECOND_NS)
    session.add(Work(stage=Stage.DETECT, subject="A", start_ns=0, end_ns=1))
    session.commit()
    assert "none was finished" in beat(threading.Event())
    found = uptime.of_site(session, directory.named(session, "processing"), 0, now).whole.measures
    assert (found.expected_s, found.down_s, found.breaks) == (900, 300, 1)

    session.execute(update(Work).values(finished_at=func.now()))  # and it was reopened since
    session.commit()
    beat(threading.Event())
    session.expire_all()
    assert uptime.of_site(session, directory.PROCESSING, 0, now).whole.measures.mission_capable_percent == 70


@pytest.mark.parametrize("seed", range(20))
def test_summed_lengths_are_those_of_the_seconds_counted_one_by_one(seed):
    rng = np.random.default_rng(seed)
    sets = [spans.of(np.sort(rng.integers(0, 60, (rng.integers(4), 2)))) for _ in range(rng.integers(5))]
    edges = np.sort(rng.integers(5, 55, rng.integers(2, 8)))
    held = [second for each in sets for start, end in each for second in range(start, end)]
    counted = [sum(start <= second < end for second in held) for start, end in pairwise(edges)]
    assert spans.summed_lengths_ns(sets, edges).tolist() == counted
