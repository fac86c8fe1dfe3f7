"""Blocks that users write in Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from math import nan

from ledger.errors import DeskError, Stopped
from ledger.events.blocks import Floats
from ledger.rulebook.scores import Adjustment, Plugin
from projections.selection.slate import Lack, Slate


class Candidates:
    """What a plug-in is given: the candidates, and what was known of them on the selection day."""

    def __init__(self, slate: Slate, ids: Sequence[str]) -> None:
        self._slate = slate
        self.day: date = slate.outlook.day
        self.ids: tuple[str, ...] = tuple(ids)
        self.held: Mapping[str, float] = dict(slate.held)

    def closes(self, days: int, adjusted: Adjustment | None = "capital") -> Floats:
        """`days` + 1 rows that end with the selection day, and a column for each id. NaN before a first close."""
        return self._slate.outlook.closes(self.ids, self._slate.outlook.trading_days(days), adjusted)

    def score(self, name: str) -> dict[str, float]:
        """Another score of the rulebook. NaN where a candidate has none."""
        return {id_: nan if isinstance(each, Lack) else each for id_, each in self._slate.score(name, self.ids).items()}

    def attribute(self, name: str) -> dict[str, str]:
        return self._slate.attribute(name, self.ids)


def called(slate: Slate, block: Plugin, ids: Sequence[str]) -> dict[str, float]:
    """A number for each candidate. One that the plug-in leaves out gets NaN."""
    function = slate.plugins(block.name)
    try:
        answer = {id_: float(value) for id_, value in function(Candidates(slate, ids), **block.settings).items()}
    except DeskError:
        raise
    except Exception as error:
        raise Stopped(f"The plug-in {block.name} failed with {type(error).__name__}: {error}") from error
    if strangers := sorted(answer.keys() - set(ids)):
        raise Stopped(f"The plug-in {block.name} answered for {strangers[0]}, which is no candidate.")
    return {id_: answer.get(id_, nan) for id_ in ids}
