"""What a person can say about files, where the files do not say it themselves."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, Unpack, get_args

from indexdesk.importing.formats.dates import ORDERS, Order
from indexdesk.importing.formats.numbers import MARKS
from indexdesk.importing.formats.tables import Format, Upload
from ledger.errors import BadInput
from ledger.values import currency_code

ActionsToTake = Literal["checked", "all", "none"]
# A shipped mapping's name, the path of a TOML file, or such a file in memory.
MappingSource = str | Path | Upload


class ReadingOptions(TypedDict, total=False):
    """How to read files that do not say so themselves. Each is a keyword of `Desk` and a flag of `import`."""

    id: str | None
    columns: Mapping[str, str]
    values: Mapping[str, Any]
    dates: Order | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | None
    actions: ActionsToTake
    skip_unknown: bool
    known_after: int | None
    currency: str | None
    mapping: MappingSource | None


@dataclass(frozen=True)
class Options:
    """The reading options, checked."""

    format: Format = field(default_factory=Format)
    # The file's name for a column. A blank name leaves the column out.
    columns: Mapping[str, str] = field(default_factory=dict)
    # One value for all rows, for a column that a file lacks.
    values: Mapping[str, Any] = field(default_factory=dict)
    dates: Order | None = None
    decimal: str | None = None
    # Which of the dividends and splits in a price file to record.
    actions: ActionsToTake = "checked"
    skip_unknown: bool = False
    # For reports that come without the day they became known: so many days after the period's end.
    known_after: int | None = None
    # The currency in which a price file's unknown securities are created.
    currency: str | None = None

    @classmethod
    def of(cls, **given: Unpack[ReadingOptions]) -> Self:
        rest: dict[str, Any] = {name: value for name, value in given.items() if name != "mapping"}
        stated = Format(
            rest.pop("encoding", None), checked_delimiter(rest.pop("delimiter", None)), rest.pop("sheet", None)
        )
        if id_ := rest.pop("id", None):
            rest["values"] = {**rest.get("values", {}), "id": id_}
        if (currency := rest.get("currency")) is not None:
            rest["currency"] = checked_currency(currency)
        return cls(stated, **rest)

    def __post_init__(self) -> None:
        _require_one_of("dates", self.dates, ORDERS)
        _require_one_of("decimal", self.decimal, MARKS)
        _require_one_of("actions", self.actions, get_args(ActionsToTake))
        if self.known_after is not None and not 0 <= self.known_after <= 1000:
            raise BadInput(f"--known-after takes 0 to 1000 days, not {self.known_after}.")
        if self.currency and self.skip_unknown:
            raise BadInput("--currency creates the unknown securities and --skip-unknown leaves them out. Give one.")


def checked_currency(given: str) -> str:
    try:
        return currency_code(str(given).strip())
    except ValueError as error:
        raise BadInput(f"--currency: {error}.") from None


def checked_delimiter(given: str | None) -> str | None:
    delimiter = "\t" if given in ("tab", "\\t") else given
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n' or delimiter.isalnum()):
        raise BadInput(f"--delimiter takes one sign such as ';', or the word tab, not {given!r}.")
    return delimiter


def _require_one_of(option: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise BadInput(f"--{option} takes {' or '.join(choices)}, not {value!r}.")
