"""Showing what open corrections would change, and deciding them."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from indexdesk.access.clock import Day, decision_day
from indexdesk.access.open_ledger import Draft
from indexdesk.workflows.closing.close import ENGINE
from indexdesk.workflows.definitions.order import with_underlying
from indexdesk.workflows.selections.selecting import outdated, select_again
from ledger.errors import Stopped
from ledger.events.event import Event
from ledger.events.indices import Cause, CorrectionDecided, CorrectionReferred, Line
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.history.corrections import Correction, gap_bp, oldest_open
from projections.history.official import OfficialHistory
from projections.rounding import decimal
from projections.rows import Rows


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
    """The first published day on which a member's shares differ."""

    date: datetime.date
    variant: str
    id: str
    old_shares: Decimal
    new_shares: Decimal


@dataclass(frozen=True)
class Impact:
    """One open correction of one index. Its levels are those of the admitted replay, whatever the treatment."""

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


@dataclass(frozen=True)
class Notice:
    """A decision on a correction, as clients are told of it."""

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


def impacts(record: Record, index: str, on: Day | None) -> list[Impact]:
    """Each correction is shown as it will stand once those before it are decided as the policy says."""
    found = []
    selections = tuple(map(str, outdated(OfficialHistory.decided(record, index))))
    for id_ in with_underlying(record, [index]):
        day = decision_day(on, id_, last_published(record, id_) if id_ == index else None)
        while correction := oldest_open(record, id_):
            verdict = correction.verdict(day)
            if id_ == index:
                found.append(_impact(correction, day))
            # What the committee will choose is not known. Assuming the most shows all that is at stake.
            if correction.stop or verdict.treatment == "committee":
                verdict = verdict._replace(treatment="leave" if correction.stop else "restate")
            record = record.plus(correction.decide(verdict, day, ENGINE))
    if selections and not found:
        through = last_published(record, index) or day
        why = "no published level changes, and a selection stands unless `indexdesk select-again` replaces it"
        nothing = Rows(LevelChange), Rows(SharesChange)
        found = [Impact(index, (), "Inputs of a selection", "event", through, through, None, "none", why, *nothing)]
    return [replace(each, selections=selections) for each in found[:1]] + found[1:]


def decide_next(record: Record, index: str, on: Day | None, *, rulings_only: bool = False) -> Draft[str | None]:
    """Decide the oldest open correction. The result says what it waits for, if it cannot be decided."""
    day = decision_day(on, index, last_published(record, index))
    if reselection := _reselection(record, index):
        return reselection
    correction = oldest_open(record, index)
    verdict = correction and correction.verdict(day)
    if not correction or not verdict or (rulings_only and not verdict.motion):
        return Draft([], "", None)
    if correction.stop and verdict.treatment not in ("leave", "committee"):
        return Draft(
            [], "", f"The corrected history cannot be replayed. {correction.stop.day}: {correction.stop.message}"
        )
    if verdict.treatment == "committee":
        referral = CorrectionReferred(index=index, causes=correction.causes, why=verdict.why, on=day)
        referrals: list[Event] = [] if correction.is_referred() else [referral]
        waits = (
            f"The correction in commit {correction.causes[0].position} is for the committee: {verdict.why}. "
            f"Put it to them with `indexdesk committee propose correction {index} --treatment TREATMENT`."
        )
        return Draft(referrals, f"Referred a correction of {index} to the committee", waits)
    summary = f"Decided a correction of {index} from {correction.first}: {verdict.treatment}"
    return Draft(correction.decide(verdict, day, ENGINE), summary, None)


def _reselection(record: Record, index: str) -> Draft[str | None] | None:
    """Once a ruling that says to select again has been carried out: the new selections, under the same treatment."""
    known = Facts(record)
    rulings = {ruling.motion: ruling for ruling in known.facts(CorrectionRulings, index)}
    last = record.fetch(CorrectionDecided, record.catalog(CorrectionDecided, index)[-1:]) if rulings else []
    ruling = rulings.get(last[0].event.motion or "") if last else None
    if not ruling or not ruling.reselect or last[0].event.through != last_published(record, index):
        return None
    if (motion := f"{ruling.motion}, selecting again") in rulings:
        return None
    try:
        events, summary, differences = select_again(record, index)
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
            cause=_cause(record, decision.causes),
            why=decision.why,
            reason=commit.reason if commit else "",
            first=decision.first,
            through=decision.through,
            levels=Rows(LevelChange, (LevelChange.of(decision.index, *change) for change in decision.changes)),
            commit=position,
        )


def _impact(correction: Correction, day: datetime.date) -> Impact:
    index, verdict, stop = correction.history.id, correction.verdict(day), correction.stop
    return Impact(
        index=index,
        commits=tuple(cause.position for cause in correction.causes),
        cause=_cause(correction.history.record, correction.causes),
        fact_class=correction.fact_class,
        first=correction.first,
        through=correction.through,
        largest_bp=round(correction.largest_bp, 2) if correction.largest_bp.is_finite() else None,
        treatment=verdict.treatment,
        why=verdict.why,
        levels=Rows(LevelChange, (LevelChange.of(index, *change) for change in correction.changes)),
        shares=Rows(
            SharesChange, (SharesChange(*each[:3], decimal(each.old), decimal(each.new)) for each in correction.shares)
        ),
        blocked=stop and f"{stop.day}: {stop.message}",
    )


def _cause(record: Record, causes: tuple[Cause, ...]) -> str:
    told = []
    for position in dict.fromkeys(cause.position for cause in causes):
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
