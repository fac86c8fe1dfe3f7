"""From a TOML file or a preset's name to a whole rulebook."""

from __future__ import annotations

import json
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from indexdesk.importing.formats.documents import Document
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


def json_schema() -> dict[str, Any]:
    """Of a rulebook as it is written: it may extend a preset, and name a calendar by its exchanges alone."""
    whole = Rulebook.model_json_schema()
    calendar = whole["$defs"]["CalendarRule"]
    whole["$defs"]["CalendarRule"] = {
        "anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}, calendar]
    }
    whole["properties"]["extends"] = {"enum": presets(), "description": "The preset that this rulebook starts from."}
    definitions = whole.pop("$defs")
    # What extends a preset may leave any key to it, at any depth.
    partial = json.loads(json.dumps([whole, definitions]).replace("#/$defs/", "#/$defs/Partial"), object_hook=_loosened)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "indexdesk rulebook",
        "if": {"required": ["extends"]},
        "then": partial[0],
        "else": whole,
        "$defs": definitions | {f"Partial{name}": each for name, each in partial[1].items()},
    }


def _loosened(schema: dict[str, Any]) -> dict[str, Any]:
    return {
        "anyOf" if key == "oneOf" else key: value
        for key, value in schema.items()
        if key not in ("required", "discriminator")
    }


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
