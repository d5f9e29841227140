"""Scripts, styles and libraries, under an address that changes with them, so that browsers may keep them."""

import re
from functools import cache
from hashlib import sha256
from pathlib import Path

from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

FOLDER = Path(__file__).parent / "static"
_EDITION = re.compile("([0-9a-f]{12})/(.+)")


@cache
def edition() -> str:
    """From their content, so that every machine of a centre gives the same."""
    digest = sha256()
    for file in sorted(filter(Path.is_file, FOLDER.rglob("*"))):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def path_of(name: str) -> str:
    return f"/static/{edition()}/{name}"


class Editions(StaticFiles):
    """A page that was opened before an upgrade asks for another edition. It gets ours, but not to keep."""

    def __init__(self) -> None:
        super().__init__(directory=FOLDER)

    async def get_response(self, path: str, scope: Scope) -> Response:
        asked = _EDITION.fullmatch(path)
        reply = await super().get_response(asked[2] if asked else path, scope)
        if asked and asked[1] == edition():
            reply.headers["Cache-Control"] = "max-age=31536000, immutable"
        return reply
