"""The portal and the data services: their routes, static files, errors and what every request passes."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import anyio
from fastapi import Depends, FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from sqlalchemy.orm import Session
from starlette.middleware.gzip import DEFAULT_EXCLUDED_CONTENT_TYPES

from app.runtime.database import POOL_SIZE, new_session
from app.web import api, errors, ims, pages, static_files
from app.web.access.guard import guard
from app.web.access.limits import BodyLimit, Rates
from app.web.access.metering import Metering
from app.web.fdsn import routes as fdsn
from app.web.fdsn.services import MEDIA_TYPES
from app.web.headers import StandardHeaders

ROUTERS = [
    *pages.routers(),
    fdsn.router,
    ims.router,
    *api.routers(),
]


def create_app(sessions: Callable[[], AbstractContextManager[Session]] = new_session) -> FastAPI:
    """Each request gets one session from `sessions`."""
    # FastAPI's own documentation pages load from a CDN.
    app = FastAPI(openapi_url=None, dependencies=[Depends(guard)])
    app.state.sessions, app.state.turns, app.state.rates = sessions, anyio.Semaphore(POOL_SIZE), Rates()
    for router in ROUTERS:
        app.include_router(router)
    app.mount("/static", static_files.Editions())
    errors.install(app)
    app.add_middleware(BodyLimit)
    compressed = *DEFAULT_EXCLUDED_CONTENT_TYPES, MEDIA_TYPES["miniseed"]
    app.add_middleware(GZipMiddleware, compresslevel=4, exclude_content_types=compressed)
    app.add_middleware(Metering)
    app.add_middleware(StandardHeaders)
    return app
