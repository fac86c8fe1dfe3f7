"""Open corrections: what late facts would change, and what the policy says about that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.events.event import FactClass
from ledger.events.indices import Cause, CorrectionDecided, CorrectionReferred, LevelsPublished, Line
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from ledger.rulebook.policies import Remedy
from projections.facts import publications
from projections.facts.calendars import DAY
from projections.facts.publications import by_key, differences, last_published
from projections.history.official import OfficialHistory, Replays, late_facts
from projections.levels.basket import Basket
from projections.levels.variant import Stop
from projections.rounding import EXACT

Change = tuple[Line, Line]


class ShareChange(NamedTuple):
    """The first published day on which a member's shares would differ."""

    day: date
    variant: str
    id: str
    old: float
    new: float


class Verdict(NamedTuple):
    treatment: Remedy | Literal["committee"]
    why: str
    motion: str | None = None
    reselect: bool = False


@dataclass(frozen=True)
class Correction:
    """Late facts that are judged together. `stop` says why they cannot be replayed, if they cannot."""

    causes: tuple[Cause, ...]
    waiting: tuple[Cause, ...]
    history: OfficialHistory
    through: date
    changes: list[Change]
    shares: list[ShareChange]
    stop: Stop | None

    @property
    def fact_class(self) -> FactClass:
        return "event" if any(cause.fact_class == "event" for cause in self.causes) else "data"

    @property
    def first(self) -> date:
        days = [*(old.day for old, _ in self.changes), *(each.day for each in self.shares)]
        return min([*days, self.stop.day] if self.stop else days)

    @property
    def largest_bp(self) -> Decimal:
        """A level that appears, vanishes or changes its status is as large an error as there can be."""
        gaps = (gap_bp(old, new) for old, new in self.changes)
        return max((Decimal("Infinity") if gap is None else abs(gap) for gap in gaps), default=Decimal(0))

    def under(self, treatment: Remedy) -> OfficialHistory:
        return self.history.deciding(self.causes, treatment).deciding(self.waiting, "leave")

    def objection(self, treatment: str) -> str | None:
        """Why a treatment would make the level jump on the next day, with no notice that says so."""
        if treatment not in ("leave", "restate-levels") or self.fact_class == "data":
            return None
        day = self.through
        old, new = (self.under(each).known(day, day).securities for each in ("leave", "restate"))
        requoted = sorted(id_ for id_ in old if id_ in new and old.on(id_, day).currency != new.on(id_, day).currency)
        states = self.under("leave").replay(day, since=day).states.values() if requoted else ()
        held = [id_ for id_ in requoted if any(id_ in state.ids() for state in states)]
        return f"the shares of {', '.join(held)} were fixed in another currency and cannot be kept" if held else None

    def is_referred(self) -> bool:
        referrals = self.history.record.entries(CorrectionReferred, self.history.id, after=self.causes[0].position)
        return any(self.causes[0] in each.causes for _, each in referrals)

    def verdict(self, on: date) -> Verdict:
        """The committee's ruling if there is one, and else the policy's."""
        index, positions = self.history.index, {cause.position for cause in self.causes}
        for ruling in reversed(index.known.facts(CorrectionRulings, index.id, last=on)):
            if ruling.commit in positions and not self.objection(ruling.treatment):
                why = f"the committee decided so in motion {ruling.motion}"
                return Verdict(ruling.treatment, why, ruling.motion, ruling.reselect)
        if self.is_referred():
            return Verdict("committee", "it has been referred to the committee")
        rule = getattr(index.rulebook(on).corrections, self.fact_class)
        tests = []
        if rule.within_days is not None:
            age = len(index.calendar(on).between(self.first + DAY, on))
            within = age <= rule.within_days
            limit = f"{'within' if within else 'past'} the limit of {rule.within_days}"
            tests.append((within, f"{age} calculation day(s) old, {limit}"))
        if rule.min_bp is not None:
            large = self.largest_bp >= rule.min_bp
            size = f"{self.largest_bp:.2f} bp at most" if self.largest_bp.is_finite() else "a change of status"
            tests.append((large, f"{size}, {'at or above' if large else 'below'} the threshold of {rule.min_bp} bp"))
        treatment = rule.treatment if all(passed for passed, _ in tests) else rule.otherwise
        says = "calls for the committee" if treatment == "committee" else f"says {treatment}"
        when = (
            f"for one that is {' and '.join(reason for _, reason in tests)}" if tests else "whatever their age and size"
        )
        why = f"the policy for {self.fact_class} errors {says} {when}"
        objection = self.objection(treatment)
        return Verdict("committee", f"{why}, but {objection}") if objection else Verdict(treatment, why)

    def decide(self, verdict: Verdict, on: date, engine: str) -> list[CorrectionDecided | LevelsPublished]:
        """The events that carry out a treatment."""
        assert verdict.treatment != "committee"
        record, index = self.history.record, self.history.id
        changes, restated = self.changes, []
        if verdict.treatment in ("restate", "restate-levels"):
            history = self.under(verdict.treatment).replays(self.through, unsettled_only=True)
            resumed = min(max((s.day for s in each.resumed.values()), default=date.min) for _, each in history.parts)
            official = publications.official(record, index, first=resumed)
            changes = [each for each in differences(official, by_key(history.lines())) if history.covers(each[0].day)]
            changes = [
                (old, new._replace(status="restated") if new.status in ("final", "back-test") else new)
                for old, new in changes
            ]
            restated = list(
                LevelsPublished.cut(index, record.position, engine, [new for _, new in changes], restates=True)
            )
        decision = CorrectionDecided(
            index=index,
            causes=self.causes,
            treatment=verdict.treatment,
            why=verdict.why,
            motion=verdict.motion,
            on=on,
            first=self.first,
            through=self.through,
            changes=tuple(changes),
        )
        return [decision, *restated]


def oldest_open(record: Record, index: str) -> Correction | None:
    """The correction to decide next. Late facts that change nothing published are admitted without a decision."""
    late, through = late_facts(record, index), last_published(record, index)
    if not late or through is None:
        return None
    history = OfficialHistory.decided(record, index)
    before = history.deciding(late, "leave").replays(through, unsettled_only=True)

    def judged(first: int, end: int) -> Correction | None:
        after = history.deciding(late[end:], "leave").replays(through, unsettled_only=True)
        changes = differences(by_key(before.lines()), by_key(after.lines()))
        changes = [(old, new) for old, new in changes if before.covers(old.day) and after.covers(old.day)]
        if after.stop:
            changes = [(old, new) for old, new in changes if old.day < after.stop.day]
        shares = list(_share_changes(before, after, history.index.variants))
        found = Correction(tuple(late[first:end]), tuple(late[end:]), history, through, changes, shares, after.stop)
        return found if changes or shares or after.stop else None

    # An error that was put right again before anyone decided on it is no error.
    whole = judged(0, len(late))
    if whole is None or len(late) == 1:
        return whole
    first = 0
    for end in range(1, len(late) + 1):
        found = judged(first, end)
        if found is None:
            first = end
        elif found.stop is None or end == len(late):
            # Facts that cannot be replayed alone, such as weights before their prices, wait for those that follow.
            return found
    raise AssertionError("the late facts change something together")


def gap_bp(old: Line, new: Line) -> Decimal | None:
    if (
        not old.level
        or new.level is None
        or ("disrupted indicative" in (old.status, new.status) and old.status != new.status)
    ):
        return None
    return EXACT.multiply(EXACT.divide(new.level - old.level, old.level), Decimal(10_000))


def _share_changes(before: Replays, after: Replays, variants: Sequence[str]) -> Iterator[ShareChange]:
    for variant in variants:
        old_baskets, seen = dict(_baskets(before, variant)), set[str]()
        compared: tuple[Basket, Basket] | None = None
        for day, new in _baskets(after, variant):
            old = old_baskets.get(day)
            if old is None or (compared and compared[0].shares is old.shares and compared[1].shares is new.shares):
                continue
            compared = old, new
            if old.ids != new.ids or (old.shares != new.shares).any():
                olds, news = old.by_id(), new.by_id()
                for id_ in sorted({*olds, *news} - seen):
                    if olds.get(id_, 0.0) != news.get(id_, 0.0):
                        seen.add(id_)
                        yield ShareChange(day, variant, id_, olds.get(id_, 0.0), news.get(id_, 0.0))


def _baskets(history: Replays, variant: str) -> Iterator[tuple[date, Basket]]:
    for after, replay in history.pieces():
        yield from ((day, basket) for day, basket in replay.baskets(variant) if day > after)
