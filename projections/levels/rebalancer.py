"""The life of a composition: announced, perhaps fixed in shares, and then put into effect at once or in steps."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date
from math import fsum

from ledger.errors import Stopped
from ledger.events.actions import EXITS
from ledger.events.indices import Composition
from projections.levels import wipeouts
from projections.levels.basket import Basket
from projections.levels.opening import Opening
from projections.levels.period import Period
from projections.levels.rebalance import at_shares, at_weights, struck
from projections.levels.state import Pending, State, SteppedRebalance
from projections.levels.trace import Step
from projections.rounding import EXACT


class Rebalancer:
    def __init__(self, period: Period, variant: str, state: State | None) -> None:
        self._period, self._market, self._rulebook = period, period.market, period.rulebook
        self._dividends = period.rulebook.dividends(variant)
        self._days = period.rulebook.composition.rebalance_days
        self.pending, self.phase, self.reserves = (
            (state.pending, state.phase, state.reserves) if state else ((), None, ())
        )
        # The disrupted names that held a rebalance up, by row.
        self.postponed: dict[int, set[str]] = {}

    def start(self, row: int) -> Step:
        """The first basket, struck at the base level on the closes of `row`."""
        rulebook, market, initial = self._rulebook, self._market, self._period.initial
        if initial is None:
            raise Stopped(f"There is no composition for the start on {rulebook.start}. Use `indexdesk import weights`.")
        value = float(rulebook.base_level if rulebook.formula == "shares" else rulebook.notional)
        # What was announced before the start follows the actions since, as it would have in a running index.
        for past in range(min(row, *self._period.announced), row + 1):
            self.follow(past)
            self._fix(past, value)
        due = self._take(row) or Pending(initial)
        divisor = None if rulebook.formula == "shares" else EXACT.divide(rulebook.notional, rulebook.base_level)
        if initial.unit == "weight":
            basket = at_weights(self.target(due, row), market, row, value, trading=True)
            same = Basket.of({})._replace(divisor=divisor)
        else:
            basket, same = due.basket or self._shares(due, row, value), None
        self._require_whole(due, basket, row)
        basket = struck(basket, market, row, float(rulebook.base_level), same)
        self.reserves = tuple(id_ for id_ in initial.reserves if id_ not in due.dropped)
        day, note = market.days[self._period.rows.start], _note(rounded_away=_wanted_names(due) - {*basket.ids})
        return Step(day, rulebook.base_at, "start", None, basket, basket.value(market, row), cause=initial, note=note)

    def follow(self, row: int) -> None:
        """At the open, fixed shares follow the day's actions, and a name that leaves the market is dropped."""
        if (self.pending or self.reserves) and (moves := self._market.moves.get(row)):
            self.pending = tuple(self._followed(each, row) for each in self.pending)
            self.drop({move.action.id for move in moves if move.action.type in EXITS})
        if announced := self._period.announced.get(row):
            started = row >= self._period.rows.start and self._rulebook.base_at == "open"
            self.pending += tuple(Pending(each) for each in announced if not (started and each is self._period.initial))

    def drop(self, ids: Collection[str | None]) -> None:
        gone = frozenset(id_ for id_ in ids if id_)
        if gone:
            self.pending = tuple(
                Pending(
                    composition,
                    basket and basket.without(gone),
                    dropped | gone & {*composition.members, *composition.reserves},
                )
                for composition, basket, dropped in self.pending
            )
            self.reserves = tuple(id_ for id_ in self.reserves if id_ not in gone)

    def freeze(self, ids: Collection[str | None]) -> None:
        """Keep a rebalance under way from undoing an exit or a decision of the committee."""
        if self.phase and ids:
            self.phase = self.phase._replace(frozen=self.phase.frozen | {id_ for id_ in ids if id_})

    def due(self, row: int) -> Pending | None:
        """The composition that should be in effect by now. A later one overtakes one that was postponed."""
        due = [each for each in self.pending if each.composition.date <= self._market.days[row]]
        return max(due, key=lambda each: each.composition.date, default=None)

    def is_under_way(self, row: int) -> bool:
        """Whether a rebalance is in steps or due, and so may trade on any day."""
        return bool(self.phase or (self.pending and self.due(row)))

    def at_open(self, row: int, basket: Basket) -> Step | None:
        """One day of a rebalance that is spread over several, struck at the previous closes."""
        market = self._market
        if self._days > 1 and (due := self._take(row)):
            target = self.target(due, row - 1)
            self._require_minimum(due.composition, target)
            self.phase = SteppedRebalance(due.composition, basket.weights(market, row - 1), target, self._days)
        if (phase := self.phase) is None:
            return None
        disrupted = self._period.disrupted_among(row, {*phase.target, *basket.ids} - phase.frozen, basket)
        if disrupted and self._rulebook.disruption.method == "suspend":
            self.postponed[row] = disrupted
            return None
        wipeouts.refuse_unpriced_children(market, basket, row - 1)
        # A stand-in or a frozen leaver that the target names is bought like any other security.
        named = (phase.target.keys() & basket.holds.keys()) - phase.frozen
        released = {id_ for id_ in named if basket.holds[id_].stands_in or basket.holds[id_].awaits_rebalance}
        frozen = phase.frozen | disrupted | {id_ for id_, hold in basket.holds.items() if hold.leaves} - released
        value = basket.value(market, row - 1)
        # A name on its way out is not bought back once it is gone or worth nothing.
        held = {id_ for id_, price in zip(basket.ids, basket.prices(market, row - 1), strict=True) if price}
        objective = {id_: weight for id_, weight in phase.objective().items() if id_ in held or id_ in phase.target}
        new = at_weights(objective, market, row - 1, value, basket, frozen, released=released, trading=True)
        new = struck(new, market, row - 1, value / float(basket.divisor or 1), basket)
        self.phase = phase._replace(done=phase.done + 1, frozen=frozen) if phase.done + 1 < phase.days else None
        lost = {id_ for id_, weight in objective.items() if weight} - frozen - {*new.ids}
        if (disrupted | lost) & phase.target.keys() - {*new.ids}:
            self._require_minimum(phase.composition, new.members() & {*phase.target, *frozen})
        note = _note(f"day {phase.done + 1} of {phase.days}", frozen, lost)
        return Step(market.days[row], "open", "rebalance", basket, new, value, cause=phase.composition, note=note)

    def at_close(self, row: int, basket: Basket, value: float) -> Step | None:
        market = self._market
        self._fix(row, value)
        if self._days > 1 or not (due := self.due(row)):
            return None
        composition, disrupted, wanted = due.composition, set[str](), _wanted_names(due)
        if self._period.disrupted is not None:
            entrants = wanted | ({*due.basket.ids} - due.basket.off_market(market, row) if due.basket else set())
            disrupted = self._period.disrupted_among(row, {*entrants, *basket.ids}, basket)
        if disrupted and self._rulebook.disruption.method == "suspend":
            self.postponed[row] = disrupted
            return None
        self._take(row)
        self.phase = None
        wipeouts.refuse_unpriced_children(market, basket, row)
        if disrupted:
            target = self.target(due, row)
            released = basket.holds.keys() - (disrupted - target.keys())
            new = at_weights(target, market, row, value, basket, disrupted, released=released, trading=True)
            self._require_minimum(composition, new.members())
        else:
            new = due.basket or self._shares(due, row, value, trading=True)
            self._require_whole(due, new, row)
        same_value = disrupted or (due.basket is None and composition.unit == "weight")
        new = struck(new, market, row, value / float(basket.divisor or 1), basket if same_value else None)
        late = f"postponed from {composition.date}" if market.row(composition.date) < row else ""
        note = _note(late, disrupted, wanted - disrupted - {*new.ids})
        return Step(market.days[row], "close", "rebalance", basket, new, value, cause=composition, note=note)

    def target(self, pending: Pending, row: int) -> dict[str, float]:
        """The weights that a pending composition has at one day's prices."""
        if pending.basket is None and pending.composition.unit == "weight":
            weights = self._wanted(pending, row)
            whole = fsum(weights.values())
            return {id_: weight / whole for id_, weight in weights.items()}
        basket = pending.basket or self._shares(pending, row, 0.0)
        # A spun-off company that has yet to trade cannot be bought.
        basket = basket.without(basket.off_market(self._market, row))
        for id_ in basket.ids:
            self._market.require(row, id_)
        return basket.weights(self._market, row) if basket.ids else {}

    def _require_whole(self, pending: Pending, new: Basket, row: int) -> None:
        wipeouts.refuse_unpriced_children(self._market, new, row)
        self._require_minimum(pending.composition, new.ids)

    def _require_minimum(self, composition: Composition, names: Collection[str]) -> None:
        """A composition that was smaller from the first is its author's choice."""
        minimum = self._rulebook.actions.minimum_members
        if len(names) < min(minimum, len(composition.members)):
            raise Stopped(
                f"Without {', '.join(sorted(composition.members.keys() - set(names)))}, the composition of "
                f"{composition.date} has fewer than {minimum} members. Import another with "
                "`indexdesk import weights --correct`."
            )

    def _take(self, row: int) -> Pending | None:
        if due := self.due(row):
            self.pending = tuple(each for each in self.pending if each.composition.date > due.composition.date)
            self.reserves = tuple(id_ for id_ in due.composition.reserves if id_ not in due.dropped)
        return due

    def _fix(self, row: int, value: float) -> None:
        def is_fixing_day(each: Pending) -> bool:
            day = _fixing_day(each.composition)
            return day is not None and self._market.row(day) == row

        self.pending = tuple(
            each._replace(basket=self._shares(each, row, value)) if is_fixing_day(each) else each
            for each in self.pending
        )

    def _shares(self, pending: Pending, row: int, value: float, *, trading: bool = False) -> Basket:
        if pending.composition.unit == "shares":
            return at_shares(self._wanted(pending, row), self._market)
        return at_weights(self._wanted(pending, row), self._market, row, value, trading=trading)

    def _wanted(self, pending: Pending, row: int) -> dict[str, float]:
        composition = pending.composition
        members = composition.sizes()
        for id_ in pending.dropped:
            members.pop(id_, None)
        for id_ in sorted(self._market.leavers.keys() & members.keys()):
            if action := self._market.bar_to_buying(row, id_):
                raise Stopped(
                    f"The composition of {composition.date} holds {id_}, which has no close on "
                    f"{self._market.days[row]} later than its {action.type} on {action.ex_date}. "
                    "Import the weights without it, with `indexdesk import weights --correct`."
                )
        return members

    def _followed(self, pending: Pending, row: int) -> Pending:
        day, formula = pending.composition.date, self._rulebook.formula
        # A rebalance in steps takes its target at the previous closes, which know nothing of this day's actions.
        begins = self._days > 1 and self._rulebook.start < day <= self._market.days[row]
        if pending.basket is None or begins:
            return pending
        # A price-weighted average never changes share counts, but weights must survive a split all the same.
        if formula == "price" and pending.composition.unit == "weight":
            formula = "divisor"
        basket = pending.basket.after_first_closes(self._market, row - 1)
        opening = Opening(basket, self._market, row, 0.0, formula, self._dividends)
        for move in self._market.moves[row] if formula != "price" else ():
            # Cash that changes no shares must not stop the index for want of a price or a tax rate.
            is_paid = move.action.amount or (
                move.action.other_id and (move.treatment or self._rulebook.formula == "price")
            )
            in_cash = is_paid and formula != "shares" and move.action.id not in opening.holds
            if move.action.type not in EXITS and not in_cash:
                opening.apply(move, reinvest_spin_off=self._rulebook.formula == "price")
        return pending._replace(basket=opening.adjusted())


def _fixing_day(composition: Composition) -> date | None:
    """The day from whose close a composition is a number of shares, if it waits as one."""
    if composition.fixing_date and composition.fixing_date < composition.date:
        return composition.fixing_date
    return composition.date if composition.unit == "shares" else None


def _wanted_names(pending: Pending) -> set[str]:
    return pending.composition.members.keys() - pending.dropped


def _note(when: str = "", untraded: Collection[str] = (), rounded_away: Collection[str] = ()) -> str:
    names = {"not traded": untraded, "rounded to zero shares": rounded_away}
    return "; ".join(filter(None, [when, *(f"{why}: {', '.join(sorted(ids))}" for why, ids in names.items() if ids)]))
