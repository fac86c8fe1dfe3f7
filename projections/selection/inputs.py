"""What was known of each company on a day. One `Inputs` serves a whole run of selections."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from ledger.events.actions import Action, Actions
from ledger.events.facts import Batch, F
from ledger.events.filings import AnnualFiling, AnnualFilings
from ledger.events.reference import Securities
from ledger.events.selection_inputs import (
    Attributes,
    Estimate,
    Estimates,
    HealthStatistic,
    HealthStatistics,
    Report,
    Reports,
    RevenueItem,
    RevenueItems,
    UseShare,
    UseShares,
)
from projections.facts.attributes import imported
from projections.facts.known import Facts
from projections.facts.schedule import Review
from projections.market.share_counts import ShareHistory


class Stated(NamedTuple):
    """A figure, the day on which it became known, and its currency if the report gave one."""

    value: Decimal
    known: date
    currency: str | None = None


class Figures:
    """Of one period, from its rows in the order in which they became known. The latest word on each figure counts."""

    def __init__(self) -> None:
        self.rows: list[Report | Estimate] = []

    def get(self, name: str) -> Stated | None:
        for row in reversed(self.rows):
            if name in row.figures:
                return Stated(row.figures[name], row.known, row.currency if type(row) is Report else None)
        return None

    def values(self) -> dict[str, Decimal]:
        return {name: value for row in self.rows for name, value in row.figures.items()}


# The members and weights of an index, as they will be after a review of its child.
ParentWeights = Callable[[str, Review], dict[str, float]]


class Inputs:
    def __init__(self, known: Facts, parent_weights: ParentWeights) -> None:
        self.known, self._unnoted = known, Facts(known.record.noting(None), known.hidden)
        self.shares, self.parent_weights = ShareHistory(known), parent_weights
        self._by_id: dict[type[Batch[Any]], dict[str, list[Any]]] = {}

    def reports(self, id_: str, day: date, period: str = "annual") -> dict[date, Figures]:
        """By the period's end, latest first. A figure that was restated by `day` replaces the earlier one."""
        found: dict[date, Figures] = defaultdict(Figures)
        for each in self._of(Reports, id_, day):
            if each.period == period:
                found[each.period_end].rows.append(each)
        return {end: found[end] for end in sorted(found, reverse=True)}

    def estimates(self, id_: str, day: date) -> dict[date | None, Figures]:
        found: dict[date | None, Figures] = defaultdict(Figures)
        for each in self._of(Estimates, id_, day):
            found[each.period_end].rows.append(each)
        return dict(found)

    def dividends(self, id_: str, day: date) -> list[Action]:
        """The regular ones."""
        return [each for each in self._of(Actions, id_, day) if each.type == "dividend"]

    def filers(self, day: date) -> list[str]:
        return sorted({entry.scope.subject for entry in self.known.record.catalog(AnnualFilings, last=day)})

    def filing(self, id_: str, day: date) -> AnnualFiling | None:
        """The latest, fetched alone, for filings are large."""
        entries = self.known.record.catalog(AnnualFilings, id_, last=day)
        for first in sorted({entry.scope.first for entry in entries}, reverse=True):
            if filings := self.known.facts(AnnualFilings, id_, first, day):
                return _latest(filings)[0]
        return None

    def revenue_items(self, id_: str, day: date) -> list[RevenueItem]:
        return _latest(self._of(RevenueItems, id_, day))

    def use_share(self, category: str, day: date) -> UseShare | None:
        return next((each for each in reversed(self._use_shares.get(plain(category), ())) if each.known <= day), None)

    def health_statistics(self, day: date) -> dict[str, HealthStatistic]:
        statistics = sorted(self.known.facts(HealthStatistics, last=day), key=lambda each: each.known)
        return {plain(each.condition): each for each in statistics}

    def classes(self, company: str) -> list[str]:
        """The securities that were ever a share class of a company."""
        self.known.record.note(Securities, ids=[company])
        self.known.record.note(Attributes, "company", ids=[company])
        return self._classes[company]

    def _of(self, kind: type[Batch[F]], id_: str, day: date) -> list[F]:
        """One security's facts through a day, oldest first. All are read at once, but only these count as asked for."""
        self.known.record.note(kind, None, date.min, day, [id_])
        if kind not in self._by_id:
            self._by_id[kind] = _grouped(self._unnoted.facts(kind), attrgetter("id"))
        facts = self._by_id[kind].get(id_, [])
        return facts[: bisect_right(facts, day, key=attrgetter("day"))]

    @cached_property
    def _classes(self) -> dict[str, list[str]]:
        found, register = defaultdict(list), self._unnoted.securities
        for id_ in register:
            companies = {version.company for version in register.versions(id_) if version.company}
            for company in companies | {value for _, value in imported(self.known, "company").get(id_, ())}:
                found[company].append(id_)
        return found

    @cached_property
    def _use_shares(self) -> dict[str, list[UseShare]]:
        return _grouped(self.known.facts(UseShares), lambda each: plain(each.category))


def plain(name: str) -> str:
    """`Heart disease` and `heart-disease` are one name."""
    return " ".join(name.casefold().replace("-", " ").replace("_", " ").split())


def _grouped(facts: Iterable[F], by: Callable[[F], str]) -> dict[str, list[F]]:
    groups = defaultdict(list)
    for fact in sorted(facts, key=lambda each: each.day):
        groups[by(fact)].append(fact)
    return groups


def _latest(facts: list[F]) -> list[F]:
    last = max((fact.day for fact in facts), default=None)
    return sorted((fact for fact in facts if fact.day == last), key=lambda each: each.key)
