"""Whether a column holds interest rates in percent a year. Central banks put volumes and counts beside theirs."""

from __future__ import annotations

import re

import numpy as np

from indexdesk.importing.formats.sheets import Flags, text_of
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.names import words
from ledger.events.blocks import Floats
from projections.rounding import decimal

_NO_RATES = {"volume", "volumen", "turnover", "umsatz", "number", "count", "anzahl", "trades", "transactions"}
_NO_RATES |= {"mult", "multiplier", "decimals"}
# As the unit, which ends a name or stands in brackets. In `SOFR + 25 bp` it is that of the margin.
_MARGIN = re.compile(r"([+-]|plus|minus)[ _]*[\d.]+[ _]*bps?", re.IGNORECASE)
_IN_POINTS = re.compile(r"bps?(\W*$|[)\],])|in[ _]bp", re.IGNORECASE)
# Under a name with `BP` elsewhere, a larger figure is more likely in basis points than in percent.
_USUAL = 25


def require_rates(body: Body, place: int, is_wide: bool, found: Floats, wanted: Flags, has_percent: bool) -> None:
    name, in_percent = text_of(body.head.names[place]), has_percent or body.units.get(place) == "%"
    advice = "pick the rate with --column rate=NAME and --id, or use a --mapping"
    said = words(_MARGIN.sub("", name)) if is_wide else set()
    is_other = bool(said & _NO_RATES) and "weighted" not in said
    if said & {"bp", "bps"} and not in_percent and not is_other:
        is_other = bool(_IN_POINTS.search(name)) or bool((abs(found[wanted]) > _USUAL).any())
        if not is_other:
            body.review.warn(body.sheet, f"took {name} for percent a year, not for basis points")
    if is_other:
        body.refuse_all(np.flatnonzero(wanted & ~np.isnan(found)), f"{name} is no interest rate; {advice}")
    elif len(wrong := np.flatnonzero(wanted & ((found <= -100) | (found >= (np.inf if in_percent else 1000))))):
        body.refuse_all(wrong, f"{decimal(found[wrong[0]]):f} under {name} cannot be percent a year; {advice}")
