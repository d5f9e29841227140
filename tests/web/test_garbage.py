import asyncio
import gc
import weakref

import pytest

from app.web import garbage


class Knot:
    def __init__(self):
        self.itself = self


@pytest.fixture
def no_other_collections():
    gc.disable()
    yield
    gc.enable()


def test_a_requests_garbage_goes_once_the_last_request_is_answered(no_other_collections):
    knots = []

    async def page(scope, receive, send):
        knots.extend(weakref.ref(Knot()) for _ in range(2 * garbage.IDLE_OBJECTS))
        await scope["answered"].wait()

    async def left_after(answered):
        answered.set()
        for _ in range(3):
            await asyncio.sleep(garbage.PAUSE_S)
        return sum(knot() is not None for knot in knots)

    async def visit():
        portal, ends = garbage.CollectingInPauses(page), [asyncio.Event(), asyncio.Event()]
        requests = asyncio.gather(*(portal({"type": "http", "answered": end}, None, None) for end in ends))
        left = [await left_after(end) for end in ends]
        await requests
        return left

    assert asyncio.run(visit()) == [4 * garbage.IDLE_OBJECTS, 0]
