"""A workbook whose formulas rebuild each level from shares, prices, rates and the divisor."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

from indexdesk.exports.evidence.contents import Contents
from indexdesk.exports.evidence.overlay_sheets import Cells, overlay_sheets
from indexdesk.exports.evidence.records import Considered
from indexdesk.exports.evidence.workings import Adjusted, Valued, Workings
from indexdesk.reports.spreadsheets import Formula, Sheet, workbook
from projections.audit.findings import Input
from projections.history.holdings import market_value
from projections.rounding import EXACT, published_exactly

_LEVELS = ("date", "variant", "level", "rounded", "published", "agrees", "status")
_BASKETS = ("date", "variant", "market_value", "divisor", "level", "note")
_MEMBERS = (
    *("date", "variant", "id", "shares", "price", "fx", "value", "weight"),
    *("currency", "price_date", "note", "commit", "source"),
)


def rebuilding(contents: Contents) -> bytes:
    scope, worked = contents.scope, contents.workings
    cells: Cells = {}
    baskets = list(_baskets(worked.baskets, cells))
    overlays = overlay_sheets(worked.overlays, cells)
    considered = [each for _, _, candidates in contents.selections for each in candidates]
    about = [
        ("index", scope.index),
        ("period", f"{scope.first} to {scope.last}"),
        ("position", str(scope.position)),
        ("hash", scope.hash),
        ("formulas", "Shaded cells are formulas. Change a price in Members, and that day's level follows."),
    ]
    sheets = [
        Sheet("Levels", _LEVELS, list(_levels(worked, cells))),
        *overlays,
        Sheet("Baskets", _BASKETS, baskets),
        Sheet("Members", _MEMBERS, list(_members(worked.baskets))),
        Sheet("Adjustments", (*Adjusted._fields, "divisor_rebuilt"), list(map(_adjustment, worked.adjustments))),
        *([Sheet("Selections", Considered._fields, considered)] if considered else []),
        Sheet("Inputs", Input._fields, worked.inputs),
        Sheet("About", ("what", "value"), about),
    ]
    return workbook(sheets, contents.stamp.recorded_at)


def _levels(worked: Workings, cells: Cells) -> Iterator[tuple[object, ...]]:
    places_on = {basket.day: basket.rulebook.rounding.level for basket in worked.baskets}
    places_on |= {each.now.day: each.rulebook.rounding.level for each in worked.overlays}
    for day, variant, published, _, status in worked.lines:
        if published is None:
            yield day, variant, None, None, None, None, status
            continue
        (cell, level), places = cells[day, variant], places_on[day]
        rounded = Formula(f"=ROUND(C{{row}},{places})", published_exactly(level, places))
        agrees = Formula("=D{row}=E{row}", rounded.value == published)
        yield day, variant, Formula(f"={cell}", level), rounded, published, agrees, status


def _baskets(baskets: list[Valued], cells: Cells) -> Iterator[tuple[object, ...]]:
    bottom = 1
    for row, (day, variant, rulebook, divisor, starts, members) in enumerate(baskets, 2):
        top, bottom = bottom + 1, bottom + len(members)
        value = market_value([(each.shares, each.price, each.fx) for each in members])
        exact, note = EXACT.divide(value, divisor or Decimal(1)), None
        level: Formula | Decimal = Formula("=C{row}/D{row}" if divisor else "=C{row}", exact)
        if starts and abs(exact / rulebook.base_level - 1) > Decimal("1e-14"):
            level = exact = rulebook.base_level
            note = "The first level is the base level, whatever rounding does to the shares and the divisor."
        cells[day, variant] = f"Baskets!E{row}", exact
        yield day, variant, Formula(f"=SUM(Members!G{top}:G{bottom})", value), divisor, level, note


def _members(baskets: list[Valued]) -> Iterator[tuple[object, ...]]:
    for basket_row, basket in enumerate(baskets, 2):
        for each in basket.members:
            value = Formula("=D{row}*E{row}*F{row}", each.value)
            weight = Formula(f"=G{{row}}/Baskets!C{basket_row}", each.weight)
            origin = each.currency, each.price_date, each.note, each.commit, each.source
            yield basket.day, basket.variant, each.id, each.shares, each.price, each.fx, value, weight, *origin


def _adjustment(step: Adjusted) -> tuple[object, ...]:
    """At the open, D′ = D × (M + Δ) / M, before the rulebook's rounding."""
    if not (step.divisor_before and step.delta):
        return (*step, None)
    rebuilt = EXACT.divide(EXACT.multiply(step.divisor_before, EXACT.add(step.value, step.delta)), step.value)
    return (*step, Formula("=G{row}*(E{row}+F{row})/E{row}", rebuilt))
