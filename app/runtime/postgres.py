"""The embedded PostgreSQL: making its cluster, and the settings that it runs with."""

import os
import shutil
import signal
import struct
from collections.abc import Callable
from pathlib import Path

from app.runtime.privileges import Account
from app.runtime.server_builds import postgresql_folder
from app.runtime.server_program import Command, ServerProgram

_USER, _DATABASE = "ndc", "postgres"
_PORT = 5432  # Only names the socket. Stated everywhere so that a stray PGPORT changes nothing.

# Written into postgresql.conf once, where an operator may tune them.
_DEFAULTS = {
    "timezone": "UTC",
    "log_timezone": "UTC",
    "jit": "off",  # compiling costs more than our short queries take
    "max_parallel_workers_per_gather": "0",  # and so does starting helpers
    "max_connections": "200",
    "shared_buffers": "256MB",
    "work_mem": "16MB",
    "maintenance_work_mem": "128MB",
    "max_locks_per_transaction": "256",  # a query locks every partition that it reads
    "random_page_cost": "1.5",
    # By default a fifth of a table must change first, which in an old centre's work list takes months.
    "autovacuum_vacuum_scale_factor": "0.01",
    "autovacuum_vacuum_insert_scale_factor": "0.02",
    "autovacuum_analyze_scale_factor": "0.01",
    "dynamic_shared_memory_type": "mmap",  # a container's /dev/shm is small, and a crash litters it
    "log_checkpoints": "off",
}


def _login_and_leave() -> bytes:
    """StartupMessage (protocol 3.0) and Terminate."""
    parameters = f"user\0{_USER}\0database\0{_DATABASE}\0\0".encode()
    return struct.pack("!ihh", 8 + len(parameters), 3, 0) + parameters + b"X\0\0\0\4"


class Postgres(ServerProgram):
    name = "database"
    socket_name = f".s.PGSQL.{_PORT}"
    stop_signal = signal.SIGINT  # "fast" shutdown: ends the sessions and writes a checkpoint
    greeting = _login_and_leave()
    welcome = b"Z\0\0\0\5I"  # ReadyForQuery

    def url(self, address: Path) -> str:
        return f"postgresql+psycopg://{_USER}@/{_DATABASE}?host={address}&port={_PORT}"

    def prepare(
        self, folder: Path, address: Path, account: Account | None, run: Callable[[Command], None]
    ) -> Command:
        data = folder / "data"
        if not data.exists():
            _create_cluster(postgresql_folder() / "initdb", data, account, run)
        programs = postgresql_folder(int((data / "PG_VERSION").read_text()))
        # A home restored from a copy may have lost its owner and mode, and PostgreSQL insists on both.
        data.chmod(0o700)
        if account:
            account.own(data)
        # PostgreSQL would take a zombie, or a stranger that got the same process id, for a live server.
        (data / "postmaster.pid").unlink(missing_ok=True)
        (address / f"{self.socket_name}.lock").unlink(missing_ok=True)
        return [programs / "postgres", "-D", data, "-k", address, "-p", str(_PORT), "--listen_addresses="]


def _create_cluster(
    initdb: Path, data: Path, account: Account | None, run: Callable[[Command], None]
) -> None:
    """Build beside `data` and rename, so that `data` is either whole or absent."""
    draft = data.with_suffix(".new")
    if draft.exists():
        shutil.rmtree(draft)
    draft.mkdir(mode=0o700)
    if account:
        account.own(draft)
    options = [f"--username={_USER}", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-instructions"]
    run([initdb, "-D", draft, *options])
    with (draft / "postgresql.conf").open("a") as settings:
        settings.writelines(f"{name} = '{value}'\n" for name, value in _DEFAULTS.items())
        settings.flush()
        os.fsync(settings.fileno())
    draft.rename(data)
    parent = os.open(data.parent, os.O_RDONLY)
    try:
        os.fsync(parent)  # or a power cut could turn a database in use back into a draft
    finally:
        os.close(parent)
