"""The life of a composition: announced, perhaps fixed in shares, and then put into effect at once or in steps."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date
from math import fsum, isnan

from ledger.errors import Stopped
from ledger.events.actions import EXITS
from ledger.events.indices import Composition
from projections.facts.calendars import DAY
from projections.levels import factors, wipeouts
from projections.levels.basket import Basket
from projections.levels.pending import followed, having_judged, without
from projections.levels.period import Period
from projections.levels.rebalance import at_shares, at_weights, struck
from projections.levels.state import Maintained, Pending, State, SteppedRebalance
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
        # After the last close, and as it was during that day, before any rebalance.
        self.maintained = self.maintained_at_close = state.maintained if state else Maintained()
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
        due = self._take(row) or self._pending(initial, row)
        if rulebook.base_at == "open" and rulebook.between_reviews.takes_entrants:
            # A listing of the first day has no close to be struck at, and enters at that day's open.
            universe = self._period.followed.universe
            earlier = universe.on(rulebook.start - DAY) if universe else frozenset()
            offered = market.references.get(row + 1, {}).keys() - (earlier - {*initial.members, *initial.reserves})
            due = without(due, frozenset(id_ for id_ in offered if isnan(market.price(row, id_))), unlist=True)
        divisor = None if rulebook.formula == "shares" else EXACT.divide(rulebook.notional, rulebook.base_level)
        if self._in_weights(initial):
            basket = at_weights(self.target(due, row), market, row, value, trading=True)
            same = Basket.of({})._replace(divisor=divisor)
        else:
            basket, same = due.basket or self._shares(due, row, value), None
        self._require_whole(due, basket, row)
        basket = struck(basket, market, row, float(rulebook.base_level), same)
        self.maintained = self.maintained_at_close = factors.in_effect(self._period, due, basket, row)
        self.reserves = tuple(id_ for id_ in initial.reserves if id_ not in due.dropped)
        day, note = market.days[self._period.rows.start], _note(rounded_away=_wanted_names(due) - {*basket.ids})
        return Step(day, rulebook.base_at, "start", None, basket, basket.value(market, row), cause=initial, note=note)

    def resume(self, row: int, basket: Basket) -> None:
        """Go on from the close of `row`, which may have been under another rulebook."""
        period = self._period
        self.maintained = factors.resumed(period, self.maintained, basket, row, period.last_review)
        self.pending = tuple(
            each._replace(
                maintained=factors.resumed(period, each.maintained, each.basket or Basket.of({}), row, each.composition)
            )
            for each in self.pending
        )

    def follow(self, row: int) -> None:
        """At the open, fixed shares follow the day's actions, and a name that leaves the market is dropped."""
        moves = self._market.moves.get(row, ()) if self.pending or self.reserves else ()
        if moves or (self.pending and self._rulebook.between_reviews.changes_basket):
            self.pending = tuple(followed(self._period, each, row, self._dividends) for each in self.pending)
            self.drop({move.action.id for move in moves if move.action.type in EXITS})
        if announced := self._period.announced.get(row):
            started = row >= self._period.rows.start and self._rulebook.base_at == "open"
            coming = (each for each in announced if not (started and each is self._period.initial))
            self.pending += tuple(self._pending(each, row) for each in coming)

    def drop(self, ids: Collection[str | None]) -> None:
        gone = frozenset(id_ for id_ in ids if id_)
        if gone:
            judged = gone & (self.maintained.listed or frozenset())
            self.pending = tuple(having_judged(without(each, gone), judged) for each in self.pending)
            self.reserves = tuple(id_ for id_ in self.reserves if id_ not in gone)

    def take_in(self, maintained: Maintained, row: int) -> None:
        """Go on from a day's maintenance.

        Weights that are still to be traded lose the names that have left the universe.
        """
        if self.pending and (universe := self._period.followed.universe):
            now = universe.on(self._market.days[row])
            self.pending = tuple(
                each if each.basket else without(each, (each.maintained.listed or now) - now, unlist=True)
                for each in self.pending
            )
        self.maintained = self.maintained_at_close = maintained

    def ranking(self, row: int) -> list[str]:
        """The reserves, less those that have left the universe which the index follows, or have no floating shares."""
        return [id_ for id_ in self.reserves if self._period.followed.admits_reserve(id_, self._market.days[row])]

    def joined_since(self, pending: Pending) -> frozenset[str]:
        """The names that have joined the universe since a composition was selected. It will have them as members."""
        now, then = self.maintained.listed, pending.maintained.listed
        return now - then if now is not None and then is not None else frozenset()

    def is_maintained_daily(self) -> bool:
        """Whether maintenance may act on a day without news: on a breach, a name that waits, or fixed shares.

        So it may if places go by attributes, since a new value can set one free.
        """
        rules, pick = self._rulebook.between_reviews, getattr(self._rulebook.composition, "pick", None)
        fixed = rules.changes_basket and any(each.basket for each in self.pending)
        by_attributes = rules.replace_leavers and pick and not pick.counts_names
        return bool(fixed or by_attributes or self.maintained.waiting or rules.recap)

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
            # Nothing is followed meanwhile, and what the last review fixed must not come back afterwards.
            self.maintained = self.maintained_at_close = Maintained()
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
        same_value = disrupted or (due.basket is None and self._in_weights(composition))
        new = struck(new, market, row, value / float(basket.divisor or 1), basket if same_value else None)
        self.maintained = factors.in_effect(self._period, due, new, row)
        late = f"postponed from {composition.date}" if market.row(composition.date) < row else ""
        note = _note(late, disrupted, wanted - disrupted - {*new.ids})
        return Step(market.days[row], "close", "rebalance", basket, new, value, cause=composition, note=note)

    def target(self, pending: Pending, row: int) -> dict[str, float]:
        """The weights that a pending composition has at one day's prices."""
        if pending.basket is None and self._in_weights(pending.composition):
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
        """Stop if dropped names take a composition below the minimum count. One that was given smaller may stay so."""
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
            # Weights that people settled on come with no ranking, so the last one stands.
            if due.composition.reserves or not self._rulebook.between_reviews.replace_leavers:
                self.reserves = tuple(id_ for id_ in due.composition.reserves if id_ not in due.dropped)
        return due

    def _fix(self, row: int, value: float) -> None:
        def is_fixing_day(each: Pending) -> bool:
            day = _fixing_day(each.composition)
            return day is not None and self._market.row(day) == row

        def fixed(each: Pending) -> Pending:
            basket = self._shares(each, row, value)
            return each._replace(basket=basket, maintained=factors.fixed(self._period, each, basket, row))

        self.pending = tuple(fixed(each) if is_fixing_day(each) else each for each in self.pending)

    def _pending(self, composition: Composition, row: int) -> Pending:
        return Pending(
            composition, maintained=factors.announced(self._period, composition, row, self.maintained.listed)
        )

    def _shares(self, pending: Pending, row: int, value: float, *, trading: bool = False) -> Basket:
        if not self._in_weights(pending.composition):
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
        return (
            factors.index_shares(self._period, composition, members, row) if self._by_factors(composition) else members
        )

    def _by_factors(self, composition: Composition) -> bool:
        return composition.by_factors and self._rulebook.between_reviews.follow_shares

    def _in_weights(self, composition: Composition) -> bool:
        return composition.unit == "weight" and not self._by_factors(composition)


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
