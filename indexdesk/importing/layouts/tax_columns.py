"""Columns about withholding tax: whose rate a row gives, and whether a payment's tax is a rate at all."""

from __future__ import annotations

import re
from collections.abc import Collection
from decimal import Decimal

from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import Cell, text_of
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.names import plain, words

_TAX = {"tax", "taxes", "withholding", "withheld", "wht", "steuer", "quellensteuer"}
# Under these, some vendors give the rate and others the amount withheld.
_RATE_OR_AMOUNT = ("withholdingtax", "wht", "quellensteuer")
_AMOUNTS = {"amount", "amt", "betrag", "credit", "net", "after", "before", "paid"}
# Words of a column that would limit a rate to some payments, or to some days.
_LIMITS = {"type", "class", "category", "art", "to", "until", "end", "expiry", "bis"}


def of_taxes(body: Body, places: dict[str, int]) -> None:
    """Raises `UnknownLayout`. Takes `id` out of `places` where that column names no securities."""
    review, head = body.review, body.head
    if "id" not in (*review.options.columns, *review.options.values):
        if "id" in places and "country" in places and _labels_rows(body, places["id"]):
            del places["id"]
        for place, name in body.unused(places.values()).items():
            if "id" not in places and _names_securities(body, place):
                raise UnknownLayout(
                    f"if {name} names the security that a rate is for, say so with --column id=NAME; "
                    "if each rate is a whole country's, use --column id=",
                    head.line,
                )
    if not places.keys() & {"country", "id"}:
        raise head.lacks(["country", "id"])
    for place, name in body.unused(places.values()).items():
        if words(name) & _LIMITS and body.columns[place].filled().any():
            review.warn(body.sheet, f"{name} was not read: each rate holds for every dividend, until the next rate")


def of_actions(body: Body, places: dict[str, int]) -> None:
    """Takes `tax_rate` out of `places` where that column may hold amounts."""
    if "tax_rate" in (*body.review.options.columns, *body.review.options.values):
        return
    is_vague = "tax_rate" in places and plain(body.head.names[places["tax_rate"]]) in _RATE_OR_AMOUNT
    if is_vague and not _shows_percentages(body, places):
        del places["tax_rate"]
    if "tax_rate" not in places and body.review.mode != "retract":
        advice = "if it is the percentage withheld, say so with --column tax_rate=NAME, or else use --column tax_rate="
        of_unread(body, places.values(), advice)


def of_unread(body: Body, used: Collection[int], advice: str) -> None:
    """Raises `UnknownLayout` for a column that may hold a payment's own tax rate. One of amounts draws a warning."""

    def is_tax(value: Cell) -> bool:
        # Not a tax year or a tax number.
        return numbers.spelt_as_number(value) and not re.fullmatch(r"\d{4,}", text_of(value))

    for place, name in body.unused(used).items():
        if words(name) & _TAX and any(map(is_tax, body.columns[place].coded()[0])):
            if words(name) & _AMOUNTS or numbers.currencies(body.units.get(place, "")):
                body.review.warn(body.sheet, f"{name} was not read, so the tax rates on record apply; {advice}")
            else:
                raise UnknownLayout(f"{name} may be a payment's own tax rate; {advice}", body.head.line)


def _shows_percentages(body: Body, places: dict[str, int]) -> bool:
    """By a percent sign, or by a figure that is too large to be the amount withheld."""

    def size(value: Cell) -> Decimal | None:
        try:
            return numbers.number(value, body.mark).value
        except ValueError:
            return None

    taxes = body.columns[places["tax_rate"]].cells()
    if unit := body.units.get(places["tax_rate"]):
        return unit == "%"
    amounts = body.columns[places["amount"]].cells() if "amount" in places else []
    pairs = zip(map(size, taxes), map(size, amounts), strict=False)
    return "%" in str(taxes) or any(tax and amount and tax >= amount for tax, amount in pairs)


def _labels_rows(body: Body, place: int) -> bool:
    """Whether a column numbers the rows, or gives each country's code beside its name."""
    texts = [text_of(each) for each in body.columns[place].cells()]
    if plain(body.head.names[place]) == "code" and _are_codes(texts):
        return True
    return all(re.fullmatch(r"\d{1,3}", each) and not body.review.knows(each) for each in texts)


def _names_securities(body: Body, place: int) -> bool:
    # Many a country's code is a ticker too.
    texts = [text_of(each) for each in body.columns[place].cells()]
    return bool(texts) and (all if _are_codes(texts) else any)(map(body.review.knows, texts))


def _are_codes(texts: Collection[str]) -> bool:
    return all(re.fullmatch("[A-Z]{2,3}", each) for each in texts)
