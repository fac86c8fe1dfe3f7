"""The sheets that take an overlay from the level of what it is on to its own."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from string import ascii_uppercase

from indexdesk.exports.evidence.workings import Overlaid
from indexdesk.reports.spreadsheets import Formula, Sheet
from ledger.rulebook.overlays import Deposit, ExcessReturn, VolatilityControl
from projections.levels.state import Exposure, OverlayState
from projections.rounding import decimal

# For each day and variant, the cell that holds its level before rounding, and that level.
Cells = dict[tuple[date, str], tuple[str, Decimal]]
Row = tuple[object, ...]

_COLUMNS = (
    *("date", "variant", "method", "level", "underlying", "reset_date", "rate", "days_a_year", "interest"),
    *("level_at_reset", "underlying_at_reset", "deduction"),
    *("previous_date", "previous_level", "previous_underlying", "previous_interest", "volatility", "cap", "weight"),
)
_READINGS = ("date", "variant", "reading_date", "level", "log_return", "note")
_LEVEL = {
    "money-market": "{level_at_reset}*(1+{interest})",
    "excess-return": (
        "{level_at_reset}*({underlying}/{underlying_at_reset}-{interest})"
        "*EXP(-{deduction}/100*({date}-{reset_date})/{days_a_year})"
    ),
    "volatility-control": (
        "{previous_level}*({underlying}/{previous_underlying}*{weight}"
        "+(1+{interest})/(1+{previous_interest})*(1-{weight}))"
    ),
}


def overlay_sheets(overlays: list[Overlaid], cells: Cells) -> list[Sheet]:
    rows: list[Row] = []
    readings: list[Row] = []
    for row, (variant, rule, before, now) in enumerate(overlays, 2):
        named: dict[str, object] = {"date": now.day, "variant": variant, "method": rule.method}
        named["level"] = _formula(_LEVEL[rule.method], now.level) if before else rule.base_level
        if not isinstance(rule, Deposit):
            cell, level = cells[now.day, rule.on]
            named["underlying"] = Formula(f"={cell}", level)
        if before:
            named |= _accrual(before, now.day)
        if before and isinstance(rule, ExcessReturn):
            named |= {"underlying_at_reset": decimal(before.reset.underlying), "deduction": rule.deduction}
        if before and before.exposure and isinstance(rule, VolatilityControl):
            named |= _control(rule, before, before.exposure, top=len(readings) + 2)
            readings += _readings(now.day, variant, before.exposure, top=len(readings) + 2)
        cells[now.day, variant] = f"Overlays!D{row}", decimal(now.level)
        rows.append(tuple(named.get(column) for column in _COLUMNS))
    return [each for each in (Sheet("Overlays", _COLUMNS, rows), Sheet("Volatility", _READINGS, readings)) if each.rows]


def _formula(text: str, value: float) -> Formula:
    """Names in braces are the columns of the formula's own row."""
    own = {name: f"{letter}{{row}}" for name, letter in zip(_COLUMNS, ascii_uppercase, strict=False)}
    return Formula("=" + text.format_map(own), decimal(value))


def _accrual(before: OverlayState, day: date) -> dict[str, object]:
    reset = before.reset
    return {
        "reset_date": reset.day,
        "rate": decimal(reset.fixing) + decimal(reset.spread),
        "days_a_year": reset.days_a_year,
        "interest": _formula("{rate}/100*({date}-{reset_date})/{days_a_year}", reset.interest(day)),
        "level_at_reset": decimal(reset.level),
    }


def _control(rule: VolatilityControl, before: OverlayState, exposure: Exposure, top: int) -> dict[str, object]:
    count = len(exposure.readings) - 1
    volatility = f"SQRT({rule.days_a_year}/{count}*SUMSQ(Volatility!E{top + 1}:E{top + count}))"
    weight = _formula("IF({volatility}>0,MIN(1,{cap}/100/{volatility}),1)", exposure.weight)
    # On the day that an amendment takes effect, the weight in use was still set by the earlier rule.
    realised = (rule.days_a_year / count * sum(each.log_return**2 for each in exposure.readings[1:])) ** 0.5
    by_this_rule = abs(min(1, float(rule.cap) / 100 / realised if realised else 1) - exposure.weight) < 1e-12
    return {
        "previous_date": before.day,
        "previous_level": decimal(before.level),
        "previous_underlying": decimal(before.underlying),
        "previous_interest": _formula(
            "{rate}/100*({previous_date}-{reset_date})/{days_a_year}", before.reset.interest(before.day)
        ),
        "volatility": _formula(volatility, exposure.volatility) if by_this_rule else decimal(exposure.volatility),
        "cap": rule.cap if by_this_rule else None,
        "weight": weight if by_this_rule else decimal(exposure.weight),
    }


def _readings(day: date, variant: str, exposure: Exposure, top: int) -> list[Row]:
    rows: list[Row] = []
    for row, each in enumerate(exposure.readings, top):
        log_return = Formula(f"=LN(D{row}/D{row - 1})", decimal(each.log_return)) if row > top else None
        rows.append((day, variant, each.day, decimal(each.level), log_return, each.note))
    return rows
