"""One request with its database session, and the replies that can be made to it."""

import re
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse, StreamingResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from pydantic_core import to_json
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.rights import withheld_from
from app.accounts.tables import User
from app.catalog.tables import SIMULATED_NETWORK, Method, Status
from app.inventory.browsing import holds_network
from app.inventory.restrictions import Restrictions
from app.pipeline.plots.shown_samples import ShownSamples
from app.runtime.resources import TEMPLATES
from app.runtime.roles import Role
from app.runtime.settings import settings
from app.web import formatting, links, navigation, static_files, table_rows
from app.web.access.guard import csrf_token, user_of
from app.web.access.metering import address_of, path_of
from app.web.glossary import GLOSSARY
from app.web.tables import Table

_CHUNK_CHARACTERS = 1 << 16
_MEDIA_TYPES = {"xml": "application/xml", "csv": "text/csv"}

_templates = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(formatting.FILTERS)
_templates.globals.update(glossary=GLOSSARY, links=links, simulated_network=SIMULATED_NETWORK)
_templates.globals.update(methods=list(Method), statuses=list(Status), table_body=table_rows.body)
# A map of thousands of events is written several times as fast as by `json`.
_templates.policies["json.dumps_function"] = lambda value, **_: to_json(value, inf_nan_mode="null").decode()


def render(request: Request, template: str, status_code: int = 200, **context: Any) -> HTMLResponse:
    """Templates write every address as url(path) or static(name), which add the portal's prefix."""
    root, user = root_of(request), user_of(request)
    role = Role(user.role) if user else None
    context.update(
        url=lambda path, **query: root + links.with_query(path, **query),
        static=lambda name: root + static_files.path_of(name),
        path=path_of(request.scope),
        query={name: value for name, value in request.query_params.items() if value},
        centre_name=settings().name,
        user=user,
        may=lambda least: bool(role and role.includes(Role(least))),
        csrf=csrf_token(request),
        menu=navigation.menu(path_of(request.scope), role),
    )
    context.setdefault("problem", None)
    return HTMLResponse(_templates.get_template(template).render(context), status_code)


def root_of(request: Request) -> str:
    return request.scope.get("root_path", "").rstrip("/")


def see_other(request: Request, path: str) -> Response:
    return RedirectResponse(root_of(request) + path, 303)


@dataclass(frozen=True)
class Visit:
    """What a route changes is kept only if it calls `commit` or `done`."""

    request: Request
    session: Session

    @property
    def simulated(self) -> bool:
        return holds_network(self.session, SIMULATED_NETWORK)

    @property
    def samples(self) -> ShownSamples:
        return ShownSamples(self.session, self.withheld)

    @property
    def user(self) -> User | None:
        return user_of(self.request)

    def may(self, least: Role) -> bool:
        return self.user is not None and Role(self.user.role).includes(least)

    @property
    def actor(self) -> audit.Actor:
        return audit.Actor(self.user.name if self.user else "", address_of(self.request.scope))

    @cached_property
    def withheld(self) -> Restrictions:
        """The waveforms that this visitor may not have."""
        return withheld_from(self.session, self.user)

    def commit(self, action: str | None = None, detail: str = "") -> None:
        """`action` goes into the audit log, for a change that has not entered itself there."""
        if action:
            audit.record(self.session, self.actor, action, detail)
        self.session.commit()

    def done(self, path: str, action: str | None = None, detail: str = "") -> Response:
        """Commit what a form changed, and send the browser on to a page."""
        self.commit(action, detail)
        return see_other(self.request, path)

    def page(self, template: str, status_code: int = 200, **context: Any) -> Response:
        return render(self.request, template, status_code, simulated=self.simulated, **context)

    def redirect(self, path: str) -> Response:
        return RedirectResponse(root_of(self.request) + path)

    def download(self, text: Iterator[str], filename: str) -> Response:
        name = re.sub(r"[^A-Za-z0-9._-]", "_", filename)
        return StreamingResponse(
            _in_chunks(text),
            media_type=_MEDIA_TYPES.get(name.rpartition(".")[2], "text/plain"),
            headers={"Content-Disposition": f'attachment; filename="{name}"'},
        )

    def csv(self, table: Table, name: str) -> Response:
        return self.download(table.csv(), f"{name}.csv")


def _in_chunks(text: Iterator[str]) -> Iterator[str]:
    """Each piece costs a hop between threads, which for single rows would take most of the time."""
    chunk = ""
    for piece in text:
        chunk += piece
        if len(chunk) >= _CHUNK_CHARACTERS:
            yield chunk
            chunk = ""
    yield chunk


async def _turn(request: Request) -> AsyncIterator[None]:
    """Requests wait here for a connection. Waiting in threads, they could starve those that have one."""
    async with request.app.state.turns:
        yield


def _visit(request: Request, _: Annotated[None, Depends(_turn)]) -> Iterator[Visit]:
    with request.app.state.sessions() as session:
        yield Visit(request, session)


Visiting = Annotated[Visit, Depends(_visit)]
