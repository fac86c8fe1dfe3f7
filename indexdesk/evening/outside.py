"""What reaching other machines takes: optional packages, and secrets that must show up nowhere."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from urllib.parse import quote, unquote

from indexdesk.evening.plan import Plan
from ledger.errors import Fault

_EXTRAS = {"sftp": "paramiko", "s3": "s3fs", "alerts": "apprise"}
# At some level, each of these logs an address with its token, a request's headers, or a traceback.
_LOGGERS = ("apprise", "urllib3", "requests", "paramiko", "fsspec", "s3fs", "botocore", "aiobotocore")


def require_extra(extra: str) -> None:
    if find_spec(_EXTRAS[extra]) is None:
        raise Fault(f"This needs the package {_EXTRAS[extra]}. Install it with `pip install 'indexdesk[{extra}]'`.")


def secret(variable: str) -> str:
    if not (value := os.environ.get(variable)):
        raise Fault(f"The environment variable {variable} is not set.")
    return value


def without_secrets(text: str, plan: Plan) -> str:
    """Also takes out the passwords within alerts' addresses."""
    tables = (*plan.clients, *plan.alerts)
    names = [name for each in tables for key, name in vars(each).items() if key.endswith("_env") and name]
    values = [os.environ.get(name, "") for name in names]
    return _without(text, [*values, *(part for each in values for part in re.findall(r"://[^/:]*:(.+)@", each))])


def without_parts(text: str, url: str) -> str:
    """Any part of an Apprise URL may be the token, even its host."""
    return _without(text, [url, *re.findall(r"[^/:@?&=#]{4,}", url.partition("://")[2] or url)])


def _without(text: str, secrets: list[str]) -> str:
    forms = {form for each in secrets for form in (each, each.strip(), unquote(each), repr(each)[1:-1])}
    forms |= {quote(each, safe="", errors="replace") for each in forms}
    longest_first = sorted(filter(str.strip, forms), key=len, reverse=True)
    return re.sub("|".join(map(re.escape, longest_first)), "***", text) if longest_first else text


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def logs_withheld() -> Iterator[list[str]]:
    """Keep what the network libraries log from the program's own log. Gives their warnings."""
    warnings = _Warnings()
    loggers = [(logger, logger.propagate, logger.handlers) for logger in map(logging.getLogger, _LOGGERS)]
    for logger, _, _ in loggers:
        logger.propagate, logger.handlers = False, [warnings]
    try:
        yield warnings.messages
    finally:
        for logger, propagate, handlers in loggers:
            logger.propagate, logger.handlers = propagate, handlers


def cause_of(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__
