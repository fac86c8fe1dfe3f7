"""Later statements that fall among a result's questions, and so put it in doubt. Only a replay settles a doubt."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ledger.events import TOPICS
from ledger.events.blocks import Block, Prices
from ledger.events.event import Event
from ledger.events.facts import Batch, Fact
from ledger.questions import Question, Questions
from ledger.record import Record
from projections.facts.known import Facts, levels_as_prices


class Doubt(NamedTuple):
    """One statement: of a fact, of one id's daily numbers, or another event. `days` ascend."""

    position: int
    kind: type[Event]
    label: str
    days: Sequence[date]
    retracts: bool = False
    fact: Fact | None = None

    @property
    def first_day(self) -> date:
        """No earlier day can depend on it, or on the statement that it replaces."""
        return self.days[0] if self.fact is None or self.fact.keeps_its_days() else date.min


def doubts(record: Record, questions: Questions, after: int, before: Facts | None = None) -> Iterator[Doubt]:
    """The statements after a position that fall among the questions, or that replace one which did.

    `before` is what the questions were answered from, if that was not simply the record at that position.
    """
    if record.log is not None:
        record.log.extend(questions)
    if after >= record.position:
        return
    record, ids = record.noting(None), frozenset(questions.ids)
    for question in (each for each in questions.asked if each.topic == Prices.TOPIC or record.has_news(each, after)):
        kind = TOPICS[question.topic]
        if issubclass(kind, Block):
            yield from _numbers(record, kind, question, questions.ids, after)
        elif issubclass(kind, Batch):
            yield from _facts(record, kind, question, ids, after, before or Facts(record.at(after)))
        else:
            for entry in record.catalog(kind, question.subject, first=question.first, last=question.last, after=after):
                if not question.by_id or entry.scope.subject in ids:
                    yield Doubt(entry.position, kind, entry.scope.subject, [entry.scope.first])


def _numbers(record: Record, kind: type[Block], question: Question, ids: Sequence[str], after: int) -> Iterator[Doubt]:
    _, _, by_id, first, last = question
    entries = record.catalog(kind, first=first, last=last, after=after)
    blocks = record.fetch(kind, [entry for entry in entries if not by_id or kind.may_hold(entry.scope, ids)])
    if kind is Prices:
        blocks += levels_as_prices(record, ids, first, last, after)
    wanted = set(ids) if blocks else set()
    for position, block in blocks:
        asked = (block.days >= np.datetime64(first)) & (block.days <= np.datetime64(last))
        for column, id_ in enumerate(block.ids):
            if (not by_id or id_ in wanted) and (rows := asked & ~np.isnan(block.values[:, column])).any():
                yield Doubt(position, kind, id_, block.days[rows].tolist(), block.retracts)


def _facts(
    record: Record, kind: type[Batch[Any]], question: Question, ids: Set[str], after: int, before: Facts
) -> Iterator[Doubt]:
    def falls(fact: Fact | None) -> bool:
        return (
            fact is not None
            and fact.first_day <= question.last
            and question.first <= fact.day
            and not (question.by_id and fact.securities and ids.isdisjoint(fact.securities))
        )

    # What replaces a fact may speak of other days than the fact did.
    keeps_days = kind.fact_type().keeps_its_days()
    days = {"first": question.first, "last": question.last} if keeps_days else {}
    for position, batch in record.entries(kind, question.subject, after=after, **days):
        for fact in batch.facts:
            if falls(fact) or (not keeps_days and falls(before.standing(kind, fact))):
                yield Doubt(position, kind, fact.label, [fact.day], batch.retracts, fact)
