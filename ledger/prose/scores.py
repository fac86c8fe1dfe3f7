"""Scores in words and formulas."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import assert_never

from ledger.prose.text import Clause, attribute, capital, clause, counted, listed, number, percent, quoted
from ledger.rulebook import Rulebook
from ledger.rulebook import scores as blocks
from ledger.rulebook.composition import Rules

_NAMES = {
    "price": "price",
    "market_cap": "market capitalisation",
    "free_float_cap": "free-float market capitalisation",
    "universe_weight": "weight in the universe",
}
_BUILT_IN = {
    "price": "The close on the selection day, in the index currency.",
    "market_cap": "The shares outstanding times the close on the selection day, in the index currency.",
    "free_float_cap": "The shares outstanding times the fraction that floats freely times the close on the selection "
    "day, in the index currency.",
    "universe_weight": "The weight that the universe gives a security, scaled so that all add up to 1.",
    "shares": "The number of shares outstanding on the selection day.",
    "free_float": "The fraction of the shares outstanding that floats freely, from 0 to 1.",
    "member": "1 for a security that the index holds on the selection day, and 0 for any other.",
}
_KINDS = {
    "return": "return",
    "momentum": "momentum",
    "volatility": "volatility",
    "traded-value": "average daily value traded",
    "lowest-close": "lowest recent close",
    "return-count": "number of daily returns",
    "rising-years": "number of rising years",
    "piotroski": "Piotroski score",
    "theme-exposure": "percentage of revenue from the theme",
    "mean-rank": "mean rank",
}
ADJUSTED = {
    "capital": "adjusted for all corporate actions but dividends",
    "price-return": "adjusted for all corporate actions but regular dividends",
    "total-return": "adjusted for all corporate actions, dividends included",
}
_PIOTROSKI_TESTS = (
    "Net income is positive.",
    "Operating cash flow is positive.",
    "Net income over total assets has risen.",
    "Operating cash flow exceeds net income.",
    "Long-term debt over total assets has fallen.",
    "Current assets over current liabilities have risen.",
    "Gross profit over revenue has risen.",
    "Revenue over total assets has risen.",
)
FromPrices = blocks.Return | blocks.Proximity | blocks.Momentum | blocks.Volatility
FromWindow = blocks.TradedValue | blocks.LowestClose | blocks.ReturnCount | blocks.Average
FromScores = blocks.ZScore | blocks.Combination | blocks.Sum | blocks.Expression


def score(name: str) -> str:
    """A score as a sentence refers to it."""
    return _NAMES.get(name) or quoted(name)


def glossed(rules: Rules, name: str) -> str:
    """A score with a word on what it is, for a rule that stands apart from its definition."""
    if name in _NAMES:
        return _NAMES[name]
    block = rules.scores.get(name)
    kind = _KINDS.get(block.method if block else "")
    if isinstance(block, blocks.Figure):
        kind = "estimated " * (block.source == "estimates") + block.name.replace("_", " ")
    if kind == name:
        return quoted(name)
    return f"{kind} ({quoted(name)})" if kind else f"score {quoted(name)}"


def in_turn(rules: Rules, names: Iterable[str]) -> str:
    return "".join(f"to the higher {glossed(rules, name)}, then " for name in names) + "by identifier"


def is_money(rules: Rules, name: str) -> bool:
    """Whether a score is an amount in the index's currency."""
    match rules.scores.get(name):
        case blocks.TradedValue() | blocks.LowestClose() | blocks.Average() | blocks.Figure(money=True):
            return True
        case blocks.Sum(of=part):
            return is_money(rules, part)
    return name in ("price", "market_cap", "free_float_cap")


def plugin(block: blocks.Plugin) -> str:
    settings = listed(f"{key} = {json.dumps(each, ensure_ascii=False)}" for key, each in block.settings.items())
    return (
        f"the external function {quoted(block.name)}{f', with the settings {settings}' * bool(settings)}, which may "
        f"look back {counted(block.days, 'trading day')}. Its method is not part of these rules; its results are on "
        "record with each selection"
    )


def definitions(book: Rulebook) -> Iterator[Clause]:
    if not isinstance(rules := book.composition, Rules):
        return
    read = {name for block in rules.blocks() for name in block.reads()}
    for name in (*blocks.BUILT_IN, *blocks.REPLACEABLE):
        if name in read and name not in rules.scores:
            yield clause(capital(glossed(rules, name)), _BUILT_IN[name])
    if relative := {"z-score", "mean-rank"} & {block.method for block in rules.scores.values()}:
        yield clause(
            "Relative scores",
            "A score that compares securities is taken among those that are still eligible when a rule first needs it.",
            getattr(rules.weights, "exposures", None)
            and "A constraint on a weighted average takes it over the whole universe.",
            formulas=["z-score" in relative and "z-score = (value − mean) / sample standard deviation"],
        )
    for name, block in rules.scores.items():
        yield _definition(f"Score {quoted(name)}", block)


def _definition(name: str, block: blocks.Score) -> Clause:
    if isinstance(block, FromPrices):
        return _from_prices(name, block)
    if isinstance(block, FromWindow):
        return _from_window(name, block)
    if isinstance(block, FromScores):
        return _from_scores(name, block)
    match block:
        case blocks.RisingYears():
            what = (
                f"the figure {quoted(block.name)} of the annual reports{', adjusted for splits,' * block.per_share} has"
                if block.name
                else "the regular dividends per share of a whole calendar year, adjusted for splits, have"
            )
            return clause(
                name,
                f"The number of years in a row, up to the latest, in which {what}",
                "risen." if block.strictly else "risen or stayed the same.",
                "A year with nothing, or a change of currency, ends the run.",
            )
        case blocks.Figure():
            source = (
                "in the last annual report"
                if block.source == "fundamentals"
                else "as last estimated for the year ahead or, failing that, for the next fiscal year to end"
            )
            return clause(name, f"The figure {quoted(block.name)} {source}{', in the index currency' * block.money}.")
        case blocks.Growth():
            return clause(
                name,
                f"The {'mean of the past and the forecast' if block.forecast else 'past'} growth a year in the "
                f"per-share figure {quoted(block.name)}, measured from the last annual report.",
                f"A rate is taken over the longest span of n years, up to {block.years}, at both ends of which the "
                "figure is known and positive, and is 0 if there is none.",
                formulas=["rate = (later figure / earlier figure) ^ (1 / n) − 1"],
            )
        case blocks.PriceToGrowth():
            return clause(
                name,
                "The ratio of the price to the last twelve months' earnings per share, divided by growth. Each term "
                "keeps its sign.",
                formulas=[f"(price / earnings per share) / ({' + '.join(map(score, block.of))})"],
            )
        case blocks.Leverage():
            return clause(
                name,
                "Total debt in the last annual report, divided by the market value of all the company's share classes.",
            )
        case blocks.Profitability():
            return clause(
                name,
                "The last twelve months' net income, divided by the market value of all the company's share classes at "
                "the end of its last fiscal year.",
            )
        case blocks.EarningsStability():
            return clause(
                name,
                f"The sample standard deviation of the last {block.years} yearly rates of growth in earnings per "
                "share, with its sign reversed, so that steadier earnings score higher.",
            )
        case blocks.Piotroski():
            issuance = "has fallen" if block.issuance == "falling" else "is zero or less"
            return clause(
                name,
                "The Piotroski score, from 0 to 9. The last annual report, compared with the one before, earns a point "
                "for each of these:",
                items=[*_PIOTROSKI_TESTS, f"Net issuance of shares {issuance}."],
            )
        case blocks.ThemeExposure():
            return clause(
                name,
                "The company's revenue from the theme, as a percentage of all revenue in its last annual report. The "
                "sponsor names the theme's products in each stream of revenue. Each product's revenue counts at the "
                "share of its use that belongs to the theme, by the company's figure or else by the published one for "
                "its category. Revenue that is known only for several such products together counts at the lowest of "
                "their shares. Where the theme's part of a stream is not known, the stream is divided equally among "
                f"its products, and what is so attributed counts for at most {percent(block.equal_cap)} of the stream.",
            )
        case blocks.Plugin():
            return clause(name, f"The number given by {plugin(block)}.")
    assert_never(block)


def _from_prices(name: str, block: FromPrices) -> Clause:
    closes = f"Closes are in the security's own currency, {ADJUSTED[block.adjusted]}."
    match block:
        case blocks.Return():
            return clause(
                name,
                f"The return over the {counted(block.days, 'trading day')} to the selection day.",
                closes,
                formulas=[f"close on the selection day / close {counted(block.days, 'trading day')} earlier − 1"],
            )
        case blocks.Proximity():
            return clause(
                name,
                "The close on the selection day, divided by the highest close of the "
                f"{counted(block.days, 'trading day')} before it.",
                closes,
            )
        case blocks.Momentum():
            start = f"{counted(block.months, 'month')} before"
            end = f"{counted(block.skip_months, 'month')} before" if block.skip_months else "on the selection day"
            span = f"{start} the selection day to {f'{end} it' if block.skip_months else 'that day'}"
            return clause(name, f"The return from {span}.", closes, formulas=[f"close {end} / close {start} − 1"])
        case blocks.Volatility():
            return clause(
                name,
                f"The sample standard deviation of the {block.days} daily returns to the selection day, not "
                f"annualised.",
                closes,
            )
    assert_never(block)


def _from_window(name: str, block: FromWindow) -> Clause:
    span = listed(
        [
            block.months and counted(block.months, "month"),
            block.calendar_days and counted(block.calendar_days, "calendar day"),
        ]
    )
    match block:
        case blocks.TradedValue():
            return clause(
                name,
                f"The average daily value traded (close × volume, in the index currency) over the {span} before the "
                "selection day.",
                "Trading days without a close",
                "are left out." if block.over == "closes" else "count as zero.",
            )
        case blocks.LowestClose():
            return clause(
                name, f"The lowest close, in the index currency, on the selection day or in the {span} before."
            )
        case blocks.ReturnCount():
            return clause(
                name,
                f"The number of daily returns in the {span} ending on the selection day: the trading days with a close "
                "that follows an earlier one.",
            )
        case blocks.Average():
            series = {
                "price": f"close, {ADJUSTED['capital']},",
                "traded_value": "value traded (close × volume, or zero on a day without a close),",
            }.get(block.series) or f"{score(block.series)},"
            return clause(
                name,
                f"The {block.statistic} of the daily {series} in the index currency, over the trading days of the "
                f"{span} ending on the selection day.",
            )
    assert_never(block)


def _from_scores(name: str, block: FromScores) -> Clause:
    match block:
        case blocks.ZScore():
            return clause(
                name,
                f"The z-score of {score(block.of)}{', with its sign reversed' * (block.sign < 0)}, limited to "
                f"±{number(block.cap)}.",
                block.winsorise and f"Values are first winsorised at {percent(block.winsorise)} in each tail.",
                f"A security without a value {'scores 0' if block.missing == 'zero' else 'has no z-score'}.",
            )
        case blocks.Combination(method="mean-rank"):
            return clause(
                name,
                f"The mean of a security's ranks by {listed(map(score, block.of))}. The highest value has rank 1, and "
                "equal values share the mean of their ranks.",
            )
        case blocks.Combination():
            return clause(name, f"The {block.method} of {listed(map(score, block.of))}.")
        case blocks.Sum():
            return clause(
                name,
                f"The sum of {score(block.of)} over all securities of the universe with the same "
                f"{'identifier' if block.per == 'id' else attribute(block.per)}, eligible or not.",
            )
        case blocks.Expression():
            return clause(
                name,
                "The value of this expression, in which a condition counts as 1 if it is true and as 0 if it is false.",
                *(f"{each} is the {_NAMES[each]}." for each in block.reads() if _NAMES.get(each, each) != each),
                formulas=[" ".join(block.text.split())],
            )
    assert_never(block)
