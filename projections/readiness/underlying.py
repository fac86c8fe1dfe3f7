"""An index waits for the indices that it holds, that its selections read, or whose members it takes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache

import numpy as np

from ledger.events.selections import SelectionMade
from ledger.record import Record
from ledger.rulebook.composition import Rules
from projections.facts.calendars import DAY, Exchanges
from projections.facts.index import Index
from projections.facts.publications import last_published
from projections.facts.underlying import first_unpublished
from projections.history import families
from projections.history.built_on import underlying
from projections.history.corrections import oldest_open
from projections.levels.replay import Replay
from projections.levels.variant import Stop
from projections.readiness.checks.window import Window


def stops(index: Index, replay: Replay, selections: Iterable[SelectionMade], first: date, last: date) -> Iterator[Stop]:
    """The days from `first` to `last` that need a level or members which another index has not settled."""
    known = index.known

    @cache
    def unsettled(lower: str, what: str) -> list[Stop]:
        return list(_unsettled(Index(known, lower), index.id, last, what))

    selections = list(selections)
    uses = [
        (known.securities.index_behind(id_) or "", "level", days)
        for id_, days in _uses(index, replay, selections, first, last)
    ]
    uses += [(id_, "members", [made.day]) for made in selections for id_ in index.rulebook(made.day).parents()]
    for id_ in families.followed(known.record, (each.rulebook for each in index.versions)):
        rulebooks = ((day, index.rulebook(day)) for day in index.days(first, last))
        days = [day for day, each in rulebooks if each.between_reviews.follow_universe and id_ in each.parents()]
        uses.append((id_, "members", days))
    for lower, what, days in uses:
        for since, why in unsettled(lower, what):
            if needed := [day for day in days if day >= since]:
                yield Stop(max(needed[0], first, index.start), why)


def _uses(
    index: Index, replay: Replay, selections: Iterable[SelectionMade], first: date, last: date
) -> Iterator[tuple[str, list[date]]]:
    """The id of each index that is used, and the days on which its level is."""
    index_behind = index.known.securities.index_behind
    for window in (Window(period, Exchanges(index.known), first, last) for period in replay.periods):
        market = window.market
        for id_ in index.known.securities.indices(market.ids):
            own = np.zeros(market.prices.shape, bool)
            own[:, market.column[id_]] = True
            yield id_, [market.days[row] for row, _ in window.cells(own)]
            # A replay cannot even begin on an index that has published nothing.
            if replay.stop and not last_published(index.known.record, index_behind(id_) or ""):
                yield id_, [replay.stop.day]
    for made in selections:
        rules = index.rulebook(made.day).composition
        assert isinstance(rules, Rules)
        read = rules.reads() | {*made.candidates.scored(index.known.securities.indices(made.candidates.ids))}
        yield from ((id_, [made.day]) for id_ in filter(index_behind, sorted(read)))


def _unsettled(lower: Index, upper: str, last: date, what: str) -> Iterator[Stop]:
    """Each day from which the level or the members of `lower` cannot be relied on, and why."""
    whole = "levels" if what == "level" else what
    for id_ in _with_those_below(lower.known.record, lower.id):
        if correction := oldest_open(lower.known.record, id_):
            yield Stop(
                correction.first,
                f"It rests on the {whole} of {id_}, which has a correction open from {correction.first}. "
                f"See `indexdesk impact {id_}`, and decide it with `indexdesk recalculate {id_} --reason TEXT`.",
            )
    if day := first_unpublished(lower, last):
        yield Stop(day, f"It needs the {what} of {lower.id} for {day}. Run `indexdesk close {lower.id}` first.")
    if lower.ends < last and what == "members":
        remedy = f"Give it another universe with `indexdesk committee propose amend {upper}`, or terminate it."
        yield Stop(lower.ends + DAY, f"It takes the members of {lower.id}, which ended on {lower.ends}. {remedy}")
    elif lower.ends < last:
        yield Stop(
            lower.ends + DAY,
            f"It needs levels of {lower.id}, which is terminated with that of {lower.ends}. Take it out with "
            f"`indexdesk committee propose remove {upper}`, or carry that level with `indexdesk disruption declare`.",
        )


def _with_those_below(record: Record, id_: str) -> list[str]:
    """An index and all that it is built on, since a correction further down is restated on the way up."""
    found = [id_]
    for each in found:
        found += [other for other in underlying(record, each) if other not in found]
    return found
