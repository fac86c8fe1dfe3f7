"""Every score, by its method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import fsum
from typing import Any

from ledger.errors import Stopped
from ledger.rulebook.scores import Growth
from projections.selection import plugins
from projections.selection.candidates import Candidates, Lack, Scores
from projections.selection.scores import companies, expressions, prices, relative, streaks, themes
from projections.selection.scores.companies import Lacking

Method = Callable[[Candidates, Any, Sequence[str]], Scores]


def _for_each(function: Callable[[Candidates, Any, str], float]) -> Method:
    def scores(candidates: Candidates, block: Any, ids: Sequence[str]) -> Scores:
        found: dict[str, float | Lack] = {}
        for id_ in ids:
            try:
                found[id_] = function(candidates, block, id_)
            except Lacking as error:
                found[id_] = error.lack
        return found

    return scores


def _of_company(function: Callable[..., float]) -> Method:
    return _for_each(lambda candidates, block, id_: function(candidates.as_of, block, id_))


def _growth(candidates: Candidates, block: Growth, ids: Sequence[str]) -> Scores:
    """A company without the figure, or its forecast, grows by 0. If none has it, it was never imported."""
    as_of, scores = candidates.as_of, _of_company(companies.growth)(candidates, block, ids)
    if all(isinstance(each, Lack) for each in scores.values()):
        return scores
    estimates = (as_of.estimates(id_) for id_ in ids if block.forecast)
    if bare := sum(not any(end and figures.get(block.name) for end, figures in each.items()) for each in estimates):
        if bare == len(ids):
            remedy = "`indexdesk import estimates`, or `forecast = false` in the score"
            return dict.fromkeys(ids, Lack(f"a forecast of {block.name} for a fiscal year ({remedy})"))
        candidates.notes.append(f"{bare} of {len(ids)} candidates have no forecast of {block.name}, so that term is 0.")
    return {id_: 0.0 if isinstance(each, Lack) else each for id_, each in scores.items()}


def _universe_weight(candidates: Candidates, _: None, ids: Sequence[str]) -> Scores:
    whole = fsum(weight for weight in candidates.universe.values() if weight)
    missing = Lack("a weight in the universe (`indexdesk import universe`)")
    return {
        id_: missing if (weight := candidates.universe.get(id_)) is None or not whole else weight / whole for id_ in ids
    }


_BUILT_IN: dict[str, Method] = {
    "price": lambda candidates, _, ids: prices.price(candidates, ids),
    "market_cap": _for_each(lambda candidates, _, id_: companies.market_cap(candidates.as_of, id_)),
    "free_float_cap": _for_each(lambda candidates, _, id_: companies.market_cap(candidates.as_of, id_, floating=True)),
    "universe_weight": _universe_weight,
    "shares": _for_each(lambda candidates, _, id_: companies.counted(candidates.as_of, id_).shares),
    "free_float": _for_each(
        lambda candidates, _, id_: float(companies.counted(candidates.as_of, id_, floating=True).free_float or 0)
    ),
    "member": _for_each(lambda candidates, _, id_: float(id_ in candidates.held)),
}
_METHODS: dict[str, Method] = {
    "return": prices.total_return,
    "proximity": prices.proximity,
    "momentum": prices.momentum,
    "volatility": prices.volatility,
    "traded-value": prices.traded_value,
    "lowest-close": prices.lowest_close,
    "return-count": prices.return_count,
    "average": prices.average,
    "rising-years": _for_each(streaks.rising_years),
    "figure": _of_company(companies.figure),
    "growth": _growth,
    "leverage": _of_company(companies.leverage),
    "profitability": _of_company(companies.profitability),
    "earnings-stability": _of_company(companies.earnings_stability),
    "piotroski": _of_company(companies.piotroski),
    "theme-exposure": _for_each(themes.theme_exposure),
    "price-to-growth": relative.price_to_growth,
    "z-score": relative.z_score,
    **dict.fromkeys(["mean", "product", "mean-rank"], relative.combination),
    "sum": relative.group_sum,
    "expression": expressions.expression,
    "plugin": plugins.called,
}


def scored(candidates: Candidates, name: str, ids: Sequence[str]) -> Scores:
    if block := candidates.rules.scores.get(name):
        return _METHODS[block.method](candidates, block, ids)
    if name not in _BUILT_IN:
        raise Stopped(f"A plug-in asks for the score {name}, which the rulebook does not have.")
    return _BUILT_IN[name](candidates, None, ids)
