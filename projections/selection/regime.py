"""The switch between stocks and a shelter."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from math import isnan

from ledger.errors import Stopped
from ledger.rulebook.composition import DrawdownSwitch
from projections.rounding import decimal
from projections.selection.market_as_of import MarketAsOf


def takes_shelter(as_of: MarketAsOf, block: DrawdownSwitch, sheltered: bool) -> tuple[bool, str]:
    """Whether the index is to hold the shelter, and why.

    In stocks the drawdown decides, and in the shelter the average. Both are in Decimal, so that a tie is exact.
    """
    if not sheltered:
        return _breached(as_of, block)
    closes = benchmark(as_of, block.benchmark, as_of.trading_days(block.average_days - 1))
    above = closes[-1] * len(closes) > sum(closes)
    if above and block.leave == "both" and (drawdown := _breached(as_of, block))[0]:
        return drawdown
    where = f"{'above' if above else 'not above'} its {len(closes)}-day average of {sum(closes) / len(closes):.4f}"
    return not above, f"{block.benchmark} closed at {closes[-1]}, {where}"


def _breached(as_of: MarketAsOf, block: DrawdownSwitch) -> tuple[bool, str]:
    closes = benchmark(as_of, block.benchmark, as_of.trading_days(block.days - 1))
    high = max(closes)
    room = closes[-1] * 100 - high * (100 - block.drawdown)
    breached = room < 0 or (room == 0 and block.at_limit == "shelter")
    where = f"{'beyond' if room < 0 else 'within' if room else 'at'} the limit of {block.drawdown}%"
    return breached, f"{block.benchmark} closed {1 - closes[-1] / high:.2%} below its {len(closes)}-day high, {where}"


def benchmark(as_of: MarketAsOf, id_: str, days: list[date]) -> list[Decimal]:
    """Another index's levels, which must reach from the first of the days to the selection day."""
    closes = as_of.closes([id_], days)[:, 0].tolist()
    if isnan(closes[0]):
        raise Stopped(f"The look-back needs levels of {id_} from {days[0]}. {as_of.remedy(id_)}")
    if as_of.is_late(id_):
        raise Stopped(f"{id_} has no level for {as_of.day}. {as_of.remedy(id_)}")
    return list(map(decimal, closes))
