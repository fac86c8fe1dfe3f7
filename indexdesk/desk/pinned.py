"""The ledger held at one position, so that a request reads one state whatever is committed meanwhile."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property
from typing import NamedTuple

from indexdesk.evening.watch import Watch, watch
from indexdesk.workflows.corrections.decisions import Notice, for_a_client, notices
from indexdesk.workflows.intraday import rounds
from indexdesk.workflows.intraday.rounds import IntradayLevel
from indexdesk.workflows.reading.commits import Commits, NotFound, last_business
from indexdesk.workflows.reading.market_data import SecurityRow, securities
from indexdesk.workflows.reading.overview import IndexOverview
from indexdesk.workflows.reading.queries import IndexSummary, summaries
from indexdesk.workflows.reading.register import SecuritiesOverview
from ledger.errors import BadInput
from ledger.events.committees import MotionClosed
from ledger.record import Record
from ledger.store.journal import Journal
from projections.facts.committees import Motion
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.rows import Rows


class MotionEntry(NamedTuple):
    """`closed_in` is the commit that decided or withdrew the motion."""

    id: str
    closed_in: int | None
    title: str


class PinnedLedger:
    """Give its `position` as `as_of` to any method of the desk to read the same state.

    For a client, there is no index but those that it is `entitled` to.
    """

    def __init__(self, journal: Journal, record: Record, entitled: Collection[str] | None = None) -> None:
        self._journal, self._record, self.position = journal, record, record.position
        self._entitled = entitled

    def index_ids(self) -> list[str]:
        return [id_ for id_ in index_ids(self._record) if self._entitled is None or id_ in self._entitled]

    def index(self, id_: str) -> IndexOverview:
        if not self.position and self._journal.head():
            raise NotFound(f"There is no index {id_} at position 0, which is before the first commit.")
        if self._entitled is not None and id_ not in self.index_ids():
            raise NotFound(f"There is no index {id_} among yours.")
        try:
            return IndexOverview(Index(self._facts, id_))
        except BadInput as error:
            raise NotFound(error.problems) from None

    def register(self) -> SecuritiesOverview:
        return SecuritiesOverview(self._facts)

    def summaries(self, *ids: str) -> Rows[IndexSummary]:
        """Each variant's latest level: of some indices, or of all."""
        return Rows(IndexSummary, summaries(self._record, [self.index(id_).id for id_ in ids] or self.index_ids()))

    def notices(self, *ids: str) -> list[Notice]:
        """The decisions on corrections: of some indices, or of all."""
        wanted = {self.index(id_).id for id_ in ids} or {*self.index_ids()}
        found = sorted((each for id_ in wanted for each in notices(self._record, id_)), key=lambda each: each.commit)
        return found if self._entitled is None else [*map(for_a_client, found)]

    def securities(self, day: date, *ids: str) -> Rows[SecurityRow]:
        """The attributes on a day: of some securities, or of all."""
        try:
            return Rows(SecurityRow, securities(self._record, day, ids))
        except BadInput as error:
            raise NotFound(error.problems) from None

    def motion(self, id_: str) -> MotionEntry:
        try:
            title = Motion.of(self._record, id_).proposal.title
        except BadInput as error:
            raise NotFound(error.problems) from None
        closed_in = next((entry.position for entry in self._record.catalog(MotionClosed, id_)), None)
        return MotionEntry(id_, closed_in, title)

    def commits(self, *, confidential: bool) -> Commits:
        """Without `confidential`, votes and minutes are withheld."""
        return Commits(self._journal, self._record, confidential)

    def last_business(self) -> int:
        """The last commit that is not an intraday round."""
        return last_business(self._journal, self.position)

    def watch(self) -> Watch:
        """When each index is late from, and what troubles the evenings."""
        return watch(self._record)

    def live_levels(self, ids: Collection[str], day: date) -> tuple[set[str], dict[tuple[str, str], IntradayLevel]]:
        """Which of these indices have intraday hours on a day, and each variant's latest level since its close."""
        indices = [index for id_ in ids if (index := Index(self._facts, id_)).rulebook(day).intraday]
        return {index.id for index in indices}, rounds.since_the_close(self._journal, self._record, indices)

    def rounds_after(self, position: int) -> Iterator[tuple[int, list[IntradayLevel]]]:
        """Each later intraday round's commit and levels, oldest first."""
        return rounds.after(self._journal, self._record, position)

    @cached_property
    def _facts(self) -> Facts:
        return Facts(self._record)
