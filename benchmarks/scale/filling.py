"""Fills a scratch centre with simulated years, and then really processes an hour of simulated recordings."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from zlib import crc32

import numpy as np
from sqlalchemy import select, text
from sqlalchemy.orm import Session

from app.accounts import audit, users
from app.archive import days, months
from app.archive.tables import ChannelDay, DayFile
from app.catalog.detections import prepare_partitions
from app.cli.process import run_pending
from app.formats.records import Trace
from app.formats.times import DAY_NS, SECOND_NS, format_time, parse_time, to_datetime
from app.formats.waveforms import mseed
from app.inventory import arrays, streams
from app.inventory.tables import Stream
from app.pipeline import performance_work
from app.pipeline.intake.importing import import_paths
from app.publishing import revisions, series
from app.runtime.database import engine, transaction
from app.runtime.roles import Role
from app.runtime.services import services
from app.runtime.settings import settings
from app.simulation import metadata, simulator
from app.simulation.network import SAMPLE_RATE_HZ, Element, Site, nordic_network

HOUR_NS = 3600 * SECOND_NS
CLIENTS = 50
_SETTINGS = 'name = "Simulated centre"\n\n[infrasound]\nseismic_arrays = ["HFS"]\n'
# Only while filling: rows that go into an emptied table then pass no log.
_HASTE = {"wal_level": "minimal", "max_wal_senders": 0, "fsync": "off", "max_wal_size": "4GB"}

_DETECTIONS = """
SELECT id, time, 'SY', station, is_array, channel, phase, 0.2::float8, 360 * random(), 3::float8,
    0.05 + random() / 4, 0.01::float8, random(), 4 / (1 - random()) ^ 0.6, 2 + 6 * random(), random(),
    900 * random(), 9 * random(), 9, 'beam', 2::float8, 8::float8, -0.5::float8, 3::float8, 2::float8,
    8::float8, CASE phase WHEN 'I' THEN 20::float8 END, 1, source_id, report_id, time, superseded_at
FROM (
    SELECT n AS id, time, station, is_array, channel,
        CASE WHEN n % 2300 = 0 THEN 'I' ELSE substr('PPSSSNNN?', 1 + n::int % 9, 1) END AS phase,
        NULL::int AS source_id, NULL::int AS report_id, CASE WHEN n % 97 = 0 THEN time END AS superseded_at
    FROM (
        SELECT n, {first} + n * interval '{apart_s} s' AS time FROM generate_series({least}::int8, {most}) n
    ) strays JOIN sites ON number = CASE WHEN n % 2300 = 0 THEN 2 WHEN n % 7 = 0 THEN n % 20 ELSE n % 6 END
    UNION ALL
    SELECT id, time, station, is_array, channel,
        CASE WHEN theirs THEN substr('PnSn', 1 + k % 2 * 2, 2) ELSE substr('PS', 1 + k % 2, 1) END,
        CASE WHEN theirs THEN 100 + n END, CASE WHEN theirs THEN n END, NULL
    FROM readings WHERE extract(year FROM time) = {year}
    UNION ALL
    SELECT id, time, 'HFS', true, 'SHZ', 'I', NULL, NULL, NULL
    FROM sounds WHERE extract(year FROM time) = {year}
) found
"""
_DETECTION_COLUMNS = """id, time, network, station, is_array, channel, phase, time_error_s, backazimuth_deg,
    backazimuth_error_deg, slowness_s_per_km, slowness_error_s_per_km, relative_power, snr, frequency_hz,
    period_s, amplitude_counts, amplitude_nm, sensors_used, beam, low_hz, high_hz, fk_offset_s, fk_length_s,
    fk_low_hz, fk_high_hz, duration_s, provenance_id, source_id, report_id, created_at, superseded_at"""
_STRAYS_APART_S = 16.95  # with the readings of the events, two million a year

_HOURS = "generate_series({from_ns}, {to_ns} - 1, {hour_ns}) ns"
# The largest tables, by their columns: the rows of the hours in a span.
_BY_THE_HOUR = {
    "segments (stream_id, file_id, byte_offset, byte_count, crc32, start_ns, end_ns, sample_rate_hz,"
    " received_at, delay_s)": f"""
        SELECT stream_id, 1, 0::int8, {{byte_count}}, {{crc32}}::int8, ns, ns + CASE
            WHEN hour = 5 AND abs(hashint8(day_ns + site)) % 12 = 0
                OR hour = 13 AND abs(hashint8(day_ns + 99 + stream_id)) % 18 = 0
            THEN {{hour_ns}} * 5 / 6 ELSE {{hour_ns}} END, 40::float8, received, 8::float8
        FROM (
            SELECT ns, ns / {{hour_ns}} % 24 AS hour, ns - ns % (24 * {{hour_ns}}) AS day_ns,
                to_timestamp(ns / 1000000000 + 3608) AS received
            FROM {_HOURS} OFFSET 0
        ) hours, LATERAL (SELECT * FROM channels WHERE ns > 0 OFFSET 0) each""",
    "quality_hours (stream_id, start_ns, flags, recorded_s, flat_s, clipped_samples, spikes, poor_timing_s,"
    " level_db, correlation, noise_db, corrected)": f"""
        SELECT stream_id, ns, CASE WHEN random() < 0.005 THEN ARRAY['spiky'] ELSE '{{{{}}}}' END,
            3600::float8, 0::float8, 0, 0, 0::float8, random(), 0.9::float8, {{noise}}, true
        FROM {_HOURS}, LATERAL (SELECT * FROM channels WHERE ns > 0 OFFSET 0) each""",
    "work (stage, subject, start_ns, end_ns, state, notes, recorded, finished_at, due_at)": f"""
        SELECT stage, subject, ns + after_ns, ns + after_ns + length_ns, 'done',
            CASE WHEN random() < 0.02 THEN ARRAY[subject || ' masked: spike'] ELSE '{{{{}}}}' END,
            CASE stage WHEN 'detect' THEN '[[0, 600]]'::jsonb END, finished, finished
        FROM (SELECT ns, to_timestamp(ns / 1000000000 + 3600) AS finished FROM {_HOURS} OFFSET 0) hours,
            LATERAL (SELECT * FROM windows WHERE ns > 0 OFFSET 0) each""",
}
_WINDOWS = """
CREATE TEMP TABLE windows (stage, subject, after_ns, length_ns) AS
SELECT 'detect', subject, k * {hour_ns} / 6, {hour_ns} / 6 FROM generate_series(0, 5) k, sites
UNION ALL SELECT stage, subject, 0, {hour_ns} FROM unnest(ARRAY['quality', 'threshold']) stage, sites
UNION ALL SELECT 'listen', 'HFS', 0, {hour_ns}
UNION ALL SELECT stage, '', 0, {hour_ns}
FROM unnest(ARRAY['associate', 'measure', 'correlate', 'threshold', 'associate sound']) stage
"""


def network() -> list[Site]:
    """The simulator's, and made-up sites beside them: six arrays and 14 single stations, 200 channels."""

    def site(code: str, count: int, components: str, latitude: float, step_deg: float) -> Site:
        names = [f"{code[:3]}{k:02d}" for k in range(count)] if count > 1 else [code]
        places = ((latitude + k // 6 * step_deg, 11 + k % 6 * 2 * step_deg) for k in range(count))
        elements = (Element(name, *place, 0, components) for name, place in zip(names, places, strict=True))
        return Site(code, "Simulated", 0, tuple(elements))

    more = [site("LARGE", 42, "Z", 60.8, 0.08), site("SMALL", 16, "ZNE", 60.3, 0.004)]
    more += [site(f"ONE{k}", 1, "ZNE", 59 + k, 0) for k in range(6)]
    return sorted([*nordic_network(), *more], key=lambda each: not each.is_array)


@contextmanager
def centre(home: Path, *, broker: bool = False) -> Iterator[None]:
    os.environ["NDC_HOME"] = str(home)
    settings.cache_clear()
    with services(broker=broker):
        yield


def record(folder: Path, start_ns: int) -> None:
    """What both centres import."""
    simulator.simulate(folder, start_ns=start_ns, hours=1, like_ns=parse_time("2024-06-03T09:00:00"))
    metadata.write_stationxml(folder / "input/stations.xml", network())
    metadata.write_station_table(folder / "input/stations.csv", network())
    noise = np.random.default_rng(1).normal(0, 30, round(3600 * SAMPLE_RATE_HZ)).astype(np.int32)
    (folder / "noise.mseed").write_bytes(mseed.pack(Trace(network()[0].streams[0], 0, SAMPLE_RATE_HZ, noise)))


def fill(home: Path, years: int, recordings: Path, last_ns: int) -> None:
    home.mkdir()
    (home / "ndc.toml").write_text(_SETTINGS)
    first_ns = (last_ns // DAY_NS - round(365.25 * years) + 1) * DAY_NS
    with centre(home):
        import_paths(sorted(recordings.glob("input/stations.*")))
        outside_a_transaction(*(f"ALTER SYSTEM SET {name} = '{value}'" for name, value in _HASTE.items()))
    with centre(home):
        with transaction() as session:
            _add_history(session, years, recordings / "noise.mseed", first_ns, last_ns)
        outside_a_transaction("CLUSTER events USING events_pkey")  # less the rows that history.sql replaced
        outside_a_transaction("VACUUM ANALYZE", "ALTER SYSTEM RESET ALL")  # as autovacuum would have done
    os.sync()
    with centre(home, broker=True):
        _add_people(first_ns, last_ns)
        import_paths([recordings / "input/waveforms"])
        with transaction() as session:
            performance_work.ask(session, arrays.find(session, "HFS"), last_ns, last_ns + HOUR_NS, None, None)
        if not run_pending():
            raise SystemExit("processing failed")


def outside_a_transaction(*statements: str) -> None:
    with engine().connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        for statement in statements:
            connection.execute(text(statement))


def _add_history(session: Session, years: int, noise: Path, first_ns: int, last_ns: int) -> None:
    """Every segment of the past points to the same hour of noise."""
    new_years = [parse_time(f"{y}-01-01") for y in range(_year(first_ns) + 1, _year(last_ns) + 1)]
    prepare_partitions(session, [first_ns, *new_years])
    run = session.connection().connection.cursor().execute
    run("SET session_replication_role = replica; SET maintenance_work_mem = '1GB'; SET work_mem = '256MB'")
    run("SET max_parallel_maintenance_workers = 0; SET temp_buffers = '512MB'; SELECT setseed(0.5)")
    session.add(DayFile(path=str(noise), in_place=True, byte_count=noise.stat().st_size))
    _add_sites(session)
    values = _values(noise) | {"years": years, "first_ns": first_ns, "last_ns": last_ns}
    values |= {"first": _time(first_ns), "last": _time(last_ns)}
    run(Path(__file__).with_name("history.sql").read_text().format(**values))
    run(_WINDOWS.format(**values))
    spans = list(zip([first_ns, *new_years], [*new_years, last_ns], strict=True))
    for table, rows in _BY_THE_HOUR.items():
        _load(session, table, [rows.format(from_ns=a, to_ns=b, **values) for a, b in spans])
    for from_ns, to_ns in spans:
        ends_ns = from_ns, min(to_ns, last_ns - 5 * HOUR_NS)
        least, most = (int((ns - first_ns) / SECOND_NS // _STRAYS_APART_S) for ns in ends_ns)
        own = {"year": _year(from_ns), "least": least + 2, "most": most - 1, "apart_s": _STRAYS_APART_S}
        table = f"detections_{own['year']} ({_DETECTION_COLUMNS})"
        _load(session, table, [_DETECTIONS.format(**values, **own)])
    numbered = "imports sources events reports origins magnitudes detections masters watched_sites"
    for table in numbered.split():
        run(f"SELECT setval('{table}_id_seq', max(id)) FROM {table}")
    months.refresh(session, session.execute(select(ChannelDay.stream_id, ChannelDay.day_ns)))
    days.refresh(session, [(id_, last_ns - HOUR_NS, last_ns) for id_ in session.scalars(select(Stream.id))])


def _year(time_ns: int) -> int:
    return to_datetime(time_ns).year


def _time(time_ns: int) -> str:
    return f"timestamptz '{format_time(time_ns)}'"


def _values(noise: Path) -> dict[str, object]:
    def floats(values: np.ndarray) -> str:
        return rf"'\x{values.astype('<f4').tobytes().hex()}'::bytea"

    rng = np.random.default_rng(1)
    return {
        "hour_ns": HOUR_NS,
        "byte_count": noise.stat().st_size,
        "crc32": crc32(noise.read_bytes()),
        "template": floats(rng.normal(size=400)),
        "levels": floats(np.tile(rng.normal(0, 0.1, 12), 60)),
        "noise": f"ARRAY{list(range(-160, -113))}::real[]",
        "delays": f"'{json.dumps([[7 + k / 4, 7200] for k in range(12)])}'",
    }


def _add_sites(session: Session) -> None:
    run = session.connection().connection.cursor().execute
    run("CREATE TEMP TABLE sites (number int, subject text, station text, is_array bool, channel text)")
    run("CREATE TEMP TABLE channels (stream_id int, site int)")
    for number, site in enumerate(network()):
        subject = site.code if site.is_array else f"SY.{site.code}"
        row = number, subject, site.code, site.is_array, site.streams[0].channel
        run("INSERT INTO sites VALUES (%s, %s, %s, %s, %s)", row)
        for codes in site.streams:
            stream = streams.register(session, codes, lambda: None)
            session.flush()
            run("INSERT INTO channels VALUES (%s, %s)", (stream.id, number))
    run("ANALYZE sites, channels")


def _load(session: Session, table_and_columns: str, queries: list[str]) -> None:
    """By way of a file, since only COPY writes rows that need no vacuum. The indexes are built afterwards."""
    run, table = session.connection().connection.cursor().execute, table_and_columns.split()[0]
    file = Path(session.scalar(text("SHOW data_directory"))) / "rows"
    run(f"TRUNCATE {table} CASCADE")
    run(f"UPDATE pg_index SET indisready = false WHERE indrelid = '{table}'::regclass")
    for query in queries:
        run(f"COPY ({query}) TO '{file}' (FORMAT binary)")
        run(f"COPY {table_and_columns} FROM '{file}' (FORMAT binary, FREEZE)")
        file.unlink()
    run(f"REINDEX TABLE {table}")


def _add_people(first_ns: int, last_ns: int) -> None:
    """Accounts, and two bulletins published for each past month, with a word in place of their files."""
    actor = audit.Actor("analyst")
    with transaction() as session:
        users.add(session, actor, "analyst", Role.ADMIN, os.urandom(12).hex())
        for number in range(CLIENTS):
            users.add(session, actor, f"client{number}", Role.ADMIN, os.urandom(12).hex())
    month: date | None = to_datetime(first_ns).date().replace(day=1)
    while month and series.span_ns(month)[1] < last_ns:
        for name in (series.MONTHLY, series.GAMMA):
            with transaction() as session:
                revisions.publish(session, series.Bulletin(month, name), actor, _stand_in)
        month = series.shifted(month, 1)


def _stand_in(*_: object) -> dict[str, bytes]:
    return dict.fromkeys(("html", "pdf", "csv"), b"Simulated")
