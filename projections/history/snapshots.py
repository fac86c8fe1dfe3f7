"""An index's state after a close, kept so that the next replay need not begin at the start.

A snapshot is used only if its digest is sealed in the chain, this release made it, and no later statement falls among
the questions that it came from. So it can never hide a correction.
"""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ledger.digests import fingerprint
from ledger.events import BATCHES, TOPICS
from ledger.events.facts import Fact
from ledger.events.indices import SnapshotsSealed
from ledger.questions import Question, Questions
from ledger.record import KeepsSnapshots, Record
from ledger.release import __version__
from projections.facts.known import Facts
from projections.history.dependencies import doubts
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


def latest(record: Record, index: str, first: date, last: date, terms: Callable[[int], str]) -> Replay | None:
    """Of the snapshots from `first` to `last`, the latest that is not in doubt, as a replay to resume from."""
    archive = record.archive
    if not isinstance(archive, KeepsSnapshots):
        return None
    for day, position in archive.snapshots(index):
        if not (first <= day <= last and position <= record.stored and (stored := archive.snapshot(index, day))):
            continue
        entries = record.catalog(SnapshotsSealed, index, first=day, last=day, after=position - 1)
        seals = record.fetch(SnapshotsSealed, [entry for entry in entries if entry.position == position])
        if not seals or (seal := seals[0].event).digests.get(day) != fingerprint(stored):
            continue
        rested_on, (questions, ids), states = json.loads(stored)
        if rested_on != _rested_on(terms(position)):
            continue
        days = ((each[:3], map(date.fromordinal, each[3:])) for each in questions)
        asked = Questions(tuple(Question(*about, *span) for about, span in days), tuple(ids))
        # The close read its own selections too, and a later statement may replace those.
        later = doubts(record, asked, seal.basis, Facts(record.noting(None).at(position)))
        doubt = next((each for each in later if each.position != position), None)
        if doubt is None:
            return Replay([], built := _built(states), built, asked)
        # The same statement is likely to stand against every snapshot from its day on.
        last = min(last, date.fromordinal(max(doubt.days[0].toordinal() - 1, 1)))
    return None


def _rested_on(terms: str) -> str:
    return fingerprint(repr((_ENGINE, terms)).encode())


def _plain(value: Any) -> Any:
    match value:
        case None | str() | int() | float():
            return value
        case date():
            return ["date", value.toordinal()]
        case Decimal():
            return ["decimal", str(value)]
        case np.ndarray():
            return ["floats", base64.b64encode(value.astype("<f8").tobytes()).decode()]
        case Fact():
            return ["fact", BATCHES[type(value)].TOPIC, value.model_dump_json()]
        case frozenset():
            return ["set", *sorted(value)]
        case Mapping():
            return {key: _plain(each) for key, each in value.items()}
    return [type(value).__name__, *(each if type(each) is str else _plain(each) for each in value)]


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
    built = [each if type(each) is str else _built(each) for each in parts]
    return tuple(built) if kind == "tuple" else _RECORDS[kind](*built)
