"""Columns that say what a row's numbers are in: a multiple such as thousands, a lot, or a currency."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np

from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import Cell, Coded, Flags, text_of
from indexdesk.importing.layouts.body import BY_A_MAPPING, Body
from indexdesk.importing.layouts.names import plain
from ledger.values import HUNDREDTHS

HEADINGS = ("unit", "units", "einheit")
CURRENCY_WORDS = {"currency", "ccy", "crncy", "wahrung"}
_LOTS = ("unit", "units", "amount", "nominal", "per", "multiplier", "factor", "quantity", "einheit", "menge")
# Under these, the cell is a power of ten, so that 0 leaves the numbers as they are.
_POWERS = ("unitmult", "unitmultiplier", "powercode", "exponent", "scalarfactor", "scalarid")
# Vendors use these for a unit, but also for a capping factor, a contract's size or a class such as Large.
_FACTOR = re.compile("multiplier|multiplikator|scale|scaling|(scale|scaling)factor")
# These name the number that they scale.
_FACTOR_OF = re.compile(
    f"(price|quote|quotation|rate|value|amount)({_FACTOR.pattern}|divisor)|(price|quote|quotation)(factor|unit|per)|fatcot"
)
_OTHER_UNITS = re.compile("^basispoints?$|hundred|thousand|tausend|million|billion|milliard")
_SHORT_UNITS = re.compile(
    r"(?i:\b((?<!per\W)cents?|pence|bps?|(?<![\d.,])000s?|m[mn]|mio|mln|bn|mrd|tsd)\b)|([A-Z]{3}|[$€£]) ?(m|mn|bn)\b"
)
_MULTIPLE = re.compile(
    r"^([kmbt]?|th|ths|tens?|pct)$|^(x|per|e)?\d|mil|thou|hund|lakh|lac|crore|^cr$|trill|cent|[^ -~]"
)
_AS_THEY_ARE = re.compile(r"\W{0,3}\b(units?|ones?|eins|actuals?)\W?$")


def refuse_scales(
    body: Body, unused: Mapping[int, str], places: Mapping[str, int], id_: str | None, is_cappable: bool
) -> None:
    """`is_cappable` says that the numbers are right whatever factor an index applies to them, as closes are."""
    for place, name in unused.items():
        if not is_heading(name):
            continue
        cells = body.stated(place)
        scaling = scaling_among(name, cells, body.mark, is_cappable)
        if plain(name) in HEADINGS and scaling and places.keys() & {"close", "amount"}:
            among = ~_in_minor_units(body, place, places, id_)
        else:
            among = np.ones(len(body), bool)
        body.refuse_cells(place, scaling.__contains__, f"that scales the row's numbers, so {BY_A_MAPPING}", among)
        if (
            _FACTOR.fullmatch(plain(name))
            and not scaling
            and not all(_is_neutral(name, each, body.mark) for each in cells)
        ):
            body.review.warn(body.sheet, f"{name} names no unit, so the numbers were taken as they stand")


def is_heading(label: Cell) -> bool:
    name = plain(label)
    return name in (*_POWERS, *HEADINGS, "divisor") or bool(_FACTOR.fullmatch(name) or _FACTOR_OF.fullmatch(name))


def scaling_among(label: Cell, cells: Sequence[Cell], mark: str | None, is_cappable: bool) -> list[Cell]:
    """Those of the cells under such a heading that scale the numbers beside them."""
    if plain(label) in HEADINGS:
        return [each for each in cells if _names_a_unit(each)]
    if plain(label) == "divisor":
        # Any but a power of ten is an index's own, beside its levels or weights.
        return [each for each in cells if re.fullmatch(r"10+([.,]0+)?|1(,000)+", text_of(each))]
    others = [each for each in cells if not _is_neutral(label, each, mark)]
    if not _FACTOR.fullmatch(plain(label)):
        return others
    figures = [each for each in others if numbers.spelt_as_number(each)]
    worded = [each for each in others if not numbers.spelt_as_number(each)]
    sizes = np.array([numbers.size(each, mark) for each in figures], float)
    # A unit is a power of ten, or the exponent of one. A capping factor is one only by chance.
    is_factor = (sizes > 0) & (np.log10(np.where(sizes > 0, sizes, 1)).round(9) % 1 != 0) & ~np.isin(sizes, range(19))
    are_factors = is_cappable and 2 * np.count_nonzero(is_factor) > len(figures)
    multiples = [each for each in worded if _names_a_unit(each) or _MULTIPLE.search(plain(each))]
    return multiples + [
        each for each in figures if not are_factors or _names_a_unit(each) or text_of(each)[-1].isalpha()
    ]


def _names_a_unit(value: Cell) -> bool:
    return bool(_OTHER_UNITS.search(plain(value)) or _SHORT_UNITS.search(text_of(value)))


def _is_neutral(label: Cell, value: Cell, mark: str | None) -> bool:
    figure = _AS_THEY_ARE.sub("", text_of(value).lower())
    if re.fullmatch(r"1[.,]000", figure) and figure[1] != mark:
        return False
    return bool(re.fullmatch(r"((00?)([.,]0*)?)?" if plain(label) in _POWERS else r"((0|0*1)([.,]0*)?)?", figure))


def _in_minor_units(body: Body, place: int, places: Mapping[str, int], id_: str | None) -> Flags:
    """The rows whose unit is `pence` or `cents`, and whose currency is just that."""
    agreeing = {("pence", "GBX"), *((word, code) for word in ("cent", "cents") for code in HUNDREDTHS.keys() - {"GBX"})}
    pairs = zip(map(plain, body.columns[place].cells()), currencies_by_row(body, places, id_), strict=True)
    return np.array([pair in agreeing for pair in pairs], bool)


def currencies_by_row(body: Body, places: Mapping[str, int], id_: str | None = None) -> list[str | None]:
    """The currency that each row's money is taken to be in, where that is beyond doubt."""
    register = body.review.known.securities

    def quoted(name: str) -> str | None:
        ids = [name] * (name in register) + register.called(name, date.max)
        found = {version.currency for each in ids for version in register.versions(each)}
        return found.pop() if len(found) == 1 else None

    distinct, codes = body.columns[places["id"] if "id" in places else body.constant(id_)].coded()
    meant = [quoted(text_of(each)) for each in distinct]
    found = [meant[code] for code in codes.tolist()]
    for nth, each in enumerate(body.columns[places["currency"]].cells() if "currency" in places else ()):
        if not numbers.is_missing(each):
            means = numbers.currencies(text_of(each))
            found[nth] = min(means) if len(means) == 1 else None
    return found


def refuse_lots(body: Body, unused: Mapping[int, str]) -> None:
    for place in (place for place, name in unused.items() if plain(name) in _LOTS):
        advice = f"give the rate for one unit of the base, or {BY_A_MAPPING}"
        body.refuse_cells(place, partial(_is_a_lot, unused[place]), advice)


def _is_a_lot(heading: str, value: Cell) -> bool:
    """Whether a cell says that a rate is for more than one unit, as central banks quote the yen by the hundred."""
    if plain(heading) not in ("amount", "quantity", "menge") and text_of(value).isdigit():
        return text_of(value).lstrip("0") not in ("", "1")
    return bool(re.fullmatch(r"1[0,.]*0", text_of(value))) and not re.fullmatch(r"1[.,]00?", text_of(value))


def take_currency(body: Body, places: dict[str, int], unused: Mapping[int, str]) -> None:
    """A column of units may give the currency. Beside a column for that, the two must agree."""
    for place in (place for place, name in unused.items() if plain(name) in HEADINGS):
        column = body.columns[place]
        distinct, codes = column.coded()
        body.columns[place] = Coded(["GBX" if plain(each) == "pence" else each for each in distinct], codes)
        if not holds_currencies(body, place):
            body.columns[place] = column
        elif "currency" in places:
            require_one_currency(body, places["currency"], place)
        elif "currency" not in body.review.options.columns:
            places["currency"] = place


def require_one_currency(body: Body, stated: int, units: int) -> None:
    """Refuse rows whose unit and currency disagree: `GBP` beside `GBp` leaves open which the numbers are in."""
    distinct, codes = body.columns[stated].coded()
    for code, each in enumerate(distinct):
        others = partial(_is_other_currency, text_of(each))
        body.refuse_cells(units, others, f"the currency is {each}, so {BY_A_MAPPING}", codes == code)


def _is_other_currency(currency: str, unit: Cell) -> bool:
    means = numbers.currencies(text_of(unit))
    return bool(means) and not means & numbers.currencies(currency)


def holds_currencies(body: Body, place: int) -> bool:
    cells = [*map(text_of, body.stated(place))]
    return bool(cells) and all(len(each) == 3 and each.isalpha() and numbers.currencies(each) for each in cells)
