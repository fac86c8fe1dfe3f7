"""The money market and the variants that are derived from another, in words and formulas."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from typing import assert_never

from ledger.prose.calendars import open_day
from ledger.prose.text import Clause, clause, counted, dated, listed, number, percent, points, said, yearly
from ledger.rulebook import Rulebook
from ledger.rulebook import overlays as blocks


def derived(book: Rulebook) -> Iterator[Clause]:
    if not (needed := book.needed_overlays()):
        return
    uses_a_rate = any(rule.uses_a_rate for rule in needed.values())
    yield clause(
        "Notation",
        "A derived variant holds no shares, and is calculated from unrounded levels. Publication stops before a day on "
        "which its level would be zero or less. In the formulas:",
        items=[
            "t is a calculation day, t−1 the one before, and L the variant's own level.",
            "days(a, b) is the number of calendar days from a to b.",
            uses_a_rate and "r is the last reset day before t, and R the interest rate set on it.",
        ],
    )
    if book.money_market and uses_a_rate:
        yield _money_market(book.money_market)
    year = book.money_market.days_a_year if book.money_market else blocks.DAYS_A_YEAR
    for name, rule in needed.items():
        yield _overlay(name, rule, year)
        if isinstance(rule, blocks.VolatilityControl):
            yield _volatility(name, rule, book.disruption.method != "carry")


def _money_market(money: blocks.MoneyMarket) -> Clause:
    unit = "business day" if money.fixing_calendar else "calculation day"
    resets = (
        "on every calculation day"
        if money.resets == "daily"
        else f"on each {listed(map(yearly, money.resets))}, or on the next calculation day if that is none, and on a "
        "variant's first day"
    )
    when = f"{counted(money.fixing_days, unit)} before the reset day" if money.fixing_days else "the reset day"
    spread = f", {'plus' if money.spread > 0 else 'less'} {points(abs(money.spread))}" * bool(money.spread)
    return clause(
        "Interest rate",
        f"The rate is reset {resets}.",
        f"It is the fixing of {money.rate} for {'the day ' * bool(money.fixing_days)}{when}{spread}.",
        money.fixing_calendar and f"Here a business day is {open_day(money.fixing_calendar)}.",
        money.stale_days
        and f"If that fixing is missing, the latest of the {counted(money.stale_days, 'calendar day')} before is used.",
        "Without a fixing, publication stops.",
        f"Interest is simple between resets, on a year of {money.days_a_year} days.",
    )


def _overlay(name: str, rule: blocks.Overlay, year: int) -> Clause:
    since_reset, daily = f"days(r, t) / {year}", f"days(t−1, t) / {year}"
    match rule:
        case blocks.Deposit():
            text, formulas = (
                f"{name} is a deposit that earns the interest rate.",
                [f"L(t) = L(r) × [1 + R × {since_reset}]"],
            )
        case blocks.VolatilityControl():
            text = said(
                f"{name} holds {rule.on}, whose level is U, at a weight w that aims at a volatility σ of "
                f"{percent(rule.cap)} a year and is at most {percent(rule.max_exposure)}.",
                "The rest is held in a deposit, MM, that earns the interest rate.",
                rule.max_exposure > 100 and "What exceeds 100% is borrowed at that rate.",
            )
            formulas = [
                "L(t) = L(t−1) × [w(t−1) × U(t) / U(t−1) + (1 − w(t−1)) × MM(t) / MM(t−1)]",
                f"w(t) = min({percent(rule.max_exposure)}, {percent(rule.cap)} / σ(t))",
                f"MM(t) = MM(r) × [1 + R × {since_reset}]",
            ]
        case blocks.ExcessReturn():
            less = f" and a deduction of {percent(rule.deduction)} a year" * bool(rule.deduction)
            text = f"{name} earns the return of {rule.on}, whose level is U, less the interest rate{less}."
            deducted = f" × exp({percent(-rule.deduction)} × {since_reset})" * bool(rule.deduction)
            formulas = [f"L(t) = L(r) × [U(t) / U(r) − R × {since_reset}]{deducted}"]
        case blocks.Leverage():
            times = rule.times_the_rate
            multiple = f"{number(abs(times))} times " * (abs(times) != 1)
            text = said(
                f"{name} earns {number(rule.factor)} times each day's return of {rule.on}, whose level is U. That "
                "exposure is restored at every close, and never during a day.",
                times and f"It {'earns' if times > 0 else 'pays'} {multiple}the interest rate.",
                rule.fee and f"A fee of {percent(rule.fee)} a year is deducted.",
            )
            costs = _term(times, f"{number(abs(times))} × R × {daily}") + _term(
                -rule.fee, f"{percent(abs(rule.fee))} × {daily}"
            )
            formulas = [
                f"L(t) = L(t−1) × [1{_term(rule.factor, f'{number(abs(rule.factor))} × (U(t) / U(t−1) − 1)')}{costs}]"
            ]
        case blocks.Decrement():
            daily = f"days(t−1, t) / {rule.days_a_year or year}"
            if rule.points:
                less, formula = counted(rule.points, "index point"), f"U(t) / U(t−1) − {number(rule.points)} × {daily}"
            else:
                less = percent(rule.percent or 0)
                formula = f"[U(t) / U(t−1) − {less} × {daily}]"
            text = f"{name} earns the return of {rule.on}, whose level is U, less {less} a year."
            formulas = [f"L(t) = L(t−1) × {formula}"]
        case _:
            assert_never(rule)
    return clause(f"Variant {name}", text, _start(rule), formulas=formulas)


def _term(sign: Decimal, term: str) -> str:
    return f" {'+' if sign > 0 else '−'} {term}" if sign else ""


def _start(rule: blocks.Overlay) -> str:
    since = f" from {dated(rule.start)}" if rule.start else ""
    needs = "" if isinstance(rule, blocks.Deposit) else f" on which {rule.on} has a level"
    if isinstance(rule, blocks.VolatilityControl):
        needs += f" and {rule.history} earlier ones"
    return f"It starts at {number(rule.base_level)} on the first calculation day{since}{needs}."


def _volatility(name: str, rule: blocks.VolatilityControl, has_stand_ins: bool) -> Clause:
    estimates = [
        *(f"The mean of the last {window} values of y²." for window in rule.plain_windows),
        *(
            f"The exponential average v(t) = {number(decay)} × v(t−1) + {number(1 - decay)} × y², with the latest y. "
            f"It starts as the mean of the last {rule.window} values of y²."
            for decay in rule.decays
        ),
    ]
    end = f"{counted(rule.lag, 'calculation day')} before t" if rule.lag else "on t"
    return clause(
        f"Volatility for {name}",
        f"The volatility σ(t) is measured from the daily returns y of {rule.on}, the latest of which ends {end}.",
        rule.stand_in_prices
        and has_stand_ins
        and "For this purpose alone, a disrupted member is valued at the committee's price, or else at its limit price "
        "on the first day, or else as if it had moved like the member that moved most. If several but not all are "
        "disrupted, the committee must set their prices.",
        f"The variance v is {'the greatest of these' if len(estimates) > 1 else 'the following'}."
        if len(estimates) > 1 or rule.decays
        else f"The variance v is the mean of the last {rule.plain_windows[0]} values of y².",
        formulas=[f"σ(t) = √({rule.days_a_year} × v)", "y = ln(U / U of the calculation day before)"],
        items=estimates if len(estimates) > 1 or rule.decays else (),
    )
