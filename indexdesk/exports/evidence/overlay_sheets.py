"""The sheets that take an overlay from the level of what it is on to its own."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from string import ascii_uppercase

from indexdesk.exports.evidence.workings import Overlaid
from indexdesk.reports.spreadsheets import Formula, Sheet
from ledger.rulebook.overlays import Deposit
from projections.levels.overlays import Terms
from projections.levels.state import Estimate, Exposure
from projections.rounding import decimal

# For each day and variant, the cell that holds its level before rounding, and that level.
Cells = dict[tuple[date, str], tuple[str, Decimal]]
Row = tuple[object, ...]

_COLUMNS = (
    *("date", "variant", "method", "level", "underlying", "since", "level_since", "underlying_since", "days_a_year"),
    *("years", "fixing_date", "reset_date", "rate", "cash", "interest", "fee", "deduction", "points"),
    *("volatility", "cap", "max_exposure", "weight"),
)
_ESTIMATES = ("date", "variant", "estimate", "decay", "previous_variance", "variance")
_READINGS = ("date", "variant", "reading_date", "level", "log_return", "note")
_LEVEL = (
    "{level_since}*({underlying}/{underlying_since}*{weight}+{cash}*(1-{weight})"
    "+({interest}*{rate}-{fee})/100*{years})*EXP(-{deduction}/100*{years})-{points}*{years}"
)
_CASH = "(1+{rate}/100*({date}-{reset_date})/{days_a_year})/(1+{rate}/100*({since}-{reset_date})/{days_a_year})"


def overlay_sheets(overlays: list[Overlaid], cells: Cells) -> list[Sheet]:
    rows: list[Row] = []
    estimates: list[Row] = []
    readings: list[Row] = []
    for row, (variant, rulebook, terms, now) in enumerate(overlays, 2):
        rule = rulebook.overlays[variant]
        named: dict[str, object] = {"date": now.day, "variant": variant, "method": rule.method, "underlying": 1}
        named["level"] = _formula(_LEVEL, now.level) if terms else rule.base_level
        if not isinstance(rule, Deposit):
            cell, level = cells[now.day, rule.on]
            named["underlying"] = Formula(f"={cell}", level)
        if terms:
            named |= _terms(terms)
        if terms and (exposure := terms.exposure):
            named |= _control(exposure, top=len(estimates) + 2)
            readings += _readings(now.day, variant, exposure, top=len(readings) + 2)
            estimates += [(now.day, variant, *_estimate(each, len(readings) + 1)) for each in exposure.estimates]
        cells[now.day, variant] = f"Overlays!D{row}", decimal(now.level)
        rows.append(tuple(named.get(column) for column in _COLUMNS))
    sheets = [
        Sheet("Overlays", _COLUMNS, rows),
        Sheet("Variances", _ESTIMATES, estimates),
        Sheet("Volatility", _READINGS, readings),
    ]
    return [each for each in sheets if each.rows]


def _formula(text: str, value: float) -> Formula:
    """Names in braces are the columns of the formula's own row."""
    own = {name: f"{letter}{{row}}" for name, letter in zip(_COLUMNS, ascii_uppercase, strict=False)}
    return Formula("=" + text.format_map(own), decimal(value))


def _terms(terms: Terms) -> dict[str, object]:
    named: dict[str, object] = {
        "since": terms.since,
        "level_since": decimal(terms.level),
        "underlying_since": decimal(terms.underlying),
        "days_a_year": terms.days_a_year,
        "years": _formula("({date}-{since})/{days_a_year}", terms.years),
        "rate": 0,
        "cash": _formula(_CASH, terms.cash) if terms.deposits else 1,
        "interest": terms.interest,
        "fee": terms.fee,
        "deduction": terms.deduction,
        "points": terms.points,
        "weight": decimal(terms.weight),
    }
    if (reset := terms.reset) and reset.fixing:
        rate = decimal(reset.fixing.rate) + decimal(reset.spread)
        named |= {"fixing_date": reset.fixing.day, "reset_date": reset.day, "rate": rate}
    return named


def _control(exposure: Exposure, top: int) -> dict[str, object]:
    variances = f"Variances!F{top}:F{top + len(exposure.estimates) - 1}"
    weight = "IF({volatility}>0,MIN({max_exposure}/100,{cap}/100/{volatility}),{max_exposure}/100)"
    return {
        "volatility": _formula(f"SQRT({exposure.days_a_year}*MAX({variances}))", exposure.volatility),
        "cap": exposure.cap,
        "max_exposure": exposure.max_exposure,
        "weight": _formula(weight, exposure.weight),
    }


def _estimate(estimate: Estimate, last: int) -> Row:
    """`last` is the row of the day's last return."""
    squares = f"SUMSQ(Volatility!E{last - estimate.returns + 1}:E{last})"
    before, text = None, f"={squares}/{estimate.returns}"
    if estimate.before is not None:
        before, text = decimal(estimate.before), f"=D{{row}}*E{{row}}+(1-D{{row}})*{squares}"
    return estimate.name, estimate.decay, before, Formula(text, decimal(estimate.variance))


def _readings(day: date, variant: str, exposure: Exposure, top: int) -> list[Row]:
    rows: list[Row] = []
    for row, each in enumerate(exposure.readings, top):
        log_return = Formula(f"=LN(D{row}/D{row - 1})", decimal(each.log_return)) if row > top else None
        rows.append((day, variant, each.day, decimal(each.level), log_return, each.note))
    return rows
