"""Attributes, from a sheet with a column for each, or with the columns `attribute` and `value`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from indexdesk.importing.facts import batches
from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.formats.sheets import Sheet, text_of
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.kinds import Field, fields_of
from indexdesk.importing.layouts.names import plain, snake_case
from indexdesk.importing.review import Review, some
from ledger.events.selection_inputs import Attribute
from projections.facts.attributes import REGISTERED, imported

# Keeps an attribute called `rate` or `universe` from being read as that column of another kind.
MARK = "attribute "


def listed(review: Review, sheet: Sheet) -> Iterator[SourcedFact]:
    if sheet.head and not len(sheet.lines):
        return iter(())
    id_, since, *long = fields_of(Attribute)
    head, options = rows.head_of(review, sheet, [id_, since]), review.options
    places = head.claim(["id", "from"], options.columns)
    if (
        not sheet.is_mapped
        and "from" not in places
        and "from" not in options.columns
        and (dated := head.claim(["date"], {}))
    ):
        places["from"] = dated["date"]
        since = since._replace(heading=text_of(head.names[dated["date"][0]]))
    if "attribute" in (*map(plain, head.names), *options.columns, *options.values):
        return batches.parsed(review, Attribute, sheet, rows.read(review, sheet, [id_, since, *long]))

    taken = {place for each in places.values() for place in each}
    headings: dict[str, str] = {}
    for heading in (text_of(name) for place, name in enumerate(head.names) if place not in taken):
        if (name := snake_case(heading)) in headings or name in ("id", "from"):
            raise UnknownLayout(f"two columns would both be the {name}; rename one", head.line)
        if name:
            headings[name] = heading
    if not headings and "id" in places:
        raise UnknownLayout("has no column of attributes beside id and from", head.line)
    fields = [id_, since, *(Field(MARK + name, heading=heading) for name, heading in headings.items())]
    found = []
    for row in rows.read(review, sheet, fields):
        key = {name: cell for name, cell in row.cells.items() if not name.startswith(MARK)}
        values = {name: row.cells[MARK + name] for name in headings if MARK + name in row.cells}
        found += [row._replace(cells={**key, "attribute": name, "value": value}) for name, value in values.items()]
    if shared := sorted(headings.keys() & REGISTERED - {"name", "ticker", "isin"}):
        review.note(sheet, f"selection rules will read its {some(shared)} in place of what `import securities` gave")
    return batches.parsed(review, Attribute, sheet, found)


def warn_of_spellings(review: Review, taken: Sequence[SourcedFact]) -> None:
    """Warn of values that differ only in case: `Energy` and `energy` would be two groups, each with its own cap."""
    spelt: dict[tuple[str, str], set[str]] = defaultdict(set)
    for name in {each.fact.attribute for each in taken}:
        for _, value in (each for values in imported(review.known, name).values() for each in values):
            spelt[name, value.casefold()].add(value)
    for each in taken:
        others = spelt[each.fact.attribute, each.fact.value.casefold()]
        if others and each.fact.value not in others:
            told = f"the {each.fact.attribute} {each.fact.value} is also spelt {min(others)}, which is another group"
            review.warn(each.sheet, f"line {each.line}: {told}")
        others.add(each.fact.value)
