"""Finding the row that names a sheet's columns, and which column is which."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from difflib import get_close_matches

from indexdesk.importing.formats.dates import spelt_as_day
from indexdesk.importing.formats.sheets import Cell, Sheet, text_of
from indexdesk.importing.layouts.names import plain, spellings
from indexdesk.importing.review import some

Row = list[Cell]
# How far down a header is looked for.
_TITLE_ROWS = 100


class UnknownLayout(Exception):
    """A sheet that does not have the columns of a kind."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Header:
    """The rows at the top of a sheet, and the one among them that names the most columns."""

    def __init__(self, sheet: Sheet, is_name: Callable[[Cell], bool]) -> None:
        self.sheet = sheet
        self.rows: Sequence[Row] = sheet.head or sheet.rows(slice(0, _TITLE_ROWS))
        if not any(cell != "" for row in self.rows for cell in row):
            raise UnknownLayout("is empty")
        self.at, self.named = 0, 0
        best = -1, 0
        for nth, row in enumerate(self.rows):
            words = {cell for cell in row if isinstance(cell, str) and cell[:1] not in "0123456789"}
            named, filled = sum(map(is_name, words)), sum(cell != "" for cell in row)
            score = named, filled if named else min(filled, 2)
            if score > best and (len(self.rows) == 1 or not any(map(spelt_as_day, row))):
                best, self.at, self.named = score, nth, named

    @property
    def names(self) -> Row:
        return self.rows[self.at]

    @property
    def titles(self) -> list[str]:
        """The text of each row above the names."""
        return [" ".join(text_of(each) for each in row if each != "") for row in self.rows[: self.at]]

    @property
    def line(self) -> int | None:
        return None if self.sheet.head else int(self.sheet.lines[self.at])

    def lacks(self, missing: Sequence[str], hint: str = "") -> UnknownLayout:
        found = [text_of(name)[:40] for name in self.names if name != ""]
        near = get_close_matches(missing[0], found, 1) or ["NAME"]
        hint = hint or f"name it with --column {missing[0]}={near[0]}, or give its value with --set {missing[0]}=VALUE"
        if self.sheet.is_mapped:
            flag = {"id": "--id", "known": "--known-after", "close": "", "rate": ""}.get(
                missing[0], f"--set {missing[0]}=VALUE"
            )
            cause = f"the mapping gives no {' or '.join(missing)}; add it to its columns"
            return UnknownLayout(cause + f", or use {flag}" * bool(flag))
        cause = f"no column {' or '.join(missing)} among {some(found, 12)}; {hint}"
        return UnknownLayout(f"{cause}. Where that is not enough, use a --mapping", self.line)

    def claim(
        self,
        wanted: Sequence[str],
        stated: Mapping[str, str],
        many: Collection[str] = (),
        besides: Collection[int] = (),
        names: Mapping[int, Cell] | None = None,
    ) -> dict[str, list[int]]:
        """The places of the wanted columns. What the person says comes first, then each column's own name."""
        names = names or {nth: name for nth, name in enumerate(self.names) if nth not in besides}
        places: dict[str, list[int]] = {}
        for nth, name in names.items():
            places.setdefault(plain(name), []).append(nth)
        places.pop("", None)
        claimed: dict[str, list[int]] = {}
        for column, name in stated.items():
            exact = [nth for nth, each in names.items() if text_of(each).casefold() == name.casefold()]
            if name and not exact and plain(name) not in places:
                raise self.lacks([name], f"check --column {column}={name}")
            claimed[column] = (exact or places[plain(name)]) if name else []
        for sure in (True, False):
            for column in (column for column in wanted if column not in claimed):
                taken = {nth for each in claimed.values() for nth in each}
                options = spellings(column)
                if self.sheet.is_mapped:
                    options = ("id", "ticker", "isin") if column == "id" else (plain(column),)
                # A list of securities by ticker has no other id, so the id has the first pick.
                for name in options[: options.index(plain(column)) + 1] if sure and column != "id" else options:
                    if name in places and not taken & {*places[name]}:
                        claimed[column] = places[name]
                        break
        for column, found in claimed.items():
            if len(found) > 1 and column not in many:
                both = " and ".join(f"{self.names[nth]} (column {nth + 1})" for nth in found[:2])
                raise UnknownLayout(f"two columns could be the {column}: {both}; rename one or use --column", self.line)
        return {column: found for column, found in claimed.items() if found}


def vocabulary(columns: Collection[str], stated: Mapping[str, str]) -> frozenset[str]:
    return frozenset(name for column in columns for name in spellings(column)) | {*map(plain, stated.values())} - {""}
