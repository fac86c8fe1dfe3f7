"""From a template to a page. Every value is escaped: no text of a user's is ever marked as safe."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse

from indexdesk.reports.formats import number, text_of
from indexdesk.server.state import csrf_token

_MOST_PLACES = 6


class Paged(NamedTuple):
    """One page of a long list. The parameter `name` of the address says how many rows it skips, or `all`."""

    rows: Sequence[Any]
    skip: int
    size: int
    total: int
    name: str


def address(*parts: object, **query: object) -> str:
    """Each part is one segment of the path, whatever it holds. Empty parameters are left out."""
    given = {name.rstrip("_"): text_of(value) for name, value in query.items() if value not in (None, "")}
    return "/" + "/".join(quote(str(part), safe="") for part in parts) + (f"?{urlencode(given)}" if given else "")


def render(request: Request, template: str, *, status: int = 200, **context: Any) -> HTMLResponse:
    # A moment that could not be understood is not passed on to other pages.
    as_of = request.query_params.get("as_of", "") if hasattr(request.state, "pinned") else ""
    path: str = request.scope["raw_path"].decode("latin-1")
    kept = {name: value for name, value in request.query_params.items() if name not in ("as_of", "done")}
    user = getattr(request.state, "user", None)

    def here(**changes: object) -> str:
        return path + address(**{**kept, "as_of": as_of, **changes})[1:]

    def paged(rows: Sequence[Any], size: int = 100, name: str = "skip") -> Paged:
        asked = kept.get(name, "")[:18]
        if asked == "all":
            return Paged(rows, 0, len(rows), len(rows), name)
        # A list may have shrunk since the link was made.
        skip = min(int(asked) if asked.isdecimal() else 0, max(len(rows) - 1, 0) // size * size)
        return Paged(rows[skip : skip + size], skip, size, len(rows), name)

    shared = {
        "user": user,
        "as_of": as_of,
        "path": path,
        "kept": kept if request.method == "GET" else None,
        "url": lambda *parts, **query: address(*parts, **{"as_of": as_of, **query}),
        "here": here,
        "paged": paged,
        # The past cannot be written to.
        "may": lambda *roles: bool(user and user.has(*roles) and not as_of),
        "csrf": csrf_token(request),
        "fresh_key": lambda: secrets.token_hex(16),
        "known_at": None,
        "done": None,
        "outcome": None,
    }
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(shared | context), status)


def places(values: Iterable[object], most: int = _MOST_PLACES) -> int:
    """How many decimals a column needs, so that its figures line up."""
    exponents = (value.as_tuple().exponent for value in values if isinstance(value, Decimal))
    return min(most, max([0, *(-each for each in exponents if isinstance(each, int))]))


def words(value: object) -> str:
    match value:
        case datetime():
            return f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S}"
        case Mapping():
            return ", ".join(f"{name} {words(each)}" for name, each in value.items())
        case list() | tuple():
            return ", ".join(map(words, value))
    return text_of(value)


_TEMPLATES = Environment(
    loader=PackageLoader("indexdesk.server", "console/templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {"number": number, "places": places, "words": words}
_TEMPLATES.tests["decimal"] = lambda value: isinstance(value, Decimal)
