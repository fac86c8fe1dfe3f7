"""Columns about withholding tax: whose rate a row gives, and whether a payment's tax is a rate at all."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np

from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import text_of
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.names import plain, words

_TAX = {"tax", "taxes", "withholding", "withheld", "wht", "steuer", "quellensteuer"}
# Under these, some vendors give the rate and others the amount withheld.
_RATE_OR_AMOUNT = ("withholdingtax", "wht", "quellensteuer")
_AMOUNTS = {"amount", "amt", "betrag", "credit", "net", "after", "before", "paid"}
# Words that show a number to be no rate, or the tax to be none on a payment.
_OTHERS = {"code", "status", "flag", "type", "id", "number", "no", "lot", "year", "class", "category"}
_OTHER_TAXES = {"stamp", "transaction", "transfer", "sales"}
# Words of a column that would limit a rate to some payments, or to some days.
_LIMITS = {"type", "class", "category", "art", "to", "until", "end", "expiry", "bis"}


def of_taxes(body: Body, places: dict[str, int]) -> None:
    """Raises `UnknownLayout`. Takes `id` out of `places` where that column names no securities."""
    review, head = body.review, body.head
    if "id" not in (*review.options.columns, *review.options.values):
        if "id" in places and "country" in places and _labels_rows(body, places["id"], places["country"]):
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
        _of_unread(body, places, "amount", advice)


def of_dividends(body: Body, places: Mapping[str, int]) -> None:
    """For a price file. Raises `UnknownLayout`."""
    advice = "give a payment's own tax_rate in a file of actions, and take the prices with --actions none"
    _of_unread(body, places, "dividend", advice)


def _of_unread(body: Body, places: Mapping[str, int], payment: str, advice: str) -> None:
    """Raises `UnknownLayout` for a column that may hold a payment's own tax rate. One of amounts draws a warning."""
    unused = body.unused(places.values())
    for place, name in unused.items():
        said = words(name)
        if payment not in places or not said & _TAX or said & _OTHER_TAXES or (said & _OTHERS and "rate" not in said):
            continue
        gross, taxes = body.sizes(places[payment]), body.sizes(place)
        if not (paid := (gross > 0) & ~np.isnan(taxes)).any():
            continue
        rests = (body.sizes(other)[paid] for other in unused if "net" in words(unused[other]))
        are_amounts = (
            said & _AMOUNTS
            or numbers.currencies(body.units.get(place, ""))
            or any(numbers.currencies(re.sub(r"[\d.,\s]", "", text_of(each))) for each in body.stated(place))
            or (taxes[paid] > 100).any()
            or any(taxes[paid].any() and np.allclose((gross - taxes)[paid], net, rtol=1e-3) for net in rests)
        )
        if not are_amounts:
            raise UnknownLayout(f"{name} may be a payment's own tax rate; {advice}", body.head.line)
        body.review.warn(body.sheet, f"{name} was not read, so the tax rates on record apply; {advice}")


def _shows_percentages(body: Body, places: dict[str, int]) -> bool:
    """By a percent sign, or by a figure that is too large to be the amount withheld."""
    place = places["tax_rate"]
    if unit := body.units.get(place):
        return unit == "%"
    amounts = body.sizes(places["amount"]) if "amount" in places else np.nan
    return "%" in str(body.stated(place)) or bool(((body.sizes(place) >= amounts) & (amounts > 0)).any())


def _labels_rows(body: Body, place: int, countries: int) -> bool:
    """Whether a column numbers the rows, or gives each country's code beside its name."""
    texts = [text_of(each) for each in body.columns[place].cells()]
    if _are_codes(texts) and (plain(body.head.names[place]) == "code" or texts == body.columns[countries].cells()):
        return True
    return all(re.fullmatch(r"\d{1,3}", each) and not body.review.knows(each) for each in texts)


def _names_securities(body: Body, place: int) -> bool:
    # Many a country's code is a ticker too.
    texts = [text_of(each) for each in body.columns[place].cells()]
    return bool(texts) and (all if _are_codes(texts) else any)(map(body.review.knows, texts))


def _are_codes(texts: Collection[str]) -> bool:
    return all(re.fullmatch("[A-Z]{2,3}", each) for each in texts)
