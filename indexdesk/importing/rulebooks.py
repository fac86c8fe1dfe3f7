"""From a TOML file or a preset's name to a whole rulebook."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from importlib.resources import files
from os.path import isfile, realpath
from pathlib import Path
from typing import Any, get_origin

from indexdesk.importing.formats.documents import Document
from indexdesk.importing.formats.text import source_of
from ledger.errors import BadInput, Problem
from ledger.events.event import Source
from ledger.rulebook import Rulebook
from ledger.rulebook.calendars import FREQUENCIES

RulebookSource = str | Path | Mapping[str, Any] | Document

_OFF = {"method": "none"}


def presets() -> list[str]:
    return sorted(
        each.name.removesuffix(".toml") for each in files("indexdesk.presets").iterdir() if each.name.endswith(".toml")
    )


def document(source: RulebookSource) -> Document:
    if isinstance(source, Document):
        return source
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
    whole = extended(written)
    return whole.validated(Rulebook, switched_off(whole.data))


def extended(written: Document) -> Document:
    """A document with all that it extends merged in."""
    if "extends" not in written.data:
        return written
    layers = [written]
    while "extends" in layers[-1].data:
        layers.append(_base(layers))
    own = ({key: value for key, value in each.data.items() if key != "extends"} for each in reversed(layers))
    return replace(written, data=reduce(merged, own), layers=tuple(layers))


def inherited(whole: Document) -> tuple[Source, ...]:
    """The files and presets that a document extends, nearest first."""
    return tuple(each.source or source_of(str(each.name), each.text.encode()) for each in whole.layers[1:])


def switched_off(rules: Mapping[str, Any]) -> dict[str, Any]:
    """Without the tables that `method = "none"` takes out. A pick, regime, screen or limit keeps that as its method."""
    kept = {key: value for key, value in rules.items() if not (value == _OFF and key in _optional())}
    kept |= {key: _left_on(kept[key]) for key in _named() if key in kept}
    if isinstance(composition := kept.get("composition"), Mapping) and "scores" in composition:
        kept["composition"] = {**composition, "scores": _left_on(composition["scores"])}
    return kept


def _optional() -> list[str]:
    return [name for name, field in Rulebook.model_fields.items() if field.default is None and name != "live"]


def _named() -> list[str]:
    """The tables whose entries have names of their own, such as overlays."""
    return [name for name, field in Rulebook.model_fields.items() if get_origin(field.annotation) is dict]


def _left_on(tables: Any) -> Any:
    return {name: each for name, each in tables.items() if each != _OFF} if isinstance(tables, Mapping) else tables


def json_schema() -> dict[str, Any]:
    """Of a rulebook as it is written: it may extend another, and use the shorthands for calendars and schedules."""
    whole = Rulebook.model_json_schema()
    calendar = whole["$defs"]["CalendarRule"]
    whole["$defs"]["CalendarRule"] = {
        "anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}, calendar]
    }
    properties, definitions = whole["properties"], whole.pop("$defs")
    properties["extends"] = {
        "anyOf": [{"enum": presets()}, {"type": "string", "pattern": r"\.[tT][oO][mM][lL]$"}],
        "description": "The preset, or the TOML file in this one's folder, that this rulebook starts from.",
    }
    for cycle in (definitions[name]["properties"] for name in ("Schedule", "FurtherCycle")):
        for day in ("selection", "fixing", "rebalance"):
            cycle[day] = {"anyOf": [{"enum": [*FREQUENCIES]}, cycle[day]]}
    for name in _optional():
        properties[name] = {"anyOf": [properties[name], {"const": _OFF}]}
    for table in (*(properties[name] for name in _named()), definitions["Rules"]["properties"]["scores"]):
        for holder, key in _entries(table):
            holder[key] = {"anyOf": [holder[key], {"const": _OFF}]}
    # What extends another may leave any key to it, at any depth. So may house rules, which have no id.
    partial = json.loads(json.dumps([whole, definitions]).replace("#/$defs/", "#/$defs/Partial"), object_hook=_loosened)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "indexdesk rulebook",
        "if": {"anyOf": [{"required": ["extends"]}, {"not": {"required": ["id"]}}]},
        "then": partial[0],
        "else": whole,
        "$defs": definitions | {f"Partial{name}": each for name, each in partial[1].items()},
    }


def _entries(table: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Where a table's schema describes its named entries."""
    patterns = table.get("patternProperties")
    return [(patterns, key) for key in patterns] if patterns else [(table, "additionalProperties")]


def _loosened(schema: dict[str, Any]) -> dict[str, Any]:
    return {
        "anyOf" if key == "oneOf" else key: value
        for key, value in schema.items()
        if key not in ("required", "discriminator")
    }


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, but a table that names another `method` replaces the one that was there."""
    if base == _OFF or changes.get("method", base.get("method")) != base.get("method"):
        return dict(changes)
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def _base(layers: list[Document]) -> Document:
    """What the last of `layers` extends. A file must lie in the folder of the first, or below it."""
    child, name = layers[-1], layers[-1].data["extends"]

    def refusal(cause: str) -> BadInput:
        return BadInput([child.problem(f"extends: {cause}")])

    if name in presets():
        return document(name)
    known = ", ".join(presets())
    if not (isinstance(name, str) and name.lower().endswith(".toml") and name.isprintable()):
        raise refusal(f"{name!r} is not a preset, nor the name of a .toml file. The presets are {known}")
    if child.file is None or layers[0].file is None:
        raise refusal(
            f"{name!r} is not a preset. Only a rulebook that is itself read from a file may extend a file: one that is "
            f"given as a mapping or sent to the server never reads the machine's files. The presets are {known}"
        )
    path, folder = child.file.parent / name, Path(realpath(layers[0].file.parent))
    real = Path(realpath(path))
    if Path(name).is_absolute() or not real.is_relative_to(folder):
        raise refusal(f"{name!r} must be a relative path that stays inside the folder of {layers[0].name}")
    if not isfile(real):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        raise refusal(f"there is no file {path}")
    if any(each.file and Path(realpath(each.file)) == real for each in layers):
        circle = " extends ".join([*(Path(str(each.name)).name for each in layers), path.name])
        raise refusal(f"rulebooks cannot extend one another in a circle: {circle}")
    return Document.read(path)
