"""Changes between reviews, at the open and after the day's actions: members first, and then their shares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import fsum, isnan

from ledger.errors import Stopped
from ledger.events.actions import Action
from ledger.events.facts import Fact
from ledger.events.rulings import MemberChange
from ledger.rulebook.composition import Top
from projections.facts.attributes import attribute
from projections.levels import entry
from projections.levels.exits import Turnover
from projections.levels.opening import Opening
from projections.levels.period import Period
from projections.levels.state import Maintained
from projections.market.departures import may_relist

# A count that changes by exactly the threshold may miss it in the last bit.
_NOISE = 1e-12
WAITS = "has no price to enter at, so it waits for a close"


def maintain(
    period: Period, opening: Opening, turnover: Turnover, before: Maintained, reserves: Sequence[str]
) -> Maintained:
    # Factors outlast a pause, so they must keep up with the members during it.
    if not period.rulebook.between_reviews.changes_basket and before.scale is None:
        return before
    day = _Day(period, opening, turnover, before)
    day.size_newcomers()
    entered = day.follow_universe()
    day.follow_shares()
    day.keep_count(entered, reserves)
    # A reserve may have come in for one of the day's leavers, to keep the minimum count.
    day.size_newcomers()
    return day.state()


class _Day:
    """The changes of one open."""

    def __init__(self, period: Period, opening: Opening, turnover: Turnover, before: Maintained) -> None:
        self._period, self._opening, self._turnover, self._before = period, opening, turnover, before
        self._rules, self._history = period.rulebook.between_reviews, period.followed.shares
        self._day = period.market.days[opening.row]
        self._factors, self._counted = dict(before.factors), dict(before.counted)
        self._keeps_factors = period.followed.by_size or before.scale is not None
        self._listed, self._waiting = before.listed, set[str]()
        self._to_recount = period.maintained_rows.get(opening.row, set()) | before.waiting
        # The newcomers of this open that have been given their size.
        self._sized = set[str]()

    def state(self) -> Maintained:
        changed, universe = {each.id for each in self._opening.changes}, self._period.followed.universe
        for id_ in changed:
            if not self._opening.shares(id_):
                self._factors.pop(id_, None)
                self._counted.pop(id_, None)
        # However a name of the universe has come in, it leaves with it.
        if universe and self._listed is not None and (new := (changed - self._listed) & universe.on(self._day)):
            self._listed |= {*filter(self._opening.is_member, new)}
        scale, review = self._before.scale, self._before.review
        return Maintained(self._listed, self._factors, self._counted, scale, frozenset(self._waiting), review)

    def size_newcomers(self) -> None:
        """Give the day's new members a factor: a spun-off company its parent's, and a successor that of an entrant.

        Any other keeps the size that it came with.
        """
        opening, changes, stood_in = self._opening, [*self._opening.changes], self._opening.stood_in
        for id_, cause in ((each.id, each.cause) for each in changes if self._keeps_factors):
            # It may have become a member since the motion, whose size must outlast the next count all the same.
            is_named = isinstance(cause, MemberChange) and id_ == cause.entrant and (cause.weight or cause.shares)
            if is_named and id_ not in self._sized:
                self._adopt(id_)
        for id_, cause in self._turnover.successors.items() if self._rules.follow_shares else ():
            # The successor of a leaver that was worth nothing has had no shares yet.
            last = next(each for each in reversed(changes) if each.id == id_)
            if id_ not in self._sized and (last.shares_after or not last.shares_before):
                self._enter(cause, id_, "has its own floating shares")
        for change in changes if self._keeps_factors else ():
            id_, cause = change.id, change.cause
            is_new = not change.shares_before or (id_ in stood_in and id_ not in opening.holds)
            if not is_new or id_ in self._factors or not opening.is_member(id_):
                continue
            if isinstance(cause, Action) and cause.type == "spin_off" and cause.id in self._factors:
                self._factors[id_] = self._factors[cause.id]
                self._to_recount.add(id_)
            else:
                self._adopt(id_)
                if isinstance(cause, Action) and id_ not in self._factors:
                    self._to_recount.add(id_)

    def follow_universe(self) -> list[str]:
        """Let names enter and leave as the universe's list changes, and return those that entered.

        Only a change of the list counts, so that the next day does not undo a decision of the committee.
        """
        universe, opening, listed = self._period.followed.universe, self._opening, self._listed
        if universe is None or listed is None or (now := universe.on(self._day)) == listed:
            return []
        for id_ in sorted(listed - now):
            # An exit's own treatment, such as a notice period, comes first.
            hold = opening.holds.get(id_)
            if opening.is_member(id_) and not (hold and hold.awaits_rebalance):
                self._turnover.dismiss(universe.cause(id_, self._day), id_, "leaves with the universe")
        # While only exits are followed, new names stay unjudged, for an amendment that takes entrants.
        joined = sorted(now - listed)
        whole = fsum(map(self._value, opening.adjusted().ids)) if joined and self._rules.min_entry else 0.0
        outcomes = {
            id_: self._join(universe.cause(id_, self._day), id_, whole) if self._rules.takes_entrants else None
            for id_ in joined
            if not opening.is_member(id_)
        }
        unjudged = {id_ for id_, outcome in outcomes.items() if outcome is None}
        self._listed = now - unjudged if unjudged else now
        return [id_ for id_, outcome in outcomes.items() if outcome]

    def follow_shares(self) -> None:
        if not self._rules.follow_shares:
            return
        period, opening, ids = self._period, self._opening, self._to_recount
        if opening.row == period.rows.start:
            # A count that came too late for the published days counts from the next one.
            stated = ((id_, self._history.stated(id_, self._day)) for id_ in self._members())
            ids |= {id_ for id_, count in stated if count and count.floating != self._counted.get(id_)}
        for id_ in sorted(ids):
            hold = opening.holds.get(id_)
            if hold and hold.lacks_a_price:
                self._waiting.add(id_)
            elif opening.is_member(id_) and not (hold and hold.awaits_rebalance):
                self._recount(id_)

    def keep_count(self, entered: Sequence[str], reserves: Sequence[str]) -> None:
        """Under a fixed count, early entrants displace the lightest members, and reserves fill empty places."""
        pick, review = getattr(self._period.rulebook.composition, "pick", None), self._before.review
        if not isinstance(pick, Top) or not (entered or review):
            return
        places = self._places(pick, self._members())
        for group, newcomers in self._places(pick, entered).items():
            self._displace(places[group], newcomers, min(len(places[group]) - pick.count, len(newcomers)))
        if review is None:
            return
        gone = {each.id for each in self._opening.changes if each.shares_before and not each.shares_after}
        values = sorted((value for _, value in self._turnover.proceeds.values() if value), reverse=True)
        available = [id_ for id_ in reserves if id_ not in gone and self._is_available(id_)]
        for group, ranking in self._places(pick, available).items():
            taken = places.get(group, {})
            for name in [name for name in ranking if name not in taken][: max(pick.count - len(taken), 0)]:
                value = values.pop(0) / len(ranking[name]) if values else None
                for id_ in ranking[name]:
                    self._enter(review, id_, "the next in the ranking takes a leaver's place", value)

    def _places(self, pick: Top, ids: Iterable[str]) -> dict[str, dict[str, list[str]]]:
        """For each group that has a count of its own: the places that these names take, each with its names."""
        known, places = self._period.market.known, dict[str, dict[str, list[str]]]()
        for id_ in ids:
            group = attribute(known, id_, pick.within, self._day) if pick.within else ""
            places.setdefault(group, {}).setdefault(attribute(known, id_, pick.per, self._day), []).append(id_)
        return places

    def _displace(self, places: Mapping[str, list[str]], newcomers: Mapping[str, list[str]], count: int) -> None:
        universe, holds = self._period.followed.universe, self._opening.holds
        assert universe
        entrant = next(iter(newcomers.values()))[0]
        free = (name for name, ids in places.items() if holds.keys().isdisjoint(ids))
        for name in sorted(free, key=lambda name: (fsum(map(self._value, places[name])), name))[: max(count, 0)]:
            for id_ in sorted(places[name]):
                self._turnover.dismiss(universe.cause(entrant, self._day), id_, "is the lightest, and no place is left")

    def _join(self, cause: Fact, id_: str, whole: float) -> bool | None:
        """Whether a new name enters an index that is worth `whole` before any does. None if it cannot be told yet."""
        period, opening = self._period, self._opening
        if period.followed.lacks_float(id_, self._day):
            return None
        if not (reason := entry.ruled_out(period, opening, id_)):
            if period.followed.by_size:
                entry.required_count(period, opening, id_)
            if obstacle := self._obstacle(id_):
                self._waiting.add(id_)
                opening.set(cause, id_, opening.shares(id_), opening.price(id_), 0.0, obstacle)
                return None
            reason = entry.too_small_or_large(period, opening, id_, self._size(id_, None) * opening.worth(id_), whole)
        if reason:
            opening.set(cause, id_, opening.shares(id_), opening.price(id_), 0.0, f"does not enter: {reason}")
        else:
            self._enter(cause, id_, "enters with the universe")
        return not reason

    def _obstacle(self, id_: str) -> str | None:
        """Why a name cannot be bought yet."""
        opening, market, row = self._opening, self._period.market, self._opening.row
        left = market.bar_to_buying(row - 1, id_, row)
        relists = left and any(may_relist(left, each.fact.date) for each in market.references.get(row, {}).get(id_, ()))
        if ((hold := opening.holds.get(id_)) and hold.is_fixed) or (left and not relists):
            return f"has left the market by the {hold.cause if hold else left}, so it waits for a close"
        if not isnan(opening.price(id_)):
            return None
        cell = row, market.column[id_]
        if not (market.fresh[cell] or market.declared[cell] or self._day > self._period.closed_through):
            raise Stopped(
                f"{id_} joins the universe on {self._day}, and has no price by then. Import a close or its offer "
                "price, correct the universe, or use `indexdesk disruption declare`."
            )
        return WAITS

    def _enter(self, cause: Fact, id_: str, note: str, value: float | None = None) -> None:
        count = self._history.stated(id_, self._day) if self._period.followed.by_size else None
        if (hold := self._opening.holds.get(id_)) and hold.stands_in:
            del self._opening.holds[id_]
        self._trade(cause, id_, self._size(id_, value), note, count and count.fact)
        self._sized.add(id_)
        if count:
            self._factors[id_], self._counted[id_] = self._before.scale or 0.0, count.floating

    def _size(self, id_: str, value: float | None) -> float:
        """An entrant's index shares: its own on the common scale, or else for `value`, or that of a usual member."""
        opening = self._opening
        if self._period.followed.by_size:
            if not self._before.scale:
                raise Stopped(
                    f"{id_} is to enter on {self._day}, and the members had no share counts at the last review to size "
                    "it by. Use `indexdesk import shares`."
                )
            return self._before.scale * entry.required_count(self._period, opening, id_).floating
        members = self._members()
        return (value or fsum(map(self._value, members)) / max(len(members), 1)) / opening.worth(id_)

    def _recount(self, id_: str) -> None:
        count, stated = self._history.on(id_, self._day, self._period.rulebook), self._history.stated(id_, self._day)
        if count is None or stated is None:
            return
        if not count.floating:
            self._turnover.dismiss(count.fact, id_, "leaves: none of its shares float")
            self._listed = self._listed and self._listed - {id_}
        elif id_ not in self._factors:
            # A reserve that has just come in is yet to get its own floating shares.
            if id_ not in self._turnover.successors:
                self._adopt(id_)
        else:
            self._counted[id_], shares = stated.floating, self._factors[id_] * count.floating
            change = shares / self._opening.shares(id_) - 1
            if abs(change) > _NOISE and abs(change) >= float(self._rules.min_change) / 100 - _NOISE:
                self._trade(count.fact, id_, shares, f"floating shares change by {100 * change:+.4g}%")

    def _adopt(self, id_: str) -> None:
        """Take the factor that a member's shares imply, once it has a count."""
        self._sized.add(id_)
        count, stated = self._history.on(id_, self._day, self._period.rulebook), self._history.stated(id_, self._day)
        if count and stated and count.floating:
            self._factors[id_], self._counted[id_] = self._opening.shares(id_) / count.floating, stated.floating
        elif stated and self._rules.follow_shares:
            # People bought it without floating shares, so that count is no news to the next close.
            self._counted[id_] = stated.floating

    def _trade(self, cause: Fact, id_: str, shares: float, note: str, using: Fact | None = None) -> None:
        opening = self._opening
        if opening.price(id_) or not opening.shares(id_):
            opening.worth(id_)
        delta = (shares - opening.shares(id_)) * opening.trade_price(id_) * opening.rate(id_)
        opening.set(cause, id_, shares, opening.price(id_), delta, note, using)

    def _is_available(self, id_: str) -> bool:
        opening = self._opening
        if opening.shares(id_) or self._period.market.departure(opening.row - 1, id_, opening.row):
            return False
        return self._period.followed.admits_reserve(id_, self._day)

    def _members(self) -> list[str]:
        return sorted(self._opening.adjusted().members())

    def _value(self, id_: str) -> float:
        return self._opening.shares(id_) * self._opening.price(id_) * self._opening.rate(id_)
