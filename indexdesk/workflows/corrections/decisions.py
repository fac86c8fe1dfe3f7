"""Showing what open corrections would change, and deciding them."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from indexdesk.access.clock import Day, decision_day
from indexdesk.access.open_ledger import Draft
from indexdesk.workflows.closing.close import ENGINE
from indexdesk.workflows.definitions.order import with_underlying
from indexdesk.workflows.selections import outdated
from ledger.errors import Stopped
from ledger.events import TOPICS
from ledger.events.blocks import Block
from ledger.events.committees import WITHHELD
from ledger.events.event import Event
from ledger.events.indices import Cause, CorrectionDecided, CorrectionReferred, LateFact, Line
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from projections.display import brief
from projections.facts.known import Facts
from projections.facts.publications import last_close, last_published
from projections.history import policy
from projections.history.corrections import Correction, gap_bp, oldest_open
from projections.history.official import OfficialHistory
from projections.levels.variant import Stop
from projections.rounding import decimal
from projections.rows import Rows

_NOTHING: Draft[str | None] = Draft([], "", None)


class LevelChange(NamedTuple):
    date: datetime.date
    variant: str
    old_level: Decimal | None
    new_level: Decimal | None
    bp: Decimal | None
    old_divisor: Decimal | None
    new_divisor: Decimal | None
    old_status: str
    new_status: str
    index: str  # type: ignore[assignment]

    @classmethod
    def of(cls, index: str, old: Line, new: Line) -> LevelChange:
        gap = gap_bp(old, new)
        levels = old.level, new.level, None if gap is None else round(gap, 2)
        return cls(old.day, old.variant, *levels, old.divisor, new.divisor, old.status, new.status, index)


class SharesChange(NamedTuple):
    """The first day on which a member's shares differ, or the day of the close from which they will."""

    date: datetime.date
    variant: str
    id: str
    old_shares: Decimal
    new_shares: Decimal


@brief
@dataclass(frozen=True)
class Impact:
    """One open correction of one index. Its `levels` are those that the treatment will publish again.

    Where the published ones stand, or the committee is to choose, they are what the late facts would have given.
    """

    index: str
    commits: tuple[int, ...]
    cause: str
    fact_class: str
    first: datetime.date
    through: datetime.date
    largest_bp: Decimal | None
    treatment: str
    why: str
    levels: Rows[LevelChange]
    shares: Rows[SharesChange]
    selections: tuple[str, ...] = ()
    blocked: str | None = None
    set_aside: tuple[str, ...] = ()


@brief
@dataclass(frozen=True)
class Notice:
    """A decision on a correction, as it is told."""

    index: str
    on: datetime.date
    treatment: str
    cause: str
    why: str
    reason: str
    first: datetime.date
    through: datetime.date
    levels: Rows[LevelChange]
    commit: int
    set_aside: tuple[str, ...] = ()


def for_a_client(notice: Notice) -> Notice:
    """A notice without its cause, which quotes commits that may speak of other indices and of vendors' prices."""
    return replace(notice, cause=WITHHELD, set_aside=())


def impacts(record: Record, index: str, on: Day | None, fresh: bool = False) -> list[Impact]:
    """An index's open corrections, each as it will stand once those before it are decided, in the indices below too."""
    found = []
    selections = outdated.checked(OfficialHistory.decided(record, index)).told()
    for id_ in with_underlying(record, [index]):
        day = decision_day(on, id_, last_published(record, id_) if id_ == index else None)
        while True:
            record = record.plus((_reselection(record, id_) or _NOTHING).events)
            if not (correction := oldest_open(record, id_, fresh=fresh and id_ == index)):
                break
            chosen = policy.verdict(correction, day)
            if id_ == index:
                found.append(_impact(correction, chosen))
            if _blocked(correction, chosen) or (correction.difference.stop and chosen.treatment == "committee"):
                break
            # What the committee will choose is not known. Assuming the most shows all that is at stake.
            treatment = "restate" if chosen.treatment == "committee" else chosen.treatment
            record = record.plus(correction.decided(treatment, chosen.why, chosen.motion, day, ENGINE))
    if selections and not found:
        through = last_published(record, index) or day
        why = "no published level changes, and a selection stands unless `indexdesk select-again` replaces it"
        nothing = Rows(LevelChange), Rows(SharesChange)
        found = [Impact(index, (), "Inputs of a selection", "event", through, through, None, "none", why, *nothing)]
    return [replace(each, selections=selections) for each in found[:1]] + found[1:]


def decide_next(
    record: Record, index: str, on: Day | None, fresh: bool = False, *, rulings_only: bool = False
) -> Draft[str | None]:
    """Decide the oldest open correction. The result says what it waits for, if it cannot be decided."""
    day = decision_day(on, index, last_published(record, index))
    if reselection := _reselection(record, index):
        return reselection
    correction = oldest_open(record, index, fresh=fresh)
    chosen = correction and (policy.ruled if rulings_only else policy.verdict)(correction, day)
    if not correction or not chosen:
        return _NOTHING
    if stop := _blocked(correction, chosen):
        return Draft([], "", f"The corrected history cannot be replayed. {stop}")
    if chosen.treatment == "committee":
        referral = CorrectionReferred(index=index, causes=correction.causes, why=chosen.why, on=day)
        referrals: list[Event] = [] if policy.is_referred(correction) else [referral]
        waits = (
            f"The correction in commit {correction.causes[0].position} is for the committee: {chosen.why}. "
            f"Put it to them with `indexdesk committee propose correction {index} --treatment TREATMENT`."
        )
        return Draft(referrals, f"Referred a correction of {index} to the committee", waits)
    summary = f"Decided a correction of {index} from {correction.first}: {chosen.treatment}"
    return Draft(correction.decided(chosen.treatment, chosen.why, chosen.motion, day, ENGINE), summary, None)


def may_have_more(record: Record, index: str) -> bool:
    """After a decision: whether it left an error waiting, or the committee may have asked for selections too."""
    last = record.latest(CorrectionDecided, index)
    return bool(record.catalog(CorrectionRulings, index) or (last and last.event.waiting != ()))


def _blocked(correction: Correction, chosen: policy.Verdict) -> Stop | None:
    """The stop that keeps a correction from being decided. Facts that cannot be replayed can at most be left."""
    stop = correction.difference.stop
    can_be_left = stop and chosen.treatment in ("leave", "committee") and not policy.objection(correction, "leave")
    return None if can_be_left else stop


def _reselection(record: Record, index: str) -> Draft[str | None] | None:
    """Once a ruling that says to select again has been carried out: the new selections, under the same treatment."""
    rulings = {ruling.motion: ruling for ruling in Facts(record).facts(CorrectionRulings, index)}
    last = record.latest(CorrectionDecided, index) if rulings else None
    ruling = rulings.get(last.event.motion or "") if last else None
    if not (last and ruling and ruling.reselect) or last.position < last_close(record, index):
        return None
    if (motion := f"{ruling.motion}, selecting again") in rulings:
        return None
    try:
        events, summary, differences = outdated.select_again(record, index)
    except Stopped as stopped:
        return Draft([], "", str(stopped))
    sequel = ruling.model_copy(update={"motion": motion, "commit": record.position + 1, "reselect": False})
    return Draft([*events, CorrectionRulings(facts=(sequel,))], summary, None) if differences else None


def notices(record: Record, index: str | None = None, after: int = 0) -> Iterator[Notice]:
    for position, decision in record.entries(CorrectionDecided, index, after=after):
        commit = record.commit(position)
        yield Notice(
            index=decision.index,
            on=decision.on,
            treatment=decision.treatment,
            cause=_cause(record, decision.causes, decision.calculation_error),
            why=decision.why,
            reason=commit.reason if commit else "",
            first=decision.first,
            through=decision.through,
            levels=Rows(LevelChange, (LevelChange.of(decision.index, *change) for change in decision.changes)),
            commit=position,
            set_aside=_described(decision.set_aside or ()),
        )


def _impact(correction: Correction, chosen: policy.Verdict) -> Impact:
    index, stop, largest = correction.history.id, correction.difference.stop, correction.largest_bp
    treatment = "forward" if chosen.treatment == "committee" or _blocked(correction, chosen) else chosen.treatment
    shares = (
        SharesChange(*each[:3], decimal(each.old), decimal(each.new)) for each in correction.difference.all_shares()
    )
    return Impact(
        index=index,
        commits=tuple(cause.position for cause in correction.causes),
        cause=_cause(correction.history.record, correction.causes, bool(correction.miscalculated)),
        fact_class=correction.fact_class,
        first=correction.first,
        through=correction.through,
        largest_bp=round(largest, 2) if largest.is_finite() else None,
        treatment=chosen.treatment,
        why=chosen.why,
        levels=Rows(LevelChange, (LevelChange.of(index, *change) for change in correction.changes(treatment))),
        shares=Rows(SharesChange, shares),
        blocked=stop and str(stop),
        set_aside=_described(correction.set_aside(treatment)) if treatment == chosen.treatment else (),
    )


def _described(facts: Iterable[LateFact]) -> tuple[str, ...]:
    def days(each: LateFact) -> str:
        return f" on {each.first}" if each.first == each.last else f" from {each.first} to {each.last}"

    return tuple(
        f"{each.topic}: {' '.join(each.label.split())}" + days(each) * issubclass(TOPICS[each.topic], Block)
        for each in facts
    )


def _cause(record: Record, causes: tuple[Cause, ...], calculation_error: bool) -> str:
    told = [f"A calculation error in commit {causes[0].position}"] if calculation_error else []
    for position in dict.fromkeys(cause.position for cause in causes[len(told) :]):
        if commit := record.commit(position):
            told.append(f"{commit.summary} (commit {position}" + (f": {commit.reason})" if commit.reason else ")"))
        else:
            restated = [
                each.index for at, each in record.entries(CorrectionDecided, after=position - 1) if at == position
            ]
            told.append(
                f"The restatement that {restated[0]} has yet to decide" if restated else "Facts not yet recorded"
            )
    return "; ".join(told)
