"""A selection under way: who is still eligible, their scores, and the reason for each that is out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from math import isfinite
from typing import NamedTuple, cast

from ledger.errors import Stopped
from ledger.events.selections import Attempt
from ledger.rulebook.composition import Rules
from projections.facts.attributes import each_stated, wanted
from projections.selection.market_as_of import MarketAsOf

Weights = dict[str, float]
# The index's weights at the selection day's close. They take a replay, which many rules can do without.
Held = Callable[[], Weights]


class Lack(NamedTuple):
    """Why a candidate has no score. One that is `young` is not eligible; any other lack stops the selection."""

    what: str
    young: bool = False


Scores = Mapping[str, float | Lack]
Scorer = Callable[["Candidates", str, Sequence[str]], Scores]
Plugins = Callable[[str], Callable[..., Mapping[str, float]]]


class Candidates:
    def __init__(self, as_of: MarketAsOf, rules: Rules, held: Held, scorer: Scorer, plugins: Plugins) -> None:
        self.as_of, self.rules, self._held, self.plugins = as_of, rules, held, plugins
        self.universe: dict[str, float | None] = {}
        self.eligible: list[str] = []
        # By id: the rule that had the last word, and what it said.
        self.verdicts: dict[str, tuple[str, str]] = {}
        self.scores: dict[str, dict[str, float | Lack]] = defaultdict(dict)
        self.workings: dict[str, list[str]] = defaultdict(list)
        self.reserves: list[str] = []
        # Those that a pick passed over, in its order, and the weights as they were before any limit.
        self.runners_up: list[str] = []
        self.before_limits: Weights = {}
        # The most that `bounds` allow each name.
        self.ceilings: Weights = {}
        self.notes: list[str] = []
        self.attempts: list[Attempt] = []
        self.binding: list[str] = []
        self.solver: str | None = None
        # Tells which of a solver's constraints the final weights break.
        self.broken: Callable[[Weights], list[str]] = lambda weights: []
        self._scorer = scorer

    @cached_property
    def held(self) -> Weights:
        return self._held()

    def drop(self, rule: str, reasons: Mapping[str, str]) -> None:
        if reasons:
            self.verdicts |= {id_: (rule, reason) for id_, reason in reasons.items()}
            self.eligible = [id_ for id_ in self.eligible if id_ not in reasons]

    def dropped(self) -> str:
        """Who is out so far, by rule, for a message that says too few are left."""
        by_rule, eligible = defaultdict(list), set(self.eligible)
        for id_, (rule, _) in self.verdicts.items():
            if id_ not in eligible:
                by_rule[rule].append(id_)
        return "".join(f" The rule {rule} dropped {listed(ids, 8)}." for rule, ids in by_rule.items())

    def score(self, name: str, ids: Sequence[str]) -> Scores:
        """A rank or z-score is taken among the ids that it is first asked for, and anew if it is asked for others."""
        known = self.scores[name]
        if not all(map(known.__contains__, ids)):
            known |= (scores := self._scorer(self, name, ids))
            if not all(map(isfinite, (values := numbers(scores)).values())):
                undefined = Lack(f"a {name} that is defined", young=True)
                known |= {id_: undefined for id_, value in values.items() if not isfinite(value)}
        return dict(zip(ids, map(known.__getitem__, ids), strict=True))

    def need(
        self, name: str, rule: str, ids: Sequence[str] | None = None, *, lenient: bool = False
    ) -> dict[str, float]:
        """The score of each eligible candidate, after dropping those that are too young to have it."""
        scores = self.score(name, self.eligible if ids is None else ids)
        if len(values := numbers(scores)) < len(scores):
            lacks = {id_: lack for id_, lack in scores.items() if isinstance(lack, Lack)}
            if missing := {id_: lack for id_, lack in lacks.items() if not (lack.young or lenient)}:
                raise lacking(missing)
            self.drop(rule, {id_: f"it lacks {lack.what}" for id_, lack in lacks.items()})
        return values

    def attribute(self, name: str, ids: Sequence[str]) -> dict[str, str]:
        """A security without a `company` is its own."""
        values = each_stated(self.as_of.inputs.known, ids, name, self.as_of.day)
        if name != "company" and None in values:
            raise lacking({id_: Lack(wanted(name)) for id_, value in zip(ids, values, strict=True) if value is None})
        return {id_: value or id_ for id_, value in zip(ids, values, strict=True)}


def numbers(scores: Scores) -> dict[str, float]:
    """The scores that are no `Lack`."""
    if Lack not in map(type, scores.values()):
        return cast("dict[str, float]", dict(scores))
    return {id_: value for id_, value in scores.items() if not isinstance(value, Lack)}


def lacking(missing: Mapping[str, Lack]) -> Stopped:
    by_input = defaultdict(list)
    for id_, lack in missing.items():
        by_input[lack.what].append(id_)
    return Stopped(
        " ".join(f"{listed(ids)} lack{'s' * (len(ids) == 1)} {what}." for what, ids in list(by_input.items())[:10])
    )


def figure(value: float) -> str:
    """Ten significant digits, but never an exponent for a large amount."""
    return f"{value:,.0f}" if abs(value) >= 1e9 else f"{value:,.10g}"


def listed(ids: Iterable[str], most: int = 20) -> str:
    ids = sorted(ids)
    return ", ".join(ids[:most]) + (f" and {len(ids) - most:,} more" if len(ids) > most else "")
