"""Create the schema"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("confirmed", sa.Boolean(), nullable=False),
        sa.Column("told", sa.Boolean(), nullable=False),
        sa.Column("gone_since", sa.DateTime(timezone=True), nullable=True),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("acknowledged_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("acknowledged_by", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("alerts_pkey")),
    )
    op.create_index(
        op.f("alerts_kind_subject_idx"),
        "alerts",
        ["kind", "subject"],
        unique=True,
        postgresql_where=sa.text("ended_at IS NULL"),
    )
    op.create_table(
        "announcements",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Uuid(), server_default=sa.text("gen_random_uuid()"), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("told", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("depth_km", sa.Double(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=False),
        sa.Column("magnitude_type", sa.Text(), nullable=True),
        sa.Column("event_type", sa.Text(), nullable=True),
        sa.Column("region", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("announcements_pkey")),
    )
    op.create_index(op.f("announcements_created_at_idx"), "announcements", ["created_at"], unique=False)
    op.create_index(op.f("announcements_event_id_idx"), "announcements", ["event_id"], unique=False)
    op.create_table(
        "array_studies",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("array", sa.Text(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("sensors", sa.Integer(), nullable=False),
        sa.Column("layout_hz", sa.Double(), nullable=True),
        sa.Column(
            "asked_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("findings", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("array_studies_pkey")),
    )
    op.create_index(op.f("array_studies_array_idx"), "array_studies", ["array"], unique=False)
    op.create_table(
        "arrays",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("elevation_m", sa.Double(), nullable=False),
        sa.Column("aperture_km", sa.Double(), nullable=False),
        sa.Column("recipe", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("arrays_pkey")),
        sa.UniqueConstraint("code", name=op.f("arrays_code_key")),
    )
    op.create_table(
        "audit_entries",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column(
            "time", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False
        ),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column(
            "words",
            postgresql.TSVECTOR(),
            sa.Computed(
                "to_tsvector('simple', regexp_replace(actor || ' ' || address || ' ' || action || ' ' || detail, '[!-/:-@[-`{-~]', ' ', 'g'))",
                persisted=True,
            ),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("audit_entries_pkey")),
    )
    op.create_index(
        op.f("audit_entries_words_idx"), "audit_entries", ["words"], unique=False, postgresql_using="gin"
    )
    op.create_table(
        "backups",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("backups_pkey")),
    )
    op.create_table(
        "bulletin_revisions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("series", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("published_by", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("event_count", sa.Integer(), nullable=False),
        sa.Column("entries", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("changes", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("bulletin_revisions_pkey")),
        sa.UniqueConstraint(
            "month", "series", "number", name=op.f("bulletin_revisions_month_series_number_key")
        ),
    )
    op.create_table(
        "day_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("in_place", sa.Boolean(), nullable=False),
        sa.Column("byte_count", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("day_files_pkey")),
        sa.UniqueConstraint("path", name=op.f("day_files_path_key")),
    )
    op.create_table(
        "equipment",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("serial_number", sa.Text(), nullable=False),
        sa.Column("installed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("equipment_pkey")),
    )
    op.create_index(op.f("equipment_site_idx"), "equipment", ["site"], unique=False)
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("preferred_origin_id", sa.Integer(), nullable=True),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("depth_km", sa.Double(), nullable=True),
        sa.Column("method", sa.Text(), nullable=True),
        sa.Column("phase_count", sa.Integer(), nullable=True),
        sa.Column("station_count", sa.Integer(), nullable=True),
        sa.Column("semi_major_km", sa.Double(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.Column("magnitude_type", sa.Text(), nullable=True),
        sa.Column("event_type", sa.Text(), nullable=True),
        sa.Column("type_certainty", sa.Text(), nullable=True),
        sa.Column("blasting_site", sa.Text(), nullable=True),
        sa.Column("unlocated_because", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("region", sa.Text(), nullable=True),
        sa.Column("simulated", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column(
            "updated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("merged_into_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["merged_into_id"], ["events.id"], name=op.f("events_merged_into_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("events_pkey")),
    )
    op.create_index(
        op.f("events_event_type_type_certainty_idx"), "events", ["event_type", "type_certainty"], unique=False
    )
    op.create_index(op.f("events_latitude_longitude_idx"), "events", ["latitude", "longitude"], unique=False)
    op.create_index(
        "events_listed_idx",
        "events",
        ["time", "id"],
        unique=False,
        postgresql_include=["status", "preferred_origin_id", "magnitude", "event_type", "type_certainty"],
        postgresql_where=sa.text("withdrawn_at IS NULL AND preferred_origin_id IS NOT NULL"),
    )
    op.create_index(
        "events_magnitude_idx", "events", [sa.literal_column("magnitude DESC NULLS LAST")], unique=False
    )
    op.create_index(op.f("events_merged_into_id_idx"), "events", ["merged_into_id"], unique=False)
    op.create_index(op.f("events_preferred_origin_id_idx"), "events", ["preferred_origin_id"], unique=False)
    op.create_index(op.f("events_region_idx"), "events", ["region"], unique=False)
    op.create_index(op.f("events_time_id_idx"), "events", ["time", "id"], unique=False)
    op.create_index(op.f("events_updated_at_idx"), "events", ["updated_at"], unique=False)
    op.create_table(
        "feeds",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("connected", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("last_packet_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_error", sa.Text(), nullable=True),
        sa.Column("last_error_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("records", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("set_aside", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("stopped_for_disk", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column(
            "updated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("name", name=op.f("feeds_pkey")),
    )
    op.create_table(
        "heartbeats",
        sa.Column("start_ns", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("start_ns", name=op.f("heartbeats_pkey")),
    )
    op.create_table(
        "imports",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("imports_pkey")),
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("every_s", sa.Double(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("succeeded_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("failed", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("jobs_pkey")),
        sa.UniqueConstraint("name", name=op.f("jobs_name_key")),
    )
    op.create_table(
        "log_entries",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("resolution", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("log_entries_pkey")),
    )
    op.create_index(op.f("log_entries_site_idx"), "log_entries", ["site"], unique=False)
    op.create_table(
        "login_attempts",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column(
            "time", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False
        ),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("login_attempts_pkey")),
    )
    op.create_index(op.f("login_attempts_time_idx"), "login_attempts", ["time"], unique=False)
    op.create_table(
        "monthly_use",
        sa.Column("month", sa.DateTime(timezone=True), nullable=False),
        sa.Column("client", sa.Text(), nullable=False),
        sa.Column("service", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("request_count", sa.BigInteger(), nullable=False),
        sa.Column("byte_count", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("month", "client", "service", "station", name=op.f("monthly_use_pkey")),
    )
    op.create_index(op.f("monthly_use_station_idx"), "monthly_use", ["station"], unique=False)
    op.create_table(
        "outbox",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("key", sa.Uuid(), server_default=sa.text("gen_random_uuid()"), nullable=False),
        sa.Column("medium", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("content", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column(
            "due_at", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False
        ),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("outbox_pkey")),
    )
    op.create_index(
        op.f("outbox_medium_address_id_idx"),
        "outbox",
        ["medium", "address", "id"],
        unique=False,
        postgresql_where=sa.text("closed_at IS NULL"),
    )
    op.create_table(
        "provenance",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("settings", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("provenance_pkey")),
        sa.UniqueConstraint("digest", name=op.f("provenance_digest_key")),
    )
    op.create_table(
        "reprocessings",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("settings", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("reprocessings_pkey")),
    )
    op.create_table(
        "responses",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("xml", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("responses_pkey")),
    )
    op.create_table(
        "restrictions",
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("restricted", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("network", "station", name=op.f("restrictions_pkey")),
    )
    op.create_table(
        "review_drafts",
        sa.Column("analyst", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("base_version", sa.Integer(), nullable=False),
        sa.Column("draft", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("kept_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("analyst", "subject", name=op.f("review_drafts_pkey")),
    )
    op.create_table(
        "section_texts",
        sa.Column("report", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("end", sa.DateTime(timezone=True), nullable=False),
        sa.Column("section", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint(
            "report", "start", "end", "section", "version", name=op.f("section_texts_pkey")
        ),
    )
    op.create_table(
        "served_requests",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column(
            "time", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False
        ),
        sa.Column("service", sa.Text(), nullable=False),
        sa.Column("client", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("agent", sa.Text(), nullable=False),
        sa.Column("asked", sa.Text(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("byte_count", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("served_requests_pkey")),
    )
    op.create_index(op.f("served_requests_client_id_idx"), "served_requests", ["client", "id"], unique=False)
    op.create_index(op.f("served_requests_time_idx"), "served_requests", ["time"], unique=False)
    op.create_table(
        "silences",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=True),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("silences_pkey")),
    )
    op.create_table(
        "station_sequences",
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("next_sequence", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("network", "station", name=op.f("station_sequences_pkey")),
    )
    op.create_table(
        "stations",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("takes_bare_code", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("stations_pkey")),
        sa.UniqueConstraint("code", "network", name=op.f("stations_code_network_key")),
    )
    op.create_table(
        "users",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("data_password_md5", sa.Text(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("disabled_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("users_pkey")),
        sa.UniqueConstraint("name", name=op.f("users_name_key")),
    )
    op.create_table(
        "work",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), server_default="pending", nullable=False),
        sa.Column("generation", sa.Integer(), server_default="0", nullable=False),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("model", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True),
        sa.Column("notes", sa.ARRAY(sa.Text()), server_default="{}", nullable=False),
        sa.Column("recorded", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("again_after_s", sa.Double(), nullable=True),
        sa.Column("run_s", sa.Double(), server_default="0", nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("work_pkey")),
        sa.UniqueConstraint("stage", "start_ns", "subject", name=op.f("work_stage_start_ns_subject_key")),
    )
    op.create_index(
        op.f("work_due_at_idx"),
        "work",
        ["due_at"],
        unique=False,
        postgresql_where=sa.text("state = 'pending' AND due_at IS NOT NULL"),
    )
    op.create_index(op.f("work_finished_at_idx"), "work", ["finished_at"], unique=False)
    op.create_index(
        "work_noted_idx", "work", ["finished_at"], unique=False, postgresql_where=sa.text("notes <> '{}'")
    )
    op.create_index(
        op.f("work_stage_start_ns_id_idx"),
        "work",
        ["stage", "start_ns", "id"],
        unique=False,
        postgresql_where=sa.text("state = 'pending'"),
    )
    op.create_index(
        op.f("work_start_ns_idx"),
        "work",
        ["start_ns"],
        unique=False,
        postgresql_where=sa.text("state = 'failed'"),
    )
    op.create_table(
        "array_elements",
        sa.Column("array_id", sa.Integer(), nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["array_id"], ["arrays.id"], name=op.f("array_elements_array_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["station_id"], ["stations.id"], name=op.f("array_elements_station_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("array_id", "station_id", name=op.f("array_elements_pkey")),
    )
    op.create_index(op.f("array_elements_station_id_idx"), "array_elements", ["station_id"], unique=False)
    op.create_table(
        "bulletin_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("ending", sa.Text(), nullable=False),
        sa.Column("size_bytes", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["bulletin_revisions.id"], name=op.f("bulletin_files_revision_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("bulletin_files_pkey")),
        sa.UniqueConstraint("revision_id", "ending", name=op.f("bulletin_files_revision_id_ending_key")),
    )
    op.create_table(
        "detections",
        sa.Column("id", sa.BigInteger(), autoincrement=True, nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("is_array", sa.Boolean(), nullable=False),
        sa.Column("location", sa.Text(), server_default="", nullable=False),
        sa.Column("channel", sa.Text(), server_default="", nullable=False),
        sa.Column("phase", sa.Text(), nullable=False),
        sa.Column("time_error_s", sa.Double(), nullable=True),
        sa.Column("backazimuth_deg", sa.Double(), nullable=True),
        sa.Column("backazimuth_error_deg", sa.Double(), nullable=True),
        sa.Column("slowness_s_per_km", sa.Double(), nullable=True),
        sa.Column("slowness_error_s_per_km", sa.Double(), nullable=True),
        sa.Column("relative_power", sa.Double(), nullable=True),
        sa.Column("snr", sa.Double(), nullable=True),
        sa.Column("frequency_hz", sa.Double(), nullable=True),
        sa.Column("period_s", sa.Double(), nullable=True),
        sa.Column("amplitude_counts", sa.Double(), nullable=True),
        sa.Column("amplitude_nm", sa.Double(), nullable=True),
        sa.Column("sensors_used", sa.Integer(), nullable=True),
        sa.Column("beam", sa.Text(), nullable=True),
        sa.Column("low_hz", sa.Double(), nullable=True),
        sa.Column("high_hz", sa.Double(), nullable=True),
        sa.Column("fk_offset_s", sa.Double(), nullable=True),
        sa.Column("fk_length_s", sa.Double(), nullable=True),
        sa.Column("fk_low_hz", sa.Double(), nullable=True),
        sa.Column("fk_high_hz", sa.Double(), nullable=True),
        sa.Column("duration_s", sa.Double(), nullable=True),
        sa.Column("coherence", sa.Double(), nullable=True),
        sa.Column("azimuth_drift_deg_per_min", sa.Double(), nullable=True),
        sa.Column("provenance_id", sa.Integer(), nullable=True),
        sa.Column("source_id", sa.Integer(), nullable=True),
        sa.Column("report_id", sa.Integer(), nullable=True),
        sa.Column("author", sa.Text(), nullable=True),
        sa.Column("automatic", sa.Boolean(), server_default=sa.text("true"), nullable=False),
        sa.Column("onset", sa.Text(), nullable=True),
        sa.Column("polarity", sa.Text(), nullable=True),
        sa.Column("weight", sa.Double(), server_default="1", nullable=False),
        sa.Column("differences_only", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("amplitude_scale", sa.Text(), nullable=True),
        sa.Column("coda_s", sa.Double(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("superseded_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("detections_provenance_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", "time", name=op.f("detections_pkey")),
        postgresql_partition_by="RANGE (time)",
    )
    op.create_index(
        op.f("detections_phase_time_idx"),
        "detections",
        ["phase", "time"],
        unique=False,
        postgresql_where=sa.text("phase NOT IN ('P', 'S', 'N', '?')"),
    )
    op.create_index(
        op.f("detections_report_id_idx"),
        "detections",
        ["report_id"],
        unique=False,
        postgresql_where=sa.text("report_id IS NOT NULL"),
    )
    op.create_index(
        op.f("detections_source_id_idx"),
        "detections",
        ["source_id"],
        unique=False,
        postgresql_where=sa.text("source_id IS NOT NULL"),
    )
    op.create_index(
        op.f("detections_station_network_idx"),
        "detections",
        ["station", "network"],
        unique=False,
        postgresql_where=sa.text("source_id IS NOT NULL AND superseded_at IS NULL"),
    )
    op.create_index(op.f("detections_station_time_idx"), "detections", ["station", "time"], unique=False)
    op.create_index(op.f("detections_time_idx"), "detections", ["time"], unique=False)
    op.create_index(
        op.f("detections_time_snr_idx"),
        "detections",
        ["time", "snr"],
        unique=False,
        postgresql_where=sa.text("snr >= 50"),
    )
    op.create_table(
        "feed_positions",
        sa.Column("feed", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("time_ns", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["feed"], ["feeds.name"], name=op.f("feed_positions_feed_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("feed", "station", name=op.f("feed_positions_pkey")),
    )
    op.create_table(
        "felt_reports",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=True),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("answers", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("intensity", sa.Integer(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("place", sa.Text(), nullable=False),
        sa.Column("contact", sa.Text(), nullable=False),
        sa.Column("comment", sa.Text(), nullable=False),
        sa.Column("sender", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("moderated_by", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("felt_reports_event_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("felt_reports_pkey")),
    )
    op.create_index(op.f("felt_reports_created_at_idx"), "felt_reports", ["created_at"], unique=False)
    op.create_index(op.f("felt_reports_event_id_idx"), "felt_reports", ["event_id"], unique=False)
    op.create_index(op.f("felt_reports_state_idx"), "felt_reports", ["state"], unique=False)
    op.create_table(
        "logins",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("user_id", sa.Integer(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("logins_user_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("digest", name=op.f("logins_pkey")),
    )
    op.create_index(op.f("logins_user_id_idx"), "logins", ["user_id"], unique=False)
    op.create_table(
        "masters",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=True),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("depth_km", sa.Double(), nullable=True),
        sa.Column("semi_major_km", sa.Double(), nullable=True),
        sa.Column("semi_minor_km", sa.Double(), nullable=True),
        sa.Column("strike_deg", sa.Double(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.Column("magnitude_type", sa.Text(), nullable=True),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("low_hz", sa.Double(), nullable=False),
        sa.Column("high_hz", sa.Double(), nullable=False),
        sa.Column("threshold_mads", sa.Double(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end", sa.DateTime(timezone=True), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("masters_event_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("masters_pkey")),
    )
    op.create_index(op.f("masters_event_id_idx"), "masters", ["event_id"], unique=False)
    op.create_table(
        "review_seats",
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("analyst", sa.Text(), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("review_seats_event_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("event_id", "analyst", name=op.f("review_seats_pkey")),
    )
    op.create_table(
        "sound_arrivals",
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("detection_id", sa.BigInteger(), nullable=False),
        sa.Column("detection_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("window_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("distance_km", sa.Double(), nullable=False),
        sa.Column("backazimuth_residual_deg", sa.Double(), nullable=True),
        sa.Column("celerity_km_s", sa.Double(), nullable=True),
        sa.Column("chance", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("sound_arrivals_event_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("event_id", "detection_id", name=op.f("sound_arrivals_pkey")),
    )
    op.create_index(op.f("sound_arrivals_detection_id_idx"), "sound_arrivals", ["detection_id"], unique=False)
    op.create_index(
        op.f("sound_arrivals_detection_time_idx"), "sound_arrivals", ["detection_time"], unique=False
    )
    op.create_index(op.f("sound_arrivals_window_start_idx"), "sound_arrivals", ["window_start"], unique=False)
    op.create_table(
        "sources",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("import_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=True),
        sa.Column("problems", sa.ARRAY(sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["import_id"], ["imports.id"], name=op.f("sources_import_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("sources_pkey")),
        sa.UniqueConstraint("digest", name=op.f("sources_digest_key")),
    )
    op.create_index(op.f("sources_import_id_idx"), "sources", ["import_id"], unique=False)
    op.create_table(
        "streams",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("original_channel", sa.Text(), nullable=True),
        sa.Column("station_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["station_id"], ["stations.id"], name=op.f("streams_station_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("streams_pkey")),
        sa.UniqueConstraint(
            "station",
            "network",
            "location",
            "channel",
            name=op.f("streams_station_network_location_channel_key"),
        ),
    )
    op.create_index(op.f("streams_station_id_idx"), "streams", ["station_id"], unique=False)
    op.create_table(
        "tokens",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("user_id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("tokens_user_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("tokens_pkey")),
        sa.UniqueConstraint("digest", name=op.f("tokens_digest_key")),
    )
    op.create_index(op.f("tokens_user_id_idx"), "tokens", ["user_id"], unique=False)
    op.create_table(
        "watched_files",
        sa.Column("feed", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("byte_count", sa.BigInteger(), nullable=False),
        sa.Column("modified_ns", sa.BigInteger(), nullable=False),
        sa.Column("read_bytes", sa.BigInteger(), nullable=False),
        sa.Column("crc32", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["feed"], ["feeds.name"], name=op.f("watched_files_feed_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("feed", "path", name=op.f("watched_files_pkey")),
    )
    op.create_table(
        "watched_sites",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("depth_km", sa.Double(), server_default="0", nullable=False),
        sa.Column("radius_km", sa.Double(), server_default="25", nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("known_event_id", sa.Integer(), nullable=True),
        sa.Column("known_time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("known_magnitude", sa.Double(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["known_event_id"],
            ["events.id"],
            name=op.f("watched_sites_known_event_id_fkey"),
            ondelete="SET NULL",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("watched_sites_pkey")),
        sa.UniqueConstraint("name", name=op.f("watched_sites_name_key")),
    )
    op.create_table(
        "array_rules",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("array", sa.Text(), nullable=False),
        sa.Column("pattern", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("array_rules_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("array_rules_pkey")),
    )
    op.create_index(op.f("array_rules_source_id_idx"), "array_rules", ["source_id"], unique=False)
    op.create_table(
        "blasting_sites",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("points", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("radius_km", sa.Double(), nullable=True),
        sa.Column("max_depth_km", sa.Double(), nullable=True),
        sa.Column("max_magnitude", sa.Double(), nullable=True),
        sa.Column("hours", sa.ARRAY(sa.Double()), nullable=True),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end", sa.DateTime(timezone=True), nullable=True),
        sa.Column("exception", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("blasting_sites_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("blasting_sites_pkey")),
    )
    op.create_index(op.f("blasting_sites_source_id_idx"), "blasting_sites", ["source_id"], unique=False)
    op.create_table(
        "channel_days",
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("day_ns", sa.BigInteger(), nullable=False),
        sa.Column("received", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("flat", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("overlaps", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("live", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("timely", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("delays", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("quality", sa.Text(), nullable=True),
        sa.Column("sample_rate_hz", sa.Double(), nullable=True),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("channel_days_stream_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", "day_ns", name=op.f("channel_days_pkey")),
    )
    op.create_index(
        "channel_days_overlaps_idx",
        "channel_days",
        ["stream_id"],
        unique=False,
        postgresql_where=sa.text('cardinality("overlaps") > 0'),
    )
    op.create_table(
        "channel_months",
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("month_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("received", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("flat", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("overlaps", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("live", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("timely", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("quality", sa.Text(), nullable=True),
        sa.Column("sample_rate_hz", sa.Double(), nullable=True),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("channel_months_stream_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", "month_ns", name=op.f("channel_months_pkey")),
    )
    op.create_table(
        "channel_epochs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("authority", sa.Integer(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("original_channel", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("depth_m", sa.Double(), nullable=True),
        sa.Column("azimuth_deg", sa.Double(), nullable=True),
        sa.Column("dip_deg", sa.Double(), nullable=True),
        sa.Column("sample_rate_hz", sa.Double(), nullable=True),
        sa.Column("sensor", sa.Text(), nullable=False),
        sa.Column("calib_nm_per_count", sa.Double(), nullable=True),
        sa.Column("calper_s", sa.Double(), nullable=True),
        sa.Column("response_digest", sa.Text(), nullable=True),
        sa.Column("response_has_shape", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("restricted", sa.Boolean(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["response_digest"], ["responses.digest"], name=op.f("channel_epochs_response_digest_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("channel_epochs_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("channel_epochs_pkey")),
    )
    op.create_index(
        op.f("channel_epochs_response_digest_idx"), "channel_epochs", ["response_digest"], unique=False
    )
    op.create_index(
        "channel_epochs_restricted_idx",
        "channel_epochs",
        ["station"],
        unique=False,
        postgresql_where=sa.text("restricted"),
    )
    op.create_index(op.f("channel_epochs_source_id_idx"), "channel_epochs", ["source_id"], unique=False)
    op.create_index(
        op.f("channel_epochs_station_channel_end_idx"),
        "channel_epochs",
        ["station", "channel", "end"],
        unique=False,
    )
    op.create_table(
        "duplicates",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("crc32", sa.BigInteger(), nullable=False),
        sa.Column(
            "received_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("duplicates_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("duplicates_stream_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("duplicates_pkey")),
    )
    op.create_index(op.f("duplicates_source_id_idx"), "duplicates", ["source_id"], unique=False)
    op.create_index(
        op.f("duplicates_stream_id_start_ns_idx"), "duplicates", ["stream_id", "start_ns"], unique=False
    )
    op.create_table(
        "holdings",
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("longest_segment_ns", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("holdings_stream_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", name=op.f("holdings_pkey")),
    )
    op.create_table(
        "lapsed_segments",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=True),
        sa.Column("dropped", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("sample_rate_hz", sa.Double(), nullable=False),
        sa.Column("flat_runs", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True),
        sa.Column("delay_s", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("lapsed_segments_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("lapsed_segments_stream_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("lapsed_segments_pkey")),
    )
    op.create_index(op.f("lapsed_segments_source_id_idx"), "lapsed_segments", ["source_id"], unique=False)
    op.create_index(
        op.f("lapsed_segments_stream_id_end_ns_idx"), "lapsed_segments", ["stream_id", "end_ns"], unique=False
    )
    op.create_table(
        "master_pieces",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("master_id", sa.Integer(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("first", sa.Integer(), nullable=False),
        sa.Column("samples", sa.LargeBinary(), nullable=False),
        sa.Column("snr", sa.Double(), nullable=True),
        sa.Column("east_km", sa.Double(), nullable=False),
        sa.Column("north_km", sa.Double(), nullable=False),
        sa.Column("nm_per_count", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["master_id"], ["masters.id"], name=op.f("master_pieces_master_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("master_pieces_pkey")),
    )
    op.create_index(op.f("master_pieces_master_id_idx"), "master_pieces", ["master_id"], unique=False)
    op.create_table(
        "network_epochs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("network_epochs_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("network_epochs_pkey")),
    )
    op.create_index(op.f("network_epochs_source_id_idx"), "network_epochs", ["source_id"], unique=False)
    op.create_table(
        "outage_entries",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=True),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("logged", sa.Boolean(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("outage_entries_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("outage_entries_pkey")),
    )
    op.create_index(op.f("outage_entries_source_id_idx"), "outage_entries", ["source_id"], unique=False)
    op.create_index(
        op.f("outage_entries_station_start_ns_idx"), "outage_entries", ["station", "start_ns"], unique=False
    )
    op.create_table(
        "quality_hours",
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("flags", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("recorded_s", sa.Double(), nullable=False),
        sa.Column("flat_s", sa.Double(), nullable=False),
        sa.Column("clipped_samples", sa.Integer(), nullable=False),
        sa.Column("spikes", sa.Integer(), nullable=False),
        sa.Column("poor_timing_s", sa.Double(), nullable=False),
        sa.Column("timing_quality_percent", sa.Integer(), nullable=True),
        sa.Column("level_db", sa.Double(), nullable=True),
        sa.Column("correlation", sa.Double(), nullable=True),
        sa.Column("noise_db", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("corrected", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("quality_hours_stream_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", "start_ns", name=op.f("quality_hours_pkey")),
    )
    op.create_index(
        "quality_hours_flagged_idx",
        "quality_hours",
        ["start_ns"],
        unique=False,
        postgresql_where=sa.text("flags <> '{}'"),
    )
    op.create_index(op.f("quality_hours_start_ns_idx"), "quality_hours", ["start_ns"], unique=False)
    op.create_table(
        "reports",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("their_id", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("event_type", sa.Text(), nullable=True),
        sa.Column("type_certainty", sa.Text(), nullable=True),
        sa.Column("comments", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("original_text", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("reports_event_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("reports_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("reports_pkey")),
    )
    op.create_index(op.f("reports_event_id_idx"), "reports", ["event_id"], unique=False)
    op.create_index(op.f("reports_source_id_idx"), "reports", ["source_id"], unique=False)
    op.create_table(
        "segments",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("byte_offset", sa.BigInteger(), nullable=False),
        sa.Column("byte_count", sa.Integer(), nullable=False),
        sa.Column("crc32", sa.BigInteger(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("sample_rate_hz", sa.Double(), nullable=False),
        sa.Column("quality", sa.Text(), server_default="D", nullable=False),
        sa.Column(
            "received_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("delay_s", sa.Double(), nullable=True),
        sa.Column("flat_runs", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True),
        sa.ForeignKeyConstraint(["file_id"], ["day_files.id"], name=op.f("segments_file_id_fkey")),
        sa.ForeignKeyConstraint(["source_id"], ["sources.id"], name=op.f("segments_source_id_fkey")),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name=op.f("segments_stream_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("segments_pkey")),
    )
    op.create_index(op.f("segments_file_id_idx"), "segments", ["file_id"], unique=False)
    op.create_index(op.f("segments_source_id_idx"), "segments", ["source_id"], unique=False)
    op.create_index(
        op.f("segments_stream_id_start_ns_idx"), "segments", ["stream_id", "start_ns"], unique=False
    )
    op.create_table(
        "slowness_corrections",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("array", sa.Text(), nullable=False),
        sa.Column("min_slowness_s_per_deg", sa.Double(), nullable=False),
        sa.Column("max_slowness_s_per_deg", sa.Double(), nullable=False),
        sa.Column("min_backazimuth_deg", sa.Double(), nullable=False),
        sa.Column("max_backazimuth_deg", sa.Double(), nullable=False),
        sa.Column("slowness_s_per_deg", sa.Double(), nullable=False),
        sa.Column("backazimuth_deg", sa.Double(), nullable=False),
        sa.Column("east_s_per_deg", sa.Double(), nullable=False),
        sa.Column("north_s_per_deg", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"],
            ["sources.id"],
            name=op.f("slowness_corrections_source_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("slowness_corrections_pkey")),
    )
    op.create_index(
        op.f("slowness_corrections_source_id_idx"), "slowness_corrections", ["source_id"], unique=False
    )
    op.create_table(
        "station_epochs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("authority", sa.Integer(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("restricted", sa.Boolean(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("station_epochs_source_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("station_epochs_pkey")),
    )
    op.create_index(
        "station_epochs_restricted_idx",
        "station_epochs",
        ["station"],
        unique=False,
        postgresql_where=sa.text("restricted"),
    )
    op.create_index(op.f("station_epochs_source_id_idx"), "station_epochs", ["source_id"], unique=False)
    op.create_index(op.f("station_epochs_station_idx"), "station_epochs", ["station"], unique=False)
    op.create_table(
        "switched_off",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("switched_off_stream_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("switched_off_pkey")),
    )
    op.create_index(op.f("switched_off_stream_id_idx"), "switched_off", ["stream_id"], unique=False)
    op.create_table(
        "threshold_calibrations",
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("corrected", sa.Boolean(), nullable=False),
        sa.Column("term", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"],
            ["watched_sites.id"],
            name=op.f("threshold_calibrations_site_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("site_id", "station", name=op.f("threshold_calibrations_pkey")),
    )
    op.create_table(
        "threshold_dismissals",
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("analyst", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"],
            ["watched_sites.id"],
            name=op.f("threshold_dismissals_site_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("site_id", "time", name=op.f("threshold_dismissals_pkey")),
    )
    op.create_table(
        "threshold_peaks",
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("magnitude", sa.Double(), nullable=False),
        sa.Column("rise", sa.Double(), nullable=False),
        sa.Column("stations", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"], ["watched_sites.id"], name=op.f("threshold_peaks_site_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("site_id", "time", name=op.f("threshold_peaks_pkey")),
    )
    op.create_index(op.f("threshold_peaks_time_idx"), "threshold_peaks", ["time"], unique=False)
    op.create_table(
        "threshold_traces",
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("levels", sa.LargeBinary(), nullable=False),
        sa.Column("corrected", sa.Boolean(), nullable=False),
        sa.Column("curve_term", sa.Double(), nullable=False),
        sa.Column("scale", sa.Text(), nullable=False),
        sa.Column("distance_deg", sa.Double(), nullable=False),
        sa.Column("delay_s", sa.Double(), nullable=False),
        sa.Column("window_s", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"], ["watched_sites.id"], name=op.f("threshold_traces_site_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("site_id", "start_ns", "station", name=op.f("threshold_traces_pkey")),
    )
    op.create_table(
        "origins",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("report_id", sa.Integer(), nullable=True),
        sa.Column("secondary", sa.Boolean(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("depth_km", sa.Double(), nullable=True),
        sa.Column("depth_fixed", sa.Boolean(), nullable=False),
        sa.Column("time_error_s", sa.Double(), nullable=True),
        sa.Column("depth_error_km", sa.Double(), nullable=True),
        sa.Column("semi_major_km", sa.Double(), nullable=True),
        sa.Column("semi_minor_km", sa.Double(), nullable=True),
        sa.Column("strike_deg", sa.Double(), nullable=True),
        sa.Column("rms_s", sa.Double(), nullable=True),
        sa.Column("gap_deg", sa.Double(), nullable=True),
        sa.Column("phase_count", sa.Integer(), nullable=True),
        sa.Column("station_count", sa.Integer(), nullable=True),
        sa.Column("model", sa.Text(), nullable=True),
        sa.Column("provenance_id", sa.Integer(), nullable=True),
        sa.Column("window_start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("analyst", sa.Text(), nullable=True),
        sa.Column("event_type", sa.Text(), nullable=True),
        sa.Column("type_certainty", sa.Text(), nullable=True),
        sa.Column("comment", sa.Text(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("superseded_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("origins_event_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("origins_provenance_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["report_id"], ["reports.id"], name=op.f("origins_report_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("origins_pkey")),
    )
    op.create_index(op.f("origins_author_idx"), "origins", ["author"], unique=False)
    op.create_index(op.f("origins_created_at_idx"), "origins", ["created_at"], unique=False)
    op.create_index(op.f("origins_event_id_idx"), "origins", ["event_id"], unique=False)
    op.create_index(op.f("origins_report_id_idx"), "origins", ["report_id"], unique=False)
    op.create_index(op.f("origins_window_start_idx"), "origins", ["window_start"], unique=False)
    op.create_table(
        "segment_sequences",
        sa.Column("segment_id", sa.BigInteger(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("byte_count", sa.Integer(), nullable=False),
        sa.Column("first_sequence", sa.BigInteger(), nullable=False),
        sa.Column("end_sequence", sa.BigInteger(), nullable=False),
        sa.Column("pieces", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.ForeignKeyConstraint(
            ["segment_id"],
            ["segments.id"],
            name=op.f("segment_sequences_segment_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("segment_id", name=op.f("segment_sequences_pkey")),
    )
    op.create_index(
        op.f("segment_sequences_stream_id_end_sequence_idx"),
        "segment_sequences",
        ["stream_id", "end_sequence"],
        unique=False,
    )
    op.create_table(
        "arrivals",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("origin_id", sa.Integer(), nullable=False),
        sa.Column("detection_id", sa.BigInteger(), nullable=False),
        sa.Column("detection_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("phase", sa.Text(), nullable=False),
        sa.Column("distance_deg", sa.Double(), nullable=True),
        sa.Column("azimuth_deg", sa.Double(), nullable=True),
        sa.Column("time_residual_s", sa.Double(), nullable=True),
        sa.Column("backazimuth_residual_deg", sa.Double(), nullable=True),
        sa.Column("slowness_residual_s_per_deg", sa.Double(), nullable=True),
        sa.Column("time_weight", sa.Double(), nullable=True),
        sa.Column("backazimuth_weight", sa.Double(), nullable=True),
        sa.Column("slowness_weight", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["origin_id"], ["origins.id"], name=op.f("arrivals_origin_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("arrivals_pkey")),
    )
    op.create_index(op.f("arrivals_detection_id_idx"), "arrivals", ["detection_id"], unique=False)
    op.create_index(op.f("arrivals_origin_id_idx"), "arrivals", ["origin_id"], unique=False)
    op.create_table(
        "magnitudes",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("origin_id", sa.Integer(), nullable=True),
        sa.Column("report_id", sa.Integer(), nullable=True),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("scale", sa.Text(), nullable=True),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("error", sa.Double(), nullable=True),
        sa.Column("station_count", sa.Integer(), nullable=True),
        sa.Column("provenance_id", sa.Integer(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("superseded_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("magnitudes_event_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["origin_id"], ["origins.id"], name=op.f("magnitudes_origin_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("magnitudes_provenance_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["report_id"], ["reports.id"], name=op.f("magnitudes_report_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("magnitudes_pkey")),
    )
    op.create_index(op.f("magnitudes_created_at_idx"), "magnitudes", ["created_at"], unique=False)
    op.create_index(op.f("magnitudes_event_id_idx"), "magnitudes", ["event_id"], unique=False)
    op.create_index(op.f("magnitudes_origin_id_idx"), "magnitudes", ["origin_id"], unique=False)
    op.create_index(op.f("magnitudes_report_id_idx"), "magnitudes", ["report_id"], unique=False)
    op.create_index(op.f("magnitudes_value_idx"), "magnitudes", ["value"], unique=False)
    op.create_table(
        "repeats",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("master_id", sa.Integer(), nullable=False),
        sa.Column("origin_id", sa.Integer(), nullable=True),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("correlation", sa.Double(), nullable=False),
        sa.Column("mads", sa.Double(), nullable=False),
        sa.Column("channels", sa.Integer(), nullable=False),
        sa.Column("sites", sa.Integer(), nullable=False),
        sa.Column("magnitude_difference", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["master_id"], ["masters.id"], name=op.f("repeats_master_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["origin_id"], ["origins.id"], name=op.f("repeats_origin_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("repeats_pkey")),
    )
    op.create_index(op.f("repeats_master_id_time_idx"), "repeats", ["master_id", "time"], unique=False)
    op.create_index(op.f("repeats_origin_id_idx"), "repeats", ["origin_id"], unique=False)
    op.create_index(op.f("repeats_time_idx"), "repeats", ["time"], unique=False)
    op.create_table(
        "review_versions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("origin_id", sa.Integer(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("draft", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("review_versions_event_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["origin_id"], ["origins.id"], name=op.f("review_versions_origin_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("review_versions_pkey")),
        sa.UniqueConstraint("event_id", "number", name=op.f("review_versions_event_id_number_key")),
    )
    op.create_index(op.f("review_versions_origin_id_idx"), "review_versions", ["origin_id"], unique=False)
    op.create_table(
        "station_magnitudes",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("magnitude_id", sa.Integer(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=True),
        sa.Column("detection_id", sa.BigInteger(), nullable=True),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("amplitude_nm", sa.Double(), nullable=True),
        sa.Column("period_s", sa.Double(), nullable=True),
        sa.Column("duration_s", sa.Double(), nullable=True),
        sa.Column("distance_km", sa.Double(), nullable=True),
        sa.Column("regional", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["magnitude_id"],
            ["magnitudes.id"],
            name=op.f("station_magnitudes_magnitude_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("station_magnitudes_pkey")),
    )
    op.create_index(
        op.f("station_magnitudes_magnitude_id_idx"), "station_magnitudes", ["magnitude_id"], unique=False
    )
    op.create_foreign_key(
        op.f("events_preferred_origin_id_fkey"),
        "events",
        "origins",
        ["preferred_origin_id"],
        ["id"],
        ondelete="SET NULL",
    )
