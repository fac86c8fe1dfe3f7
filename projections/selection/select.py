"""Selecting an index's members by its rulebook, from what was known on the selection day."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.events.event import Event
from ledger.events.indices import Composition, Compositions
from ledger.events.selections import Candidate, SelectionMade, Verdicts
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Coverage, DrawdownSwitch, Rules, Top
from ledger.rulebook.weights import Bounds, ByRank, Heaviest
from projections.facts.schedule import Review
from projections.rounding import decimal
from projections.selection import factors, limits, picks, universe
from projections.selection.candidates import Candidates, Held, Plugins, Weights, numbers
from projections.selection.concentration import within_caps
from projections.selection.inputs import Inputs
from projections.selection.market_as_of import MarketAsOf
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

    def leaving(self, members: Iterable[str]) -> Selection:
        """With a verdict for each of the index's members that was no candidate."""
        if not (others := set(members).difference(self.made.candidates.ids)):
            return self
        rows = [Candidate(id=id_, rule="universe", reason="it is not in the universe", scores={}) for id_ in others]
        verdicts = Verdicts.of(sorted([*self.made.candidates, *rows], key=lambda each: each.id))
        return self._replace(made=self.made.model_copy(update={"candidates": verdicts}))


class Kept(NamedTuple):
    """What a review of weights takes over: the members, and the names that wait to replace a leaver."""

    members: frozenset[str]
    reserves: tuple[str, ...]


def select(
    inputs: Inputs, rulebook: Rulebook, review: Review, held: Held, plugins: Plugins, kept: Kept | None = None
) -> Selection:
    """With `kept`, it only reweights. A member that is no candidate gets its verdict from `Selection.leaving`."""
    rules, day = rulebook.composition, review.selection
    assert isinstance(rules, Rules)
    _require_securities(inputs, rules)
    sheltered, notes, regime = False, [], rules.regime
    if review.name or kept:
        of = f" of the schedule {review.name}" if review.name else ""
        notes.append(
            f"This review{of} {'keeps the members, and only reweights them' if kept else 'chooses the members'}."
        )
    if isinstance(regime, DrawdownSwitch) and kept:
        as_of = MarketAsOf(inputs, rulebook, rules, day, [regime.benchmark])
        sheltered, why = regime.shelter in kept.members, "only a review of members can change the regime"
    elif isinstance(regime, DrawdownSwitch):
        as_of = MarketAsOf(inputs, rulebook, rules, day, [regime.benchmark])
        sheltered, why = takes_shelter(as_of, regime, regime.shelter in held())
        notes.append(f"{why}, so the index holds {regime.shelter if sheltered else 'stocks'}.")
    if isinstance(regime, DrawdownSwitch) and sheltered:
        candidates, weights = Candidates(as_of, rules, held, scored, plugins), {regime.shelter: 1.0}
        candidates.verdicts = dict.fromkeys([*held(), regime.shelter], ("regime", why))
    else:
        listed = universe.gathered(inputs, rulebook, rules, review, kept.members if kept else ())
        as_of = MarketAsOf(inputs, rulebook, rules, day, [*listed.weights, *rules.reads()])
        candidates = Candidates(as_of, rules, held, scored, plugins)
        universe.admit(candidates, listed)
        weights = _limited(candidates, _reweighted(candidates, kept) if kept else _chosen(candidates), bool(kept))
        if isinstance(regime, DrawdownSwitch) and regime.shelter in held():
            candidates.verdicts[regime.shelter] = "regime", why
    candidates.notes[:0] = notes
    return _recorded(candidates, rulebook, review, weights, kept)


def _chosen(candidates: Candidates) -> Weights:
    rules = candidates.rules
    for name, screen in rules.screens.items():
        candidates.drop(name, SCREENS[screen.method](candidates, name, screen))
    if not candidates.eligible:
        raise Stopped(f"No name is eligible.{candidates.dropped()}")
    candidates.verdicts |= dict.fromkeys(candidates.eligible, ("screens", "it passes every screen"))
    weigh = partial(weighed, candidates)
    if isinstance(rules.pick, Top | Coverage):
        return picks.picked(candidates, rules.pick, weigh)
    return weigh(candidates.eligible)


def _reweighted(candidates: Candidates, kept: Kept) -> Weights:
    rules, others = candidates.rules, {*candidates.eligible} - kept.members
    candidates.drop("members", dict.fromkeys(others, "this review only reweights, and it is not to be a member"))
    candidates.verdicts |= dict.fromkeys(candidates.eligible, ("members", "this review keeps the members"))
    if not candidates.eligible:
        raise Stopped(f"No member is left to reweight.{candidates.dropped()}")
    if any(isinstance(each, Heaviest) and each.equal for each in rules.limits.values()):
        return whole(dict.fromkeys(candidates.eligible, 1.0))
    if not (isinstance(rules.weights, ByRank) and isinstance(rules.pick, Top)):
        return weighed(candidates, candidates.eligible)
    if len(order := picks.ranking(candidates, rules.pick).names) != rules.pick.count:
        raise Stopped(f"The index has {len(order)} members to reweight, and {rules.pick.count} weights by rank.")
    return weighed(candidates, order)


def _limited(candidates: Candidates, weights: Weights, keeps_members: bool) -> Weights:
    rules, candidates.before_limits = candidates.rules, weights
    for name, limit in rules.limits.items():
        if isinstance(limit, Heaviest) and not keeps_members:
            weights = limits.heaviest(candidates, name, limit, weights)
        elif isinstance(limit, Bounds):
            weights = limits.bounds(candidates, name, limit, weights)
    weights = within_caps(candidates, whole(weights)) if rules.caps() else whole(weights)
    if rules.limits and (broken := candidates.broken(weights)):
        candidates.notes.append(f"After the limits, the weights no longer meet: {'; '.join(broken)}.")
    return weights


def _recorded(
    candidates: Candidates, rulebook: Rulebook, review: Review, weights: Weights, kept: Kept | None
) -> Selection:
    rules = candidates.rules
    members: dict[str, Decimal] = {
        id_: decimal(rounded) for id_, weight in sorted(weights.items()) if (rounded := round(weight, 14))
    }
    keeps = rules.unchanged == "keep" and not kept and members.keys() == candidates.held.keys()
    if keeps:
        candidates.notes.append("No member enters or leaves, so there is no rebalance.")
    made = SelectionMade(
        index=rulebook.id,
        day=review.selection,
        rebalance=review.rebalance,
        keeps=keeps,
        candidates=_verdicts(candidates, members),
        notes=tuple(dict.fromkeys([*candidates.notes, *candidates.as_of.notes])),
        attempts=tuple(candidates.attempts),
        binding=tuple(candidates.binding),
        solver=candidates.solver,
    )
    maintenance = rulebook.between_reviews
    fixing = review.fixing or (review.selection if rules.fixing == "selection" else None)
    reserves = kept.reserves if kept else candidates.reserves or candidates.runners_up * maintenance.replace_leavers
    is_fixed_at_once = (fixing or review.rebalance) == review.selection
    composition = Composition(
        index=rulebook.id,
        date=review.rebalance,
        members=members,
        selection_date=review.selection,
        fixing_date=fixing,
        reserves=tuple(id_ for id_ in reserves if not (kept and id_ in members)),
        capping_factors=factors.capping_factors(candidates, weights) or None,
        by_factors=maintenance.follow_shares and factors.are_carried(candidates, weights, is_fixed_at_once),
    )
    return Selection(made, None if keeps else composition)


def _verdicts(candidates: Candidates, weights: dict[str, Decimal]) -> Verdicts:
    verdicts = candidates.verdicts
    ids = sorted(verdicts)
    said = list(map(verdicts.__getitem__, ids))
    scores = {name: list(map(numbers(each).get, ids)) for name, each in candidates.scores.items()}
    workings = {id_: tuple(dict.fromkeys(each)) for id_, each in sorted(candidates.workings.items()) if id_ in verdicts}
    return Verdicts(ids, [rule for rule, _ in said], [reason for _, reason in said], scores, weights, workings)


def _require_securities(inputs: Inputs, rules: Rules) -> None:
    named = {*rules.set_aside(), *getattr(rules.universe, "ids", ())}
    if unknown := sorted(id_ for id_ in named if id_ not in inputs.known.securities):
        raise Stopped(
            f"The rulebook names {', '.join(unknown)}, of which nothing is on record. "
            "Use `indexdesk import securities` or, for an index of this ledger, `indexdesk define`."
        )
