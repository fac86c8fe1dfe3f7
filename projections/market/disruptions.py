"""Which securities were disrupted on which days."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ledger.events.blocks import Days
from ledger.events.disruptions import Disruption, Disruptions, Resumptions
from ledger.rulebook import Rulebook
from projections.facts.grids import Grid
from projections.facts.known import Facts
from projections.market.quotes import Flags


class DisruptedSpan(NamedTuple):
    """A disruption, and the first day on which it no longer holds."""

    disruption: Disruption
    ends: date

    def holds_on(self, day: date) -> bool:
        return self.disruption.since <= day < self.ends

    def touches(self, known: Facts, rulebook: Rulebook, id_: str) -> bool:
        scope, target = self.disruption.scope, self.disruption.target
        if scope == "exchange":
            return exchange_of(known, rulebook, id_, self.disruption.since) == target
        return scope == "all" or target == id_


def exchange_of(known: Facts, rulebook: Rulebook, id_: str, day: date) -> str | None:
    """A security that names no exchange is taken to trade on the index's, if its calendar has just one."""
    exchanges = rulebook.calendar.exchanges
    return known.securities.on(id_, day).exchange or (exchanges[0] if len(exchanges) == 1 else None)


def spells(known: Facts, last: date = date.max) -> Sequence[DisruptedSpan]:
    """The disruptions that began by `last`, oldest first. One that outlasts that day has no end yet."""
    return known.shared(_spells, last)


def _spells(known: Facts, last: date) -> Sequence[DisruptedSpan]:
    ends = {resumption.key: resumption.on for resumption in known.facts(Resumptions, last=last)}
    disruptions = sorted(known.facts(Disruptions, last=last), key=lambda each: (each.since, each.key))
    return [DisruptedSpan(disruption, ends.get(disruption.key, date.max)) for disruption in disruptions]


def flags(known: Facts, rulebook: Rulebook, of: Sequence[DisruptedSpan], ids: Sequence[str], days: Days) -> Flags:
    disrupted = np.zeros((len(days), len(ids)), bool)
    for spell in of:
        top, bottom = np.searchsorted(days, np.array([spell.disruption.since, spell.ends], "M8[D]"))
        if top < bottom:
            disrupted[top:bottom, [spell.touches(known, rulebook, id_) for id_ in ids]] = True
    return disrupted


def trusted(known: Facts, rulebook: Rulebook, of: Sequence[DisruptedSpan], closes: Grid) -> Grid:
    """An index that carries prices through a disruption does not trust the closes that are quoted during it."""
    if not of or rulebook.disruption.method != "carry":
        return closes
    return closes._replace(values=np.where(flags(known, rulebook, of, closes.ids, closes.days), np.nan, closes.values))
