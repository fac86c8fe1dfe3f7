"""What a mapping may say."""

from __future__ import annotations

import codecs
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, model_validator

from indexdesk.importing.layouts.kinds import KINDS
from indexdesk.importing.mappings import dialect, expressions, patterns
from ledger.values import Frozen, Text


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(f"{kind[:60]!r} is not one of {', '.join(KINDS)}")
    return kind


def _known_encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError(f"there is no encoding {name[:60]!r}") from None
    return name


Place = Annotated[StrictInt, Field(ge=1, le=1_000_000)]
Pattern = Annotated[Text, AfterValidator(patterns.checked)]
Expression = Annotated[str, AfterValidator(expressions.checked)]
DateFormat = Annotated[str, AfterValidator(dialect.checked_format)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Parts(Frozen):
    """A cell that may tell of several things, and what stands between them."""

    column: Text
    at: Pattern


class File(Frozen):
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    delimiter: Annotated[str, Field(pattern=r'^([^\w"\r\n]|tab)$')] | None = None
    sheet: Text | None = None
    path: str | None = Field(None, alias="json")
    # The first and last character of each column, and the length of every line.
    widths: dict[str, tuple[Place, Place]] | None = Field(None, max_length=1000)
    length: Place | None = None
    # The lines that name the columns, or a cell of the one that does. `false` if none does.
    header: Any = True
    title: Pattern | None = None
    end: Pattern | None = None
    # The columns that stay. Each other one gives a row of its own, with its `heading` and its `value`.
    wide: Names | None = None
    parts: Parts | None = None
    # Whether a row may leave off its last cells.
    ragged: StrictBool = False
    optional: Names = ()
    ignore: Names = ()
    dates: Annotated[tuple[DateFormat, ...], BeforeValidator(_listed), Field(max_length=20)] = (dialect.ISO,)
    decimal: Literal["point", "comma"] = "point"
    thousands: StrictBool = False
    missing: Names = ()

    @model_validator(mode="after")
    def _is_one_layout(self) -> Self:
        lines = _listed(self.header)
        if not isinstance(self.header, bool | str) and not (lines and all(type(n) is int and n > 0 for n in lines)):
            raise ValueError("header is a line's number, a list of those, the name of one column, or false")
        if self.widths and (self.path is not None or self.delimiter or self.header is not True):
            raise ValueError("widths name the columns, and go with no json, delimiter or header")
        if bool(self.widths) != bool(self.length):
            raise ValueError("widths and length go together, since a line that is cut short would lose digits unseen")
        for name, (first, last) in (self.widths or {}).items():
            if not first <= last <= (self.length or 0):
                raise ValueError(f"the column {name} must run from its first character to its last, within length")
        return self


class Rule(Frozen):
    """The first rule that covers a row takes it. With `more`, later rules may take it too."""

    match: dict[str, Pattern] = Field(default_factory=dict, max_length=20)
    when: Annotated[str, AfterValidator(expressions.checked_condition)] | None = None
    columns: dict[str, Expression] = Field(default_factory=dict)
    more: StrictBool = False
    # Why such rows are left out.
    skip: Text | None = None

    @model_validator(mode="after")
    def _takes_or_skips(self) -> Self:
        if self.skip and (self.columns or self.more):
            raise ValueError("a rule that skips has no columns and no more")
        return self


class Mapping(Frozen):
    kind: Annotated[str, AfterValidator(_known_kind)]
    file: File = Field(default_factory=File)
    columns: dict[str, Expression] = Field(default_factory=dict)
    words: dict[str, dict[str, str | Decimal]] = Field(default_factory=dict)
    # Without any, every row is taken.
    rules: tuple[Rule, ...] = Field((Rule(),), max_length=200)

    def columns_of(self, rule: Rule) -> dict[str, str]:
        return {} if rule.skip else self.columns | rule.columns

    @property
    def targets(self) -> list[str]:
        """Our columns that it fills."""
        return list(dict.fromkeys(name for rule in self.rules for name in self.columns_of(rule)))
