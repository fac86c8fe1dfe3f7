"""An index's state after a close, kept so that the next replay need not begin at the start.

A snapshot is used only if no event recorded since has a bearing on its days, so it can never hide a correction.
"""

from __future__ import annotations

import base64
import json
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ledger.events import BATCHES, TOPICS
from ledger.events.facts import Fact
from ledger.record import KeepsSnapshots, Record
from projections.history import dependencies
from projections.levels.basket import Basket, Hold
from projections.levels.state import Exposure, OverlayState, Pending, Reading, Reset, State, SteppedRebalance

# Raise this with any change to what a state holds or to the engine's arithmetic. Older snapshots are then passed over.
_LAYOUT = 1
_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Basket, Exposure, Hold, Pending, SteppedRebalance, OverlayState, Reading, Reset, State)
}


def packed(states: Mapping[str, State], memory: int) -> bytes:
    return json.dumps([_LAYOUT, memory, _plain(states)], separators=(",", ":")).encode()


def latest(record: Record, index: str, day: date, memory: int) -> Mapping[str, State] | None:
    """The states of the last day, up to `day`, that nothing recorded since can have changed."""
    archive = record.archive
    if not isinstance(archive, KeepsSnapshots):
        return None
    for taken_on, position in archive.snapshots(index):
        if taken_on > day or position > record.stored or not (stored := archive.snapshot(index, taken_on, position)):
            continue
        layout, kept_memory, plain = json.loads(stored)
        if (layout, kept_memory) != (_LAYOUT, memory):
            continue
        states: Mapping[str, State] = _built(plain)
        seen = next(iter(states.values())).seen
        later = sorted(dependencies.catalog(record, index, position, taken_on), key=lambda each: each[1].scope.first)
        late = next(
            (entry.scope.first for kind, entry in later if dependencies.concerns(record, kind, entry, seen)), None
        )
        if late is None:
            return states
        # An earlier snapshot was taken no later, so the same event stands against any from that day on.
        day = date.fromordinal(max(late.toordinal() - 1, 1))
    return None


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
