"""Undoing an import or a retraction: each of its facts goes back to the statement before."""

from __future__ import annotations

from collections.abc import Iterator, Set
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from indexdesk.access.open_ledger import Draft
from ledger.errors import BadInput, Problem
from ledger.events import BATCHES, BLOCKS, TOPICS
from ledger.events.actions import Actions, Treatments
from ledger.events.blocks import Block, Floats
from ledger.events.event import Event
from ledger.events.facts import Batch, Fact
from ledger.events.filings import AnnualFilings
from ledger.events.indices import BuiltOn, Composition, Compositions
from ledger.events.mappings import MappingUsed
from ledger.events.reference import Holidays, Securities
from ledger.record import Record
from projections.facts.calendars import sessions
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.history.moved import is_moved

_IMPORTED: list[type[Event]] = [Compositions, AnnualFilings, *(kind for kind in BATCHES.values() if kind.KIND)]
_REVERTIBLE = frozenset([BuiltOn.TOPIC, *(kind.TOPIC for kinds in (BLOCKS, _IMPORTED) for kind in kinds)])
_MOST_NAMED = 20


class Reverted(NamedTuple):
    """How many facts were `restored` to an earlier statement, how many `retracted`, and the commit that did so."""

    restored: int
    retracted: int
    commit: int | None = None


def revert(record: Record, position: int) -> Draft[Reverted]:
    events = _imported(record, position)
    before, then, now = (Facts(record.at(each)) for each in (position - 1, position, record.position))
    undoing: list[Event] = []
    changed: list[str] = []
    for event in events:
        if isinstance(event, Block):
            undoing += _numbers_before(event, before)
            changed += _numbers_changed(event, then, now)
        else:
            undoing += _facts_before(event, before)
            changed += _facts_changed(event, then, now)
    after = Facts(record.plus(undoing))
    if problems := changed or [*_resting_on_securities(now, after), *_resting_on_facts(undoing, then, now, after)]:
        more = [f"and {len(problems) - _MOST_NAMED:,} more"] if len(problems) > _MOST_NAMED else []
        heading = f"Commit {position} cannot be reverted. Revert or retract these first:"
        raise BadInput(map(Problem, [heading, *problems[:_MOST_NAMED], *more]))
    counts = [sum(_size(each) for each in undoing if vars(each)["retracts"] == retracts) for retracts in (False, True)]
    commit = record.commit(position)
    return Draft(undoing, f"Reverted commit {position}: {commit.summary if commit else ''}", Reverted(*counts))


def can_revert(topics: Set[str]) -> bool:
    """Whether a commit with these events is an import or a retraction. Treatments may have moved with its actions."""
    facts = topics - {MappingUsed.TOPIC}
    return bool(facts) and facts <= _REVERTIBLE | ({Treatments.TOPIC} if Actions.TOPIC in topics else set())


def _imported(record: Record, position: int) -> list[Block | Batch[Any]]:
    if type(position) is not int or not 1 <= position <= record.position:
        raise BadInput(f"There is no commit {position}: the ledger ends at {record.position}.")
    then = record.at(position)
    kinds = [kind for kind in TOPICS.values() if then.catalog(kind, after=position - 1)]
    if not can_revert({kind.TOPIC for kind in kinds}):
        commit = record.commit(position)
        raise BadInput(
            f"Commit {position} is no import or retraction: {commit.summary if commit else ''}. "
            "A decision is taken back as it was made: by a motion, `treat` or `disruption retract`."
        )
    found = (event for kind in kinds for _, event in then.entries(kind, after=position - 1))
    return [event for event in found if isinstance(event, Block | Batch)]


def _at(known: Facts, block: Block) -> Floats:
    """What stands in the cells of a block. NaN where the block says nothing."""
    ids = sorted(block.ids)
    grid = known.grid(type(block), ids, block.days[0].item(), block.days[-1].item(), block.days)
    cells = np.ix_(np.searchsorted(grid.days, block.days), np.searchsorted(ids, block.ids))
    return np.where(np.isnan(block.values), np.nan, grid.values[cells])


def _numbers_before(block: Block, before: Facts) -> Iterator[Event]:
    old = _at(before, block)
    yield from block.cut(block.days, list(block.ids), old)
    yield from block.cut(block.days, list(block.ids), np.where(np.isnan(old), block.values, np.nan), retracts=True)


def _numbers_changed(block: Block, then: Facts, now: Facts) -> Iterator[str]:
    left, stands = _at(then, block), _at(now, block)
    for row, column in np.argwhere((left != stands) & ~(np.isnan(left) & np.isnan(stands))).tolist():
        id_, day = block.ids[column], block.days[row].item()
        position = now.observations(type(block), [id_], day)[id_][-1].position
        yield f"the {block.NOUN} of {id_} on {day} was changed in commit {position}"


def _standing(known: Facts, batch: Batch[Any]) -> dict[Any, Fact]:
    subject, _, last = batch.scope()
    return {each.key: each for each in known.facts(type(batch), subject, min(each.day for each in batch.facts), last)}


def _facts_before(batch: Batch[Any], before: Facts) -> Iterator[Event]:
    old = _standing(before, batch)
    yield from batch.cut((old[each.key], 0) for each in batch.facts if each.key in old)
    yield from batch.cut(((each, 0) for each in batch.facts if each.key not in old), retracts=True)


def _facts_changed(batch: Batch[Any], then: Facts, now: Facts) -> Iterator[str]:
    left, stands = _standing(then, batch), _standing(now, batch)
    for each in (each for each in batch.facts if left.get(each.key) != stands.get(each.key)):
        yield f"the {each} was changed in commit {now.statements(type(batch), each)[-1].position}"


def _resting_on_securities(now: Facts, after: Facts) -> Iterator[str]:
    """No fact may be left about a security that is not on record, whether the fact or the security is what moves."""
    gone = {*now.securities} - {*after.securities}
    for kind in BLOCKS if gone else ():
        grid = after.grid(kind, sorted(gone))
        for id_ in (id_ for id_, values in zip(grid.ids, grid.values.T, strict=True) if not np.isnan(values).all()):
            yield f"the {kind.NOUN}s of {id_} rest on it"
    for batch in (each for each in BATCHES.values() if gone and each is not Securities):
        for fact in (each for each in after.facts(batch) if not gone.isdisjoint(_named(each))):
            yield f"the {fact} of commit {now.statements(batch, fact)[-1].position} rests on it"


def _resting_on_facts(undoing: list[Event], then: Facts, now: Facts, after: Facts) -> Iterator[str]:
    for event in undoing:
        if isinstance(event, Actions):
            yield from _resting_on_actions(event, then, now, after)
        if isinstance(event, Holidays) and event.retracts:
            yield from _resting_on_calendars({each.calendar for each in event.facts}, after)
        if isinstance(event, Batch) and not event.retracts and not isinstance(event, Securities):
            for fact in event.facts:
                absent = sorted(id_ for id_ in _named(fact) if id_ not in after.securities)
                yield from (f"the {fact} would name {id_}, which is no longer a security" for id_ in absent)


def _resting_on_actions(undoing: Actions, then: Facts, now: Facts, after: Facts) -> Iterator[str]:
    if undoing.retracts:
        keys = {*undoing.fact_keys}
        for each in (each for each in after.facts(Treatments) if each.action_key in keys):
            yield f"the {each} of commit {now.statements(Treatments, each)[-1].position} rests on it"
        return
    ids = {each.id for each in undoing.facts}
    since = {*after.facts(Actions, ids=ids)} & {*now.facts(Actions, ids=ids)} - {*then.facts(Actions, ids=ids)}
    for old in (each for each in undoing.facts if not now.standing(Actions, each)):
        for new in sorted((each for each in since if is_moved(old, each)), key=str):
            yield f"the {new} of commit {now.statements(Actions, new)[-1].position} has replaced the {old}"


def _resting_on_calendars(codes: Set[str], after: Facts) -> Iterator[str]:
    gone = {code for code in codes if (days := sessions(after, code)).first == date.max and not days.years}
    for index in (Index(after, id_) for id_ in index_ids(after.record) if gone):
        for code in sorted(gone & index.exchanges):
            yield f"the rulebook of {index.id} rests on the calendar {code}"


def _named(fact: Fact) -> Set[str]:
    if isinstance(fact, Composition):
        return {*fact.members, *fact.reserves}
    # A disruption may be of an exchange.
    return fact.securities if vars(fact).get("scope", "security") == "security" else frozenset()


def _size(event: Event) -> int:
    return int((~np.isnan(event.values)).sum()) if isinstance(event, Block) else len(vars(event)["facts"])
