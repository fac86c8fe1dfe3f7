"""Uploaded files, as `Desk` takes them. No path that a client names is ever opened."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from fastapi import UploadFile

from indexdesk.importing import importer
from indexdesk.importing.formats import tables
from indexdesk.importing.formats.tables import Format, Upload
from indexdesk.importing.options import Options
from indexdesk.workflows.corrections import decisions
from indexdesk.workflows.corrections.decisions import Impact
from indexdesk.workflows.definitions.order import chosen
from ledger.errors import BadInput
from ledger.record import Record


def uploaded(file: UploadFile) -> Upload:
    return Upload(PureWindowsPath(file.filename or "").name[-200:] or "upload", file.file.read())


def pairs(name: str, texts: Sequence[str]) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise BadInput(f"{name}: {wrong[0]!r} is not of the form NAME=TEXT.")
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in texts)}


def what_if(record: Record, kind: str, files: Sequence[Upload], reading: dict[str, Any]) -> list[Impact]:
    """The corrections that would be open, were the files imported with these keywords of `Desk.import_`."""
    options = dict(reading)
    stated = Format(*(options.pop(name, None) for name in ("encoding", "delimiter", "sheet")))
    read = tables.read_all(files, stated, tables.unwatched)
    record = record.plus(importer.take(record, kind, read, "correct", Options(**options)).events)
    return [impact for index in chosen(record, (), True) for impact in decisions.impacts(record, index, None)]
