"""The market as one index sees it: its prices and rates, with the actions, disruptions and rulings behind them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import isnan

from ledger.errors import Stopped
from ledger.events.actions import EXITS, Action, Treatments
from ledger.events.blocks import Floats, Prices
from ledger.events.rulings import SetPrice
from ledger.rulebook import Rulebook
from projections.facts.calendars import DAY, BusinessDays, weekdays
from projections.facts.known import Facts
from projections.market import disruptions, set_prices
from projections.market.actions_by_day import ActionsByDay, actions_by_day
from projections.market.carrying import adjust_carried, carry_forward
from projections.market.currencies import read_currencies
from projections.market.departures import Departure, departures
from projections.market.extent import Lookback
from projections.market.opening_references import opening_reference
from projections.market.quotes import closes_on, day_numbers
from projections.market.rates import how_to_import
from projections.market.references import read_references
from projections.market.table import PriceTable
from projections.market.taxes import WithholdingTaxes, withholding_taxes
from projections.market.untraded import drop_untraded


@dataclass(frozen=True, eq=False)
class Market(PriceTable):
    """A missing price is the last one, adjusted for every action since."""

    calendar: BusinessDays
    moves: ActionsByDay
    spells: Sequence[disruptions.DisruptedSpan]
    committee_prices: Sequence[set_prices.Term]

    @cached_property
    def values(self) -> Floats:
        """Prices in the index's currency."""
        return self.prices if self.currencies.codes == [self.rulebook.currency] else self.prices * self.rates

    @cached_property
    def taxes(self) -> WithholdingTaxes:
        return withholding_taxes(self.known, self.days[-1])

    @cached_property
    def net_dividends(self) -> Floats:
        """`moves.amounts` after withholding tax. NaN where no rate is on record."""
        moves = self.moves
        net: Floats = moves.amounts * self.taxes.kept_of_each(moves.actions, moves.ex_dates, self.ids, moves.columns)
        return net

    @cached_property
    def leavers(self) -> Mapping[str, list[Departure]]:
        """Each security's exits. Levels do not look behind the index's start for one that has traded since."""
        return departures(self.moves, self.rulebook.start)

    @cached_property
    def rounded_away(self) -> Mapping[int, dict[str, float]]:
        """By row and id: the close as it was quoted, where the price is zero only by the rulebook's rounding."""
        found: dict[int, dict[str, float]] = {}
        for (top, column), close in self.closes.rounded_away.items():
            for row in range(top, self.closes.next_fresh(top, column)):
                found.setdefault(row, {})[self.ids[column]] = close
        return found

    def departure(self, row: int, id_: str, leaving_by: int | None = None) -> Action | None:
        """The exit that stands after the close of `row`, or one that follows by the open of the row `leaving_by`."""
        day, through = self.days[row], self.days[row if leaving_by is None else leaving_by]
        exits = reversed(self.leavers.get(id_, ()))
        return next((action for action, ends in exits if action.ex_date <= through and day < ends), None)

    def bar_to_buying(self, row: int, id_: str, leaving_by: int | None = None) -> Action | None:
        """The `departure`, unless the security has a later close on `row`. With that, people may still name it."""
        action = self.departure(row, id_, leaving_by)
        trades = action is not None and action.ex_date < self.days[row] and self.quoted[row, self.column[id_]]
        return None if trades else action

    @cached_property
    def unpriced_spin_offs(self) -> Mapping[str, list[tuple[int, Action]]]:
        """By parent, with their rows. Nothing comes off the parent's carried price for these."""
        found: dict[str, list[tuple[int, Action]]] = {}
        for row in self.moves.eventful:
            for move in self.moves[row]:
                if move.action.other_id and move.action.type not in EXITS and move.child_price is None:
                    found.setdefault(move.action.id, []).append((row, move.action))
        return found

    def opening_reference(self, row: int, id_: str) -> float:
        return opening_reference(self.moves, row, id_)

    def set_price(self, row: int, id_: str, purpose: str = "level") -> SetPrice | None:
        """The committee's price for a security on a day, if it has set one."""
        day = self.days[row]
        holding = (ruling for ruling, ends in reversed(self.committee_prices) if ruling.effective <= day < ends)
        return next((each for each in holding if (each.id, each.purpose) == (id_, purpose)), None)

    def require(self, row: int, id_: str) -> float:
        """One share's worth in the index's currency, for a trade."""
        day, price = self.days[row], self.price(row, id_)
        if isnan(price):
            made = (move for past in range(row, 0, -1) for move in self.moves.get(past, ()) if move.action.id == id_)
            problem = [move.problem for move in made if move.problem and not isnan(move.before)]
            missing = f"{id_} has no price on or before {day}. Import it with `indexdesk import prices`."
            raise Stopped(problem[0] if problem else missing)
        return price * self.require_rate(row, id_)

    def require_rate(self, row: int, id_: str) -> float:
        if isnan(rate := self.rate(row, id_)):
            raise Stopped(
                f"{id_} needs a rate from {self.currency(row, id_)} to {self.rulebook.currency} on or before "
                f"{self.days[row]}, above zero once rounded. {how_to_import(self.rulebook.fx_fixing)}"
            )
        return rate


def read_market(
    known: Facts,
    rulebook: Rulebook,
    ids: Iterable[str],
    first: date,
    last: date,
    also: Collection[date] = (),
    but: Collection[date] = (),
) -> Market:
    """The market of `ids` from `first` to `last`, with the earlier days and other securities that it rests on.

    It has a row for each calculation day, and for the days in `also`, `but` for none of these.
    """
    calendar, spells = BusinessDays(known, rulebook.calendar), disruptions.spells(known, last)
    treatments = {each.action_key: each for each in known.facts(Treatments, rulebook.id, last=last)}
    lookback = Lookback(known, rulebook, calendar, spells, treatments.values(), first, last)
    ids, actions, since = lookback.extent(ids)
    column = dict(zip(ids, range(len(ids)), strict=True))
    days = _days(calendar, rulebook.start, since, last)
    days = sorted({*days, *also} - {*but}) if also else days
    numbered_days = day_numbers(days)

    grid = known.grid(Prices, ids, since, last, numbered_days)
    drop_untraded(known, grid, actions)
    references = read_references(known, rulebook, grid, days)
    grid = disruptions.trusted(known, rulebook, spells, grid)
    committee_prices = set_prices.terms(known, rulebook, spells, ids, last)
    ruled = set_prices.on_rows(committee_prices, days, column)
    closes = closes_on(grid, numbered_days, rulebook.rounding.price)
    closes = set_prices.overruled(closes, committee_prices, ruled, days, column)
    declared = disruptions.flags(known, rulebook, spells, ids, numbered_days)
    for each in ruled:
        declared[each.rows, each.column] = False

    paid_in = {action.currency for action in actions if action.currency}
    currencies = read_currencies(known, rulebook, ids, numbered_days, closes, paid_in)
    table = known, rulebook, ids, column, days, numbered_days, closes, currencies, declared, references
    moves = actions_by_day(PriceTable(*table), actions, treatments)
    carry_forward(closes)
    adjust_carried(closes, moves)
    closes.prices.flags.writeable = False
    return Market(*table, calendar, moves, spells, committee_prices)


def _days(calendar: BusinessDays, start: date, first: date, last: date) -> list[date]:
    # Before the start only the last closes matter, and the calendar may not be on record that far back.
    return weekdays(first, min(last, start - DAY)) + calendar.between(max(first, start), last)
