"""From a TOML file or a shipped mapping's name to a mapping that has been checked."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from os.path import isfile
from pathlib import Path
from typing import NamedTuple

from indexdesk.importing.formats.documents import Document
from indexdesk.importing.formats.tables import Upload
from indexdesk.importing.formats.text import decoded, source_of
from indexdesk.importing.layouts.kinds import KINDS, Type, fields_of
from indexdesk.importing.mappings import expressions
from indexdesk.importing.mappings.model import Mapping
from indexdesk.importing.options import MappingSource
from ledger.errors import BadInput, Problem
from ledger.events.blocks import Block
from ledger.events.event import Source
from ledger.values import attribute_name

_LONGEST = 256 * 1024
_CLOSES: dict[str, Type] = {"date": "date", "id": "text", "close": "number", "currency": "text"}
# The kinds whose columns are not simply the fields of their facts.
_COLUMNS: dict[str, dict[str, Type]] = {
    "prices": _CLOSES | {"volume": "number", "dividend": "number", "split": "ratio", "adjusted_close": "number"},
    "second-prices": _CLOSES,
    "fx": {"date": "date", "base": "text", "quote": "text", "pair": "text", "rate": "number", "fixing": "text"},
    "rates": {"date": "date", "id": "text", "rate": "number"},
    "weights": {
        "date": "date",
        "index": "text",
        "id": "text",
        "fixing_date": "date",
        "weight": "number",
        "shares": "number",
        "reserve": "number",
    },
    "filings": {"filed": "date", "id": "text", "file": "text", "form": "text"},
}


class Loaded(NamedTuple):
    mapping: Mapping
    source: Source
    text: str


def shipped() -> list[str]:
    names = (each.name for each in (files("indexdesk.presets") / "mappings").iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def shipped_text(name: str) -> str:
    if name not in shipped():
        raise BadInput(f"There is no shipped mapping {name[:60]!r}. They are {', '.join(shipped())}.")
    return (files("indexdesk.presets") / "mappings" / f"{name}.toml").read_text("utf-8")


def load(given: MappingSource, kind: str) -> Loaded:
    written = document(given)
    if len(written.text) > _LONGEST:
        raise BadInput([Problem(f"a mapping has at most {_LONGEST:,} characters", written.name)])
    mapping = written.validated(Mapping)
    if not serves(mapping.kind, kind):
        raise BadInput([written.problem(f"kind: this is a mapping for {mapping.kind}, not for {kind}")])
    if problems := list(dict.fromkeys(_flaws(mapping, written))):
        raise BadInput(problems)
    assert written.source
    return Loaded(mapping, written.source, written.text)


def serves(own: object, kind: str) -> bool:
    return own == kind or (own, kind) == ("prices", "second-prices")


def document(given: MappingSource) -> Document:
    if isinstance(given, str) and given in shipped():
        given = Upload(given, shipped_text(given).encode())
    if isinstance(given, Upload):
        return Document.parse(decoded(given.content, given.name), given.name, source_of(*given))
    if not isinstance(given, str | Path):
        raise BadInput(f"A mapping is a name, a path or an Upload, not a {type(given).__name__}.")
    if not isfile(given):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        cause = f"there is no such file or shipped mapping. Those shipped are {', '.join(shipped())}"
        raise BadInput([Problem(cause, str(given)[:200])])
    return Document.read(Path(given))


def column_types(kind: str) -> tuple[dict[str, Type], Type | None]:
    """A kind's columns, and the type of any further one, if it takes those."""
    event = KINDS[kind]
    fact = None if kind in _COLUMNS or issubclass(event, Block) else event.fact_type()
    types = {field.name: field.type for field in fields_of(fact)} if fact else dict(_COLUMNS[kind])
    if kind == "universe":
        types |= {"start_date": "date", "end_date": "date"}
    if "id" in types and kind != "rates":
        types |= {"ticker": "text", "isin": "text"}
    return types, "text" if kind == "attributes" else "number" if fact and fact.OTHER_COLUMNS else None


def _flaws(mapping: Mapping, written: Document) -> Iterator[Problem]:
    types, further = column_types(mapping.kind)
    if not mapping.targets:
        yield written.problem("columns: it fills no column")
    for name, words in mapping.words.items():
        if name in expressions.FUNCTIONS or not name.isidentifier():
            yield written.problem(f"words.{name}: give it a name of one word that no function has", "words", name)
        if len({word.casefold() for word in words}) < len(words):
            yield written.problem(f"words.{name}: two words differ only in their case", "words", name)
    tables: list[tuple[tuple[str | int, ...], dict[str, str]]] = [(("columns",), mapping.columns)]
    for nth, rule in enumerate(mapping.rules):
        tables += [
            (("rules", nth, "columns"), rule.columns),
            (("rules", nth), {"when": rule.when} if rule.when else {}),
        ]
    for path, table in tables:
        for name, expression in table.items():
            if path[-1] == "columns" and name not in types and not (further and _is_a_name(name)):
                cause = f"{mapping.kind} has no column {name}; it has {', '.join(types)}"
                yield written.problem(cause + ", and others such as net_income" * bool(further), *path, name)
            for unknown in (each for each in expressions.parsed(expression).tables if each not in mapping.words):
                known = ", ".join(expressions.FUNCTIONS)
                yield written.problem(f"{name}: {unknown} is no table of words, nor one of {known}", *path, name)


def _is_a_name(name: str) -> bool:
    try:
        return bool(attribute_name(name))
    except ValueError:
        return False
