from fastapi import APIRouter, Response

from app.archive import holdings
from app.catalog import browsing as catalog
from app.catalog import export
from app.catalog.queries import EventFilter
from app.catalog.tables import Event, Status
from app.inventory import browsing as inventory
from app.pipeline.operating.status import advice
from app.pipeline.plots import views
from app.web.columns import event_tables, station_tables
from app.web.plots import maps
from app.web.visit import Visiting

router = APIRouter()

EVENTS_LISTED = 14
EVENTS_MAPPED = 200
SITES_LISTED = 12
COLUMNS = "time", "region", "magnitude", "stations", "status"
STANDING = EventFilter(condition=Event.status != Status.REJECTED)


@router.get("/")
def home(visit: Visiting) -> Response:
    session = visit.session
    events = catalog.mapped_events(session, STANDING, "-time", EVENTS_MAPPED)
    listed = catalog.events_by_id(session, [event.id for event in events[:EVENTS_LISTED]])
    sites = inventory.sites(session, maps.MOST_SITES)
    recording = views.recording_sites(session, events, maps.MOST_SITES)
    # A world-wide station list, cut short, would say nothing about where these events are.
    mapped = [] if events and not recording and len(sites) == maps.MOST_SITES else sites
    return visit.page(
        "home.html",
        chart=maps.chart(mapped, events, focus=recording),
        events=event_tables.events(listed, catalog.seen_by(session, listed), only=COLUMNS),
        sites=station_tables.sites(sites[:SITES_LISTED], holdings.extents(session)),
        more_sites=len(sites) > SITES_LISTED,
        advice=[] if events else advice(session),
    )


@router.get("/latest-events.csv")
def latest_events_csv(visit: Visiting) -> Response:
    query = catalog.ordered_events(STANDING, "-time").limit(EVENTS_MAPPED)
    return visit.download(export.events_csv(visit.session, query), "latest-events.csv")


@router.get("/network.csv")
def network_csv(visit: Visiting) -> Response:
    sites = inventory.sites(visit.session, maps.MOST_SITES)
    return visit.csv(station_tables.sites(sites, holdings.extents(visit.session)), "network")
