"""What a treatment keeps out of an error: only what would change the days or quantities that it lets stand."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.blocks import Prices
from ledger.events.indices import LateFact
from projections.history.dependencies import Doubt
from projections.history.differences import Difference, Published
from projections.history.errors import Error
from projections.history.official import Decision, OfficialHistory

# Each trial is a replay. Whatever is still untried after so many stays out.
_MOST_TRIALS = 64


class _Part(NamedTuple):
    """One fact, or one id's numbers on some days. A published level `used` it, or else a trial must tell."""

    topic: str
    label: str
    days: tuple[date, ...]
    used: bool

    def late_fact(self) -> LateFact:
        return LateFact(self.topic, self.label, self.days[0], self.days[-1])


def set_aside(published: Published, history: OfficialHistory, error: Error, keep_fixed: bool) -> tuple[LateFact, ...]:
    """The least that must stay out for the published days to stand.

    With `keep_fixed`, so do the numbers that would change a quantity which is fixed for coming days.
    """
    facts, numbers = list(_facts(published, error)), list(_numbers(published, error))

    if not published.goes_on_as_published:
        # The error may undo what went forward, and that is in no published level.
        facts, numbers = ([each._replace(used=False) for each in parts] for parts in (facts, numbers))

    def without(parts: Iterable[_Part]) -> Difference:
        hidden = tuple(each.late_fact() for each in parts)
        return published.against(history.deciding(Decision(error.causes, "leave", published.through, hidden)))

    def numbers_suffice(parts: list[_Part]) -> bool:
        difference = without([*facts, *parts])
        return not (difference.in_the_past or (keep_fixed and difference.coming))

    numbers = _needed(numbers, numbers_suffice)
    facts = _needed(facts, lambda parts: not without([*parts, *numbers]).in_the_past)
    hidden = _with_other_halves(error, [each.late_fact() for each in facts], published.through)
    return (*hidden, *(each.late_fact() for each in numbers))


def _needed(parts: list[_Part], suffice: Callable[[list[_Part]], bool]) -> list[_Part]:
    """Admit as many as can be, a half at a time."""
    needed = [each for each in parts if each.used]
    untried = deque(filter(None, [[each for each in parts if not each.used]]))
    for _ in range(_MOST_TRIALS):
        if not untried:
            break
        tried = untried.popleft()
        if suffice([*needed, *(each for others in untried for each in others)]):
            continue
        if len(tried) == 1 and (half := len(days := tried[0].days) // 2):
            tried = [tried[0]._replace(days=days[:half]), tried[0]._replace(days=days[half:])]
        if half := len(tried) // 2:
            untried += tried[:half], tried[half:]
        else:
            needed += tried
    return sorted([*needed, *(each for others in untried for each in others)])


def _facts(published: Published, error: Error) -> Iterator[_Part]:
    """A fact of a later day is never hidden, unless it is a standing one, which counts again from the next day."""
    for (topic, label), statements in _by_label(each for each in error.statements if each.fact).items():
        fact, day = statements[0].fact, min(each.days[0] for each in statements)
        assert fact
        if day <= published.through or fact.STANDING:
            used = isinstance(fact, Action) and published.held(fact.id, day)
            yield _Part(topic, label, (min(day, published.through),), used)


def _numbers(published: Published, error: Error) -> Iterator[_Part]:
    for (topic, id_), statements in _by_label(each for each in error.statements if not each.fact).items():
        days = sorted({day for each in statements for day in each.days if day <= published.through})
        for used, run in groupby(days, lambda day: topic == Prices.TOPIC and published.held(id_, day)):  # noqa: B023
            yield _Part(topic, id_, tuple(run), used)


def _with_other_halves(error: Error, facts: list[LateFact], through: date) -> list[LateFact]:
    """If one half of a move is set aside, both are. They share a date, so that withdrawn days cannot part them."""
    hidden = {each[:2]: each for each in facts}
    earlier = {(each.kind.TOPIC, each.label): each.days[0] for each, for_good in error.replaces if for_good}
    for move in error.moves:
        halves = {(each.kind.TOPIC, each.label): each.days[0] for each in move}
        if any(half in hidden or half in earlier for half in halves):
            day = min([earlier[half] for half in halves if half in earlier] or halves.values())
            hidden |= {half: LateFact(*half, *[min(day, through)] * 2) for half in halves if half not in earlier}
    return list(hidden.values())


def _by_label(statements: Iterable[Doubt]) -> dict[tuple[str, str], list[Doubt]]:
    found = defaultdict(list)
    for each in statements:
        found[each.kind.TOPIC, each.label].append(each)
    return found
