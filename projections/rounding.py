"""Decimal, half-up rounding of numbers that are held as floats.

A float cannot hold 1000.005, so a value within a sliver of a tie counts as the tie. The sliver covers the error
of the arithmetic that produced the value, and is never more than a thousandth of the last place.
"""

from __future__ import annotations

import math
from decimal import ROUND_HALF_UP, Context, Decimal
from itertools import repeat

import numpy as np

from ledger.events.blocks import Floats

# Our own context, so that a caller's decimal settings cannot change a level.
EXACT = Context(prec=40, rounding=ROUND_HALF_UP)
# NumPy's and the C library's logarithms vary with the processor. Decimal's do not.
PORTABLE = Context(prec=24)
_FLOAT_DIGITS = Context(prec=16, rounding=ROUND_HALF_UP)

COMPUTED = 1e-14
QUOTED = 4.5e-16
_WIDEST = 1e-3
_UNIT = [Decimal(f"1E-{places}") for places in range(13)]


def rounded(values: Floats, places: int | None, slack: float = COMPUTED) -> Floats:
    if places is None:
        return values
    result: Floats = _units(values, places, slack) / 10**places
    return result


def rounded_one(value: float, places: int | None) -> float:
    if places is None:
        return value
    scale: int = 10**places
    scaled = value * scale
    return math.floor(scaled + (0.5 + min(scaled * COMPUTED, _WIDEST))) / scale


def published(levels: Floats, places: int) -> list[Decimal]:
    """Levels as they are printed, trailing zeros included."""
    units = map(int, _units(levels, places, COMPUTED).tolist())
    return list(map(EXACT.multiply, units, repeat(_UNIT[places])))


def published_exactly(level: Decimal, places: int) -> Decimal:
    """The same rule for a level worked out in Decimal from figures that were floats."""
    sliver = min(EXACT.multiply(level, Decimal(COMPUTED)), Decimal(_WIDEST).scaleb(-places))
    return EXACT.quantize(EXACT.add(level, sliver), Decimal(1).scaleb(-places))


def divisor(exact: Decimal, places: int | None) -> Decimal:
    """A divisor that the rulebook leaves unrounded keeps sixteen digits, which is all that its inputs have."""
    kept = _FLOAT_DIGITS.plus(exact)
    if places is None:
        kept = kept.normalize(EXACT)
        return kept if EXACT.remainder(kept, 10) else Decimal(f"{kept:f}")
    return EXACT.quantize(kept, _UNIT[places])


def decimal(value: float) -> Decimal:
    """The shortest decimal that reads back as this float: for an imported value, the one that was typed."""
    if type(value) is float and "e" not in (text := repr(value)):
        return Decimal(text.removesuffix(".0"))
    return Decimal(np.format_float_positional(value, trim="-"))


def _units(values: Floats, places: int, slack: float) -> Floats:
    scaled = values * 10**places
    units: Floats = np.minimum(scaled * slack, _WIDEST)
    units += 0.5
    units += scaled
    return np.floor(units, out=units)
