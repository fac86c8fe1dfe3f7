"""Which shipped mappings would read a file that was refused without one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from indexdesk.importing.formats.sheets import Sheet, text_of
from indexdesk.importing.mappings import loading
from indexdesk.importing.mappings.model import Mapping, Rule
from indexdesk.importing.mappings.rules import plain_sheets
from ledger.errors import BadInput

_SAMPLE = slice(0, 200)


def fitting(kind: str, sheet: Sheet) -> Iterator[str]:
    sample = replace(
        sheet, columns=[each.take(_SAMPLE) for each in sheet.columns], lines=sheet.lines[_SAMPLE], cell_counts=None
    )
    for name in loading.shipped() if sheet.source and len(sheet.lines) else ():
        if loading.serves(loading.document(name).data["kind"], kind) and _fits(
            loading.load(name, kind).mapping, sample
        ):
            yield name


def _fits(mapping: Mapping, sheet: Sheet) -> bool:
    if mapping.file.length:
        return any(len(text_of(each)) == mapping.file.length for each in sheet.columns[0].cells())
    # A row that no rule covers does not make it another vendor's file, unless only the rules tell its columns.
    with suppress(BadInput):
        is_generic = mapping.file.wide is not None
        rules = mapping.rules if is_generic else (*mapping.rules, Rule(skip="not covered"))
        return bool(len(plain_sheets(mapping.model_copy(update={"rules": rules}), [sheet])[0].lines))
    return False
