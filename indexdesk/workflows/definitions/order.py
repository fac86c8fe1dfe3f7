"""Indices that are built on other indices come after them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from ledger.errors import BadInput
from ledger.record import Record
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.history.built_on import candidates, underlying


def chosen(record: Record, indices: Iterable[str], every: bool) -> list[str]:
    """The indices that a command names, or all of them, each after those that it is built on."""
    indices = list(indices)
    if not all(isinstance(each, str) for each in indices):
        raise BadInput("Give each index's id as an argument of its own, such as desk.close(*ids).")
    if every == bool(indices):
        raise BadInput("Name one or more indices, or ask for --all.")
    known = Facts(record)
    wanted = index_ids(record) if every else [Index(known, id_).id for id_ in indices]
    return [id_ for wave in waves(record, wanted) for id_ in wave]


def waves(record: Record, indices: Iterable[str]) -> list[list[str]]:
    """The indices in groups. None is built on another of its own group, or of a later one.

    Nor has any a candidate before it in its group, since a group is worked out from one reading of the ledger.
    """
    wanted, groups = set(indices), list[list[str]]()
    for wave in _waves(record, wanted):
        groups.append([])
        for id_ in filter(wanted.__contains__, wave):
            if (named := candidates(record, id_)) and not named.isdisjoint(groups[-1]):
                groups.append([])
            groups[-1].append(id_)
    return [group for group in groups if group]


def with_underlying(record: Record, indices: Iterable[str]) -> list[str]:
    return [id_ for wave in _waves(record, indices) for id_ in wave]


def _waves(record: Record, indices: Iterable[str]) -> Iterator[list[str]]:
    graph: dict[str, list[str]] = {}
    waiting = sorted(set(indices))
    while waiting:
        graph |= {id_: underlying(record, id_) for id_ in record.in_turn(waiting)}
        waiting = sorted({other for id_ in waiting for other in graph[id_]} - graph.keys())
    sorter = TopologicalSorter(graph)
    try:
        sorter.prepare()
    except CycleError as error:
        raise BadInput(
            f"Indices cannot be built on one another in a circle: {' holds '.join(error.args[1])}."
        ) from None
    while sorter.is_active():
        yield (wave := sorted(sorter.get_ready()))
        sorter.done(*wave)
