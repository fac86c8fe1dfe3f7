"""A read model: a result for each index, kept until a later commit falls among the questions that it asked."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache
from typing import Generic, TypeVar

from ledger.events import TOPICS
from ledger.events.blocks import Prices
from ledger.questions import QuestionLog, Questions
from ledger.record import Record
from projections.facts.index import index_ids
from projections.facts.known import Facts
from projections.history.dependencies import doubts

T = TypeVar("T")


class Follower(Generic[T]):
    """`work` must read nothing but the record that it is given."""

    def __init__(self, work: Callable[[Record, str], T]) -> None:
        self._work, self._lock = work, threading.Lock()
        self._record = Record()
        self._kept: dict[str, tuple[T, Questions]] = {}

    def results(self, record: Record) -> dict[str, T]:
        """For every index of a record without drafts, in the order of their ids. A view of the past is not kept."""
        ids, run = index_ids(record), record.sharing()
        if record.archive is self._record.archive and record.position < self._record.position:
            return {id_: self._work(run, id_) for id_ in run.in_turn(ids)}
        with self._lock:
            kept = self._standing(record)
            for id_ in run.in_turn([id_ for id_ in ids if id_ not in kept]):
                kept[id_] = self._work(run.noting(log := QuestionLog()), id_), log.questions()
            self._record, self._kept = record, kept
            return {id_: kept[id_][0] for id_ in ids}

    def _standing(self, record: Record) -> dict[str, tuple[T, Questions]]:
        after = self._record.position
        if record.archive is not self._record.archive or record.position < after:
            return {}
        before = Facts(self._record)

        @cache
        def news(topic: str) -> set[str | None]:
            subjects: set[str | None] = {entry.scope.subject for entry in record.catalog(TOPICS[topic], after=after)}
            # Another index's levels are prices too.
            return subjects | {None} if subjects or (topic == Prices.TOPIC and record.position > after) else subjects

        def stands(questions: Questions) -> bool:
            touched = tuple(each for each in questions.asked if each.subject in news(each.topic))
            return not (touched and any(doubts(record, Questions(touched, questions.ids), after, before)))

        return {id_: kept for id_, kept in self._kept.items() if stands(kept[1])}
