"""What a plot opens on: which sites, channels, time and band."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from app.archive import reading
from app.archive.tables import ChannelMonth, Holding
from app.catalog import browsing as catalog
from app.catalog.queries import DetectionFilter, EventFilter
from app.catalog.tables import Detection
from app.formats.times import SECOND_NS, month_start_ns, parse_time, storable
from app.inventory import browsing as inventory
from app.inventory.browsing import Site
from app.inventory.tables import Array, Station, Stream
from app.pipeline.plots import placed_readings
from app.pipeline.plots.envelopes import Band, Window
from app.pipeline.plots.placed_readings import Reading
from app.pipeline.plots.signal_plots import LONGEST_BEAM_S, band_of, can_steer
from app.pipeline.worklist.grid import LONGEST_TRAVEL_NS
from app.runtime.errors import WrongCall
from app.runtime.large_tables import among

MOST_CHANNELS = 150
MOST_BEAMS = 6
DEFAULT_LENGTH_S = 600.0
MOST_NAMES = 30
MOST_ARRAY_PANELS = 4
# Well inside what the index can hold in 64 bits of nanoseconds.
FIRST_NS, LAST_NS = parse_time("1800-01-01"), parse_time("2200-01-01")


@dataclass(frozen=True)
class View:
    names: tuple[str, ...]  # of arrays, stations or channels
    window: Window
    band: Band | None = None
    beams: tuple[int, ...] = ()  # ids of the detections to steer to


def around(detections: Sequence[Detection]) -> View:
    """One site's verticals, with noise before these detections and coda after. The first gives the band."""
    main = detections[0]
    times_s = [detection.time // SECOND_NS for detection in detections]
    first_s, spread_s = min(times_s), max(times_s) - min(times_s)
    start_s = first_s - max(15, spread_s // 4)
    length_s = min(first_s - start_s + spread_s + max(30, spread_s // 2), LONGEST_BEAM_S)
    name = main.station if main.is_array else f"{main.network}.{main.station}"
    return View(
        (f"{name}.*Z",),
        Window(start_s * SECOND_NS, (start_s + length_s) * SECOND_NS),
        band_of(main),
        tuple(detection.id for detection in islice(filter(can_steer, detections), MOST_BEAMS)),
    )


def of_detection(session: Session, detection: Detection, site: Site | None) -> View | None:
    """An array's verticals, or all of a station's channels. None if the archive holds none then."""
    view = around([detection])
    held = streams_held(session, view.window)
    if site is None or not inventory.with_any_of([site], held):
        return None
    if isinstance(site, Array):
        return replace(view, names=(f"{site.code}.{'?DF' if detection.channel.endswith('DF') else '*Z'}",))
    return replace(view, names=tuple({f"{s.network}.{s.station}.*" for s in held if s.station_id == site.id}))


def at_arrays(readings: Sequence[Reading]) -> list[tuple[list[Reading], View]]:
    """For the first arrays to detect an event, their readings and a view with beams on the defining ones."""
    by_array: dict[Site, list[Reading]] = {}
    for each in readings:
        if each.site and each.detection.is_array and each.detection.source_id is None:
            by_array.setdefault(each.site, []).append(each)
    return [
        (own, around([r.detection for r in [r for r in own if r.arrival and r.arrival.defining] or own]))
        for own in list(by_array.values())[:MOST_ARRAY_PANELS]
    ]


def at_stations(session: Session, readings: Sequence[Reading]) -> View | None:
    """The verticals of the first single stations to read an event. None if the archive holds none then."""
    single = [each for each in readings if isinstance(each.site, Station)]
    held = streams_held(session, around([each.detection for each in single]).window) if single else []
    names = {s.station_id: f"{s.network}.{s.station}.*Z" for s in held if s.channel.endswith("Z")}
    recorded = [
        (each.detection, names[each.site.id]) for each in single if each.site and each.site.id in names
    ]
    if not recorded:
        return None
    view = around([detection for detection, _ in recorded])
    return replace(view, names=tuple(dict.fromkeys(name for _, name in recorded))[:MOST_NAMES])


def streams_held(session: Session, window: Window) -> Sequence[Stream]:
    """Those of known stations that have samples in the window."""
    if not FIRST_NS <= window.start_ns <= LAST_NS:
        return []
    held = select(Holding.stream_id).where(reading.overlapping(window.start_ns, window.end_ns))
    known = select(Stream).where(Stream.id.in_(held), Stream.station_id.is_not(None))
    return session.scalars(known.order_by(Stream.id)).all()


def sites_with(session: Session, station_ids: Collection[int | None]) -> set[Site]:
    """The arrays of these stations, and those of them that are in none."""
    these = among(Station.id, filter(None, station_ids))
    arrays = select(Array).where(Array.elements.any(these)).options(selectinload(Array.elements))
    return {*session.scalars(arrays), *session.scalars(select(Station).where(these, ~Station.arrays.any()))}


def opening(session: Session) -> View | None:
    """The latest event, else the latest detection, else the newest samples. None if the archive is empty."""
    for latest in catalog.events(session, EventFilter(), "-time", 1):
        event = catalog.event(session, latest.id)
        readings = placed_readings.of_event(session, event, event.preferred_origin) if event else []
        for view in (*(view for _, view in at_arrays(readings)), at_stations(session, readings)):
            if view and inventory.streams_named(session, view.names[0]):
                return view
    for row in catalog.detection_page(session, DetectionFilter(), newest_first=True, size=1).rows:
        site = placed_readings.sites_of(session, [row.detection]).get(row.detection.id)
        view = of_detection(session, row.detection, site)
        if view and inventory.streams_named(session, view.names[0]):
            return view
    stream = session.scalar(select(Stream).join(Holding).order_by(Holding.end_ns.desc(), Stream.id).limit(1))
    if stream is None:
        return None
    station = session.get(Station, stream.station_id) if stream.station_id else None
    name = station.arrays[0].code if station and station.arrays else f"{stream.network}.{stream.station}"
    return View((name,), newest(session, named(session, [name]), None))


def named(session: Session, names: Sequence[str]) -> list[Stream]:
    found: dict[int, Stream] = {}
    for name in names:
        matches = inventory.streams_named(session, name)
        if not matches:
            raise WrongCall(f"The archive holds no array, station or channel that matches {name}.")
        found.update((stream.id, stream) for stream in matches)
    if len(found) > MOST_CHANNELS:
        raise WrongCall(
            f"That names {len(found):,} channels, and the limit is {MOST_CHANNELS}."
            " Narrow it, as in ARCES.*Z for the verticals of one array."
        )
    return list(found.values())


def extent(session: Session, streams: Sequence[Stream]) -> Window | None:
    """From the first to the last sample of any of the streams."""
    held = session.scalars(select(Holding).where(Holding.stream_id.in_([s.id for s in streams]))).all()
    return Window(min(h.start_ns for h in held), max(h.end_ns for h in held)) if held else None


def newest(session: Session, streams: Sequence[Stream], length_s: float | None) -> Window:
    """The last stretch that is held. Unless its length is given, it starts no earlier than the data."""
    held = extent(session, streams)
    if held is None:
        raise WrongCall("The archive holds no samples of these channels.")
    end_ns = -(-held.end_ns // SECOND_NS) * SECOND_NS
    start_ns = end_ns - round((length_s or DEFAULT_LENGTH_S) * SECOND_NS)
    return Window(start_ns if length_s else max(start_ns, held.start_ns // SECOND_NS * SECOND_NS), end_ns)


def recording_sites(session: Session, events: Sequence[catalog.MappedEvent], limit: int) -> list[Site]:
    """Those with data in the months of these events: the network as it was then. Arrays come first."""
    if not events:
        return []
    times_ns = [event.time for event in events]
    span_ns = storable(month_start_ns(min(times_ns))), storable(max(times_ns) + LONGEST_TRAVEL_NS)
    # Months are remembered after their waveforms have gone. The limit keeps it one probe for each stream.
    months = select(ChannelMonth.month_ns).where(ChannelMonth.month_ns.between(*span_ns))
    any_month = months.where(ChannelMonth.stream_id == Stream.id).limit(1).scalar_subquery().is_not(None)
    held = among(Station.id, filter(None, session.scalars(select(Stream.station_id).where(any_month))))
    arrays = select(Array).where(Array.elements.any(held)).order_by(Array.code)
    single = select(Station).where(held, ~Station.arrays.any()).order_by(Station.code)
    return [*session.scalars(arrays), *session.scalars(single.limit(limit))][:limit]


def archive_has_samples(session: Session) -> bool:
    return session.scalar(select(Holding.stream_id).limit(1)) is not None
