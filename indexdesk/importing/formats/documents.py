"""TOML documents, such as rulebooks, with each error traced to its line."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from indexdesk.importing.formats import validation
from indexdesk.importing.formats.text import contents, decoded
from ledger.errors import BadInput, Problem
from ledger.events.event import Source

M = TypeVar("M", bound=BaseModel)

_HEADER = re.compile(r"\s*(\[\[?)\s*([^\]]+?)\s*\]\]?\s*(#.*)?$")
_KEY = re.compile(r"\s*([\w.\"' -]+?)\s*=")
DEEPEST, DIGITS = 32, 400
_TOO_DEEP = f"is nested more than {DEEPEST} deep"
_TOO_LARGE = f"holds a number of more than {DIGITS} digits"
# The parser's work grows with the square of a key's parts.
_LONG_KEY = re.compile(r"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    data: Mapping[str, Any]
    name: str | None = None
    text: str = ""
    source: Source | None = None
    # Where `data` stands in the text, if it is only a part of it.
    table: validation.Path = ()
    # Only a document that was read from a file may name other files.
    file: Path | None = None
    # If `data` is merged from several documents: this one as it was written, and then each that it extends.
    layers: tuple[Document, ...] = ()

    @classmethod
    def read(cls, path: Path) -> Document:
        raw, source = contents(path)
        return replace(cls.parse(decoded(raw, str(path)), str(path), source), file=path)

    @classmethod
    def parse(cls, text: str, name: str, source: Source | None = None) -> Document:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        # Text copied from a web page or a word processor has spaces that only look ordinary.
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")
        try:
            if long_key := _LONG_KEY.search(text):
                raise _beyond(Problem(_TOO_DEEP, name, text.count("\n", 0, long_key.end()) + 1))
            document = cls(tomllib.loads(text, parse_float=Decimal), name, text, source)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).partition(" (at ")
            line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else text.count("\n") + 1
            if re.search("[“”„]", text.split("\n")[line - 1]):
                cause += '; quotes must be straight ones, "'
            raise BadInput([Problem(f"not valid TOML: {cause[0].lower()}{cause[1:]}", name, line)]) from None
        except RecursionError:
            raise _beyond(Problem(_TOO_DEEP, name)) from None
        except (ValueError, ArithmeticError):
            raise _beyond(Problem(_TOO_LARGE, name)) from None
        document._require_limits(document.data, ())
        return document

    def _require_limits(self, value: Any, path: validation.Path) -> None:
        if len(path) > DEEPEST:
            raise _beyond(self.problem(_TOO_DEEP, *path))
        if isinstance(value, dict | list):
            for key, each in value.items() if isinstance(value, dict) else enumerate(value):
                self._require_limits(each, (*path, key))
        elif (isinstance(value, int) and abs(value) >= 10**DIGITS) or (
            isinstance(value, Decimal) and max(abs(value.adjusted()), len(value.as_tuple().digits)) > DIGITS
        ):
            raise _beyond(self.problem(_TOO_LARGE, *path))

    def part(self, data: Mapping[str, Any], *table: str | int) -> Document:
        """One table of this document, whose problems are traced to the same lines."""
        return replace(self, data=data, table=(*self.table, *table))

    def validated(self, model: type[M], data: Mapping[str, Any] | None = None) -> M:
        """`data` is the document's own, unless something has been merged into it."""
        data = self.data if data is None else data
        try:
            return model.model_validate(data)
        except ValidationError as error:
            problems = [self.problem(cause, *path) for path, cause in validation.causes(error, model, data)]
            raise BadInput(sorted(problems, key=lambda problem: (problem.file or "", problem.line or 0))) from None

    def problem(self, cause: str, *path: str | int) -> Problem:
        """Of merged documents, it names the one whose word on that key counts."""
        path = path or (cause.partition(":")[0],)
        if self.layers:
            depth = _depth(self.data, path)
            return next(each for each in self.layers if _depth(each.data, path) >= depth).problem(cause, *path)
        return Problem(cause, self.name, self._line((*self.table, *path)))

    def _line(self, path: validation.Path) -> int | None:
        """The line of the key, or of the nearest table that holds it."""
        lines: dict[validation.Path, int] = {}
        # The entry that each array of tables has reached.
        entries: dict[validation.Path, int] = {}
        table: validation.Path = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = ()
                for part in _parts(header[2]):
                    table = (*table, entries[table], part) if table in entries else (*table, part)
                if header[1] == "[[":
                    entries[table] = entries.get(table, -1) + 1
                    table = (*table, entries[table])
                place = table
            elif key := _KEY.match(line):
                place = (*table, *_parts(key[1]))
            else:
                continue
            # A table that has no header of its own stands where it is first named.
            for depth in range(1, len(place) + 1):
                lines.setdefault(place[:depth], number)
        return next((lines[path[:depth]] for depth in range(len(path), 0, -1) if path[:depth] in lines), None)


def _beyond(limit: Problem) -> BadInput:
    """Nothing more of such a document is read, so there is one line and no list of problems."""
    return BadInput(str(limit))


def _depth(data: Any, path: validation.Path) -> int:
    """How many of a path's parts the data has."""
    for depth, part in enumerate(path):
        if part not in (data if isinstance(data, Mapping) else range(len(data)) if isinstance(data, list) else ()):
            return depth
        data = data[part]
    return len(path)


def _parts(key: str) -> validation.Path:
    return tuple(part.strip(" \"'") for part in key.split("."))
