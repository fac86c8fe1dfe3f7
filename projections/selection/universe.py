"""The candidates that a selection starts from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

from ledger.errors import Stopped
from ledger.events.blocks import Prices
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from ledger.rulebook.screens import Filings, Imported, Parent
from projections.facts.calendars import DAY, BusinessDays, Exchanges
from projections.facts.schedule import Review
from projections.facts.universes import latest_list
from projections.market.quotes import Flags, last_quoted
from projections.selection import filings
from projections.selection.candidates import Candidates, Lack, lacking, listed
from projections.selection.inputs import Inputs

# A price that has not moved for longer would look like the calmest stock there is.
_STALE_DAYS = 10


@dataclass
class Universe:
    """The members with their weights, if they have any. Those of a `listed` one must all have prices.

    An index that is another's universe has its own rules for a member without them, so all of it is `admitted`.
    """

    weights: Mapping[str, float | None]
    listed: bool = False
    outside: dict[str, str] = field(default_factory=dict)
    workings: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    admitted: bool = False
    kept: Collection[str] = ()


def gathered(inputs: Inputs, rulebook: Rulebook, rules: Rules, review: Review, kept: Collection[str] = ()) -> Universe:
    """Members that are `kept` are candidates even if the universe has lost them, but have no weight there."""
    universe = _from_its_source(inputs, rulebook, rules, review)
    nothing = 0.0 if any(universe.weights.values()) else None
    universe.weights = {**universe.weights, **{id_: nothing for id_ in sorted(kept) if id_ not in universe.weights}}
    universe.outside, universe.kept = {id_: why for id_, why in universe.outside.items() if id_ not in kept}, kept
    for index in rules.universe.without:
        shared = inputs.parent_weights(index, review).keys() & universe.weights.keys()
        universe.outside |= dict.fromkeys(shared, f"it is a member of {index}")
    return universe


def _from_its_source(inputs: Inputs, rulebook: Rulebook, rules: Rules, review: Review) -> Universe:
    block, day = rules.universe, review.selection
    if isinstance(block, Parent):
        note = f"The universe is {block.id} as it is to stand on {review.rebalance}, at the closes of {day}."
        return Universe(inputs.parent_weights(block.id, review), notes=[note], admitted=True)
    if isinstance(block, Imported):
        if not (members := latest_list(inputs.known, block.name, day)):
            raise Stopped(f"There is no list of {block.name} on or before {day}. Use `indexdesk import universe`.")
        weights = {each.id: None if each.weight is None else float(each.weight) for each in members}
        return Universe(weights, True, notes=[f"The universe is {block.name} as listed on {members[0].date}."])
    if isinstance(block, Filings):
        return _searched(
            inputs, block, day, BusinessDays(inputs.known, rulebook.calendar).shift(day, -block.statistics_days)
        )
    return Universe(dict.fromkeys(block.ids or inputs.known.securities), listed=bool(block.ids))


def admit(candidates: Candidates, universe: Universe) -> None:
    """Make candidates of those that trade."""
    as_of, market = candidates.as_of, candidates.as_of.market
    candidates.notes += universe.notes
    candidates.workings |= universe.workings
    candidates.eligible = sorted(universe.weights)
    candidates.drop("universe", universe.outside)
    parts = candidates.rules.set_aside()
    candidates.drop(
        "universe", {id_: f"it is the rulebook's {part}" for id_, part in parts.items() if id_ in universe.weights}
    )
    gone = {id_: as_of.exits[id_] for id_ in filter(as_of.exits.__contains__, candidates.eligible)}
    candidates.drop(
        "universe", {id_: f"it left the market by its {each.type} on {each.ex_date}" for id_, each in gone.items()}
    )

    for id_ in as_of.securities.indices(candidates.eligible):
        if as_of.is_late(id_):
            raise Stopped(f"{id_} has no level for {as_of.day}. {as_of.remedy(id_)}")

    recent = market.fresh[max(as_of.row - _STALE_DAYS, 0) : as_of.row + 1].any(axis=0) | market.declared[as_of.row]
    for row in range(max(as_of.row - _STALE_DAYS, 0), as_of.row + 1) if market.references else ():
        recent[[market.column[id_] for id_ in market.references.get(row, ())]] = True
    silent = [] if universe.admitted else _without(recent, candidates)
    silent = [id_ for id_ in silent if id_ not in universe.kept]
    lack = Lack(f"a close in the {_STALE_DAYS} days to {as_of.day}")
    if silent and universe.listed:
        raise lacking(
            dict.fromkeys(silent, Lack(f"{lack.what} (import its prices or its delisting, or declare a disruption)"))
        )
    candidates.drop("universe", {id_: f"it lacks {lack.what}" for id_ in silent if id_ not in candidates.held})
    candidates.universe = dict(zip(candidates.eligible, map(universe.weights.get, candidates.eligible), strict=True))
    _require_arrival(candidates)


def _without(flags: Flags, candidates: Candidates) -> list[str]:
    """The eligible whose column is not flagged."""
    column = candidates.as_of.market.column
    return [] if flags.all() else [id_ for id_ in candidates.eligible if not flags[column[id_]]]


def _require_arrival(candidates: Candidates) -> None:
    """Only members' prices tell `close` that a day has arrived. The other candidates' may be still to come."""
    as_of, market, day = candidates.as_of, candidates.as_of.market, candidates.as_of.day
    priced = market.quoted[as_of.row] | market.declared[as_of.row]
    carried = _without(priced, candidates)
    if not carried:
        return
    candidates.notes.append(f"The last closes were carried for {listed(carried)}.")
    # Later closes show that none is to be waited for, as on a holiday. Their values play no part.
    awaited = set(carried) - last_quoted(market.known.grid(Prices, carried, day, day + _STALE_DAYS * DAY)).keys()
    awaited = {id_ for id_ in awaited if as_of.is_late(id_)}
    by_exchange: dict[str | None, set[str]] = defaultdict(set)
    for id_ in candidates.eligible if awaited else ():
        by_exchange[as_of.securities.on(id_, day).exchange].add(id_)
    silent = set[str]()
    for code, ids in by_exchange.items():
        if code and ids <= awaited:
            if Exchanges(market.known).is_shut(code, day):
                awaited -= ids
            else:
                silent |= ids
    if late := awaited if 2 * len(awaited) > len(candidates.eligible) else silent:
        raise Stopped(f"The closes of {listed(late)} have not arrived. Use `indexdesk import prices`.")


def _searched(inputs: Inputs, block: Filings, day: date, cut_off: date) -> Universe:
    topics, notes = filings.keywords(inputs, block, cut_off)
    members, outside, workings = [], {}, {}
    for id_ in inputs.filers(day):
        if filing := inputs.filing(id_, day):
            hits = list(filings.hits(filing, topics))
            workings[id_] = [
                f"Filing of {filing.filed}: {filing.document.name}, SHA-256 {filing.document.sha256}",
                *hits,
            ]
            if hits:
                members.append(id_)
            else:
                outside[id_] = f"its filing of {filing.filed} holds no keyword"
    if not workings:
        raise Stopped(f"No annual filing is on record by {day}. Use `indexdesk import filings`.")
    return Universe(dict.fromkeys(members), False, outside, workings, notes)
