"""Universes and screens in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import assert_never

from ledger.prose.scores import glossed, is_money
from ledger.prose.text import Clause, attribute, clause, counted, listed, number, percent, quoted
from ledger.rulebook import screens as blocks
from ledger.rulebook.composition import Rules


def universe(rules: Rules) -> Clause:
    block, items = rules.universe, list[str]()
    match block:
        case blocks.Imported():
            text = f"The universe is the latest list named {block.name} on the selection day."
        case blocks.Parent():
            text = (
                f"The universe is the members of the index {block.id}, at their weights there on the selection day. If "
                "that index has announced a rebalance that comes no later than this one's, its coming members count."
            )
        case blocks.Securities():
            text = f"The universe is {listed(block.ids) or 'every security on record that has a recent close'}."
        case blocks.Filings():
            text = (
                "The universe is the companies whose latest annual filing contains one of the keywords below, as a "
                "whole word or phrase and in any letter case. A medical condition qualifies if more than "
                f"{percent(block.prevalence)} of adults have it, and more than {percent(block.senior_share)} of those "
                f"are seniors, by the health statistics known {counted(block.statistics_days, 'calculation day')} "
                "before the selection day. A condition's keywords are dropped if it has statistics and none of them "
                "qualifies. One that qualifies and has no keywords stops the selection until the committee adds them."
            )
            items = [
                f"{kind} {quoted(topic)}: {', '.join(phrases) or 'no keywords'}."
                for kind, topics in (("Condition", block.conditions), ("Topic", block.keywords))
                for topic, phrases in topics.items()
            ]
        case _:
            assert_never(block)
    aside = listed(rules.set_aside(), "or")
    return clause(
        "Universe",
        text,
        block.without
        and f"Members of the {'index' if len(block.without) == 1 else 'indices'} {listed(block.without)} are excluded.",
        f"No security that has left the market is a candidate{f', nor is {aside}' * bool(aside)}.",
        items=items,
    )


def screen(name: str, block: blocks.Screen, rules: Rules, currency: str) -> Clause | None:
    heading = f"Screen {quoted(name)}"
    match block:
        case blocks.Threshold():
            unit = f"{currency} " * is_money(rules, block.of)
            return clause(
                heading,
                f"The {glossed(rules, block.of)} must be {_between(unit, *block.bounds(False))}.",
                block.bounds(True) != block.bounds(False)
                and f"For a current member it need only be {_between(unit, *block.bounds(True))}.",
                block.missing == "drop" and "A security for which an input of that score is missing fails this screen.",
            )
        case blocks.Attributes():
            return clause(
                heading,
                block.keep and f"A security passes only if {_matches(block.keep)}.",
                block.drop and f"A security is excluded if {_matches(block.drop)}.",
            )
        case blocks.History():
            return clause(
                heading,
                f"A security's closes must reach back at least {counted(block.days, 'trading day')} before the "
                "selection day.",
            )
        case blocks.OnePerCompany():
            return clause(
                heading,
                f"Of a company's share classes, only the one with the highest {glossed(rules, block.by)} passes.",
            )
        case blocks.Largest(count=int() as count):
            return clause(heading, f"Only the {number(count)} highest by {glossed(rules, block.by)} pass.")
        case blocks.Largest():
            return clause(
                heading,
                f"Only the highest by {glossed(rules, block.by)} in these regions pass:",
                items=(_region(label, region) for label, region in block.regions.items()),
            )
        case blocks.Undisrupted():
            return clause(heading, "A security that is disrupted on the selection day passes only if it is a member.")
        case blocks.Off():
            return None
    assert_never(block)


def _between(unit: str, least: Decimal | None, most: Decimal | None) -> str:
    bounds = {"at least": least, "at most": most}
    return listed(f"{side} {unit}{number(bound)}" for side, bound in bounds.items() if bound is not None)


def _matches(table: Mapping[str, Sequence[str]]) -> str:
    return ", or if ".join(
        f"its {'identifier' if name == 'id' else attribute(name)} is {listed(map(quoted, values), 'or')}"
        for name, values in table.items()
    )


def _region(label: str, region: blocks.Region) -> str:
    where = (
        f"quoted on {listed(region.exchanges, 'or')}"
        if region.exchanges
        else f"whose country is {listed(region.countries, 'or')}"
    )
    return f"{quoted(label)}: the {number(region.count)} highest of the securities {where}."
