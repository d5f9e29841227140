"""Runs the portal in Uvicorn, in one process or in several that share a socket."""

import errno
import json
import logging
import multiprocessing
import signal
import socket
import threading
import time
from http.client import HTTPConnection
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

import uvicorn

from app.runtime import scratch
from app.runtime.database import engine
from app.runtime.errors import UserError
from app.runtime.settings import settings
from app.web import garbage
from app.web.application import create_app

USUAL_PORTS = range(8000, 8100)
_GRACE_S = 3
_ANSWER_S = 20.0
_OWN_ADDRESSES = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    candidates = USUAL_PORTS if port is None else [port]
    for candidate in candidates:
        try:
            listener = socket.create_server((host, candidate), family=family)
            # Connections inherit it. Without it a reply's body waits 40 ms for its head to be acknowledged.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
        except OSError as error:
            if error.errno != errno.EADDRINUSE or candidate == candidates[-1]:
                raise UserError(f"cannot listen on {host}, port {candidate}: {error.strerror}") from None
    raise AssertionError("the last candidate returns or raises")


def url_of(host: str, listener: socket.socket) -> str:
    return f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"


def portal() -> uvicorn.Config:
    return uvicorn.Config(
        garbage.CollectingInPauses(create_app()),
        root_path=settings().url_prefix,
        log_level="warning",
        timeout_graceful_shutdown=_GRACE_S,
    )


def run(config: uvicorn.Config, listener: socket.socket, processes: int = 1) -> None:
    """Until a signal. Several are forked, so that they share rate limits and Digest's key and memory."""
    scratch.remove_abandoned()
    garbage.put_off()
    if processes == 1:
        uvicorn.Server(config).run([listener])
        return
    living: list[BaseProcess] = []
    try:
        while True:
            while len(living) < processes:
                one = multiprocessing.get_context("fork").Process(target=_run_forked, args=[config, listener])
                one.start()
                living.append(one)
            wait([each.sentinel for each in living])
            time.sleep(0.5)
            for ended in [each for each in living if not each.is_alive()]:
                logging.getLogger(__name__).warning("A web process ended with status %s", ended.exitcode)
                living.remove(ended)
            scratch.remove_abandoned()
    finally:
        for each in living:
            each.terminate()
        for each in living:
            each.join(2 * _GRACE_S)
            each.kill()


def _run_forked(config: uvicorn.Config, listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Uvicorn passes Ctrl-C on once it has stopped
    engine().dispose(close=False)  # those connections are the parent's
    server, parent = uvicorn.Server(config), multiprocessing.parent_process()

    def stop_with_parent() -> None:
        assert parent is not None
        parent.join()
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run([listener])


def trouble(listener: socket.socket) -> str | None:
    """Asks as a client would. Stalled processing is the workers' trouble, not the portal's."""
    host, port, *_ = listener.getsockname()
    connection = HTTPConnection(_OWN_ADDRESSES.get(host, host), port, timeout=_ANSWER_S)
    try:
        connection.request("GET", "/healthz")
        reply = connection.getresponse()
        status = json.load(reply)["status"] if "json" in reply.getheader("content-type", "") else reply.status
    finally:
        connection.close()
    return None if status in ("ok", "stalled") else f"/healthz answers: {status}"
