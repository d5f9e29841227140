"""Detections and origins are added, never changed: a rerun marks the earlier ones as superseded."""

from enum import StrEnum
from typing import Any

from sqlalchemy import ARRAY, BigInteger, Double, ForeignKey, Index, Text, func, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.runtime.database import Base, Big, Created, Instant, Timestamp
from app.sources.tables import Source

# FDSN's code for synthetic data. Whatever comes from this network is labelled as simulated.
SIMULATED_NETWORK = "SY"


class Status(StrEnum):
    AUTOMATIC = "automatic"
    REVIEWED = "reviewed"
    REJECTED = "rejected"


class Method(StrEnum):
    NETWORK = "network"
    ARRAY_REGIONAL = "single-array regional"
    ARRAY_TELESEISM = "single-array teleseism"
    IMPORTED = "imported"
    FROM_READINGS = "located from readings"  # of an imported event that came without a position
    RELOCATION = "relocation"
    ANALYST = "analyst"
    INFRASOUND = "infrasound"
    CORRELATION = "correlation"  # a repeat of a master event, at its place


SINGLE_ARRAY_METHODS = Method.ARRAY_REGIONAL, Method.ARRAY_TELESEISM


class Provenance(Base):
    """Who computed a result, with which settings and software."""

    __tablename__ = "provenance"

    id: Mapped[int] = mapped_column(primary_key=True)
    digest: Mapped[str] = mapped_column(unique=True)
    author: Mapped[str]
    software_version: Mapped[str]
    settings: Mapped[dict[str, Any]] = mapped_column(JSONB)


class Detection(Base):
    """A signal at a station or at an array's reference point: found by us, or a reading that was imported.

    An analyst's pick has no source and is not automatic. It is stored as superseded, so that only its
    origins lead to it: no rerun replaces it, the associator never takes it, and no count includes it.

    The table has a partition for each year. Its source and report are not foreign keys, since attaching
    a partition would then wait for every import in progress.
    """

    __tablename__ = "detections"
    __table_args__ = (
        Index(None, "time"),
        Index(None, "station", "time"),
        # For the filters that few pass. The others soon fill a page from the index of times.
        Index(None, "phase", "time", postgresql_where=text("phase NOT IN ('P', 'S', 'N', '?')")),
        Index(None, "time", "snr", postgresql_where=text("snr >= 50")),
        Index(
            None,
            "station",
            "network",
            postgresql_where=text("source_id IS NOT NULL AND superseded_at IS NULL"),
        ),
        Index(None, "source_id", postgresql_where=text("source_id IS NOT NULL")),
        Index(None, "report_id", postgresql_where=text("report_id IS NOT NULL")),
        {"postgresql_partition_by": "RANGE (time)"},
    )

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True, autoincrement=True)
    time: Mapped[int] = mapped_column(Timestamp, primary_key=True)
    network: Mapped[str]
    station: Mapped[str]
    is_array: Mapped[bool]
    location: Mapped[str] = mapped_column(server_default="")
    channel: Mapped[str] = mapped_column(server_default="")
    # As imported; of our own, the type of wave: P, S, I for sound, N for noise, or ? if it cannot be told.
    phase: Mapped[str]
    time_error_s: Mapped[float | None]
    backazimuth_deg: Mapped[float | None]
    backazimuth_error_deg: Mapped[float | None]
    slowness_s_per_km: Mapped[float | None]
    slowness_error_s_per_km: Mapped[float | None]
    relative_power: Mapped[float | None]
    snr: Mapped[float | None]
    frequency_hz: Mapped[float | None]
    period_s: Mapped[float | None]
    amplitude_counts: Mapped[float | None]
    amplitude_nm: Mapped[float | None]
    sensors_used: Mapped[int | None]
    beam: Mapped[str | None]
    low_hz: Mapped[float | None]
    high_hz: Mapped[float | None]
    fk_offset_s: Mapped[float | None]  # from the onset to the start of the f-k window
    fk_length_s: Mapped[float | None]
    fk_low_hz: Mapped[float | None]
    fk_high_hz: Mapped[float | None]
    duration_s: Mapped[float | None]  # given by the sound detector, and by it alone
    coherence: Mapped[float | None]  # the mean correlation between elements
    azimuth_drift_deg_per_min: Mapped[float | None]
    provenance_id: Mapped[int | None] = mapped_column(ForeignKey("provenance.id"))
    # Of imported readings:
    source_id: Mapped[int | None]
    report_id: Mapped[int | None]  # None for one that came without an event, and so goes to the associator
    author: Mapped[str | None]
    automatic: Mapped[bool] = mapped_column(server_default=text("true"))
    onset: Mapped[str | None]
    polarity: Mapped[str | None]
    weight: Mapped[float] = mapped_column(server_default="1")
    differences_only: Mapped[bool] = mapped_column(server_default=text("false"))
    probability: Mapped[float | None]
    amplitude_scale: Mapped[str | None]
    coda_s: Mapped[float | None]
    created_at: Mapped[Created]
    superseded_at: Mapped[Instant | None]

    @property
    def velocity_km_s(self) -> float | None:
        return 1 / self.slowness_s_per_km if self.slowness_s_per_km else None


class Event(Base):
    """It repeats its preferred origin and magnitude, so that a list is chosen and sorted in one table."""

    __tablename__ = "events"
    __table_args__ = (
        Index(None, "time", "id"),
        # Lists are counted, and their pages found, from this alone.
        Index(
            "events_listed_idx",
            *("time", "id"),
            postgresql_include=["status", "preferred_origin_id", "magnitude", "event_type", "type_certainty"],
            postgresql_where=text("withdrawn_at IS NULL AND preferred_origin_id IS NOT NULL"),
        ),
        Index("events_magnitude_idx", text("magnitude DESC NULLS LAST")),
        Index(None, "event_type", "type_certainty"),
        Index(None, "region"),
        Index(None, "latitude", "longitude"),
        Index(None, "updated_at"),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    preferred_origin_id: Mapped[int | None] = mapped_column(
        ForeignKey("origins.id", use_alter=True, ondelete="SET NULL"), index=True
    )
    time: Mapped[Instant]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    depth_km: Mapped[float | None]
    method: Mapped[str | None]
    phase_count: Mapped[int | None]
    station_count: Mapped[int | None]
    semi_major_km: Mapped[float | None]
    magnitude: Mapped[float | None]
    magnitude_type: Mapped[str | None]
    event_type: Mapped[str | None]  # a QuakeML event type
    type_certainty: Mapped[str | None]  # "known" or "suspected"
    blasting_site: Mapped[str | None]  # the mine or area that makes it a probable explosion
    unlocated_because: Mapped[str | None]
    status: Mapped[str]
    region: Mapped[str | None]
    simulated: Mapped[bool] = mapped_column(server_default=text("false"))
    updated_at: Mapped[Created] = mapped_column(onupdate=func.clock_timestamp())
    # Set when a rerun no longer finds the event. It leaves the lists, and keeps its id in case it returns.
    withdrawn_at: Mapped[Instant | None]
    # Set, with withdrawn_at, when it turned out to be the same as an earlier event.
    merged_into_id: Mapped[int | None] = mapped_column(
        ForeignKey("events.id", ondelete="SET NULL"), index=True
    )

    preferred_origin: Mapped["Origin"] = relationship(foreign_keys=[preferred_origin_id], post_update=True)
    origins: Mapped[list["Origin"]] = relationship(
        foreign_keys="Origin.event_id", back_populates="event", order_by="Origin.id", passive_deletes=True
    )
    reports: Mapped[list["Report"]] = relationship(
        back_populates="event", order_by="Report.id", passive_deletes=True
    )
    magnitudes: Mapped[list["Magnitude"]] = relationship(
        back_populates="event", order_by="Magnitude.id", passive_deletes=True
    )

    @property
    def current_origins(self) -> list["Origin"]:
        return [origin for origin in self.origins if origin.superseded_at is None]

    @property
    def analyst_origin(self) -> "Origin | None":
        """What our analysts last saved. Nothing but another analyst's saving changes it."""
        return next((origin for origin in self.current_origins if origin.method == Method.ANALYST), None)

    @property
    def current_magnitudes(self) -> list["Magnitude"]:
        return [magnitude for magnitude in self.magnitudes if magnitude.superseded_at is None]

    @property
    def type_label(self) -> str | None:
        return (
            f"probable {self.event_type}"
            if self.event_type and self.type_certainty == "suspected"
            else self.event_type
        )


class Report(Base):
    """An event as one imported bulletin gave it."""

    __tablename__ = "reports"

    id: Mapped[int] = mapped_column(primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"), index=True)
    source_id: Mapped[int] = mapped_column(ForeignKey("sources.id", ondelete="CASCADE"), index=True)
    their_id: Mapped[str]
    author: Mapped[str]
    event_type: Mapped[str | None]
    type_certainty: Mapped[str | None]
    comments: Mapped[list[str]] = mapped_column(ARRAY(Text))
    original_text: Mapped[str] = mapped_column(deferred=True)

    event: Mapped[Event] = relationship(back_populates="reports")
    source: Mapped[Source] = relationship()
    picks: Mapped[list[Detection]] = relationship(
        primaryjoin="Report.id == foreign(Detection.report_id)", order_by="Detection.time, Detection.id"
    )


class Origin(Base):
    __tablename__ = "origins"
    __table_args__ = (Index(None, "author"), Index(None, "created_at"))

    id: Mapped[int] = mapped_column(primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"), index=True)
    report_id: Mapped[int | None] = mapped_column(ForeignKey("reports.id", ondelete="CASCADE"), index=True)
    # Its report prefers another; or it is a master's finding of itself.
    secondary: Mapped[bool] = mapped_column(default=False)
    author: Mapped[str]
    status: Mapped[str]
    method: Mapped[str]
    time: Mapped[Instant]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    depth_km: Mapped[float | None]
    depth_fixed: Mapped[bool]
    time_error_s: Mapped[float | None]
    depth_error_km: Mapped[float | None]
    semi_major_km: Mapped[float | None]  # of the 90% ellipse
    semi_minor_km: Mapped[float | None]
    strike_deg: Mapped[float | None]
    rms_s: Mapped[float | None]
    gap_deg: Mapped[float | None]
    phase_count: Mapped[int | None]  # those that the location used
    station_count: Mapped[int | None]
    model: Mapped[str | None]
    provenance_id: Mapped[int | None] = mapped_column(ForeignKey("provenance.id"))
    # The start of the processing window that found it, if it is automatic.
    window_start: Mapped[Instant | None] = mapped_column(index=True)
    # Of an analyst's: the account's name, and what was said of the event. The author is the agency.
    analyst: Mapped[str | None]
    event_type: Mapped[str | None]
    type_certainty: Mapped[str | None]
    comment: Mapped[str | None]
    created_at: Mapped[Created]
    superseded_at: Mapped[Instant | None]

    event: Mapped[Event] = relationship(foreign_keys=[event_id], back_populates="origins")
    report: Mapped[Report | None] = relationship()
    provenance: Mapped[Provenance | None] = relationship()
    arrivals: Mapped[list["Arrival"]] = relationship(
        order_by="Arrival.detection_time, Arrival.id", cascade="all, delete-orphan", passive_deletes=True
    )

    @property
    def content(self) -> tuple[object, ...]:
        """Equal for two of ours if a rerun found the same again."""
        arrivals = sorted((arrival.detection_id, arrival.phase) for arrival in self.arrivals)
        return self.time, self.latitude, self.longitude, self.model, self.provenance_id, *arrivals


class Arrival(Base):
    """A detection as one origin explains it. Residuals are observed minus predicted."""

    __tablename__ = "arrivals"

    id: Mapped[int] = mapped_column(primary_key=True)
    origin_id: Mapped[int] = mapped_column(ForeignKey("origins.id", ondelete="CASCADE"), index=True)
    # No foreign key: with one, attaching a partition to the detections would wait for every reader.
    detection_id: Mapped[Big] = mapped_column(index=True)
    detection_time: Mapped[Instant]
    phase: Mapped[str]
    distance_deg: Mapped[float | None]
    azimuth_deg: Mapped[float | None]  # from the event to the station
    time_residual_s: Mapped[float | None]
    backazimuth_residual_deg: Mapped[float | None]
    slowness_residual_s_per_deg: Mapped[float | None]
    time_weight: Mapped[float | None]  # None where an imported bulletin does not say
    backazimuth_weight: Mapped[float | None]
    slowness_weight: Mapped[float | None]

    detection: Mapped[Detection] = relationship(
        primaryjoin="and_(foreign(Arrival.detection_id) == Detection.id,"
        " foreign(Arrival.detection_time) == Detection.time)",
        viewonly=True,
    )

    @classmethod
    def of(cls, detection: Detection, **values: Any) -> "Arrival":
        return cls(detection=detection, detection_id=detection.id, detection_time=detection.time, **values)

    @property
    def defining(self) -> bool:
        return self.time_weight is None or any(
            (self.time_weight, self.backazimuth_weight, self.slowness_weight)
        )


class Magnitude(Base):
    """An agency's, or our own. One of ours has no value where every station was refused."""

    __tablename__ = "magnitudes"
    __table_args__ = (Index(None, "value"), Index(None, "created_at"))

    id: Mapped[int] = mapped_column(primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"), index=True)
    origin_id: Mapped[int | None] = mapped_column(ForeignKey("origins.id", ondelete="CASCADE"), index=True)
    report_id: Mapped[int | None] = mapped_column(ForeignKey("reports.id", ondelete="CASCADE"), index=True)
    rank: Mapped[int]  # among those of its report, or of our run: 0 is preferred
    author: Mapped[str]
    type: Mapped[str]
    scale: Mapped[str | None]
    value: Mapped[float | None]
    error: Mapped[float | None]
    station_count: Mapped[int | None]
    provenance_id: Mapped[int | None] = mapped_column(ForeignKey("provenance.id"))
    created_at: Mapped[Created]
    superseded_at: Mapped[Instant | None]

    event: Mapped[Event] = relationship(back_populates="magnitudes")
    origin: Mapped[Origin | None] = relationship()
    report: Mapped[Report | None] = relationship()
    stations: Mapped[list["StationMagnitude"]] = relationship(
        order_by="StationMagnitude.id", cascade="all, delete-orphan", passive_deletes=True
    )


class StationMagnitude(Base):
    """It has a value, or else the reason why not."""

    __tablename__ = "station_magnitudes"

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    magnitude_id: Mapped[int] = mapped_column(ForeignKey("magnitudes.id", ondelete="CASCADE"), index=True)
    network: Mapped[str]
    station: Mapped[str]
    channel: Mapped[str | None]
    detection_id: Mapped[Big | None]  # the reading that gave the amplitude; None if we measured it
    value: Mapped[float | None]
    reason: Mapped[str | None]
    amplitude_nm: Mapped[float | None]
    period_s: Mapped[float | None]
    duration_s: Mapped[float | None]
    distance_km: Mapped[float | None]
    regional: Mapped[bool] = mapped_column(default=False)  # an mb from nearer than the scale is meant for


class BlastingSite(Base):
    """A mine or an area where explosions are expected. See formats.records.BlastingSite."""

    __tablename__ = "blasting_sites"

    id: Mapped[int] = mapped_column(primary_key=True)
    source_id: Mapped[int] = mapped_column(ForeignKey("sources.id", ondelete="CASCADE"), index=True)
    name: Mapped[str]
    points: Mapped[list[list[float]]] = mapped_column(JSONB)
    radius_km: Mapped[float | None]
    max_depth_km: Mapped[float | None]
    max_magnitude: Mapped[float | None]
    hours: Mapped[list[float] | None] = mapped_column(ARRAY(Double))
    start: Mapped[Instant | None]
    end: Mapped[Instant | None]
    exception: Mapped[bool]
