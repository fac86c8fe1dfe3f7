"""An index's state after a close, kept so that the next replay need not begin at the start.

A snapshot is used only if its digest is sealed in the chain, this release made it, and no later statement falls among
the questions that it came from. So it can never hide a correction.
"""

from __future__ import annotations

import base64
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np

from ledger.digests import fingerprint
from ledger.events import BATCHES, TOPICS
from ledger.events.indices import SnapshotsSealed
from ledger.questions import Question, Questions
from ledger.record import Record
from ledger.release import __version__
from projections.facts.known import Facts
from projections.history.dependencies import Doubt, doubts
from projections.levels.basket import Basket, Hold
from projections.levels.replay import Replay
from projections.levels.state import (
    Estimate,
    Exposure,
    Fixing,
    Maintained,
    OverlayState,
    Pending,
    Reading,
    Reset,
    State,
    SteppedRebalance,
)

_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Basket,
        Estimate,
        Exposure,
        Fixing,
        Hold,
        Maintained,
        Pending,
        SteppedRebalance,
        OverlayState,
        Reading,
        Reset,
        State,
    )
}


# A new release may calculate otherwise, so its first close replays from the start and compares what was published.
_ENGINE = [__version__, *(f"{name}({' '.join(kind._fields)})" for name, kind in _RECORDS.items())]


def packed(replay: Replay, asked: Questions, terms: str) -> bytes:
    """The states after a replay's last day. `terms` is what `OfficialHistory.terms` says of them."""
    questions = [[(*each[:3], each.first.toordinal(), each.last.toordinal()) for each in asked.asked], asked.ids]
    return json.dumps([_rested_on(terms), questions, _plain(replay.states)], separators=(",", ":")).encode()


class Snapshots:
    """One index's snapshots, each read and judged against the record once."""

    def __init__(self, record: Record, index: str) -> None:
        self._record, self._index = record, index
        self._read: dict[tuple[date, int], _Sealed | None] = {}

    def latest(self, first: date, last: date, terms: Callable[[int], str]) -> Replay | None:
        """Of those from `first` to `last`, the latest that is not in doubt, as a replay to resume from."""
        for day, position in self._record.archive.snapshots(self._index):
            if not (first <= day <= last and position <= self._record.stored):
                continue
            if (day, position) not in self._read:
                self._read[day, position] = _sealed(self._record, self._index, day, position)
            if (sealed := self._read[day, position]) and sealed.rested_on == _rested_on(terms(position)):
                if sealed.doubt is None:
                    return sealed.replay
                # The same statement is likely to stand against every snapshot from its day on.
                last = min(last, date.fromordinal(max(sealed.doubt.days[0].toordinal() - 1, 1)))
        return None


@dataclass(frozen=True)
class _Sealed:
    """A snapshot whose digest the commit at `position` holds. It was made from the ledger at `basis`."""

    record: Record
    position: int
    basis: int
    rested_on: str
    questions: Any
    states: Any

    @cached_property
    def asked(self) -> Questions:
        (questions, ids), day = self.questions, date.fromordinal
        asked = (Question(topic, of, by_id, day(first), day(last)) for topic, of, by_id, first, last in questions)
        return Questions(tuple(asked), tuple(ids))

    @cached_property
    def doubt(self) -> Doubt | None:
        # The close read its own selections too, and a later statement may replace those.
        later = doubts(self.record, self.asked, self.basis, Facts(self.record.noting(None).at(self.position)))
        return next((each for each in later if each.position != self.position), None)

    @cached_property
    def replay(self) -> Replay:
        return Replay([], built := _built(self.states), built, self.asked)


def _sealed(record: Record, index: str, day: date, position: int) -> _Sealed | None:
    entries = record.catalog(SnapshotsSealed, index, first=day, last=day, after=position - 1)
    seals = record.fetch(SnapshotsSealed, [entry for entry in entries if entry.position == position])
    stored = record.archive.snapshot(index, day) if seals else None
    if not stored or (seal := seals[0].event).digests.get(day) != fingerprint(stored):
        return None
    return _Sealed(record, position, seal.basis, *json.loads(stored))


@lru_cache(64)
def _rested_on(terms: str) -> str:
    return fingerprint(repr((_ENGINE, terms)).encode())


def _plain(value: Any) -> Any:
    if type(value) is Basket:
        ids, *rest = value
        # An id holds no tab. One text is many times quicker to write and to read than hundreds.
        return [Basket.__name__, ["ids", "\t".join(ids)], *map(_plain, rest)]
    match value:
        case None | str() | int() | float():
            return value
        case date():
            return ["date", value.toordinal()]
        case Decimal():
            return ["decimal", str(value)]
        case np.ndarray():
            return ["floats", base64.b64encode(value.astype("<f8").tobytes()).decode()]
        case tuple():
            return [type(value).__name__, *map(_plain, value)]
        case frozenset():
            return ["set", *sorted(value)]
        case dict() | MappingProxyType():
            return {key: _plain(each) for key, each in value.items()}
    return ["fact", BATCHES[type(value)].TOPIC, value.model_dump_json()]


def _built(plain: Any) -> Any:
    if isinstance(plain, dict):
        return {key: _built(each) for key, each in plain.items()}
    if not isinstance(plain, list):
        return plain
    kind, *parts = plain
    match kind:
        case "date":
            return date.fromordinal(parts[0])
        case "decimal":
            return Decimal(parts[0])
        case "floats":
            return np.frombuffer(base64.b64decode(parts[0]), "<f8")
        case "fact":
            batch: Any = TOPICS[parts[0]]
            return batch.fact_type().model_validate_json(parts[1])
        case "set":
            return frozenset(parts)
        case "ids":
            return _ids(parts[0])
    built = [each if type(each) is str else _built(each) for each in parts]
    return tuple(built) if kind == "tuple" else _RECORDS[kind](*built)


@lru_cache(4)
def _ids(text: str) -> tuple[str, ...]:
    """Variants with the same members share one tuple, by which a market remembers their columns."""
    return tuple(text.split("\t")) if text else ()
