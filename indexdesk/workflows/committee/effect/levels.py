"""What a motion would do to levels, published or to come."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date

from indexdesk.workflows.committee.effect.outlook import Outlook, abridged
from indexdesk.workflows.committee.effect.weights import ahead
from indexdesk.workflows.corrections.decisions import LevelChange, impacts
from ledger.errors import Stopped
from ledger.events.committees import Correct, EffectPart, Figures
from ledger.events.indices import Line
from ledger.record import Record
from projections.facts.calendars import DAY
from projections.facts.index import index_ids
from projections.facts.publications import official
from projections.history.built_on import underlying


def on_the_day(outlook: Outlook, part: EffectPart) -> EffectPart:
    day = outlook.effective

    def lines(record: Record) -> list[Line]:
        replay = ahead(outlook, record, day)
        if replay.stop:
            raise Stopped(str(replay.stop))
        return replay.lines(day - DAY)

    pairs = zip(lines(outlook.before), lines(outlook.after), strict=False)
    return part._replace(
        text=(f"The level of {day}, at the latest closes on record.",),
        columns=("Day", "Without", "With", "Change, bp"),
        rows=tuple(_figures(LevelChange.of(outlook.id, *pair) for pair in pairs)),
    )


def corrected(outlook: Outlook, part: EffectPart) -> EffectPart:
    """The correction that the motion decides, or the one that it opens."""
    commit = outlook.terms.commit if isinstance(outlook.terms, Correct) else outlook.after.position
    found = impacts(outlook.after, outlook.id, outlook.on)
    impact = next((each for each in found if commit in each.commits), None)
    if blocked := next((each.blocked for each in ([impact] if impact else found) if each.blocked), None):
        raise Stopped(f"The corrected history cannot be replayed. {blocked}")
    selections = [f"From what would be known, {each}." for one in found for each in one.selections]
    if impact is None:
        return part._replace(text=("No published level changes.", *selections))
    restates = impact.treatment.startswith("restate")
    fate = "are published again" if restates else "would differ, and stand"
    if impact.treatment == "committee":
        fate = "would differ, and the committee is to choose the treatment"
    text = [
        f"{len(impact.levels):,} level(s) from {impact.first} to {impact.through} {fate}.",
        f"The treatment is {impact.treatment}, because {impact.why}.",
        *selections,
    ]
    if ids := sorted({each.id for each in impact.shares}):
        text.append(f"The corrected facts give other shares of {', '.join(ids)}.")
    largest = sorted(impact.levels, key=lambda each: (each.bp is not None, -abs(float(each.bp or 0)), each.date))
    rows, more = abridged(_figures(largest), "the largest changes")
    return part._replace(
        text=(*text, *(_built_on(outlook) if restates else ()), *more),
        columns=("Day", "Published", "Corrected", "Change, bp"),
        rows=tuple(sorted(rows, key=lambda each: each.label)),
    )


def withdrawn(outlook: Outlook, part: EffectPart) -> EffectPart:
    lines = sorted(official(outlook.before, outlook.id, outlook.effective).values(), key=lambda line: line.day)
    rows, more = abridged([Figures(f"{each.day} {each.variant}", (each.level,)) for each in lines], "the earliest")
    text = f"{len(lines):,} level(s) from {lines[0].day} to {lines[-1].day} leave the official history."
    return part._replace(text=(text, *_built_on(outlook), *more), columns=("Day", "Published"), rows=rows)


def ending(outlook: Outlook, part: EffectPart) -> EffectPart:
    old, new = ("goes on" if each.ends == date.max else f"ends with {each.ends}" for each in outlook.indices())
    text = f"Without the motion, {outlook.id} {old}. With it, it {new}. No published level changes."
    return part._replace(text=(text, *(_built_on(outlook) or ["No other index is built on it."])))


def _figures(changes: Iterable[LevelChange]) -> list[Figures]:
    return [Figures(f"{each.date} {each.variant}", (each.old_level, each.new_level, each.bp)) for each in changes]


def _built_on(outlook: Outlook) -> list[str]:
    above = [id_ for id_ in index_ids(outlook.before) if outlook.id in underlying(outlook.before, id_)]
    return [f"It bears on the indices that are built on {outlook.id}: {', '.join(above)}."] if above else []
