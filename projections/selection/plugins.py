"""Blocks that users write in Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from math import nan

from ledger.errors import DeskError, Stopped
from ledger.events.blocks import Floats
from ledger.rulebook.scores import Adjustment, Plugin
from projections.selection.candidates import Candidates, Lack


class PluginInputs:
    """What a plug-in is given: the candidates, and what was known of them on the selection day."""

    def __init__(self, candidates: Candidates, block: Plugin, ids: Sequence[str]) -> None:
        self._candidates, self._block = candidates, block
        self.day: date = candidates.as_of.day
        self.ids: tuple[str, ...] = tuple(ids)
        self.held: Mapping[str, float] = dict(candidates.held)

    def closes(self, days: int, adjusted: Adjustment | None = "capital") -> Floats:
        """`days` + 1 rows that end with the selection day, and a column for each id. NaN before a first close."""
        if days > self._block.days:
            allowed = f"Its `days` allow it to look {self._block.days} trading days back, not {days}."
            raise Stopped(f"The plug-in {self._block.name} asks for too many closes. {allowed}")
        return self._candidates.as_of.closes(self.ids, self._candidates.as_of.trading_days(days), adjusted)

    def score(self, name: str) -> dict[str, float]:
        """Another score of the rulebook. NaN where a candidate has none."""
        return {
            id_: nan if isinstance(each, Lack) else each for id_, each in self._candidates.score(name, self.ids).items()
        }

    def attribute(self, name: str) -> dict[str, str]:
        return self._candidates.attribute(name, self.ids)


def called(candidates: Candidates, block: Plugin, ids: Sequence[str]) -> dict[str, float]:
    """A number for each candidate. One that the plug-in leaves out gets NaN."""
    function = candidates.plugins(block.name)
    try:
        answer = {
            id_: float(value) for id_, value in function(PluginInputs(candidates, block, ids), **block.settings).items()
        }
    except DeskError:
        raise
    except Exception as error:
        raise Stopped(f"The plug-in {block.name} failed with {type(error).__name__}: {error}") from error
    if strangers := sorted(answer.keys() - set(ids)):
        raise Stopped(f"The plug-in {block.name} answered for {strangers[0]}, which is no candidate.")
    return {id_: answer.get(id_, nan) for id_ in ids}
