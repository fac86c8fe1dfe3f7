"""Whether a back-test's universe looks as if it had been drawn up at the end, from the companies that lasted."""

from __future__ import annotations

from datetime import date

from ledger.events.actions import EXITS, Actions
from ledger.events.blocks import Prices
from ledger.events.selections import SelectionMade
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from ledger.rulebook.screens import Attributes, Imported, Parent
from projections.facts.known import Facts
from projections.facts.universes import latest_list
from projections.market.quotes import RECENT, last_quoted

# In a shorter time, or among fewer names, it is no surprise if none leaves.
_FEWEST_DAYS, _FEWEST_NAMES = 365, 5


def survivorship(known: Facts, rulebook: Rulebook, last: date) -> str | None:
    rules, made = rulebook.composition, known.record.catalog(SelectionMade, rulebook.id)
    if not (made and isinstance(rules, Rules)) or isinstance(rules.universe, Parent):
        return None
    verdicts = [each.candidates for _, each in known.record.fetch(SelectionMade, made)]
    by_id = (
        name
        for name, each in rules.screens.items()
        if isinstance(each, Attributes) and {*each.keep, *each.drop} == {"id"}
    )
    barred = {"universe", *by_id}
    ids = sorted(set[str]().union(*(each.apart_from(barred) for each in verdicts)))
    if len(ids) < _FEWEST_NAMES or (last - rulebook.start).days < _FEWEST_DAYS:
        return None
    lasted = {*last_quoted(known.grid(Prices, ids, last - RECENT, last))}
    lasted -= {each.id for each in known.facts(Actions, None, rulebook.start, last, ids={*ids}) if each.type in EXITS}
    if isinstance(rules.universe, Imported):
        lasted &= {each.id for each in latest_list(known, rules.universe.name, last)}
    if len(lasted) < len(ids):
        return None
    return (
        f"None of its {len(ids):,} candidates left the universe or the market from {rulebook.start} to {last}. If they "
        "were chosen among today's companies, survivorship bias flatters the returns. `indexdesk import universe` "
        "takes each day's list."
    )
