"""Uploaded files, as `Desk` takes them. No path that a client names is ever opened."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PureWindowsPath

from fastapi import UploadFile

from indexdesk.desk import Desk
from indexdesk.desk.types import Upload
from ledger.errors import BadInput


def uploaded(file: UploadFile) -> Upload:
    return Upload(PureWindowsPath(file.filename or "").name[-200:] or "upload", file.file.read())


def pairs(name: str, texts: Sequence[str]) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise BadInput(f"{name}: {wrong[0]!r} is not of the form NAME=TEXT.")
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in texts)}


def named_or_written(mapping: str | None) -> str | Upload | None:
    """A shipped mapping's name, or a mapping's text. What a caller sends is never taken for a path."""
    if not mapping or mapping in Desk.mappings():
        return mapping or None
    if "=" not in mapping:
        raise BadInput(f"mapping takes the text of a mapping, or one of {', '.join(Desk.mappings())}.")
    return Upload("mapping", mapping.encode())
