"""The order in which the actions of one open apply."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from ledger.events.actions import EXITS, ORDER, Action


def in_turn(actions: Sequence[Action]) -> list[tuple[Action, bool]]:
    """By ex-date and type, and a chain from its first link to its last. Each with whether its chain is a circle."""
    links = [action for action in actions if action.other_id]

    def turn(action: Action) -> tuple[date, int, int, int, bool, str, str]:
        # Counted from the chain's end, since a market has all that follows from its securities, but not all before.
        ahead = len(_further_links(action, actions)) if action.other_id else 0
        on_the_others = action.type == "stock_dividend" and action.per == "new"
        return action.ex_date, _stage(action), -ahead, ORDER[action.type], on_the_others, action.id, action.ref

    circular = {action.key for action in links if action in _further_links(action, links)}
    return [(action, bool(circular) and action.key in circular) for action in sorted(actions, key=turn)]


def _stage(action: Action) -> int:
    """All exits are one stage, and so is all stock that is handed out. A spin-off paid as an amount comes before it."""
    if action.type in EXITS:
        return ORDER["merger"]
    return ORDER["stock_distribution" if action.other_id else action.type]


def _further_links(action: Action, actions: Sequence[Action]) -> list[Action]:
    """The actions of the same ex-date and stage that pass on what `action` hands over."""
    found: list[Action] = []
    reached = [action.other_id]
    for id_ in reached:
        for each in actions:
            if each.id == id_ and (each.ex_date, _stage(each)) == (action.ex_date, _stage(action)):
                found.append(each)
                if each.other_id and each.other_id not in reached:
                    reached.append(each.other_id)
    return found
