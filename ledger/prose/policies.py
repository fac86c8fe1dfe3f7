"""Corporate actions, disruptions, corrections and governance in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import assert_never

from ledger.prose.text import Clause, clause, counted, listed, number, ordinal, quoted, said
from ledger.rulebook import Rulebook
from ledger.rulebook.policies import ActionPolicy, Carry, CorrectionRule, Indicative, Notice, Suspend

_REMEDIES = {
    "restate": "the affected levels are recalculated in full from the right inputs, and published again",
    "restate-levels": "the affected levels are published again at the right prices and rates, but with the index "
    "shares, divisors and weights that were fixed at the time",
    "forward": "the published levels stand, and the index continues as if the right inputs had come in time",
    "leave": "the published levels stand, and the index continues unchanged",
    "committee": "the committee decides whether and how the levels are corrected",
}
_STOCK_MERGERS = {
    "keep-level": "Where a member is acquired for the stock of another member, the acquirer's index shares rise by the "
    "terms of the offer, and the level does not move.",
    "exchange": "Where a member is acquired for the stock of another member, its index shares are exchanged by the "
    "terms of the offer. Any gap between its last close and the offer moves the level.",
    "pro-rata": "A member that is acquired for stock is treated as if it had been acquired for cash. The acquirer's "
    "index shares do not rise.",
}


def actions(book: Rulebook) -> Iterator[Clause]:
    if book.needs_no_basket:
        return
    policy, formula = book.actions, book.formula
    yield clause(
        "Dividends",
        "On its ex-date, the amount per share c that a variant reinvests of a dividend goes into",
        "the paying member." if formula == "shares" else "the whole index.",
        any(book.dividends(name) == "net" for name in book.baskets())
        and "Withholding tax is at the rate on record for the payment, or else for the security, or else for its "
        "country.",
        "A return of capital is reinvested in full.",
        formulas=["new q = q × p / (p − c)" if formula == "shares" else "Δ = −q × c × f"],
    )
    yield clause(
        "Changes in capital",
        "On the ex-date, the price is adjusted as follows, where T is the ratio of the action and S its price per "
        "share.",
        {
            "divisor": "The index shares change as a shareholder's would, and any money paid in or out is Δ.",
            "shares": "The index shares change in inverse proportion, so that the holding keeps its value.",
            "price": "The index shares stay as they are, and the change in their value is Δ.",
        }[formula],
        items=[
            "A split into T shares for each: p / T.",
            "A stock dividend of T shares for each: p / (1 + T).",
            "A rights issue of T shares for each, if S is below p: (p + T × S) / (1 + T).",
            "A buy-back of the fraction T, if S is above p: (p − T × S) / (1 − T).",
        ],
    )
    yield clause(
        "Spin-offs",
        "The parent's price is reduced by the value that it distributes.",
        "The spun-off company does not enter the index."
        if formula == "price"
        else "The spun-off company enters with the shares that a shareholder receives, until the next rebalance.",
        formula != "price"
        and policy.spin_off_on_rebalance == "reinvest"
        and "On a rebalance day it does not enter, and its value is reinvested like a return of capital.",
    )
    yield from _leavers(policy, formula)
    if policy.minimum_members:
        yield clause(
            "Minimum number of members",
            f"If leavers would take the index below {counted(policy.minimum_members, 'member')}, reserves take their "
            "places, in order. If no reserve is left, publication stops until the committee decides.",
        )
    yield clause(
        "Other treatment",
        "The administrator may record another treatment for a single action: to ignore it, to reinvest what it "
        "distributes, or to freeze, remove or replace a leaver.",
    )


def _leavers(policy: ActionPolicy, formula: str) -> Iterator[Clause]:
    subject = "A member that is acquired, delisted, nationalised or insolvent"
    removal = said(
        "leaves on the ex-date, and its value is spread over the other members in proportion. It leaves at its last "
        "close or, unless it is acquired, at any price that the action states.",
        formula != "price" and _STOCK_MERGERS[policy.stock_merger],
        policy.notice_days
        and "If the exit is announced no earlier than the last calculation day before its ex-date, any proceeds are "
        f"held for {counted(policy.notice_days, 'calculation day')} after the announcement, and reinvested on the "
        f"next.",
    )
    if policy.leavers == "pro-rata":
        yield clause("Leavers", subject, removal)
        return
    yield clause(
        "Leavers",
        subject,
        "is frozen: it is held until the next rebalance at the price that the action states, or else at its last "
        "close. An insolvent member counts at each day's close and, on a day without one, at the stated price or else "
        "at zero.",
    )
    yield clause(
        "Leavers that are removed", "If the administrator removes a leaver and does not freeze it, it", removal
    )


def disruption(book: Rulebook) -> Iterator[Clause]:
    if book.needs_no_basket:
        return
    match policy := book.disruption:
        case Carry():
            level = (
                "A disrupted member is valued at its last undisturbed close, adjusted for the corporate actions since. "
                "The level is published as final."
            )
            rebalance = "A rebalance goes ahead, at that price."
            lasting = f"The committee reviews a disruption every {counted(policy.review_every, 'calculation day')}."
            if policy.removal_after is not None:
                lasting += (
                    f" After {counted(policy.removal_after, 'calculation day')}, it is due to remove the member at a "
                    f"price of zero."
                )
        case Suspend():
            level = "While any member is disrupted, no level is published."
            rebalance = "A rebalance is postponed to the first close at which no member or entrant is disrupted."
            lasting = (
                f"Once a disruption has lasted {counted(policy.committee_after, 'calculation day')}, not counting "
                "early closes, the committee must set a price, remove or replace the member, decide to wait, or "
                "terminate the index."
            )
        case Indicative():
            level = (
                "While a member is disrupted, the level uses its close of the day or else its last one, and is marked "
                "as indicative. Under force majeure on every member, no level is published."
            )
            rebalance = (
                "A disrupted security is not traded in a rebalance, then or later: a member keeps its index shares, "
                "and an entrant stays out. The others share the rest in proportion to their target weights."
            )
            days = policy.committee_price_from
            lasting = (
                "The committee may set a price for the member from the "
                + (f"{ordinal(days)} calculation day after the " if days else "")
                + "first day of the disruption."
            )
        case _:
            assert_never(policy)
    yield clause(
        "Disruption",
        "A security is disrupted while the administrator has declared a disruption of it, of its exchange or of all "
        "markets.",
        isinstance(policy, Indicative)
        and policy.missing_close
        and "A member is also disrupted on any calculation day on which it has no close.",
    )
    yield clause("Level", level)
    yield clause("Rebalance", rebalance)
    yield clause("Lasting disruption", lasting)


def corrections(book: Rulebook) -> Iterator[Clause]:
    yield _correction(
        "Errors in data",
        "a price, volume, exchange rate, interest rate or level of another index",
        book.corrections.data,
    )
    yield _correction(
        "Errors in events",
        "a corporate action, a composition or another input of the calculation",
        book.corrections.event,
    )


def _correction(heading: str, what: str, rule: CorrectionRule) -> Clause:
    tests = listed(
        [
            rule.within_days is not None
            and f"is taken up no more than {counted(rule.within_days, 'calculation day')} after the first day affected",
            rule.min_bp is not None
            and f"changes some published level by at least {number(rule.min_bp)} basis point{'s' * (rule.min_bp != 1)}",
        ]
    )
    return clause(
        heading,
        f"This covers an error in {what}.",
        f"If such an error {tests or 'comes to light'}, {_REMEDIES[rule.treatment]}.",
        tests and rule.otherwise and f"Otherwise, {_REMEDIES[rule.otherwise]}.",
        rule.min_bp is not None and "An error whose size the levels do not show counts as large enough.",
    )


def governance(book: Rulebook) -> Iterator[Clause]:
    rules = book.governance
    yield clause(
        "Committee",
        "Once the index has published a level, these rules change only by a motion that",
        f"the committee {quoted(rules.committee)} approves." if rules.committee else "a committee on record approves.",
        "A committee also decides where these rules call for judgement.",
    )
    if rules.approval:
        yield clause(
            "Approval",
            "Each close, decision on a correction and acceptance of a doubted value is prepared by one person, and "
            "takes effect only when another approves exactly those figures.",
        )
    notices = {
        "An amendment of these rules": rules.methodology_notice,
        "A change of members, of the universe alone, or of what holds a remainder": rules.component_notice,
        "Terminating the index": rules.termination_notice,
    }
    if any(each.days for each in notices.values()):
        yield clause(
            "Notice",
            "Notice runs from the day of a decision to the day on which it takes effect.",
            items=(f"{what} needs {_notice(each)}." for what, each in notices.items()),
        )
    else:
        yield clause("Notice", "No period of notice is required between a decision and its effect.")
    if rules.review_months:
        yield clause(
            "Periodic review", f"The committee reviews these rules every {counted(rules.review_months, 'month')}."
        )


def _notice(notice: Notice) -> str:
    if not notice.days:
        return "no notice"
    shorter = ", which may be shortened for a reason that is announced" * notice.may_shorten
    return f"notice of {counted(notice.days, 'calculation day')}{shorter}"
