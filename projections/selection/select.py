"""Selecting an index's members by its rulebook, from what was known on the selection day."""

from __future__ import annotations

from decimal import Decimal
from functools import partial
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.events.event import Event
from ledger.events.indices import Composition, Compositions
from ledger.events.selections import Candidate, SelectionMade
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import DrawdownSwitch, Rules, Top
from ledger.rulebook.weights import Bounds, Heaviest
from projections.facts.schedule import Review
from projections.rounding import decimal
from projections.selection import limits, picks, universe
from projections.selection.candidates import Lack, Plugins, Slate, Weights
from projections.selection.inputs import Inputs
from projections.selection.market_as_of import Outlook
from projections.selection.regime import takes_shelter
from projections.selection.scores import scored
from projections.selection.screens import SCREENS
from projections.selection.weights import weighed, whole


class Selection(NamedTuple):
    """There is no composition if the index stays as it is."""

    made: SelectionMade
    composition: Composition | None

    def events(self) -> list[Event]:
        return [self.made, *([Compositions(facts=(self.composition,))] if self.composition else [])]


def select(inputs: Inputs, rulebook: Rulebook, review: Review, held: Weights, plugins: Plugins) -> Selection:
    """`held` are the index's weights at the selection day's close."""
    rules, day = rulebook.composition, review.selection
    assert isinstance(rules, Rules)
    _require_securities(inputs, rules)
    sheltered, notes = False, []
    if isinstance(regime := rules.regime, DrawdownSwitch):
        outlook = Outlook(inputs, rulebook, rules, day, [regime.benchmark])
        sheltered, why = takes_shelter(outlook, regime, regime.shelter in held)
        notes.append(f"{why}, so the index holds {regime.shelter if sheltered else 'stocks'}.")
    if isinstance(regime, DrawdownSwitch) and sheltered:
        slate, weights = Slate(outlook, rules, held, scored, plugins), {regime.shelter: 1.0}
        slate.verdicts = dict.fromkeys([*held, regime.shelter], ("regime", why))
    else:
        candidates = universe.gathered(inputs, rulebook, rules, day)
        outlook = Outlook(inputs, rulebook, rules, day, {*candidates.weights, *rules.reads()})
        slate = Slate(outlook, rules, held, scored, plugins)
        universe.admit(slate, candidates)
        weights = _weights(slate, rules)
        if isinstance(regime, DrawdownSwitch) and regime.shelter in held:
            slate.verdicts[regime.shelter] = "regime", why
    slate.notes[:0] = notes
    return _recorded(slate, rulebook, review, weights)


def _weights(slate: Slate, rules: Rules) -> Weights:
    for name, screen in rules.screens.items():
        slate.drop(name, SCREENS[screen.method](slate, name, screen))
    if not slate.eligible:
        raise Stopped(f"No name is eligible.{slate.dropped()}")
    slate.verdicts |= dict.fromkeys(slate.eligible, ("screens", "it passes every screen"))
    weigh = partial(weighed, slate)
    weights = picks.top(slate, rules.pick, weigh) if isinstance(rules.pick, Top) else weigh(slate.eligible)
    for name, limit in rules.limits.items():
        if isinstance(limit, Heaviest):
            weights = limits.heaviest(slate, name, limit, weights)
        elif isinstance(limit, Bounds):
            weights = limits.bounds(slate, name, limit, weights)
    weights = whole(weights)
    if rules.limits and (broken := slate.broken(weights)):
        slate.notes.append(f"After the limits, the weights no longer meet: {'; '.join(broken)}.")
    return weights


def _recorded(slate: Slate, rulebook: Rulebook, review: Review, weights: Weights) -> Selection:
    rules = slate.rules
    members: dict[str, Decimal] = {
        id_: decimal(kept) for id_, weight in sorted(weights.items()) if (kept := round(weight, 14))
    }
    keeps = rules.unchanged == "keep" and members.keys() == slate.held.keys()
    if keeps:
        slate.notes.append("No member enters or leaves, so there is no rebalance.")
    verdicts = dict.fromkeys(slate.held, ("universe", "it is not in the universe")) | slate.verdicts
    candidates = []
    for id_, (rule, reason) in sorted(verdicts.items()):
        scores = {
            name: value
            for name, each in slate.scores.items()
            if id_ in each and not isinstance(value := each[id_], Lack)
        }
        workings = tuple(dict.fromkeys(slate.workings.get(id_, ())))
        candidates.append(
            Candidate(id=id_, weight=members.get(id_), rule=rule, reason=reason, scores=scores, workings=workings)
        )
    made = SelectionMade(
        index=rulebook.id,
        day=review.selection,
        rebalance=review.rebalance,
        keeps=keeps,
        candidates=tuple(candidates),
        notes=tuple(dict.fromkeys(slate.notes)),
        attempts=tuple(slate.attempts),
        binding=tuple(slate.binding),
        solver=slate.solver,
    )
    composition = Composition(
        index=rulebook.id,
        date=review.rebalance,
        members=members,
        selection_date=review.selection,
        fixing_date=review.selection if rules.fixing == "selection" else None,
        reserves=tuple(slate.reserves),
    )
    return Selection(made, None if keeps else composition)


def _require_securities(inputs: Inputs, rules: Rules) -> None:
    named = {*rules.set_aside(), *getattr(rules.universe, "ids", ())}
    if unknown := sorted(id_ for id_ in named if id_ not in inputs.known.securities):
        raise Stopped(
            f"The rulebook names {', '.join(unknown)}, of which nothing is on record. "
            "Use `indexdesk import securities` or, for an index of this ledger, `indexdesk define`."
        )
