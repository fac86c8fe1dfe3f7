"""Members that leave or enter between rebalances: by a corporate action, or by the committee's decision."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from math import fsum

from ledger.errors import Stopped
from ledger.events.actions import ACQUISITIONS, Action
from ledger.events.facts import Fact
from ledger.events.rulings import MemberChange
from projections.levels import wipeouts
from projections.levels.basket import Hold
from projections.levels.opening import Opening
from projections.market.effects import Move


class Turnover:
    """The changes of members at one open. `reserves` names the reserve that takes a leaver's place, where one does."""

    def __init__(self, opening: Opening, moves: Sequence[Move], reserves: Mapping[str, str]) -> None:
        self._opening, self._market, self._reserves = opening, opening.market, reserves
        self._policy = opening.market.rulebook.actions
        named = [move.treatment.successor for move in moves if move.treatment and opening.shares(move.action.id)]
        self._successors = {id_ for id_ in (*named, *reserves.values()) if id_}
        # Those that were bought by name, and those of them that were no members before.
        self.entrants: set[str] = set()
        self._new: set[str] = set()
        # The new members that took a leaver's value, for want of a size of their own, each with the cause.
        self.successors: dict[str, Fact] = {}
        # The leavers for which people named a successor, and those that they let go without one.
        self.replaced: set[str] = set()
        self.let_go: set[str] = set()
        # The cause and the value of every other member's leaving.
        self.proceeds: dict[str, tuple[Fact, float]] = {}

    def leave(self, move: Move) -> None:
        """A merger, takeover, delisting, nationalisation or insolvency, by the rulebook or by a recorded treatment."""
        opening, action, treatment = self._opening, move.action, move.treatment
        hold = opening.holds.get(action.id)
        if not opening.shares(action.id) or (hold and hold.is_fixed and treatment is None):
            return
        if move.problem and (hold is None or hold.stands_in or move.circular):
            raise Stopped(move.problem)
        if hold and hold.lacks_a_price and action.type in ACQUISITIONS:
            raise wipeouts.unpriced_child(action.id, hold, f"its {action.type} on {action.ex_date}")

        if (treatment.treatment if treatment else self._policy.leavers) == "freeze":
            self._freeze(move)
        elif successor := treatment.successor if treatment else self._reserves.get(action.id):
            self._replace(action, action.id, move.terms.price, successor)
        else:
            if treatment and opening.is_member(action.id):
                self.let_go.add(action.id)
            self._count_out(action, action.id, move.terms.price)
            if action.type in ACQUISITIONS and action.ratio and opening.formula != "price":
                self._merge(move)
            else:
                self._sell(action, action.id, move.terms.price, self._end_of_notice(action))

    def end_holds(self, unfrozen: Sequence[str]) -> None:
        """Sell the names whose notice period is over, and the frozen ones whose rebalance day has passed."""
        for id_, hold in sorted(self._opening.holds.items()):
            if hold.leaves and hold.leaves <= self._market.days[self._opening.row]:
                self._sell(hold.cause, id_, None, note="leaves after the notice period")
            elif id_ in unfrozen and not hold.leaves:
                self._remove(hold.cause, id_, None, None, "leaves after the scheduled rebalance day")

    def change_members(self, changes: Sequence[MemberChange]) -> None:
        """Carry out the committee's changes in the order of the motions. Entrants with a weight come last."""
        opening = self._opening
        for change in changes:
            leaver, entrant = change.leaver, change.entrant
            sized = change.weight is not None or change.shares is not None
            if leaver and not opening.shares(leaver):
                opening.set(change, leaver, 0.0, opening.price(leaver), 0.0, "no effect: it is not a member")
            elif leaver:
                price = None if change.price is None else float(change.price)
                self._remove(change, leaver, price, None if sized else entrant)
            if entrant and change.weight is None and change.shares is not None:
                self._enter(change, entrant, float(change.shares))
        self._enter_at_weights({each.entrant: each for each in changes if each.entrant and each.weight is not None})

    def dismiss(self, cause: Fact, id_: str, note: str) -> None:
        """Take a member out by a rule of maintenance."""
        self._remove(cause, id_, None, None, note)

    def strike_off(self, cause: Fact, id_: str) -> None:
        """Take a name out of shares that are only fixed. That is no trade, but a replacement goes by its value."""
        if self._opening.shares(id_):
            self._count_out(cause, id_, None)
            self._opening.set(cause, id_, 0.0, self._opening.price(id_), 0.0)

    def _enter_at_weights(self, changes: Mapping[str, MemberChange]) -> None:
        """Buy the entrants that have a weight, all at once, so that none dilutes another."""
        opening, weights = self._opening, {id_: float(change.weight or 0) for id_, change in changes.items()}
        if (rest := 1 - fsum(weights.values())) <= 0:
            raise Stopped(
                f"The weights at which {' and '.join(weights)} enter on {self._market.days[opening.row]} leave "
                "nothing for the other members. Take a motion back with `indexdesk committee propose rescind`."
            )
        others = opening.value + opening.delta - fsum(opening.shares(id_) * opening.worth(id_) for id_ in weights)
        for id_, weight in weights.items():
            self._enter(changes[id_], id_, others * weight / rest / opening.worth(id_) - opening.shares(id_))

    def _remove(self, cause: Fact, id_: str, price: float | None, successor: str | None, note: str = "leaves") -> None:
        if price is None and (hold := self._opening.holds.get(id_)) and hold.lacks_a_price:
            raise wipeouts.unpriced_child(id_, hold, f"its removal on {self._market.days[self._opening.row]}")
        if successor := successor or self._reserves.get(id_):
            self._replace(cause, id_, price, successor)
        else:
            self._count_out(cause, id_, price)
            self._sell(cause, id_, price, note=note)

    def _count_out(self, cause: Fact, id_: str, price: float | None) -> None:
        opening = self._opening
        if opening.is_member(id_):
            price = opening.price(id_) if price is None else price
            self.proceeds[id_] = cause, opening.shares(id_) * price * opening.rate(id_)

    def _sell(self, cause: Fact, id_: str, price: float | None, on: date | None = None, note: str = "leaves") -> float:
        """Take a member out, now or `on` a later day, and return the proceeds."""
        opening, hold, last = self._opening, self._opening.holds.get(id_), self._opening.price(id_)
        if price is None and (hold is None or hold.stands_in):
            opening.refuse_parent_with_child(id_)
        if price is None and hold is None and (cum := opening.trade_price(id_)) != opening.price(id_):
            opening.set(cause, id_, opening.shares(id_), cum, 0.0, "leaves before the day's dividend")
        price = opening.price(id_) if price is None else price
        opening.revalue(id_, price)
        shares = opening.shares(id_)
        proceeds = shares * price * opening.rate(id_)
        if on and price:
            opening.holds[id_] = Hold("notice", cause, price, leaves=on)
            opening.set(cause, id_, shares, price, 0.0, f"held as cash until {on}")
        else:
            opening.sell_out(cause, id_, price, proceeds, note, last)
        return proceeds

    def _buy(self, cause: Fact, id_: str, shares: float, note: str) -> None:
        opening = self._opening
        opening.worth(id_)
        cost = shares * (opening.trade_price(id_) * opening.rate(id_))
        opening.set(cause, id_, opening.shares(id_) + shares, opening.price(id_), cost, note)

    def _enter(self, cause: Fact, id_: str, shares: float, note: str = "enters") -> None:
        """Buy a security that people or the reserves have named. One that only stood in now stays."""
        opening, hold = self._opening, self._opening.holds.get(id_)
        left = hold.cause if hold and hold.is_fixed else self._market.bar_to_buying(opening.row - 1, id_, opening.row)
        if left:
            raise Stopped(
                f"{id_} cannot enter on {self._market.days[opening.row]}: the {left} has taken it off the market. "
                "Name another with `indexdesk treat` or `indexdesk committee`."
            )
        self.entrants.add(id_)
        if not opening.is_member(id_):
            self._new.add(id_)
            opening.holds.pop(id_, None)
        self._buy(cause, id_, shares, note)

    def _replace(self, cause: Fact, leaver: str, price: float | None, successor: str) -> None:
        """The successor takes the leaver's value or, in a price-weighted average, its share count."""
        opening, shares = self._opening, self._opening.shares(leaver)
        proceeds = self._sell(cause, leaver, price)
        count = shares if opening.formula == "price" else proceeds / opening.worth(successor)
        self.replaced.add(leaver)
        if not opening.is_member(successor):
            self.successors[successor] = cause
        self._enter(cause, successor, count, f"replaces {leaver}")

    def _merge(self, move: Move) -> None:
        """An acquisition paid wholly or partly in stock."""
        opening, action, acquirer = self._opening, move.action, move.action.other_id
        assert acquirer is not None
        received, notice = opening.shares(action.id) * move.terms.ratio, self._end_of_notice(action)
        hold = opening.holds.get(acquirer)
        has_left = hold is not None and (hold.is_fixed or hold.awaits_rebalance)
        is_member = opening.is_member(acquirer) and acquirer not in self._new
        stands_in = notice and not is_member and acquirer not in self._successors
        if self._policy.stock_merger == "pro-rata" or has_left or not (is_member or stands_in):
            self._sell(action, action.id, None, notice)
        elif is_member and self._policy.stock_merger == "keep-level":
            self._sell(action, action.id, None)
            self._buy(action, acquirer, received, f"acquires {action.id}")
        else:
            # The shares are swapped, so any gap between the last close and the offer reaches the level.
            opening.gain(action.id, received * opening.worth(acquirer))
            self._sell(action, action.id, move.terms.amount, notice)
            if notice and stands_in and not (hold and hold.leaves and hold.leaves > notice):
                opening.holds[acquirer] = Hold("notice", action, leaves=notice)
            note = f"acquires {action.id}" if is_member else f"stands in for {action.id} until {notice}"
            opening.set(action, acquirer, opening.shares(acquirer) + received, opening.price(acquirer), 0.0, note)

    def _freeze(self, move: Move) -> None:
        opening, market, action, price = self._opening, self._market, move.action, move.terms.price
        last, hold = opening.price(action.id), opening.holds.get(action.id)
        if action.type == "insolvency":
            hold, note = Hold("insolvent", action, price or 0.0), "stays until the next rebalance, at zero if unpriced"
        else:
            on_market = hold is None or hold.stands_in or market.quoted[opening.row, market.column[action.id]]
            # A close from after the ex-date does not count, though the ex-date was a holiday.
            in_time = (market.quote_day(opening.row, action.id) or date.min) <= action.ex_date
            day = market.days[opening.row] if price is None and on_market and in_time else None
            hold = Hold("frozen", action, last if price is None else price, day)
            note = "frozen at its last price until the next rebalance"
        opening.holds[action.id] = hold
        opening.set(action, action.id, opening.shares(action.id), last, 0.0, note)

    def _end_of_notice(self, action: Action) -> date | None:
        """An exit announced too late to trade on takes effect once the notice after the announcement is over."""
        market, row, days = self._market, self._opening.row, self._policy.notice_days
        if not days or action.announced is None or action.announced < market.days[row - 1]:
            return None
        effective = market.calendar.shift(action.announced, days + 1)
        return effective if effective > market.days[row] else None
