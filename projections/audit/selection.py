"""From a level back to the selection that gave its members their weights."""

from __future__ import annotations

from collections.abc import Collection
from math import fsum

from ledger.events.facts import Fact
from ledger.events.indices import Composition
from ledger.events.selections import SelectionMade
from ledger.rulebook.composition import Rules
from ledger.rulebook.weights import Proportional
from projections.audit.findings import SelectionInForce, Target
from projections.audit.provenance import Provenance
from projections.facts.index import Index
from projections.rows import Rows
from projections.selection.candidates import figure


def in_force(
    index: Index, cause: Fact | None, held: Collection[str], provenance: Provenance
) -> SelectionInForce | None:
    """`cause` is what the last rebalance followed. Weights that were supplied, or settled by motion, have none."""
    if not isinstance(cause, Composition) or (day := cause.selection_date) is None:
        return None
    # A selection shares its commit with its composition, which tells it from one made again but not admitted.
    commit, actor, _ = provenance.of_fact(cause)
    for position, made in index.known.record.entries(SelectionMade, index.id, first=day, last=day):
        if position == commit and made.rebalance == cause.date:
            targets = _targets(made, {*held}, index.rulebook(day).composition)
            return SelectionInForce(day, made.rebalance, position, actor, len(made.candidates), made.notes, targets)
    return None


def _targets(made: SelectionMade, held: set[str], rules: object) -> Rows[Target]:
    by = rules.weights.by if isinstance(rules, Rules) and isinstance(rules.weights, Proportional) else ""
    sizes = {each.id: each.scores[by] for each in made.candidates if each.weight and by in each.scores}
    total = fsum(sizes.values())
    targets = []
    for each in made.candidates:
        workings = list(each.workings)
        if size := sizes.get(each.id):
            # It goes before what the floors and caps then made of it.
            place = next((nth for nth, line in enumerate(workings) if line.startswith("Weight:")), len(workings))
            workings.insert(place, f"Share of the members' {by}: {figure(size)} / {figure(total)} = {size / total:.4%}")
        if each.weight or each.id in held:
            targets.append(Target(each.id, each.weight, each.rule, each.reason, each.scores, tuple(workings)))
    return Rows(Target, targets)
