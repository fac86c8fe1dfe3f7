"""The effect that members are shown, and the record of it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

from indexdesk.workflows.closing.close import ENGINE
from indexdesk.workflows.committee.effect.parts import Effect, has_an_effect
from ledger.events.committees import (
    EffectPart,
    EffectShown,
    MinutesTaken,
    MotionClosed,
    MotionProposed,
    RuleChange,
    VoteCast,
)
from ledger.record import Record
from projections.display import brief
from projections.facts.committees import Motion

# Gives the last commit, up to a position, that is not an intraday round.
LastBusiness = Callable[[int], int]
_AT_ONCE = "No back-test was shown: the motion was recorded together with its votes."
_NOT_ASKED = "The back-test was not asked for."


@brief
@dataclass(frozen=True)
class MotionEffect:
    """What a motion would change, by the ledger at `position`.

    `standing` is `current`; `fixed` once a vote is cast, or `overtaken` if other business has followed; `recorded`
    with a decision; or `none` where there is nothing to show. `note` says the same in words.
    """

    motion: str
    position: int | None
    standing: str
    note: str
    rules: tuple[RuleChange, ...] = ()
    parts: tuple[EffectPart, ...] = ()


@dataclass
class _Kept:
    """A motion's effect as far as it is worked out. Each half has its own lock, so no page waits for a back-test."""

    quick: tuple[tuple[RuleChange, ...], tuple[EffectPart, ...], tuple[EffectPart, ...]] | None = None
    slow: tuple[EffectPart, ...] | None = None
    quick_lock: threading.Lock = field(default_factory=threading.Lock)
    slow_lock: threading.Lock = field(default_factory=threading.Lock)


def effect_of(record: Record, id_: str, last_business: LastBusiness, back_test: bool, latest: bool) -> MotionEffect:
    motion = Motion.of(record, id_)
    if not has_an_effect(motion.proposal):
        return MotionEffect(id_, None, "none", "This motion changes no member, weight or level.")
    for _, shown in record.entries(EffectShown, id_):
        note = (
            f"On record with the decision. Worked out by {shown.engine} from the ledger at position {shown.position}."
        )
        return MotionEffect(id_, shown.position, "recorded", note, shown.rules, shown.parts)
    if motion.closing:
        return MotionEffect(id_, None, "none", f"No effect is on record from when the motion was {motion.state}.")
    now, fixed = (_basis(record, id_, last_business, latest=each) for each in (True, False))
    if not motion.votes:
        position, standing, note = now, "current", "It follows the ledger until the first vote is cast."
    elif latest and now != fixed:
        position, standing, note = (
            now,
            "current",
            f"The voters have, and the record will keep, that of position {fixed}.",
        )
    else:
        position, standing, note = fixed, "fixed", "The first vote fixed it, so that all vote on the same figures."
        if now != fixed:
            standing, note = "overtaken", f"{note} The ledger has since gone on to position {now}."
    worked = _worked_out(record.at(position), motion.proposal, back_test)
    return MotionEffect(id_, position, standing, f"From the ledger at position {position}. {note}", *worked)


def for_the_record(record: Record, closing: MotionClosed, last_business: LastBusiness | None) -> list[EffectShown]:
    """The effect to record with a decision. Without `last_business` it came with its votes, and has no back-test."""
    proposal = Motion.of(record, closing.motion).proposal
    if not has_an_effect(proposal):
        return []
    if last_business:
        position = _basis(record, closing.motion, last_business, latest=False)
        rules, parts = _worked_out(record.at(position), proposal, back_test=True)
    else:
        position, effect = record.stored, Effect(record, proposal)
        rules, parts = effect.rules, effect.quick + effect.back_test(unless=_AT_ONCE)
    return [
        EffectShown(motion=closing.motion, on=closing.on, position=position, engine=ENGINE, rules=rules, parts=parts)
    ]


def _basis(record: Record, id_: str, last_business: LastBusiness, *, latest: bool) -> int:
    """The last commit that could bear on the effect: before the first vote, unless the `latest` is asked for."""
    proposed, votes = record.catalog(MotionProposed, id_)[0].position, record.catalog(VoteCast, id_)
    talk = {entry.position for kind in (VoteCast, MinutesTaken) for entry in record.catalog(kind, after=proposed)}
    talk -= {entry.position for entry in record.catalog(MotionClosed, after=proposed)}
    position = votes[0].position if votes and not latest else record.position
    while (position := last_business(position)) in talk:
        position -= 1
    return position


def _worked_out(
    record: Record, proposal: MotionProposed, back_test: bool
) -> tuple[tuple[RuleChange, ...], tuple[EffectPart, ...]]:
    kept = _kept(record.archive.commit(record.position).hash, proposal.motion)
    with kept.quick_lock:
        if kept.quick is None:
            effect = Effect(record, proposal)
            kept.quick = effect.rules, effect.quick, effect.back_test(unless=_NOT_ASKED)
    rules, parts, slow = kept.quick
    if back_test and slow:
        with kept.slow_lock:
            slow = kept.slow = kept.slow or Effect(record, proposal).back_test()
    return rules, parts + slow


@lru_cache(64)
def _kept(hash_: str, motion: str) -> _Kept:
    """The place for a motion's effect. A commit's hash stands for the whole ledger up to it, so it never goes stale."""
    return _Kept()
