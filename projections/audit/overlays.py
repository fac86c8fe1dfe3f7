"""An overlay's arithmetic, from its level down to the basket's, worked out again in Decimal."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import pairwise

from ledger.events.blocks import InterestRates
from projections.audit.findings import Working
from projections.audit.provenance import Provenance
from projections.levels.overlays import Terms
from projections.levels.replay import Close
from projections.levels.state import Exposure
from projections.rounding import EXACT, decimal


def workings(close: Close, variant: str, basket: list[Working], provenance: Provenance) -> list[Working]:
    """From the `basket`'s own lines upward, if the variant rests on it. The last line is the level before rounding."""
    stack, overlays = close.rulebook.stack(variant), close.period.overlays
    lines = [] if stack[0] in overlays else [*basket[:-1], basket[-1]._replace(what=stack[0])]
    for name in (name for name in stack if name in overlays):
        if terms := overlays[name].terms.get(close.day):
            trace_fixing(terms, provenance)
            with localcontext(EXACT):
                lines += list(_lines(name, terms, lines[-1] if lines else None))
        else:
            lines.append(Working(name, "its base level, on its first day", overlays[name].rule.base_level))
    return lines


def trace_fixing(terms: Terms, provenance: Provenance) -> None:
    """A fixing that was retracted, disregarded or came late explains why an older one was used."""
    if (reset := terms.reset) and reset.fixing:
        for day in sorted({reset.fixing.day, reset.due}):
            provenance.of_numbers(InterestRates, [reset.rate_id], day)


def notes(close: Close, variant: str) -> Iterator[str]:
    for name in reversed(close.rulebook.stack(variant)):
        overlay = close.period.overlays.get(name)
        if not overlay or not (terms := overlay.terms.get(close.day)):
            continue
        if terms.stale:
            yield f"For {name}, {terms.stale}."
        if terms.exposure:
            for reading in (each for each in terms.exposure.readings if each.note):
                yield f"For the volatility alone, {reading.day} values {reading.note}."
            if disrupted := close.disrupted:
                below = close.rulebook.stack(name)[-2]
                yield f"The weight of {below} applies to all of it, {', '.join(sorted(disrupted))} included."


def _lines(name: str, terms: Terms, below: Working | None) -> Iterator[Working]:
    """The formula of `Terms`, without the terms that are nothing."""
    days, year, rate = (terms.day - terms.since).days, terms.days_a_year, Decimal(0)
    weight, cash, interest = decimal(terms.weight), Decimal(1), Decimal(0)
    if (reset := terms.reset) and reset.fixing:
        rate = decimal(reset.fixing.rate) + decimal(reset.spread)
        spread = f" + {decimal(reset.spread)} spread" if reset.spread else ""
        origin = f"{reset.rate_id} of {reset.fixing.day}{spread}, in percent, reset on {reset.day}"
        yield Working(f"{name}: rate", origin, rate)
        earlier = (terms.since - reset.day).days if terms.deposits else 0
        interest = rate / 100 * (earlier + days) / year
        yield Working(f"{name}: interest", f"{rate:f} / 100 × {earlier + days} / {year}", interest)
        if terms.deposits:
            cash = (1 + interest) / (1 + rate / 100 * earlier / year)
            yield Working(f"{name}: money market", f"(1 + interest) / (1 + {rate:f} / 100 × {earlier} / {year})", cash)
    if terms.exposure:
        yield from (lines := list(_weight(name, terms.exposure)))
        weight = lines[-1].value

    growth, formula = cash, "money market"
    if below:
        then = decimal(terms.underlying)
        growth, formula = below.value / then * weight + cash * (1 - weight), f"{below.value:.10f} / {then:f}"
        if terms.exposure:
            formula += " × weight + money market × (1 − weight)"
        elif weight != 1:
            formula = f"1{_times(weight)}({formula} − 1)"
    if terms.interest:
        growth, formula = growth + terms.interest * interest, f"{formula}{_times(terms.interest)}interest"
    if terms.fee:
        yield (fee := Working(f"{name}: fee", f"{terms.fee:f} / 100 × {days} / {year}", terms.fee / 100 * days / year))
        growth, formula = growth - fee.value, f"{formula} − fee"
    level, formula = decimal(terms.level) * growth, f"{decimal(terms.level):f} × ({formula})"
    if terms.deduction:
        kept = (-terms.deduction / 100 * days / year).exp()
        yield Working(f"{name}: deduction", f"exp(−{terms.deduction:f} / 100 × {days} / {year})", kept)
        level, formula = level * kept, f"{formula} × deduction"
    if terms.points:
        yield (off := Working(f"{name}: points", f"{terms.points:f} × {days} / {year}", terms.points * days / year))
        level, formula = level - off.value, f"{formula} − points"
    yield Working(name, f"{formula}, from {name}{f' and {below.what}' if below else ''} of {terms.since}", level)


def _times(multiple: Decimal) -> str:
    return (" − " if multiple < 0 else " + ") + ("" if abs(multiple) == 1 else f"{abs(multiple):f} × ")


def _weight(name: str, exposure: Exposure) -> Iterator[Working]:
    """By the rules of the day on which it was set, which an amendment may have changed since."""
    squares, variances = [], []
    for before, now in pairwise(exposure.readings):
        log_return = (decimal(now.level) / decimal(before.level)).ln()
        squares.append(log_return**2)
        yield Working(
            f"{name}: return to {now.day}", f"ln({decimal(now.level):f} / {decimal(before.level):f})", log_return
        )
    for each in exposure.estimates:
        if each.decay is None or each.before is None:
            variances.append(sum(squares[-each.returns :], Decimal(0)) / each.returns)
            formula = f"Σ return² / {each.returns}, over the last {each.returns}" + (", as a seed" * bool(each.decay))
        else:
            variances.append(each.decay * decimal(each.before) + (1 - each.decay) * squares[-1])
            formula = f"{each.decay:f} × {decimal(each.before):f} + {1 - each.decay:f} × the last return²"
        yield Working(f"{name}: variance, {each.name}", formula, variances[-1])
    volatility, most = (exposure.days_a_year * max(variances)).sqrt(), exposure.max_exposure / 100
    which = "the greatest variance" if variances[1:] else "variance"
    yield Working(f"{name}: volatility", f"√({exposure.days_a_year} × {which})", volatility)
    formula = f"min({most:f}, {exposure.cap:f} / 100 / volatility), set on {exposure.day}"
    yield Working(f"{name}: weight", formula, min(most, exposure.cap / 100 / volatility) if volatility else most)
