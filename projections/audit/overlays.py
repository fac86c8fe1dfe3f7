"""An overlay's arithmetic, from its level down to the basket's, worked out again in Decimal."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import pairwise

from ledger.events.blocks import InterestRates
from ledger.rulebook.overlays import Deposit, ExcessReturn, VolatilityControl
from projections.audit.findings import Working
from projections.audit.provenance import Provenance
from projections.levels.replay import Close
from projections.levels.state import Exposure, OverlayState, Reset
from projections.rounding import EXACT, decimal


def workings(close: Close, variant: str, base_level: Decimal, provenance: Provenance) -> list[Working]:
    """From the basket upward. The last line is the variant's level before rounding."""
    variant_levels = close.period.overlays[variant]
    rule, last = variant_levels.rule, variant_levels.previous(close.day)
    below = (
        []
        if isinstance(rule, Deposit) or rule.on not in close.period.overlays
        else workings(close, rule.on, base_level, provenance)
    )
    if last is None:
        return [*below, Working(variant, "its base level, on its first day", rule.base_level)]
    provenance.of_numbers(InterestRates, [last.reset.rate_id], last.reset.fixed_on)
    underlying = below[-1].value if below else base_level
    with localcontext(EXACT):
        own = list(_lines(variant, rule, last, close, underlying))
    return [*below, *own]


def stand_ins(close: Close, variant: str) -> Iterator[str]:
    while (variant_levels := close.period.overlays.get(variant)) and not isinstance(variant_levels.rule, Deposit):
        last = variant_levels.previous(close.day)
        for reading in last.exposure.readings if last and last.exposure else ():
            if reading.note:
                yield f"For the volatility alone, {reading.day} values {reading.note}."
        if isinstance(variant_levels.rule, VolatilityControl) and (disrupted := close.disrupted):
            names = ", ".join(sorted(disrupted))
            yield f"The weight of {variant_levels.rule.on} applies to all of it, {names} included."
        variant = variant_levels.rule.on


def _lines(
    name: str, rule: Deposit | VolatilityControl | ExcessReturn, last: OverlayState, close: Close, underlying: Decimal
) -> Iterator[Working]:
    reset = last.reset
    rate = decimal(reset.fixing) + decimal(reset.spread)
    spread = f" + {decimal(reset.spread)} spread" if reset.spread else ""
    yield Working(
        f"{name}: rate", f"{reset.rate_id} of {reset.fixed_on}{spread}, in percent, reset on {reset.day}", rate
    )
    days, at_reset = (close.day - reset.day).days, decimal(reset.level)
    interest = _interest(reset, rate, days)
    yield Working(f"{name}: interest", f"{rate:f} / 100 × {days} / {reset.days_a_year}", interest)
    if isinstance(rule, Deposit):
        yield Working(name, f"{at_reset:f} on {reset.day} × (1 + interest)", at_reset * (1 + interest))
    elif isinstance(rule, ExcessReturn):
        kept = (-rule.deduction / 100 * days / reset.days_a_year).exp()
        yield Working(f"{name}: deduction", f"exp(−{rule.deduction:f} / 100 × {days} / {reset.days_a_year})", kept)
        then = decimal(reset.underlying)
        formula = f"{at_reset:f} × ({underlying:.10f} / {then:f} − interest) × deduction"
        formula += f", from {name} and {rule.on} of {reset.day}"
        yield Working(name, formula, at_reset * (underlying / then - interest) * kept)
    else:
        assert last.exposure is not None
        *lines, weight = _weight(name, rule, last.exposure, close)
        yield from (*lines, weight)
        earlier = (last.day - reset.day).days
        cash = (1 + interest) / (1 + _interest(reset, rate, earlier))
        yield Working(
            f"{name}: money market", f"(1 + interest) / (1 + {rate:f} / 100 × {earlier} / {reset.days_a_year})", cash
        )
        before, then = decimal(last.level), decimal(last.underlying)
        formula = (
            f"{before:f} × ({underlying:.10f} / {then:f} × weight + money market × (1 − weight)), "
            f"from {name} and {rule.on} of {last.day}"
        )
        yield Working(name, formula, before * (underlying / then * weight.value + cash * (1 - weight.value)))


def _weight(name: str, rule: VolatilityControl, exposure: Exposure, close: Close) -> Iterator[Working]:
    squares = Decimal(0)
    for before, now in pairwise(exposure.readings):
        log_return = (decimal(now.level) / decimal(before.level)).ln()
        squares += log_return**2
        yield Working(
            f"{name}: return to {now.day}", f"ln({decimal(now.level):f} / {decimal(before.level):f})", log_return
        )
    count = len(exposure.readings) - 1
    volatility = (rule.days_a_year * squares / count).sqrt()
    yield Working(f"{name}: volatility", f"√({rule.days_a_year} / {count} × Σ return²)", volatility)
    # On the day that an amendment takes effect, the weight in use was still set by the earlier rule.
    weight = min(Decimal(1), rule.cap / 100 / volatility) if volatility else Decimal(1)
    if close.row == close.period.rows.start and abs(weight - decimal(exposure.weight)) > Decimal("1e-12"):
        yield Working(
            f"{name}: weight", f"as set on {exposure.day}, under the rules of that day", decimal(exposure.weight)
        )
    else:
        yield Working(f"{name}: weight", f"min(1, {rule.cap:f} / 100 / volatility), set on {exposure.day}", weight)


def _interest(reset: Reset, rate: Decimal, days: int) -> Decimal:
    return rate / 100 * days / reset.days_a_year
