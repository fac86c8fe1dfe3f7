"""How members are chosen, in words, and in the order in which a selection runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import assert_never

from ledger.prose import screens, weights
from ledger.prose.calendars import open_day
from ledger.prose.scores import glossed, in_turn
from ledger.prose.text import Clause, attribute, clause, counted, number, percent, quoted, said
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Coverage, DrawdownSwitch, Rules, Supplied, Top
from ledger.rulebook.screens import Off


def members(book: Rulebook) -> Iterator[Clause]:
    if isinstance(rules := book.composition, Supplied):
        yield clause(
            "Source",
            "The index needs no members, since all that it publishes rests on the money market."
            if book.needs_no_basket
            else "The members, and their weights or numbers of shares, are supplied to the administrator and not "
            "chosen by these rules. Each composition is the whole index from the date that it bears.",
            rules.scheduled
            and "One is due for every rebalance day. If it is missing, publication stops until it is supplied or the "
            "committee decides.",
        )
        return
    yield clause(
        "Selection",
        "The members are chosen on each selection day by the rules of this section.",
        rules.scores and "Scores named in quotation marks are defined under “Scores”.",
        f"A trading day is {open_day(rules.calendar) if rules.calendar else 'a calculation day'}.",
        "A security is not eligible if its history is too short for a score that a rule needs, or if that score is "
        "undefined. Unless a rule says otherwise, a missing input stops the selection, as do too few eligible "
        "securities and limits that cannot be met.",
    )
    if regime := _regime(rules):
        yield regime
    yield screens.universe(rules)
    passes = {name: screens.screen(name, block, rules, book.currency) for name, block in rules.screens.items()}
    if len(order := [quoted(name) for name, each in passes.items() if each]) > 1:
        yield clause(
            "Eligibility",
            "A security is eligible if it passes every screen. Each is applied to those that passed the one before, in "
            f"this order: {', '.join(order)}.",
        )
    yield from filter(None, passes.values())
    yield _pick(rules)
    if rules.unchanged == "keep":
        yield clause("No change of members", "If a selection adds and removes no member, there is no rebalance.")


def weighting(book: Rulebook) -> Iterator[Clause]:
    if isinstance(book.composition, Rules):
        yield from weights.weighting(book.composition)
        yield from weights.limits(book.composition)


def _regime(rules: Rules) -> Clause | None:
    match block := rules.regime:
        case DrawdownSwitch():
            fall = percent(block.drawdown)
            return clause(
                "Defensive switch",
                f"The whole index moves into {block.shelter} if, on a selection day, {block.benchmark} closes",
                f"more than {fall}" if block.at_limit == "stay" else f"{fall} or more",
                f"below its highest close of the last {counted(block.days, 'trading day')}.",
                f"It stays there until a selection day on which {block.benchmark} closes above its average close of "
                f"the last {counted(block.average_days, 'trading day')}"
                + (" and no longer meets the first test." if block.leave == "both" else "."),
                "Both periods include the selection day.",
            )
        case Off() | None:
            return None
    assert_never(block)


def _pick(rules: Rules) -> Clause:
    if (block := rules.pick) is None or isinstance(block, Off):
        return clause(
            "Choice of members", "The members are all the eligible securities that get a weight under “Weights”."
        )
    each = f"Within each {attribute(block.within)}, the" if block.within else "The"
    match block:
        case Top():
            rule = said(
                f"{each} index takes the {number(block.count)} {block.order} by {glossed(rules, block.by)}.",
                _top(block),
            )
        case Coverage():
            total = f"their total {glossed(rules, block.of or block.by)}"
            rule = said(
                f"{each} index takes the eligible securities from the highest {glossed(rules, block.by)} down, until "
                f"they cover {percent(block.cover)} of {total}. The one that crosses that line is included.",
                block.stay and f"For a current member, the line is {percent(block.stay)}.",
            )
        case _:
            assert_never(block)
    return clause(
        "Choice of members",
        rule,
        block.per != "id"
        and f"The eligible securities of one {attribute(block.per)} are ranked by the sum of their scores, count as "
        "one, and enter together.",
        f"Ties go {in_turn(rules, block.ties)}.",
    )


def _top(block: Top) -> str:
    return said(
        block.within and f"A {attribute(block.within)} with fewer gives all that it has.",
        block.enter
        and block.leave
        and f"Those ranked {number(block.enter)} or better are always taken. The other places go first to current "
        f"members ranked {number(block.leave)} or better, and then to the best of the rest.",
        block.buffer
        and f"However, a current member keeps its place while it ranks in the best {percent(block.buffer)} of those "
        "eligible, and only the places left over go to others.",
        block.sector_cap
        and f"While a sector would weigh more than {percent(block.sector_cap)}, its lowest-ranked security gives way "
        "to the best-ranked one left from another sector.",
    )
