import ctypes
import os
import pwd
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import kombu
import psutil
import pytest
import sqlalchemy as sa

from app.runtime.errors import UserError
from app.runtime.privileges import Account
from app.runtime.server_builds import broker_program
from app.runtime.servers import embedded_servers
from tests.runtime.processes import alive, all_gone, eventually

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")

BROKER = broker_program().name
COMMAND = """
import pathlib, sys
from app.runtime.servers import embedded_servers
with embedded_servers(pathlib.Path(sys.argv[1])) as addresses:
    print(addresses.database_url, flush=True)
    sys.stdin.read()
"""


@contextmanager
def command(home, **options):
    """Another ndc command, in a terminal of its own. It leaves normally when the block ends."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    argv = [sys.executable, "-c", COMMAND, home]
    with subprocess.Popen(argv, text=True, start_new_session=True, **pipes, **options) as process:
        yield process


def database_url(process):
    url = process.stdout.readline().strip()
    assert url, process.stderr.read()
    return url


def sql(url, statement):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        result = connection.exec_driver_sql(statement)
        return result.scalar() if result.returns_rows else None


def answers(url):
    with suppress(sa.exc.OperationalError):
        return sql(url, "select true")


def relay(broker_url, message):
    with kombu.Connection(broker_url) as connection, connection.SimpleQueue("test") as queue:
        queue.put(message)
        received = queue.get(timeout=5)
        received.ack()
        return received.payload


def keepers(home):
    folders = {str(home / "database"), str(home / "broker")}
    commands = ((process, process.info["cmdline"] or []) for process in psutil.process_iter(["cmdline"]))
    return [process for process, words in commands if "app.runtime.keeper" in words and folders & set(words)]


def processes(home, name=""):
    found = []
    for keeper in keepers(home):
        with suppress(psutil.NoSuchProcess):
            found += [p for p in (keeper, *keeper.children(recursive=True)) if p.name().startswith(name)]
    return found


def kill_at_once(victims):
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for victim in victims:
            with suppress(psutil.NoSuchProcess):
                victim.send_signal(number)


@pytest.fixture(scope="module")
def used_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("used")
    with embedded_servers(home) as addresses:
        sql(addresses.database_url, "create table kept as select 'Ålesund' as word")
    return home


@pytest.fixture
def home(used_home, tmp_path):
    """A home restored from a plain copy, which keeps no owners."""
    return shutil.copytree(used_home, tmp_path / "home")


@pytest.fixture
def open_folder():
    """Unlike tmp_path, a folder that every user may enter."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        Path(name).chmod(0o755)
        yield Path(name).resolve()


def test_both_servers_work_without_tcp_and_are_gone_afterwards(home):
    with embedded_servers(home) as addresses:
        assert sql(addresses.database_url, "select word from kept") == "Ålesund"
        assert relay(addresses.broker_url, "nudge") == "nudge"
        settings = {"server_encoding": "UTF8", "timezone": "UTC", "jit": "off", "fsync": "on"}
        assert {name: sql(addresses.database_url, f"show {name}") for name in settings} == settings
        assert sql(addresses.database_url, "select 'Z' < 'a'")
        assert sql(addresses.database_url, "show data_directory") == str(home / "database" / "data")
        running = processes(home)
        servers = processes(home, BROKER) + processes(home, "postgres")[:1]
        assert [server.net_connections("inet") for server in servers] == [[], []]
    assert all_gone(servers)
    eventually(lambda: all_gone(running))
    assert not (home / "database" / "data" / "postmaster.pid").exists(), "the shutdown was not clean"


def test_only_what_is_asked_for_is_started(tmp_path):
    with embedded_servers(tmp_path, database=False) as addresses:
        assert addresses.database_url is None
        assert relay(addresses.broker_url, 1) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["broker"]


def test_a_long_and_awkward_home_works_and_its_parents_stay_closed(tmp_path, monkeypatch):
    closed = tmp_path / "closed"
    closed.mkdir(mode=0o700)
    monkeypatch.setenv("PGPORT", "1")
    with embedded_servers(closed / ('Tromsø\'s "data", 100% $HOME? ' * 5)) as addresses:
        assert answers(addresses.database_url)
        assert relay(addresses.broker_url, 1) == 1
        shortcut = Path(sa.make_url(addresses.database_url).query["host"]).parent
        assert shortcut.stat().st_mode & 0o777 == 0o700
    assert not shortcut.exists()
    assert closed.stat().st_mode & 0o777 == 0o700


def test_commands_that_start_together_share_one_server(tmp_path):
    with ExitStack() as stack:
        commands = [stack.enter_context(command(tmp_path)) for _ in range(3)]
        starts = {sql(database_url(each), "select pg_postmaster_start_time()") for each in commands}
        servers = processes(tmp_path, "postgres")
        for each in commands:
            each.stdin.close()
    assert len(starts) == 1
    assert all_gone(servers)


def test_joining_while_others_leave_always_finds_a_server(tmp_path):
    def visit(number):
        with embedded_servers(tmp_path, database=False) as up, kombu.Connection(up.broker_url) as connection:
            return connection.default_channel.client.ping()

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(visit, range(15)))
    eventually(lambda: not keepers(tmp_path))


def test_ctrl_c_in_the_first_command_spares_the_servers_of_the_second(home):
    with command(home) as first:
        started = sql(database_url(first), "select pg_postmaster_start_time()")
        with embedded_servers(home) as addresses:
            running = keepers(home) + processes(home, BROKER)
            os.killpg(first.pid, signal.SIGINT)
            assert first.wait() == -signal.SIGINT
            assert sql(addresses.database_url, "select pg_postmaster_start_time()") == started
            assert [alive(process) for process in running] == [True] * 3


def test_nothing_is_left_when_the_last_command_is_killed(home):
    with command(home) as last:
        database_url(last)
        running = processes(home)
        last.kill()
    assert len(running) > 4
    eventually(lambda: all_gone(running))


@pytest.mark.parametrize("victims", [("postgres", BROKER), ("python",)], ids=["servers", "keepers"])
def test_what_is_killed_comes_back_at_the_same_address(home, victims):
    with embedded_servers(home) as addresses:
        before = processes(home, "postgres") + processes(home, BROKER)
        kill_at_once([process for name in victims for process in processes(home, name)])
        eventually(lambda: all_gone(before))
        eventually(lambda: answers(addresses.database_url))
        eventually(lambda: processes(home, BROKER))
        assert relay(addresses.broker_url, 1) == 1


def test_a_busy_session_does_not_hold_up_the_restart(home):
    with embedded_servers(home, broker=False) as addresses, ThreadPoolExecutor() as pool:
        url = addresses.database_url
        postmaster = processes(home, "postgres")[0]
        busy = pool.submit(sql, url, "do $$ begin loop end loop; end $$")
        eventually(lambda: sql(url, "select count(*) from pg_stat_activity where query ^@ 'do '"))
        postmaster.kill()
        assert isinstance(busy.exception(30), sa.exc.OperationalError)
        eventually(lambda: answers(url))


def test_a_commit_survives_the_killing_of_everything(home):
    with command(home) as only:
        sql(database_url(only), "update kept set word = 'Bodø'")
        kill_at_once([only, *processes(home)])
    # As after a reboot, the process id in the stale lock file now belongs to someone else.
    pid_file = home / "database" / "data" / "postmaster.pid"
    pid_file.write_text("1\n" + pid_file.read_text().partition("\n")[2])
    with embedded_servers(home) as addresses:
        assert sql(addresses.database_url, "select word from kept") == "Bodø"


def test_a_first_start_that_was_killed_half_way_is_done_again(tmp_path):
    with command(tmp_path) as only:
        eventually((tmp_path / "database" / "data.new" / "global" / "pg_control").exists)
        kill_at_once([only, *keepers(tmp_path), *processes(tmp_path)])
    assert not (tmp_path / "database" / "data").exists()
    with embedded_servers(tmp_path) as addresses:
        assert answers(addresses.database_url)


def test_a_server_that_cannot_start_is_reported_with_its_log(home):
    with (home / "database" / "data" / "postgresql.conf").open("a") as settings:
        settings.write("work_mem = plenty\n")
    with pytest.raises(UserError, match=r'(?s)database did not start.*"plenty"'), embedded_servers(home):
        pass
    eventually(lambda: not keepers(home))


def test_a_home_that_is_a_file_is_reported(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="Cannot use"), embedded_servers(tmp_path / "file"):
        pass


@as_root
def test_other_users_cannot_connect_not_even_the_servers_own_account(open_folder):
    script = (
        "import os, socket, sys\n"
        "os.setuid(int(sys.argv[1])); os.listdir(sys.argv[2])\n"
        "print(os.strerror(socket.socket(socket.AF_UNIX).connect_ex(sys.argv[3])))"
    )
    with embedded_servers(open_folder):
        sockets = [path for path in open_folder.glob("*/run/*") if path.is_socket()]
        replies = [
            subprocess.check_output(
                [sys.executable, "-c", script, str(path.stat().st_uid), open_folder, path]
            )
            for path in sockets
        ]
    assert replies == [b"Permission denied\n"] * 2


@as_root
def test_an_ordinary_user_runs_them_and_keeps_the_home_after_a_visit_by_root(open_folder):
    user = pwd.getpwnam("daemon")
    # CAP_DAC_OVERRIDE, only because the interpreter may lie under /root.
    account = Account(user.pw_uid, user.pw_gid, capability=1)
    account.own(open_folder)
    with command(open_folder, preexec_fn=account.assume) as theirs:
        assert answers(database_url(theirs))
        owners = set()
        for process in processes(open_folder):
            with suppress(psutil.NoSuchProcess):  # the backend that answered may be ending
                owners.add(process.uids().real)
        assert owners == {user.pw_uid}
    with embedded_servers(open_folder) as addresses:
        sql(addresses.database_url, "create table by_root ()")
    assert {path.lstat().st_uid for path in open_folder.rglob("*")} == {user.pw_uid}


def limit_capabilities(kept):
    pr_capbset_drop = 24
    for number in set(range(64)) - kept:
        ctypes.CDLL(None).prctl(pr_capbset_drop, ctypes.c_ulong(number))


@as_root
def test_root_needs_no_more_than_a_default_container_gives(tmp_path):
    docker_default = {0, 1, 3, 4, 5, 6, 7, 8, 10, 13, 18, 27, 29, 31}
    with command(tmp_path, preexec_fn=lambda: limit_capabilities(docker_default)) as contained:
        assert answers(database_url(contained))
    assert contained.returncode == 0


@as_root
def test_root_without_capabilities_is_told_what_to_do(tmp_path):
    with command(tmp_path, preexec_fn=lambda: limit_capabilities(set())) as powerless:
        assert "Run ndc as an ordinary user" in powerless.stderr.read()
