-- Made-up history from {first} to {last}. Every rate is for a year, so centres differ in their age alone.
-- filling.py gives the values in braces, and the table `sites`.

-- The last hours are left to the real processing of the recordings that follow.
CREATE TEMP TABLE made AS
SELECT n, {first} + (n - random()) * interval '365.25 days' / 16000 AS time,
    n % 10 = 0 AS reviewed, n % 20 = 7 OR n % 16000 = 8001 AS reported, n % 7 = 0 AS far
FROM generate_series(1, 16000 * {years}) n;
DELETE FROM made WHERE time > {last} - interval '5 hours';

INSERT INTO provenance (digest, author, software_version, settings) VALUES ('simulated', 'NDC', '0', '{{}}');
INSERT INTO imports (id, description, started_at, finished_at)
SELECT 100 + n, 'Simulated bulletin ' || n, time, time FROM made WHERE reported;
INSERT INTO sources (id, import_id, name, format, problems)
SELECT id, id, description, 'QuakeML', '{{}}' FROM imports WHERE id > 100;

INSERT INTO events (id, preferred_origin_id, time, latitude, longitude, depth_km, magnitude, magnitude_type,
    event_type, type_certainty, status, region, simulated, updated_at, withdrawn_at)
SELECT n, 4 * n + 1 + reviewed::int, time,
    CASE WHEN far THEN 120 * random() - 60 ELSE 57 + 23 * random() END,
    CASE WHEN far THEN 360 * random() - 180 ELSE 35 * random() END,
    CASE WHEN far THEN 600 * random() ^ 6 ELSE 30 * random() END,
    round((CASE WHEN far THEN 4 ELSE 1 END - log(1 - random()))::numeric, 2),
    CASE WHEN far THEN 'mb' ELSE 'ML' END,
    CASE WHEN n % 5000 = 10 THEN 'rock burst' WHEN n % 3 = 0 THEN 'mining explosion'
        WHEN reviewed THEN 'earthquake' END,
    CASE WHEN reviewed THEN 'known' WHEN n % 3 = 0 THEN 'suspected' END,
    CASE WHEN n % 200 = 100 THEN 'rejected' WHEN reviewed THEN 'reviewed' ELSE 'automatic' END,
    CASE WHEN far THEN 'Simulated region ' || n % 701
        ELSE (ARRAY['Northern Norway', 'Sweden', 'Finland', 'Svalbard Region', 'Norwegian Sea'])[1 + n % 5] END,
    true, time + interval '20 minutes', CASE WHEN n % 100 = 33 THEN time + interval '20 minutes' END
FROM made;
INSERT INTO reports (id, event_id, source_id, their_id, author, comments, original_text)
SELECT n, n, 100 + n, n, 'OTHER', '{{}}', 'Simulated' FROM made WHERE reported;

-- Kinds: 0 was superseded, 1 is automatic, 2 is an analyst's, 3 is another agency's.
INSERT INTO origins (id, event_id, report_id, secondary, author, status, method, time, latitude, longitude,
    depth_km, depth_fixed, time_error_s, semi_major_km, semi_minor_km, strike_deg, rms_s, gap_deg, phase_count,
    station_count, model, provenance_id, window_start, analyst, created_at, superseded_at)
SELECT 4 * n + kind, n, CASE kind WHEN 3 THEN n END, false, CASE kind WHEN 3 THEN 'OTHER' ELSE 'NDC' END,
    CASE kind WHEN 2 THEN status WHEN 3 THEN 'reviewed' ELSE 'automatic' END,
    CASE WHEN kind = 2 THEN 'analyst' WHEN kind = 3 THEN 'imported'
        WHEN n % 4 = 1 THEN 'single-array regional' ELSE 'network' END,
    made.time, latitude, longitude, depth_km, false, random(), 9 + 40 * random(), 9 * random(), 180 * random(),
    random(), 360 * random(), 2 + n % 11, 1 + n % 6, 'ak135', 1,
    CASE WHEN kind < 2 THEN date_trunc('hour', made.time) END, CASE kind WHEN 2 THEN 'analyst' END,
    updated_at, CASE kind WHEN 0 THEN updated_at + interval '1 hour' END
FROM made JOIN events ON id = n, generate_series(0, 3) kind
WHERE kind < 2 OR kind = 2 AND reviewed OR kind = 3 AND reported ORDER BY 1;
UPDATE events SET (method, phase_count, station_count, semi_major_km) =
    (SELECT method, phase_count, station_count, semi_major_km FROM origins WHERE id = preferred_origin_id);
INSERT INTO review_versions (event_id, number, origin_id, action, note, draft, created_at)
SELECT n, 1, 4 * n + 2, 'accepted', '', '{{}}', time FROM made WHERE reviewed;

-- Eight detections for each event. Another agency gives twelve readings, and once a year two thousand.
CREATE TEMP TABLE readings AS
SELECT 2000000 * {years} + row_number() OVER (ORDER BY n, theirs, k) AS id, n, theirs, k, station, is_array,
    channel, time + (20 + k % 400 * 9) * interval '1 s' AS time
FROM made, (VALUES (false), (true)) AS whose (theirs),
    generate_series(0, CASE WHEN NOT theirs THEN 7 WHEN n % 16000 = 8001 THEN 1999 ELSE 11 END) k, sites
WHERE (reported OR NOT theirs) AND number = (n + k / 2 * 3) % 20;
INSERT INTO arrivals (origin_id, detection_id, detection_time, phase, distance_deg, azimuth_deg,
    time_residual_s, backazimuth_residual_deg, time_weight, backazimuth_weight, slowness_weight)
SELECT origins.id, readings.id, readings.time, (ARRAY['Pn', 'Sn'])[1 + k % 2], 9 * random(), 360 * random(),
    random() - 0.5, 6 * random() - 3, 1, (is_array AND NOT theirs)::int, 0
FROM origins JOIN readings ON n = event_id AND theirs = (report_id IS NOT NULL) ORDER BY 1;
INSERT INTO magnitudes (id, event_id, origin_id, report_id, rank, author, type, scale, value, error,
    station_count, created_at, superseded_at)
SELECT origins.id, event_id, origins.id, report_id, 0, author, magnitude_type, magnitude_type, magnitude, 0.2, 4,
    created_at, CASE WHEN origins.id % 4 < 2 AND origins.id <> preferred_origin_id THEN created_at END
FROM origins JOIN events ON events.id = event_id ORDER BY 1;
INSERT INTO station_magnitudes (magnitude_id, network, station, channel, value, amplitude_nm, period_s,
    distance_km, regional)
SELECT id, 'SY', (ARRAY['ARA0', 'BER', 'KONO', 'TRO'])[k], 'BHZ', value + random() - 0.5, 99 * random(), 0.3,
    900 * random(), false
FROM magnitudes, generate_series(1, 4) k;

CREATE TEMP TABLE sounds AS
SELECT 3000000 * {years} + n AS id, n, time + interval '15 minutes' AS time FROM made WHERE n % 30 = 0;
INSERT INTO sound_arrivals
    (event_id, detection_id, detection_time, window_start, distance_km, backazimuth_residual_deg, celerity_km_s)
SELECT n, id, time, date_trunc('hour', time - interval '15 minutes'), 270, random(), 0.3 FROM sounds;

INSERT INTO masters (id, name, author, time, latitude, longitude, magnitude, magnitude_type, simulated, low_hz,
    high_hz, threshold_mads, start, "end")
SELECT k, 'Simulated mine ' || k, 'analyst', {first}, 67.8, 19 + k, 2, 'ML', true, 2, 8, 12, {first},
    {last} - interval '5 hours'
FROM generate_series(1, 3) k;
INSERT INTO master_pieces (master_id, network, station, location, channel, site, first, samples, east_km, north_km)
SELECT id, 'SY', 'KONO', '', 'BHZ', 'SY.KONO', 800, {template}, 0, 0 FROM masters;
INSERT INTO repeats (master_id, origin_id, time, correlation, mads, channels, sites, magnitude_difference)
SELECT 1 + n % 3, 4 * n + 1, time, random(), 12 + 30 * random(), 1, 1, -random() FROM made WHERE n % 8 = 0;

INSERT INTO watched_sites (id, name, latitude, longitude) VALUES (1, 'Simulated site', 67.84, 20.2);
CREATE TEMP TABLE an_hour AS SELECT {levels} AS levels;  -- compressed once, here
INSERT INTO threshold_traces
    (site_id, start_ns, station, levels, corrected, curve_term, scale, distance_deg, delay_s, window_s)
SELECT 1, ns, subject, levels, true, 1 + number / 20.0, 'ML', 5, 80, 10
FROM generate_series({first_ns}, {last_ns} - 1, {hour_ns}) ns, sites, an_hour;
INSERT INTO threshold_peaks (site_id, time, magnitude, rise, stations)
SELECT 1, time, 2, 0.8, '{{"ARCES": {{"delay_s": 80, "window_s": 10, "level": null}}}}' FROM made WHERE n % 9 = 0;
INSERT INTO threshold_dismissals (site_id, time, analyst)
SELECT 1, time, 'analyst' FROM threshold_peaks WHERE time < {last} - interval '3 days';

-- A site loses ten minutes on 30 days of the year, and each channel on 20 more.
CREATE TEMP TABLE days AS
SELECT stream_id, day_ns, abs(hashint8(day_ns + site)) % 12 = 0 AS site_gap,
    abs(hashint8(day_ns + 99 + stream_id)) % 18 = 0 AS own_gap
FROM generate_series({first_ns}, {last_ns} - 1, 24 * {hour_ns}) day_ns, channels;
INSERT INTO channel_days (stream_id, day_ns, received, flat, "overlaps", live, timely, delays, quality,
    sample_rate_hz, received_at)
SELECT stream_id, day_ns, edges, '{{}}', '{{}}', edges, edges, {delays}, 'D', 40, to_timestamp(day_ns / 1e9 + 86408)
FROM days, LATERAL (
    SELECT day_ns
        || CASE WHEN site_gap THEN ARRAY[day_ns + 35 * {hour_ns} / 6, day_ns + 6 * {hour_ns}] ELSE '{{}}' END
        || CASE WHEN own_gap THEN ARRAY[day_ns + 83 * {hour_ns} / 6, day_ns + 14 * {hour_ns}] ELSE '{{}}' END
        || day_ns + 24 * {hour_ns} AS edges
) whole;
INSERT INTO day_files (path, in_place, byte_count, revision)
SELECT 'simulated/' || stream_id || '/' || day_ns, false, 24 * {byte_count}, 0 FROM days;
ALTER TABLE segments ALTER file_id SET STATISTICS 0;  -- they all name one file, which would mislead the planner
INSERT INTO holdings SELECT stream_id, {first_ns}, {last_ns}, {hour_ns} FROM channels;
INSERT INTO outage_entries (network, station, start_ns, end_ns, logged, cause, note, author)
SELECT CASE WHEN is_array THEN '' ELSE 'SY' END, station, day_ns + 35 * {hour_ns} / 6, day_ns + 6 * {hour_ns},
    false, (ARRAY['Power', 'Communications', 'Maintenance'])[1 + (2.4 * random())::int], 'Simulated', 'analyst'
FROM generate_series({first_ns}, {last_ns} - 24 * {hour_ns}, 24 * {hour_ns}) day_ns, sites
WHERE abs(hashint8(day_ns + number)) % 24 = 0;
INSERT INTO heartbeats
SELECT ns, least(ns + 719 * {hour_ns}, {last_ns}) FROM generate_series({first_ns}, {last_ns}, 720 * {hour_ns}) ns;

INSERT INTO alerts (kind, subject, detail, started_at, confirmed, told, ended_at)
SELECT 'station-down', subject, 'Simulated', time, true, true, time + interval '10 minutes'
FROM made JOIN sites ON number = n / 15 % 20 WHERE n % 15 = 0 ORDER BY n;
INSERT INTO log_entries (site, time, kind, text, author, closed_at, resolution)
SELECT subject, time, (ARRAY['visit', 'problem', 'repair'])[1 + n % 3], 'Simulated', 'analyst',
    CASE n % 3 WHEN 1 THEN time + interval '1 hour' END, CASE n % 3 WHEN 1 THEN 'Simulated' END
FROM made JOIN sites ON number = n / 50 % 20 WHERE n % 50 = 0 ORDER BY n;
INSERT INTO announcements
    (event_id, kind, reason, told, time, latitude, longitude, magnitude, region, status, simulated, created_at)
SELECT id, 'announced', '', '{{}}', time, latitude, longitude, magnitude, region, status, true, updated_at
FROM events WHERE id % 50 = 0 ORDER BY id;
INSERT INTO felt_reports
    (event_id, time, state, answers, intensity, latitude, longitude, place, contact, comment, sender, created_at)
SELECT n, time, 'accepted', '{{}}', 2 + k % 3, 60 + k % 5 / 10.0, 5, '', '', 'Simulated', '', time
FROM made, generate_series(1, 20) k WHERE n % 325 = 0;
INSERT INTO audit_entries (time, actor, address, action, detail)
SELECT time, 'analyst', '127.0.0.1', (ARRAY['open event', 'review event'])[k], 'Simulated: event ' || n
FROM made, generate_series(1, 2) k ORDER BY n, k;
INSERT INTO served_requests (time, service, client, address, agent, asked, status, byte_count, seconds)
SELECT time, 'dataselect', 'client' || CASE WHEN n % 4000 = 0 THEN 49 ELSE (n + k) % 30 END, '127.0.0.1',
    'Simulated', 'GET /fdsnws/dataselect/1/query?net=SY&sta=ARA0&start=' || n, 200, 600000, 0.02
FROM made, generate_series(1, 20) k;
INSERT INTO monthly_use (month, client, service, station, request_count, byte_count)
SELECT month, 'client' || k, 'dataselect', station, 900, 500000000
FROM generate_series(date_trunc('month', {first}), {last}, '1 month') month, generate_series(0, 29) k,
    (SELECT '' UNION ALL SELECT 'SY.' || station FROM sites) AS used (station);
