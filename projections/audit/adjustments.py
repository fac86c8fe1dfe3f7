"""What changed the divisor or the shares behind a level, from the last rebalance on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import date
from math import isnan

from projections.audit.findings import (
    Adjustment,
    MemberEvent,
)
from projections.audit.provenance import Provenance
from projections.facts.calendars import DAY
from projections.levels.replay import Replay
from projections.levels.trace import Step
from projections.rounding import decimal
from projections.rows import Rows

# An index that is maintained may change every day, and go for years without a rebalance.
MAINTENANCE_SHOWN = 31 * DAY
_MOST_NAMED = 20


def before_the_level(replay: Replay, variant: str, day: date) -> list[Step]:
    return [step for step in replay.steps(variant) if step.day < day or step.when == "open" or step.kind == "start"]


def since_last_rebalance(replay: Replay, variant: str, day: date) -> list[Step]:
    steps = before_the_level(replay, variant, day)
    last = next((step.cause for step in reversed(steps) if step.cause), None)
    steps = steps[next((nth for nth, step in enumerate(steps) if last and step.cause == last), 0) :]
    since = day - MAINTENANCE_SHOWN if replay.periods[-1].rulebook.maintenance else date.min
    return [step for step in steps if step.day >= since]


def explained(steps: list[Step], day: date, provenance: Provenance) -> tuple[Rows[Adjustment], Rows[MemberEvent]]:
    """The steps that moved the divisor or all shares, and each action's or decision's part in them."""
    adjustments = [_adjustment(step, provenance) for step in steps if step.kind != "actions" or step.delta]
    events = [each for step in steps for each in _events(step, day, provenance)]
    return Rows(Adjustment, adjustments), Rows(MemberEvent, events)


def _adjustment(step: Step, provenance: Provenance) -> Adjustment:
    what, note = str(step.kind), step.note
    if step.kind == "actions":
        causes = {(change.kind, change.id) for change in step.changes if change.delta}
        what = ", ".join(f"{kind} {id_}" for kind, id_ in sorted(causes))
        if len(causes) > _MOST_NAMED:
            what = ", ".join(f"{kind} × {count}" for kind, count in sorted(Counter(kind for kind, _ in causes).items()))
        if step.after.divisor is None:
            note = f"all shares × {step.value / (step.value + step.delta):.12g}"
    elif step.before:
        entered, left = (sorted({*a.ids} - {*b.ids}) for a, b in ((step.after, step.before), (step.before, step.after)))
        parts = [note, entered and f"in: {', '.join(entered)}", left and f"out: {', '.join(left)}"]
        note = "; ".join(str(part) for part in parts if part)
    before = step.before.divisor if step.before else None
    origin = provenance.of_fact(step.cause)
    return Adjustment(
        step.day, step.when, what, decimal(step.value), decimal(step.delta), before, step.after.divisor, note, *origin
    )


def _events(step: Step, day: date, provenance: Provenance) -> Iterator[MemberEvent]:
    for change in step.changes:
        # Of earlier days, only what still bears on this one.
        if step.day == day or change.delta or change.shares_before != change.shares_after:
            shares = decimal(change.shares_before), decimal(change.shares_after)
            before, after = (
                None if isnan(price) else decimal(price) for price in (change.price_before, change.price_after)
            )
            provenance.of_fact(change.using)
            origin = provenance.of_fact(change.cause)
            figures = *shares, before, after, decimal(change.delta)
            yield MemberEvent(step.day, change.id, change.what, *figures, change.note, *origin)
