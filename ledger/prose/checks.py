"""The checks before publication in words."""

from __future__ import annotations

from collections.abc import Iterator

from ledger.prose.text import Clause, clause, counted, number, percent
from ledger.rulebook import Rulebook
from ledger.rulebook.checks import Check, Checks

_OF_MAINTENANCE = ("reference", "shares", "turnover", "waiting")


def before_publication(book: Rulebook) -> Iterator[Clause]:
    if book.needs_no_basket:
        return
    checks = book.checks
    running = {
        name: finding
        for name, finding in _findings(checks).items()
        if name not in checks.off and (book.maintenance or name not in _OF_MAINTENANCE)
    }
    if holding := [finding for name, finding in running.items() if name in checks.hold]:
        yield clause("Holds", "A day is not published until each of these is corrected or accepted:", items=holding)
    if warning := [finding for name, finding in running.items() if name not in checks.hold]:
        yield clause("Warnings", "The administrator is warned of these, and publication goes on:", items=warning)
    if not running:
        yield clause("Warnings", "All checks on prices are switched off.")
    elif checks.min_bp:
        yield clause(
            "Small findings",
            "A day's smallest findings are disregarded for as long as their effects on the level add up to less than "
            f"{counted(checks.min_bp, 'basis point')}.",
        )


def _findings(checks: Checks) -> dict[Check, str]:
    whole: dict[Check, str] = {}
    if checks.least_coverage:
        whole["coverage"] = (
            f"A level of which less than {percent(checks.least_coverage)} is valued at closes of its own day, leaving "
            "aside exchange holidays, disruptions and members that are off the market."
        )
    if checks.largest_move:
        whole["move"] = f"A level that moves by more than {percent(checks.largest_move)} in a day."
    return whole | {
        "jump": f"A price that moves by more than {percent(checks.jump_percent)} in a day, after allowing for "
        f"corporate actions, or an exchange rate that moves by more than {percent(checks.fx_jump_percent)}.",
        "action": f"A corporate action that should move a price by {percent(checks.action_percent)} or more, and does "
        "not show in it.",
        "dividend": f"A regular dividend of {percent(checks.dividend_percent)} of the price or more.",
        "stale": f"A close that is repeated on {counted(checks.stale_days, 'day')} running, or is repeated and then "
        f"moves by {percent(checks.catch_up_percent)} or more.",
        "missing": f"A member without a close for {counted(checks.missing_days, 'day')}, not counting days on which "
        "its exchange is known to be shut.",
        "session": "A close that changes on a day on which the exchange is known to be shut.",
        "second-source": f"A close more than {counted(checks.second_source_bp, 'basis point')} from that of a second "
        "source, where there is one.",
        "rounding": f"A close or exchange rate that rounding moves by more than "
        f"{counted(checks.rounding_bp, 'basis point')}.",
        "reference": f"A reference price more than {percent(checks.reference_percent)} from what the day's corporate "
        "actions imply, or one that differs from the last price on a day without any.",
        "shares": f"A share count that multiplies or divides a member's index shares by {number(checks.shares_factor)} "
        "or more, or that looks like a split counted twice or not at all.",
        "turnover": f"An open at which changes of the universe and of share counts trade more than "
        f"{percent(checks.turnover_percent)} of the index.",
        "waiting": "A security of the universe that cannot enter for want of a price.",
    }
