"""What a calculation asked of the record, whether or not there was an answer.

A result depends on nothing else. So it stands until a later statement falls among its questions.
"""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple


class Question(NamedTuple):
    """The events of one topic that speak of the days from `first` to `last`: those of one subject, or of any.

    With `by_id`, only what they say about the ids that were asked for.
    """

    topic: str
    subject: str | None
    by_id: bool
    first: date
    last: date


class Questions(NamedTuple):
    """Like questions are merged, and all share one sorted list of ids. That covers more than was asked, never less."""

    asked: tuple[Question, ...] = ()
    ids: tuple[str, ...] = ()

    def through(self, day: date) -> Questions:
        """For a result that cannot depend on a later day, though it was read along with others that do."""
        return Questions(tuple([Question(*each[:4], min(each.last, day)) for each in self.asked]), self.ids)


NO_QUESTIONS = Questions()


class QuestionLog:
    def __init__(self, *earlier: Questions) -> None:
        self._days: dict[tuple[str, str | None, bool], tuple[date, date]] = {}
        self._parts: list[QuestionLog] = []
        self.ids = set[str]()
        # The last sorted ids that are among them. Mostly no other is asked for, and they need no sorting again.
        self._sorted: tuple[str, ...] = ()
        for questions in earlier:
            self.extend(questions)

    def extend(self, questions: Questions) -> None:
        if questions.ids and questions.ids is not self._sorted:
            self.ids.update(questions.ids)
            self._sorted = questions.ids
        for topic, subject, by_id, first, last in questions.asked:
            self._widen((topic, subject, by_id), first, last)

    def include(self, part: QuestionLog) -> None:
        """Count whatever another log notes, until the questions of this one are taken."""
        self._parts.append(part)

    def note(self, topic: str, subject: str | None, first: date, last: date, ids: Iterable[str] | None = None) -> None:
        self._widen((topic, subject, ids is not None), first, last)
        if ids is not None:
            self.ids.update(ids)

    def questions(self) -> Questions:
        asked = tuple(sorted(self.days().asked, key=_order))
        if len(self._sorted) < len(self.ids):
            self._sorted = tuple(sorted([*self._sorted, *self.ids.difference(self._sorted)]))
        return Questions(asked, self._sorted)

    def days(self) -> Questions:
        """The questions in any order, without their ids."""
        while self._parts:
            self.extend(self._parts.pop().questions())
        return Questions(tuple([Question(*key, *days) for key, days in self._days.items()]))

    def _widen(self, key: tuple[str, str | None, bool], first: date, last: date) -> None:
        days = self._days.get(key)
        if days is None:
            self._days[key] = first, last
        elif first < days[0] or last > days[1]:
            self._days[key] = min(first, days[0]), max(last, days[1])


def _order(question: Question) -> tuple[str, bool, str, bool]:
    return question.topic, question.subject is None, question.subject or "", question.by_id


def merged(*questions: Questions) -> Questions:
    return QuestionLog(*questions).questions()
