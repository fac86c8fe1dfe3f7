"""Columns that change what a corporate action means: its currency, ex-date or kind, or half of its ratio."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import Cell, Flags, text_of
from indexdesk.importing.layouts import tax_columns, units
from indexdesk.importing.layouts.body import BY_A_MAPPING, Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.names import CHOICES, FLAGS, plain, words
from ledger.events.blocks import Floats

_REGULAR = ("dividend", *CHOICES["dividend"].split())
_CALLED_OFF = re.compile("cancel|delete|withdrawn|rescind|void|omit|storn|abgesagt", re.IGNORECASE)
_PAYMENT = {"dividend", "div", "distribution", "payment", "payout", "event", "action", "cash", "sub", "ca"}
_KIND = {"type", "subtype", "kind", "art", "category", "class", "code", "flag"}
_ORDINARY = re.compile(
    "(regular|ordinary|normal|recurring|cash|income|interim|final|(semi)?annual(ly)?|quarterly|monthly|yearly|"
    "q[1-4]|[1-4](st|nd|rd|th)|dividende?|div|bar|cd|dvca|first|second|third|fourth|half|h[12]|(fy)?20[0-9]{2}|"
    "(non|un)?qualified|mandatory|payment|distribution|schluss|zwischen|quartals|quarter)+"
)
# Words, and the codes of ISO 15022 and of vendors, for a payment that is no regular cash dividend.
_IRREGULAR = re.compile(
    "spec|extra|bonus|capital|stock|scrip|spin|liquid|onetime|oneoff|irregular|nonrecurring|"
    "^(s|sc|sd|sp|spl|spcl|sdiv|lt|st|cg|roc|rcap|liq|liqu|dvse|dvsc|dvop|capd|capg|decr|shpr|soff|bonu)$"
)
_HALVES = {"from", "to", "for", "old", "new", "numerator", "denominator", "num", "den", "before", "after", "held"}
_OF_A_RATIO = {"split", "ratio", "factor", "share", "shares", "term", "terms", "rate", "per", "every"}
_RECEIVED = {"to", "new", "numerator", "after"}


def of_actions(body: Body, places: Mapping[str, int]) -> None:
    """Check the unread columns of a file of actions. Raises `UnknownLayout`."""
    options, head = body.review.options, body.head
    settled = {*options.columns, *options.values}
    regular = np.array([plain(each) in _REGULAR for each in body.columns[places["type"]].cells()], bool)
    for place, name in body.unused(places.values()).items():
        is_currency = words(name) & units.CURRENCY_WORDS or _holds_other_currencies(body, place, places)
        if is_currency and "currency" not in settled:
            raise UnknownLayout(
                f"if {name} is the currency of the amounts, say so with --column currency=NAME; "
                "if they are in each security's own, use --column currency=",
                head.line,
            )
        if plain(name) in units.HEADINGS and "amount" in places and body.review.mode != "retract":
            advice, paid = f"that is no sum of money, so {BY_A_MAPPING}", body.columns[places["amount"]].filled()
            body.refuse_cells(
                place, lambda each: each == "%" or plain(each) in ("percent", "pct", "prozent"), advice, paid
            )
            if "currency" in places:
                units.require_one_currency(body, places["currency"], place)
        dated = "" if "ex_date" in settled else head.names[places["ex_date"]]
        if "ex" in words(name) and dated and not plain(dated).startswith("ex"):
            raise UnknownLayout(
                f"{dated} or {name} could be the ex-date; say which with --column ex_date=NAME", head.line
            )
        if "status" in words(name) and body.review.mode != "retract":
            advice = "take the row out, and retract the action if it is on record"
            body.refuse_cells(place, lambda each: bool(_CALLED_OFF.search(str(each))), advice)
        if body.review.mode != "retract":
            _require_regular(body, place, regular, is_typed=places["type"] < len(head.names))
    if "ratio" in places and body.review.mode != "retract":
        _require_whole_ratio(body, places["ratio"], body.unused(places.values()))


def of_prices(body: Body, places: Mapping[str, int]) -> None:
    """For the dividends and splits in a price file. Raises `UnknownLayout`."""
    unused = body.unused(places.values())
    if "dividend" in places:
        tax_columns.of_dividends(body, places)
        for place in (place for place in unused if words(unused[place]) & {"dividend", "div", "special"}):
            _require_regular(body, place, body.sizes(places["dividend"]) > 0, is_typed=False)
    if "split" in places:
        # A number of shares that stands on most days is a holding, and no term of a split.
        shares = (place for place, name in unused.items() if "shares" in words(name) and words(name) & _HALVES)
        held = {place for place in shares if (body.sizes(place) > 1).sum() > max(2, len(body) / 2)}
        _require_whole_ratio(body, places["split"], body.unused({*places.values(), *held}))


def currency_of_dividends(body: Body, places: Mapping[str, int]) -> int | None:
    """The place of a price file's column for that."""
    for place, name in body.unused(places.values()).items():
        is_theirs = words(name) & {*_PAYMENT, "dividends"} or plain(name) == "curcddv"
        if is_theirs and (words(name) & {*units.CURRENCY_WORDS, "curcd"} or units.holds_currencies(body, place)):
            return place
    return None


def _holds_other_currencies(body: Body, place: int, places: Mapping[str, int]) -> bool:
    if "currency" in places or not units.holds_currencies(body, place):
        return False
    pairs = zip(body.columns[place].cells(), units.currencies_by_row(body, places), strict=True)
    return any(not numbers.is_missing(each) and own not in numbers.currencies(text_of(each)) for each, own in pairs)


def _require_regular(body: Body, place: int, regular: Flags, is_typed: bool) -> None:
    """A price index allows for a special dividend and not for a regular one, so any word on that counts.

    `is_typed` says that the file itself calls these rows dividends.
    """
    name = body.head.names[place]
    said, special = words(name), {"special", "extraordinary"}
    is_flag = bool(said & special) and said <= {*special, "is", *_PAYMENT, *_KIND}
    is_code = bool(said & _KIND) and said <= _KIND | _PAYMENT and bool(said & {"type", "subtype", *_PAYMENT})
    if not (is_flag or is_code or said & {"type", "frequency", "art"}):
        return

    def is_special(each: Cell) -> bool:
        return plain(each).startswith(("special", "sonder")) or (is_flag and FLAGS.get(plain(each), False))

    def is_unknown(each: Cell) -> bool:
        is_serial = "code" in said and sum(map(str.isdigit, text_of(each))) >= 5
        is_marked = "flag" in said and FLAGS.get(plain(each), False)
        return not (is_special(each) or _ORDINARY.fullmatch(plain(each)) or is_serial or is_marked)

    body.refuse_cells(place, is_special, "give it the type special_dividend, which a price index allows for", regular)
    codes = [each for each in body.columns[place].take(np.flatnonzero(regular)).cells() if not numbers.is_missing(each)]
    if not is_code or not any(map(is_unknown, {*codes})):
        return
    # A code for the event, unlike one for the dividend, may only repeat the type or number the rows.
    is_of_the_event = is_typed and said <= {"event", "action", "ca", "type", "code"}
    tells_none_apart = (
        len({*codes}) == 1 or len({*codes}) == len(codes) == sum(not plain(c).isalpha() for c in codes) > 2
    )
    if is_of_the_event and tells_none_apart and not any(_IRREGULAR.search(plain(each)) for each in {*codes}):
        body.review.warn(body.sheet, f"{name} was not read, so each row of the type dividend is a regular one")
    else:
        body.refuse_cells(place, is_unknown, f"that may be no regular dividend, so {BY_A_MAPPING}", regular)


def _require_whole_ratio(body: Body, place: int, unused: Mapping[int, str]) -> None:
    """Refuse a ratio that may be only half of one, such as `split_to`, unless two further columns spell out both."""
    own = words(body.head.names[place]) if place < len(body.head.names) else set()
    halves = [
        other
        for other, name in unused.items()
        if words(name) & _HALVES
        and words(name) <= _HALVES | _OF_A_RATIO | own
        # A company's shares run to millions, and the terms of a ratio do not.
        and (body.sizes(other) < 1e6).any()
    ]
    for other in halves if own & _HALVES or len(halves) == 1 else ():
        ratio, half, said = body.sizes(place), body.sizes(other), words(unused[other])
        # Only the half that a ratio is divided by can be left out where it is 1.
        doubted = (ratio > 0) & (half != 0) & ((half != 1) | bool(said & {*_RECEIVED, "num"}))
        if not own & _HALVES and (whole := doubted & _are_no_halves(ratio, half, said)).any():
            body.review.warn(body.sheet, f"{unused[other]} was not read, so each ratio was taken for a whole one")
            doubted &= ~whole
        advice = "that may be the other half of the ratio, so divide the two in a --mapping"
        body.refuse_cells(other, lambda _: True, advice, doubted)


def _are_no_halves(ratio: Floats, other: Floats, said: set[str]) -> Flags:
    """The rows whose two figures cannot be a ratio's terms, which are small, whole and coprime, or a round lot."""
    lots = (1, 10, 100, 1000)
    found: Flags = (other > 1000) & (ratio != 1)
    if said & {*_RECEIVED, "num"}:
        is_multiple = (other % np.where(ratio > 0, ratio, 1) == 0) & ~np.isin(ratio, lots)
        is_no_term = (ratio % 1 != 0) | (other == ratio) | is_multiple | ((ratio > 1) & (other > 30 * ratio))
        # `Num Shares` may also be the lot that the ratio is for.
        found |= is_no_term & (bool(said & _RECEIVED) | ~np.isin(other, lots[1:]))
    return found
