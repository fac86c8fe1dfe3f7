"""Realised volatility of a basket or an overlay, with stand-in prices for members that were disrupted."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from math import fsum, isnan, nan, sqrt

import numpy as np

from ledger.errors import Stopped
from ledger.rulebook.overlays import VolatilityControl
from projections.levels.basket import Basket, total
from projections.levels.period import Period
from projections.levels.state import Estimate, Exposure, Reading
from projections.rounding import PORTABLE


class RealisedVolatility:
    """Reads each day once. It values baskets at the prices that quantities were fixed with.

    `days` has the basket of each day or, for a control on an overlay, that overlay's level.
    """

    def __init__(self, period: Period, rule: VolatilityControl, days: Sequence[tuple[date, Basket | float]]) -> None:
        self._period, self._rule, self._days = period, rule, days
        self._place = {day: nth for nth, (day, _) in enumerate(days)}
        self._levels: dict[int, Reading] = {}
        self._readings: dict[int, Reading] = {}

    def exposure(self, day: date, before: Exposure | None) -> Exposure | None:
        """The weight that follows the one `before`. None while there are too few days for every estimate."""
        rule = self._rule
        last = self._place[day] - rule.lag
        # An amended `lag` would skip a return or count one twice, so the estimates are then seeded again.
        follows = before is not None and last > 0 and before.readings[-1].day == self._days[last - 1][0]
        running = {each.decay: each.variance for each in before.estimates} if before and follows else {}
        wanted: list[tuple[int, Decimal | None]] = [(window, None) for window in rule.plain_windows]
        wanted += [(1 if decay in running else rule.window, decay) for decay in rule.decays]
        if last < (longest := max(count for count, _ in wanted)):
            return None
        readings = [self._reading(nth) for nth in range(last - longest + 1, last + 1)]
        squares = [each.log_return * each.log_return for each in readings]
        estimates, yearly = [], []
        for count, decay in wanted:
            if decay is not None and decay in running:
                variance = float(decay) * running[decay] + float(1 - decay) * squares[-1]
                estimates.append(Estimate(variance, count, decay, running[decay]))
                yearly.append(rule.days_a_year * variance)
            else:
                estimates.append(Estimate((summed := fsum(squares[-count:])) / count, count, decay))
                yearly.append(rule.days_a_year / count * summed)
        volatility, most = sqrt(max(yearly)), float(rule.max_exposure / 100)
        weight = min(most, float(rule.cap / 100) / volatility) if volatility else most
        figures = volatility, (self._level(last - longest), *readings), tuple(estimates)
        return Exposure(day, weight, *figures, rule.cap, rule.max_exposure, rule.days_a_year)

    def _reading(self, nth: int) -> Reading:
        if nth not in self._readings:
            now, before = self._level(nth), self._level(nth - 1)
            if not (now.level > 0 and before.level > 0):
                raise Stopped(f"The index is worth nothing on {now.day}, so it has no volatility.")
            self._readings[nth] = now._replace(log_return=float(PORTABLE.ln(Decimal(now.level / before.level))))
        return self._readings[nth]

    def _level(self, nth: int) -> Reading:
        if nth not in self._levels:
            day, held = self._days[nth]
            self._levels[nth] = self._valued(day, held) if isinstance(held, Basket) else Reading(day, held)
        return self._levels[nth]

    def _valued(self, day: date, basket: Basket) -> Reading:
        market = self._period.market
        row = market.row_through(day)
        prices = self._stand_ins(row, basket) if self._rule.stand_in_prices else {}
        worth = basket.share_values(market, slice(row, row + 1))[0]
        for nth in np.flatnonzero(np.isnan(worth)).tolist():
            market.require(row, basket.ids[nth])
        for id_, (price, _) in prices.items():
            worth[basket.slot(id_)] = price * market.rate(row, id_)
        note = "; ".join(f"{id_} at {price:.10g}, {why}" for id_, (price, why) in prices.items())
        return Reading(day, total(worth * basket.shares) / float(basket.divisor or 1), note=note)

    def _stand_ins(self, row: int, basket: Basket) -> dict[str, tuple[float, str]]:
        market, day = self._period.market, self._period.market.days[row]
        disrupted = sorted(self._period.disrupted_among(row, basket.ids, basket))
        trading = sorted({*basket.ids} - {*disrupted} - basket.off_market(market, row))
        if not disrupted or not trading:
            return {}
        limits = {each.target: each.limit_price for each, _ in market.spells if each.since == day and each.limit_price}
        moves = market.moves.get(row, ())
        adjusted = {move.action.id: move.effect.price for move in moves}

        def previous(id_: str) -> float:
            """The price at which the index opened the member."""
            if (hold := basket.holds.get(id_)) and hold.reason == "unlisted":
                return hold.price or nan
            if id_ in market.references.get(row, ()) and not market.set_price(row, id_):
                return market.opening_reference(row, id_)
            return adjusted.get(id_, market.price(row - 1, id_))

        def total_return(id_: str) -> float:
            # A company spun off without a price was not taken off its parent's last one, so its first close is added.
            handed_out = fsum(
                move.terms.ratio * market.price(row, child) * market.rate(row, child) / move.effect.price
                for move in moves
                if move.action.id == id_ and (child := move.action.other_id) and move.child_price is None
            )
            return market.price(row, id_) / previous(id_) + handed_out / market.rate(row, id_) - 1

        prices = {}
        for id_ in disrupted:
            if ruling := market.set_price(row, id_, "volatility"):
                prices[id_] = float(ruling.price), f"set by the committee in motion {ruling.motion}"
            elif len(disrupted) > 1:
                raise Stopped(
                    f"{', '.join(disrupted)} were all disrupted on {day}, so the committee sets their prices for the "
                    f"volatility: `indexdesk committee propose set-price {market.rulebook.id} --purpose volatility "
                    f"--id {id_} --effective {day} --price PRICE`."
                )
            elif id_ in limits:
                prices[id_] = float(limits[id_]), "its limit price"
            elif not isnan(previous(id_)):
                returns = np.nan_to_num([total_return(each) for each in trading])
                widest = int(np.abs(returns).argmax())
                why = f"its last price moved by the {returns[widest]:+.4%} of {trading[widest]}"
                prices[id_] = previous(id_) * (1 + returns.item(widest)), why
        return prices
