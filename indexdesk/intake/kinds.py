"""The kinds of file that can be imported, and their columns."""

from __future__ import annotations

from typing import Any, NamedTuple

from ledger.errors import BadInput
from ledger.events import BATCHES
from ledger.events.blocks import Block, ExchangeRates, InterestRates, Prices
from ledger.events.facts import Batch
from ledger.events.indices import Compositions


class Kind(NamedTuple):
    event: type[Block] | type[Batch[Any]]
    required: tuple[str, ...]
    optional: tuple[str, ...]
    # The columns that identify a fact, which are all that a retraction needs.
    key: tuple[str, ...]


def _of_facts(batch: type[Batch[Any]]) -> Kind:
    fact = batch.fact_type()
    columns = {name: field.alias or name for name, field in fact.model_fields.items()}
    required = tuple(columns[name] for name, field in fact.model_fields.items() if field.is_required())
    optional = tuple(column for column in columns.values() if column not in required)
    return Kind(batch, required, optional, tuple(columns[name] for name in fact.KEY))


KINDS = {
    "prices": Kind(Prices, ("date", "id", "close"), ("volume",), ("date", "id")),
    "fx": Kind(ExchangeRates, ("date", "base", "quote", "rate"), (), ("date", "base", "quote")),
    "rates": Kind(InterestRates, ("date", "id", "rate"), (), ("date", "id")),
    "weights": Kind(
        Compositions, ("date", "index", "id"), ("weight", "shares", "fixing_date", "reserve"), ("date", "index")
    ),
    **{batch.KIND: _of_facts(batch) for batch in BATCHES.values() if batch.KIND},
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise BadInput(f"There is no kind of file {name!r}. The kinds are {', '.join(KINDS)}.")
    return KINDS[name]
