"""Python's garbage is collected while nobody waits, for a collection takes tens of milliseconds."""

import asyncio
import gc
import sys

from starlette.types import ASGIApp, Receive, Scope, Send

# New objects that bring on a collection in a pause, and in a portal that has no pauses.
IDLE_OBJECTS, BUSY_OBJECTS = 5_000, 100_000
PAUSE_S = 0.01
_FULL_EVERY = 100


def put_off() -> None:
    """Also spares the libraries, or every full collection walks them. Pages load more of them later."""
    spared = len(sys.modules)

    def freeze_new(phase: str, info: dict[str, int]) -> None:
        nonlocal spared
        if phase == "stop" and info["generation"] == 2 and len(sys.modules) > spared:
            spared = len(sys.modules)
            gc.freeze()

    gc.freeze()
    gc.set_threshold(BUSY_OBJECTS)
    gc.callbacks.append(freeze_new)


class CollectingInPauses:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._answering = self._collections = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        self._answering += 1
        try:
            await self.app(scope, receive, send)
        finally:
            self._answering -= 1
            asyncio.get_running_loop().call_later(PAUSE_S, self._collect)

    def _collect(self) -> None:
        if not self._answering and gc.get_count()[0] > IDLE_OBJECTS:
            self._collections += 1
            gc.collect(1 if self._collections % _FULL_EVERY else 2)
