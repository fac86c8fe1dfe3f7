"""Every kind of event, by the topic that it is stored under."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from ledger.events.blocks import Block
from ledger.events.event import Event, newer_ledger
from ledger.events.facts import Batch, Fact
from ledger.events.rulings import Ruling

for module in iter_modules(__path__):
    import_module(f"{__name__}.{module.name}")


def _kinds(base: type[Event]) -> Iterator[type[Event]]:
    for kind in base.__subclasses__():
        if "TOPIC" in vars(kind):
            yield kind
        yield from _kinds(kind)


TOPICS = {kind.TOPIC: kind for kind in _kinds(Event)}
BATCHES: dict[type[Fact], type[Batch[Any]]] = {
    kind.fact_type(): kind for kind in TOPICS.values() if issubclass(kind, Batch)
}
BLOCKS = [kind for kind in TOPICS.values() if issubclass(kind, Block)]
RULINGS = [kind for fact, kind in BATCHES.items() if issubclass(fact, Ruling)]


def decode(topic: str, state: bytes) -> Event:
    if topic not in TOPICS:
        raise newer_ledger(f"an event of the kind {topic!r}")
    return TOPICS[topic].decode(state)
