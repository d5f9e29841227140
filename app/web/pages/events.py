from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, Response
from pydantic import Field

from app.catalog import browsing as catalog
from app.catalog import queries
from app.catalog.tables import Event, Origin
from app.correlation import masters
from app.pipeline.plots import placed_readings, record_section, views
from app.web import event_lists, felt_summary, sound_summary
from app.web.columns import solution_tables
from app.web.errors import Moved, NotFound
from app.web.event_lists import Ending
from app.web.pages.waveforms import BandOrNone
from app.web.parameters import BigId, IdInPath, Parameters
from app.web.plots import maps, scatter_plots
from app.web.visit import Visit, Visiting

router = APIRouter()

MOST_READINGS = 200  # in the table, unless all are asked for


class Choice(Parameters):
    origin: BigId | None = None
    reduce: Annotated[float, Field(ge=0.1, le=1000)] | None = None  # km/s
    band: BandOrNone | None = None
    readings: Literal["all"] | None = None

    def origin_of(self, event: Event) -> Origin:
        if self.origin in (None, event.preferred_origin_id):
            return event.preferred_origin
        for origin in event.current_origins:
            if origin.id == self.origin:
                return origin
        raise NotFound(f"Event {event.id} has no origin {self.origin}, or it was superseded.")


def require_event(visit: Visit, event_id: int) -> Event:
    """Any address of an event that was merged leads to the same of the one that lives on."""
    if (surviving_id := catalog.surviving_id(visit.session, event_id)) != event_id:
        raise Moved(visit.request, event_id=surviving_id)
    if event := catalog.event(visit.session, event_id):
        return event
    raise NotFound(f"There is no event {event_id}.")


@router.get("/events/{event_id}/phases.csv")
def phases_csv(visit: Visiting, event_id: IdInPath) -> Response:
    event = require_event(visit, event_id)
    readings = placed_readings.of_event(visit.session, event, Choice.of(visit.request).origin_of(event))
    return visit.csv(solution_tables.readings(event, readings), f"event-{event_id}-phases")


@router.get("/events/{event_id}/origins.csv")
def origins_csv(visit: Visiting, event_id: IdInPath) -> Response:
    return visit.csv(solution_tables.origins(require_event(visit, event_id)), f"event-{event_id}-origins")


@router.get("/events/{event_id}/magnitudes.csv")
def magnitudes_csv(visit: Visiting, event_id: IdInPath) -> Response:
    return visit.csv(
        solution_tables.magnitudes(require_event(visit, event_id)), f"event-{event_id}-magnitudes"
    )


@router.get("/events/{event_id}/magnitudes/{magnitude_id}.csv")
def station_magnitudes_csv(visit: Visiting, event_id: IdInPath, magnitude_id: IdInPath) -> Response:
    for magnitude, table in solution_tables.station_magnitudes(require_event(visit, event_id)):
        if magnitude.id == magnitude_id:
            return visit.csv(table, f"event-{event_id}-{magnitude.type}-stations")
    raise NotFound(f"Event {event_id} has no magnitude {magnitude_id} with stations.")


@router.get("/events/{event_id}/reports/{report_id}.txt")
def original_text(visit: Visiting, event_id: IdInPath, report_id: IdInPath) -> Response:
    for report in require_event(visit, event_id).reports:
        if report.id == report_id:
            return visit.download(iter([report.original_text]), f"event-{event_id}-report-{report_id}.txt")
    raise NotFound(f"Event {event_id} has no report {report_id}.")


@router.get("/events/{event_id:int}.{ending}")
def event_file(visit: Visiting, event_id: IdInPath, ending: Ending) -> Response:
    if require_event(visit, event_id).withdrawn_at is not None:
        raise NotFound(f"Event {event_id} is withdrawn, and is no longer exported.")
    query = queries.events(queries.EventFilter(event_id=event_id))
    return event_lists.download(visit, query, f"event-{event_id}", ending)


@router.get("/events/{event_id}")
def event_page(visit: Visiting, event_id: IdInPath) -> Response:
    session, event, choice = visit.session, require_event(visit, event_id), Choice.of(visit.request)
    origin = choice.origin_of(event)
    readings = placed_readings.of_event(session, event, origin)
    recorded = record_section.rows(session, origin, readings)
    earlier, later = catalog.neighbours(session, event)
    phases = solution_tables.readings(event, readings).without_empty_columns()
    at_stations = views.at_stations(session, readings)
    sound = sound_summary.of(session, event)
    return visit.page(
        "event.html",
        event=event,
        origin=origin,
        single_array=catalog.is_single_array(origin),
        felt=felt_summary.of(session, event),
        sound=sound,
        master=masters.of_event(session, event),
        repeated=[match for match in masters.matches_of(session, event) if not match.is_master],
        earlier=earlier,
        later=later,
        chart=maps.event_chart(
            event,
            origin,
            readings,
            [*sound.sites, *(row.site for row in recorded[: record_section.MOST_TRACES])],
            sound.sectors,
        ),
        origins=solution_tables.origins(event),
        phases=phases if choice.readings else replace(phases, rows=phases.rows[:MOST_READINGS]),
        reading_count=len(readings),
        unplaced=sorted({reading.detection.station for reading in readings if reading.site is None}),
        residuals=scatter_plots.residuals(readings),
        magnitudes=solution_tables.magnitudes(event).without_empty_columns("value"),
        station_magnitudes=solution_tables.station_magnitudes(event),
        has_section=origin.latitude is not None
        and not sound.sound_only
        and bool(recorded or record_section.onsets(readings)),
        has_traces=bool(recorded),
        at_stations=at_stations,
        panels=[] if sound.sound_only else views.at_arrays(readings),
        comments=list(dict.fromkeys((r.author, text) for r in event.reports for text in r.comments)),
    )
