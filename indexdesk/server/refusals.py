"""Turning any exception into an HTTP status and an error body of one shape."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from indexdesk.desk.types import NotFound
from ledger.errors import BadInput, Fault, Problem, Stopped

log = logging.getLogger("indexdesk.server")
_MOST_PROBLEMS = 200


@dataclass(frozen=True)
class Error:
    """`done` is what a write achieved before it stopped."""

    code: str
    message: str
    problems: tuple[Problem, ...] = ()
    done: Any = None


@dataclass(eq=False)
class Refusal(Exception):
    status: int
    code: str
    message: str
    problems: Sequence[Problem] = ()
    done: Any = None
    headers: Mapping[str, str] = field(default_factory=dict)

    @property
    def error(self) -> Error:
        return Error(self.code, self.message, tuple(self.problems[:_MOST_PROBLEMS]), self.done)


def not_found(message: str) -> Refusal:
    return Refusal(404, "not-found", message)


def not_for_clients(what: str) -> Refusal:
    return Refusal(403, "forbidden", f"A client cannot ask for {what}.")


def refusal(error: Exception, *, signed_in: bool) -> Refusal:
    match error:
        case Refusal():
            return error
        case NotFound():
            return not_found(str(error))
        case BadInput():
            return _bad_input(error.problems)
        case RequestValidationError():
            return _bad_input([_problem(each) for each in error.errors()])
        case Stopped():
            return Refusal(409, "stopped", str(error), done=error.done)
        case HTTPException():
            code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "-")
            return Refusal(error.status_code, code, f"{error.detail}".rstrip(".") + ".", headers=error.headers or {})
        case Fault():
            log.error("%s", error)
            # The message names the database, which only a signed-in user may learn.
            return Refusal(503, "fault", str(error) if signed_in else "The database cannot be reached.")
    log.error("A request failed.", exc_info=error)
    return Refusal(500, "internal", "The server failed. Its log has the cause.")


def _bad_input(problems: Sequence[Problem]) -> Refusal:
    message = str(problems[0]) if len(problems) == 1 else f"{len(problems):,} problems. Nothing was recorded."
    return Refusal(422, "bad-input", message, problems)


def _problem(finding: Mapping[str, Any]) -> Problem:
    if isinstance(finding.get("input"), bytes):
        return Problem("Send the body as JSON, with `Content-Type: application/json`.")
    place = ".".join(map(str, finding["loc"][1:])) or finding["loc"][0]
    return Problem(f"{place}: {'unknown key' if finding['type'] == 'extra_forbidden' else finding['msg']}")
