"""How one level came about, down to the events."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.errors import BadInput
from ledger.events.actions import Treatments
from ledger.events.facts import Fact
from ledger.events.indices import Compositions, CorrectionDecided
from ledger.record import Record
from projections.audit import overlays
from projections.audit.adjustments import MAINTENANCE_SHOWN, before_the_level, explained, since_last_rebalance
from projections.audit.findings import (
    Audit,
    Input,
    LevelVersion,
    Member,
    RulebookVersion,
    Ruling,
    Size,
    Working,
)
from projections.audit.maintenance import sizes
from projections.audit.members import members, rates
from projections.audit.provenance import Provenance
from projections.audit.selection import in_force
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import calculated_afterwards, editions, official
from projections.history.holdings import as_published, closing, market_value
from projections.history.official import OfficialHistory
from projections.levels.replay import Close, Replay
from projections.rounding import EXACT, decimal, published_exactly
from projections.rows import Rows


def audit(record: Record, index: str, day: date, variant: str) -> Audit:
    history = as_published(record, index, day)
    replay = _from_last_rebalance(history, variant, day)
    close, previous = closing(replay, variant, day), replay.close(variant, day - DAY)
    known = close.valuation.known
    provenance, version = Provenance(record, index, known), Index(known, index).version(day)
    line = official(record, index, day, day).get((day, variant))
    if line is None:
        raise BadInput(f"{index} has no {variant} level for {day}: that variant begins later.")

    starts = previous is None and version.rulebook.base_at == "close"
    rows = members(close, provenance, has_previous=not starts)
    notes = [*rates(close, provenance), *_disruptions(close, provenance)]
    workings = list(_workings(close, rows, starts))
    places, base = version.rulebook.rounding.level, close.variant
    if variant != base:
        workings = overlays.workings(close, variant, workings, provenance)
        notes += overlays.notes(close, variant)
    level = workings[-1].value
    workings.append(Working("Level, rounded", f"half up to {places} places", published_exactly(level, places)))
    recomputed = None if close.status == "not calculated" else workings[-1].value
    if variant == base and not starts:
        workings += _move(rows, level, decimal(previous.level) if previous else version.rulebook.base_level)
    before = official(record, index, previous.day, previous.day).get((previous.day, variant)) if previous else None
    if (
        variant == base
        and previous
        and before
        and before.level not in (None, published_exactly(decimal(previous.level), places))
    ):
        notes.append(
            f"The level of {previous.day} stands as published, {before.level}. This day continues from "
            f"{previous.level:.6f}, which takes in a correction that was applied going forward."
        )
    if recomputed != line.level:
        notes.append(_miscalculated(record, index, day))
    steps = since_last_rebalance(replay, variant, day)
    adjustments, events = explained(steps, day, provenance)
    for treatment in known.facts(Treatments, index, previous.day + DAY if previous else day, day):
        provenance.of_fact(treatment)
        notes.append(
            f"The {treatment.type} of {treatment.id} is treated as `{treatment.treatment}`: {treatment.reason}"
        )
    if not (steps and steps[0].cause):
        notes.append(f"Adjustments are listed from {day - MAINTENANCE_SHOWN}. Audit an earlier day for those before.")
    sized = Rows(Size, sizes(close, provenance))
    selection = in_force(Index(known, index), _composition(replay, close), close.basket.ids, provenance)
    effective = max(version.effective, version.rulebook.start)
    return Audit(
        index=index,
        name=version.rulebook.name,
        date=day,
        variant=variant,
        status=line.status,
        published=line.level,
        recomputed=recomputed,
        matches=recomputed == line.level,
        basis=history.record.position,
        rulebook=RulebookVersion(
            version.number, effective, version.motion, *provenance.origin(version.position, version.source)
        ),
        workings=Rows(Working, workings),
        previous_date=previous.day if previous else None,
        previous_level=before.level if before else None,
        members=Rows(Member, rows),
        adjustments=adjustments,
        events=events,
        inputs=Rows(Input, provenance.inputs),
        versions=Rows(LevelVersion, _versions(record, index, day, variant, provenance)),
        decisions=Rows(Ruling, _decisions(record, index, day, provenance)),
        notes=tuple(notes),
        selection=selection,
        sizes=sized,
        calculated_afterwards=calculated_afterwards(record, index, day, day).get(day),
    )


def _from_last_rebalance(history: OfficialHistory, variant: str, day: date) -> Replay:
    """A replay that holds the day before too, and every step of the last rebalance."""
    replay = history.replay(day, since=min(history.index.days(day - 31 * DAY, day)[-2:], default=day))
    resumed = next(iter(replay.resumed.values()), None)
    if not (resumed and resumed.basket.ids):
        return replay
    began = [step.cause.day for step in replay.steps(variant) if step.cause and (step.day < day or step.when == "open")]
    since = began[-1] if began else resumed.rebalanced
    if history.index.rulebook(day).maintenance:
        since = max(since, day - MAINTENANCE_SHOWN)
    return replay if since > resumed.day else history.replay(day, since=since)


def _workings(close: Close, rows: list[Member], starts: bool) -> Iterator[Working]:
    """The level again, in Decimal, from nothing but the figures shown. The last line is the level."""
    rulebook, divisor = close.rulebook, close.basket.divisor
    value = market_value([(row.shares, row.price, row.fx) for row in rows])
    yield Working("Market value", f"Σ shares × price × fx over {len(rows)} members", value)
    level, formula = value, "the market value"
    if divisor is not None:
        level, formula = EXACT.divide(value, divisor), f"{value:.6f} / {divisor:f}, the market value over the divisor"
    if starts:
        yield Working("Level as struck", formula, level)
        level, formula = rulebook.base_level, "the base level"
    yield Working("Level", formula, level)


def _move(rows: list[Member], level: Decimal, previous: Decimal) -> list[Working]:
    contributions = sum((row.contribution or Decimal(0) for row in rows), Decimal(0))
    move = EXACT.subtract(level, previous)
    return [
        Working("Move", f"{level:.6f} − {previous:.6f}, both before rounding", move),
        Working(
            "Members' part", "Σ shares × (price × fx − previous price × previous fx), over any divisor", contributions
        ),
        Working(
            "At the open", "the rest: dividends not reinvested, tax, exits off the last price", move - contributions
        ),
    ]


def _composition(replay: Replay, close: Close) -> Fact | None:
    """What the last rebalance followed."""
    if causes := [step.cause for step in before_the_level(replay, close.variant, close.day) if step.cause]:
        return causes[-1]
    days = [state.rebalanced for state in replay.resumed.values()]
    return (
        next(iter(close.market.known.facts(Compositions, close.rulebook.id, days[0], days[0])), None) if days else None
    )


def _disruptions(close: Close, provenance: Provenance) -> Iterator[str]:
    market = close.valuation
    for spell in market.spells:
        if spell.holds_on(close.day) and any(
            spell.touches(market.known, market.rulebook, id_) for id_ in close.basket.ids
        ):
            provenance.of_fact(disruption := spell.disruption)
            yield f"{disruption.target or 'Everything'} is disrupted from {disruption.since}: {disruption.reason}"
    if disrupted := close.disrupted:
        yield f"The level is {close.status} because of {', '.join(sorted(disrupted))}."


def _versions(record: Record, index: str, day: date, variant: str, provenance: Provenance) -> Iterator[LevelVersion]:
    decided_on = {position: decision.on for position, decision in record.entries(CorrectionDecided, index)}
    for line, position, publication in editions(record, index, day, day):
        if line.variant == variant:
            yield LevelVersion(
                line.level,
                line.divisor,
                line.status,
                decided_on.get(position),
                *provenance.stamp(position),
                publication.engine,
            )


def _miscalculated(record: Record, index: str, day: date) -> str:
    for position, decision in record.entries(CorrectionDecided, index):
        if decision.calculation_error and any(old.day == day for old, _ in decision.changes):
            return f"The published level holds a calculation error, which commit {position} let stand."
    return f"If `indexdesk verify` finds a calculation error here too, decide it with `indexdesk recalculate {index}`."


def _decisions(record: Record, index: str, day: date, provenance: Provenance) -> Iterator[Ruling]:
    for position, decision in record.entries(CorrectionDecided, index):
        if decision.first <= day <= decision.through:
            corrects = ", ".join(f"commit {cause.position}" for cause in decision.causes)
            yield Ruling(decision.treatment, decision.on, corrects, decision.why, *provenance.stamp(position))
