"""Members that leave or enter between rebalances: by a corporate action, or by the committee's decision."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from ledger.errors import Stopped
from ledger.events.actions import ACQUISITIONS, Action
from ledger.events.facts import Fact
from ledger.events.rulings import MemberChange
from projections.levels.basket import Hold
from projections.levels.opening import Opening
from projections.market.effects import Move


def leave(opening: Opening, move: Move, reserves: Sequence[str]) -> None:
    """A merger, takeover, delisting, nationalisation or insolvency, by the rulebook or by a recorded treatment."""
    action, policy = move.action, opening.market.rulebook.actions
    hold = opening.holds.get(action.id)
    already_out = hold is not None and hold.reason in ("frozen", "notice") and move.treatment is None
    if not opening.shares(action.id) or already_out:
        return
    if move.problem and hold is None:
        raise Stopped(move.problem)
    treatment = move.treatment.treatment if move.treatment else policy.leavers
    successor = move.treatment.successor if move.treatment else None
    if treatment == "pro-rata" and not move.treatment and len(opening.members()) <= policy.minimum_members:
        successor = _next_reserve(opening, action, reserves)

    if treatment == "freeze":
        _freeze(opening, move)
    elif successor:
        _replace(opening, action, action.id, move.terms.price, successor)
    elif action.type in ACQUISITIONS and action.ratio and opening.formula != "price":
        _merge(opening, move)
    else:
        _sell(opening, action, action.id, move.terms.price, _end_of_notice(opening, action))


def end_notices(opening: Opening) -> None:
    for id_, hold in sorted(opening.holds.items()):
        if hold.leaves and hold.leaves <= opening.market.days[opening.row]:
            _sell(opening, hold.cause, id_, None, note="leaves after the notice period")


def change_members(opening: Opening, change: MemberChange) -> None:
    leaver, entrant = change.leaver, change.entrant
    price = None if change.price is None else float(change.price)
    sized = change.weight is not None or change.shares is not None
    if leaver and not opening.shares(leaver):
        opening.set(change, leaver, 0.0, opening.price(leaver), 0.0, "no effect: it is not a member")
    elif leaver and entrant and not sized:
        _replace(opening, change, leaver, price, entrant)
    elif leaver:
        _sell(opening, change, leaver, price)
    if entrant and change.weight is not None:
        weight, worth = float(change.weight), opening.worth(entrant)
        others = opening.value + opening.delta - opening.shares(entrant) * worth
        _buy(opening, change, entrant, others * weight / (1 - weight) / worth - opening.shares(entrant))
    elif entrant and change.shares is not None:
        _buy(opening, change, entrant, float(change.shares))


def _sell(
    opening: Opening, cause: Fact, id_: str, price: float | None, on: date | None = None, note: str = "leaves"
) -> float:
    """Take a member out, now or `on` a later day, and return the proceeds."""
    price = opening.price(id_) if price is None else price
    opening.revalue(id_, price)
    shares = opening.shares(id_)
    proceeds = shares * price * opening.rate(id_)
    if on and price:
        opening.holds[id_] = Hold("notice", cause, price, leaves=on)
        opening.set(cause, id_, shares, price, 0.0, f"held as cash until {on}")
    else:
        opening.set(cause, id_, 0.0, price, -proceeds, note)
    return proceeds


def _buy(opening: Opening, cause: Fact, id_: str, shares: float, note: str = "enters") -> None:
    cost = shares * opening.worth(id_)
    opening.set(cause, id_, opening.shares(id_) + shares, opening.price(id_), cost, note)


def _replace(opening: Opening, cause: Fact, leaver: str, price: float | None, successor: str) -> None:
    """The successor takes the leaver's value or, in a price-weighted average, its share count."""
    shares = opening.shares(leaver)
    proceeds = _sell(opening, cause, leaver, price)
    count = shares if opening.formula == "price" else proceeds / opening.worth(successor)
    _buy(opening, cause, successor, count, f"replaces {leaver}")


def _merge(opening: Opening, move: Move) -> None:
    """An acquisition paid wholly or partly in stock."""
    action, acquirer = move.action, move.action.other_id
    assert acquirer is not None
    received = opening.shares(action.id) * move.terms.ratio
    is_member, notice = opening.shares(acquirer) > 0, _end_of_notice(opening, action)
    if not is_member and not notice:
        _sell(opening, action, action.id, None)
    elif is_member and opening.market.rulebook.actions.stock_merger == "keep-level":
        _sell(opening, action, action.id, None)
        _buy(opening, action, acquirer, received, f"acquires {action.id}")
    else:
        # The shares are swapped, so any gap between the last close and the offer reaches the level.
        opening.value += received * opening.worth(acquirer)
        _sell(opening, action, action.id, move.terms.amount, notice)
        note = f"acquires {action.id}" if is_member else f"stands in for {action.id} until {notice}"
        opening.set(action, acquirer, opening.shares(acquirer) + received, opening.price(acquirer), 0.0, note)
        if not is_member:
            opening.holds[acquirer] = Hold("notice", action, leaves=notice)


def _freeze(opening: Opening, move: Move) -> None:
    action, price = move.action, move.terms.price
    last = opening.price(action.id)
    if action.type == "insolvency":
        hold, note = Hold("insolvent", action, price or 0.0), "stays until the next rebalance, at zero if unpriced"
    else:
        on_market = (
            action.id not in opening.holds or opening.market.quoted[opening.row, opening.market.column[action.id]]
        )
        day = opening.market.days[opening.row] if price is None and on_market else None
        hold = Hold("frozen", action, last if price is None else price, day)
        note = "frozen at its last price until the next rebalance"
    opening.holds[action.id] = hold
    opening.set(action, action.id, opening.shares(action.id), last, 0.0, note)


def _end_of_notice(opening: Opening, action: Action) -> date | None:
    """An exit announced too late to trade on takes effect once the notice period after the announcement is over."""
    market, days = opening.market, opening.market.rulebook.actions.notice_days
    if not days or action.announced is None or action.announced < market.days[opening.row - 1]:
        return None
    effective = market.calendar.shift(action.announced, days + 1)
    return effective if effective > market.days[opening.row] else None


def _next_reserve(opening: Opening, action: Action, reserves: Sequence[str]) -> str:
    for id_ in reserves:
        if not opening.shares(id_) and not opening.market.departure(opening.row, id_):
            return id_
    raise Stopped(
        f"The {action} would leave fewer than {opening.market.rulebook.actions.minimum_members} members, and no "
        "reserve is left. Record the committee's choice with `indexdesk treat`."
    )
