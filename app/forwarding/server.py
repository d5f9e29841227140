"""Accepts SeedLink clients, and gives each a thread."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address

from sqlalchemy.exc import DBAPIError

from app.formats.seedlink.info import Identity
from app.formats.times import now_ns
from app.forwarding.archive_feed import ArchiveFeed
from app.forwarding.connection import Connection
from app.forwarding.feed import Feed
from app.runtime.errors import UserError
from app.runtime.settings import settings
from app.runtime.settings.forwarding import ForwardingSettings

_STOP_CHECK_S = 0.2
_SEND_BUFFER_BYTES = 1 << 17  # bounds what a slow client ties up, and what is past recall by a restriction

log = logging.getLogger(__name__)


@contextmanager
def as_configured() -> Iterator[None]:
    """Forwards the archive while the block runs, if the settings give a port."""
    if settings().forwarding.port is None:
        yield
        return
    with serving(ArchiveFeed(), settings().forwarding, settings().name):
        yield


@contextmanager
def serving(feed: Feed, options: ForwardingSettings, organisation: str) -> Iterator[int]:
    """Gives the port, which the system chooses if the options say 0."""
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        listener = socket.create_server((options.host, options.port or 0), family=family)
    except OSError as error:
        raise UserError(
            f"SeedLink cannot listen on {options.host}, port {options.port}: {error.strerror}"
        ) from None
    server = _Server(listener, feed, options, Identity(organisation, now_ns()))
    with listener:
        server.start()
        try:
            yield listener.getsockname()[1]
        finally:
            server.stop()


class _Server(threading.Thread):
    def __init__(
        self, listener: socket.socket, feed: Feed, options: ForwardingSettings, identity: Identity
    ) -> None:
        super().__init__(name="seedlink", daemon=True)
        self._listener, self._feed, self._options, self._identity = listener, feed, options, identity
        self._clients: dict[socket.socket, tuple[str, threading.Thread]] = {}
        self._stopping = threading.Event()

    def run(self) -> None:
        self._listener.settimeout(_STOP_CHECK_S)
        while not self._stopping.is_set():
            try:
                link, (address, *_) = self._listener.accept()
            except TimeoutError:
                continue
            except OSError as error:  # such as too many open files, which passes
                if not self._stopping.wait(1):
                    log.warning("SeedLink cannot accept a client: %s", error)
                continue
            if cause := self._objection(address):
                log.warning("SeedLink refused %s: %s", address, cause)
                link.close()
                continue
            thread = threading.Thread(target=self._serve, args=(link, address), daemon=True)
            self._clients[link] = address, thread
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self.join()
        clients = self._clients.copy()
        for link in clients:
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)
        for _, thread in clients.values():
            thread.join(5)

    def _objection(self, address: str) -> str | None:
        options, connected = self._options, [each for each, _ in self._clients.copy().values()]
        if options.allow is not None and not any(ip_address(address) in network for network in options.allow):
            return "it is not in forwarding.allow"
        if len(connected) >= options.max_clients:
            return "forwarding.max_clients is reached"
        if connected.count(address) >= options.max_clients_per_address:
            return "forwarding.max_clients_per_address is reached"
        return None

    def _serve(self, link: socket.socket, address: str) -> None:
        """Whatever ends a connection, the client loses nothing: it resumes from its last number."""
        try:
            link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            Connection(link, self._feed, self._identity, self._options.timeout_s).serve()
        except TimeoutError:
            log.warning("SeedLink dropped %s: it stalled for %g s", address, self._options.timeout_s)
        except ConnectionError:
            pass
        except DBAPIError as error:
            log.warning("SeedLink dropped %s: the database failed: %s", address, error.orig)
        except Exception:
            log.exception("SeedLink dropped %s", address)
        finally:
            del self._clients[link]
            link.close()
