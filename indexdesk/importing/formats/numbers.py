"""Numbers and ratios as people and programs spell them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from indexdesk.importing.formats.sheets import PLAIN_NUMBER, Cell
from ledger import values

MARKS = {"point": ".", "comma": ","}
_MISSING = {
    "",
    ".",
    "-",
    "--",
    "---",
    "\u2013",
    "\u2014",
    "n/a",
    "n.a.",
    "na",
    "nan",
    "nat",
    "nd",
    "null",
    "none",
    "k.a.",
}
_DOLLARS = {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "COP", "ARS"}
_SIGNS = {
    "$": _DOLLARS,
    "US$": {"USD"},
    "C$": {"CAD"},
    "A$": {"AUD"},
    "HK$": {"HKD"},
    "S$": {"SGD"},
    "R$": {"BRL"},
    "€": {"EUR"},
    "£": {"GBP"},
    "p": {"GBX"},
    "¥": {"JPY", "CNY"},
    "₹": {"INR"},
    "₩": {"KRW"},
    "zł": {"PLN"},
    "kr": {"SEK", "NOK", "DKK", "ISK"},
    "Fr.": {"CHF"},
    **{spelling: {code} for spelling, code in values.MINOR_SPELLINGS.items()},
}
_CODES = {code for codes in _SIGNS.values() for code in codes} | {"ZAR", "ILS", "ILA", "CZK", "HUF", "TRY", "THB"}
MULTIPLES = {"K": 3, "M": 6, "B": 9}
_UNIT = "|".join(map(re.escape, sorted({*_SIGNS, *_CODES}, key=len, reverse=True)))
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?)\s*(?P<before>{_UNIT})?\s*(?P<inner>[-+]?)(?P<digits>[\d.,](?:[\d.,'\u2019\s]*[\d.,])?)"
    rf"(?P<exponent>[eE][-+]?\d{{1,3}})?(?P<trailing>-?)\s*(?P<after>{_UNIT}|[%KMB])?"
)
# Minus signs, and the full-width digits and marks of East Asian keyboards.
_TO_ASCII = {0x2212: "-", 0x2013: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF1B)}


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    # Groups of three, or India's groups of two before the last three.
    grouped = rf"[1-9]\d{{0,2}}([{other}'\u2019\s])\d{{3}}(?:\2\d{{3}})*|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?=.*\d)(\d*|{grouped})(?:[{mark}](\d*))?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Ambiguous(ValueError):
    """A cell that can be read two ways. The message names the option that settles it."""


class Number(NamedTuple):
    value: Decimal
    # A currency's sign or code, `%`, or a multiple such as `M`.
    unit: str = ""


@lru_cache(maxsize=1 << 16)
def is_missing(value: Cell) -> bool:
    return isinstance(value, str) and (value.lower() in _MISSING or value.upper().startswith(("#N/A", "#NV")))


def spelt_as_number(value: Cell) -> bool:
    return not isinstance(value, str) or bool(_readings(value))


def currencies(unit: str) -> set[str]:
    """The currencies that a sign can stand for. None, if it is no currency's."""
    # A minor unit such as `CHf` is no security's currency, but must not be overlooked.
    is_code = (unit.upper() if unit[:2].isupper() else unit) in _CODES
    return _SIGNS.get(unit) or ({unit} if is_code else set())


def number(value: Cell, mark: str | None) -> Number:
    if not isinstance(value, str):
        found = Number(Decimal(str(value)))
    elif mark == "." and PLAIN_NUMBER.fullmatch(value):
        found = Number(Decimal(value))
    elif not (readings := _readings(value)):
        raise ValueError(f"{value[:60]!r} is not a number")
    elif mark and mark not in readings:
        name = "point" if mark == "." else "comma"
        raise ValueError(f"{value!r} is not a number with a decimal {name}, as the file's others are")
    elif mark is None and len(set(readings.values())) > 1:
        raise Ambiguous(
            f"{value} could be {readings['.'].value:f} or {readings[','].value:f}; "
            "settle it with --decimal point or --decimal comma"
        )
    else:
        found = readings[mark] if mark else next(iter(readings.values()))
    if not found.value.is_finite() or abs(found.value.adjusted()) > 99:
        raise ValueError(f"{str(value)[:60]!r} is not a number within range")
    return found


def size(value: Cell, mark: str | None) -> float:
    """The number in a cell, whatever its unit, and with the other decimal mark if need be. NaN if there is none."""
    if not isinstance(value, str):
        return float(Decimal(value))
    readings = _readings(value)
    return float(readings.get(mark or ".", next(iter(readings.values()))).value) if readings else float("nan")


def mark_of(texts: Iterable[str]) -> str | None:
    """The decimal mark that a file's numbers show, if they do."""
    votes, either = Counter[str](), Counter[str]()
    for text in texts:
        for term in text.split(":")[:2]:
            readings = _readings(term)
            if len(readings) == 1:
                votes.update(readings.keys())
            elif len(set(readings.values())) > 1:
                either["," if "," in term else "."] += 1
    if not votes:
        return None
    mark, count = votes.most_common(1)[0]
    # One slip such as 1,5 among 1.234 and 1.235 must not turn them into thousands.
    return mark if count >= min(3, either["," if mark == "." else "."]) else None


def ratio(value: Cell, mark: str | None) -> Fraction:
    """Excel takes 2:1 for one minute past two, and saves it so."""
    text = str(value)
    if clock := re.fullmatch(r"(?:1899-12-3[01][T ])?(\d+):(\d\d)(?::00|(?= ?[AP]M))(?: ?([AP])M)?", text, re.I):
        hours = int(clock[1]) % 12 + 12 * (clock[3].upper() == "P") if clock[3] else int(clock[1])
        return values.ratio(f"{hours}:{clock[2]}")
    terms = re.split(r"\s*(?::|/|-?for-?|zu)\s*", text, flags=re.IGNORECASE) if isinstance(value, str) else [value]
    if len(terms) > 2 or not all(map(spelt_as_number, terms)):
        raise ValueError(f"{text[:60]!r} is not a ratio such as 2:1 or 0.5")
    numbers = [number(term, mark) for term in terms]
    if len(numbers) == 1 and numbers[0].unit == "%":
        return values.ratio(f"{numbers[0].value:f}:100")
    if any(each.unit for each in numbers):
        raise ValueError(f"{text!r} is not a ratio such as 2:1 or 0.5")
    if len(numbers) == 1 and re.fullmatch(r"[3-5]\d{4}", text):
        raise ValueError(f"{text} may be a ratio such as 2/1 after a spreadsheet took it for a date; write it as a:b")
    if len(numbers) == 1 and (time := _as_a_time(numbers[0].value)):
        raise ValueError(f"{text} may be the ratio {time} after a spreadsheet took it for a time; write it as a:b")
    return values.ratio(":".join(f"{each.value:f}" for each in numbers))


def _as_a_time(share_of_a_day: Decimal) -> str | None:
    minutes = share_of_a_day * 1440
    whole = round(minutes)
    endless = len(share_of_a_day.normalize().as_tuple().digits) > 6 and abs(minutes - whole) < Decimal("0.0001")
    # Past a day there are real ratios such as 10:9, so only the likes of 25:1 and 50:1 are doubted.
    is_likely = (60 < whole < 1440 and whole % 60) or (whole > 1440 and whole % 60 == 1)
    return f"{whole // 60}:{whole % 60}" if endless and is_likely else None


def _readings(text: str) -> dict[str, Number]:
    """What a text means under each decimal mark that it can have."""
    text = text if text.isascii() else text.translate(_TO_ASCII)
    bracketed = text.startswith("(") and text.endswith(")")
    found = _DRESSED.fullmatch(text[1:-1].strip() if bracketed else text) if len(text) <= 100 else None
    if not found or (found["before"] and found["after"]):
        return {}
    signs = found["sign"] + found["inner"] + found["trailing"] + "-" * bracketed
    if len(signs) > 1:
        return {}
    readings = {}
    for mark, grammar in _GRAMMARS.items():
        parts = grammar.fullmatch(found["digits"])
        if parts and (not found["exponent"] or parts[1].isdigit() or not parts[1]):
            whole = re.sub(r"\D", "", parts[1]) or "0"
            value = Decimal(f"{signs}{whole}.{parts[3] or ''}{found['exponent'] or ''}")
            readings[mark] = Number(value, found["before"] or found["after"] or "")
    return readings
