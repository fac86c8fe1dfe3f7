"""From a TOML file or a preset's name to a whole rulebook."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from indexdesk.files.documents import Document
from ledger.errors import BadInput, Problem
from ledger.rulebook import Rulebook

RulebookSource = str | Path | Mapping[str, Any]


def presets() -> list[str]:
    return sorted(
        each.name.removesuffix(".toml") for each in files("indexdesk.presets").iterdir() if each.name.endswith(".toml")
    )


def document(source: RulebookSource) -> Document:
    if isinstance(source, Mapping):
        return Document(source)
    if str(source) in presets():
        return Document.parse((files("indexdesk.presets") / f"{source}.toml").read_text("utf-8"), str(source))
    if not Path(source).exists():
        raise BadInput(
            [Problem(f"there is no such file or preset. The presets are {', '.join(presets())}", str(source))]
        )
    return Document.read(Path(source))


def rulebook(written: Document) -> Rulebook:
    return written.validated(Rulebook, _extended(written))


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, but a table that names another `method` replaces the one that was there."""
    if changes.get("method", base.get("method")) != base.get("method"):
        return dict(changes)
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def _extended(written: Document) -> dict[str, Any]:
    data = dict(written.data)
    if (preset := data.pop("extends", None)) is None:
        return data
    if preset not in presets():
        raise BadInput([written.problem(f"extends: {preset!r} is not a preset. They are {', '.join(presets())}")])
    return merged(_extended(document(preset)), data)
