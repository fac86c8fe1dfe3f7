"""Reading a request's body: within a limit, with exact numbers, and as text that can be stored."""

from __future__ import annotations

import hashlib
import json
import re
from decimal import Decimal
from typing import Any, NoReturn

from starlette.requests import ClientDisconnect, Request

from indexdesk.server.refusals import Refusal

# No database stores a NUL in text, and half a surrogate pair is no character.
_NOT_TEXT = re.compile("[\x00\ud800-\udfff]")
_DEEPEST = 20


async def read_checked(request: Request, limit: int) -> None:
    """Read the body and check it, leaving it where the framework looks for one that has been read."""
    too_large = Refusal(413, "too-large", f"This request may have {limit:,} bytes at most.")
    length = request.headers.get("content-length", "")
    if length.isdecimal() and (len(length) > 18 or int(length) > limit):
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
    except ClientDisconnect:
        raise Refusal(400, "bad-request", "The request broke off.") from None
    request._body = bytes(body)  # noqa: SLF001
    _require_text([*request.path_params.values(), *request.query_params.multi_items()])
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if body and kind.endswith("json"):
        request._json = _exact_json(request._body)  # noqa: SLF001
    elif kind in ("application/x-www-form-urlencoded", "multipart/form-data"):
        form = await request.form()
        _require_text([(name, getattr(value, "filename", value)) for name, value in form.multi_items()])


async def fingerprint(request: Request) -> str:
    """The same for a request that is sent again, although its client may pick a new multipart boundary."""
    body = await request.body()
    if boundary := re.search(r'boundary="?([^";]+)', request.headers.get("content-type", "")):
        body = body.replace(boundary[1].encode("latin-1"), b"")
    target = json.dumps([request.method, request.scope["path"], request.query_params.multi_items()])
    return hashlib.sha256(target.encode() + body).hexdigest()


def _exact_json(body: bytes) -> Any:
    try:
        value = json.loads(body, parse_float=_number, parse_constant=_no_number, object_pairs_hook=_object)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Refusal(400, "bad-request", f"The body is not valid JSON: {error}.") from None
    _require_text(value)
    return value


def _number(text: str) -> Decimal:
    number = Decimal(text)
    return number if abs(number.adjusted()) < 100 else _no_number(text)


def _no_number(text: str) -> NoReturn:
    raise ValueError(f"{text[:40]} is not a number that a ledger can hold")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found


def _require_text(value: object, depth: int = 0) -> None:
    if depth > _DEEPEST:
        raise Refusal(400, "bad-request", f"The body is nested more than {_DEEPEST} deep.")
    if isinstance(value, str) and _NOT_TEXT.search(value):
        raise Refusal(400, "bad-request", f"{value[:60]!a} is not valid text.")
    if isinstance(value, dict | list | tuple):
        for each in (*value, *value.values()) if isinstance(value, dict) else value:
            _require_text(each, depth + 1)
