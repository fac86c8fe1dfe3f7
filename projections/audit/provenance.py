"""Tracing each input to its commit, actor and file."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from ledger.events import BATCHES
from ledger.events.actions import Action
from ledger.events.blocks import Block
from ledger.events.event import Source
from ledger.events.facts import Fact
from ledger.events.indices import Composition, CorrectionDecided, Membership
from ledger.events.mappings import MappingUsed
from ledger.events.selection_inputs import UniverseMember, UniverseMembers
from ledger.record import Record
from projections.audit.findings import Input, Origin
from projections.facts.known import Facts, Observation, Statement
from projections.rounding import decimal

NOWHERE = Origin(None, None, None)
_UNUSED = {"leave": "disregarded", "forward": "applied going forward"}


class Provenance:
    """Collects the inputs that it is asked about, with every other word on them that the record holds by now."""

    def __init__(self, record: Record, index: str, used: Facts) -> None:
        self._record, self._used_through = record, used.record.position
        self._known = Facts(record, used.hidden)
        decisions = (decision for _, decision in record.entries(CorrectionDecided, index))
        self._treated = {cause.position: each.treatment for each in decisions for cause in each.causes}
        self._inputs: dict[tuple[Any, ...], list[Input]] = {}
        self._mappings: dict[int, list[MappingUsed]] = {}

    @property
    def inputs(self) -> list[Input]:
        return [each for said in self._inputs.values() for each in said]

    def stamp(self, position: int) -> tuple[int, datetime | None, str | None, str | None]:
        """A commit's position, time, actor and reason."""
        commit = self._record.commit(position)
        return (position, commit.recorded_at, commit.actor, commit.reason) if commit else (position, None, None, None)

    def origin(self, position: int, source: Source | None) -> Origin:
        return Origin(position, self.stamp(position)[2], source.name if source else None)

    def of_numbers(self, kind: type[Block], ids: Sequence[str], day: date) -> dict[str, Origin]:
        origins = {}
        for id_, said in self._known.observations(kind, ids, day).items():
            values = [None if each.value is None else f"{decimal(each.value):f}" for each in said]
            origins[id_] = self._note((kind.NOUN, id_, day), said, values, [None] * len(said))
        return origins

    def of_fact(self, fact: Fact | None) -> Origin:
        if fact is None:
            return NOWHERE
        said = self._known.statements(BATCHES[type(fact)], fact)
        if not said and isinstance(fact, UniverseMember):
            # A name leaves a universe by not being on its list.
            listed = self._known.facts(UniverseMembers, fact.universe, fact.date, fact.date)
            return self.of_fact(listed[-1]) if listed else NOWHERE
        values = [None if each.retracts else described(each.fact) for each in said]
        about = " ".join(str(part) for part in fact.key if part and not isinstance(part, date))
        day = fact.day if fact.day > date.min else None
        return self._note((fact.NOUN, about, day), said, values, [each.line for each in said])

    def _mapping(self, position: int, file: str | None) -> tuple[str | None, str | None]:
        """The name and SHA-256 of the mapping by which a commit read a file, or rows that came from none."""
        if position not in self._mappings:
            entries = self._record.at(position).entries(MappingUsed, after=position - 1)
            self._mappings[position] = [used for _, used in entries]
        found = (each for each in self._mappings[position] if file is None or file in each.files)
        return next(((each.name, each.sha256) for each in found), (None, None))

    def _note(
        self,
        key: tuple[str, str, date | None],
        said: Sequence[Observation | Statement[Any]],
        values: Sequence[str | None],
        lines: Sequence[int | None],
    ) -> Origin:
        counted = [nth for nth, each in enumerate(said) if not each.hidden and each.position <= self._used_through]
        origin, inputs = NOWHERE, []
        for nth, (each, value, line) in enumerate(zip(said, values, lines, strict=True)):
            position, recorded_at, actor, reason = self.stamp(each.position)
            source = each.source.name + (f", line {line}" if line else "") if each.source else None
            if each.position > self._used_through or each.hidden:
                use = _UNUSED.get(self._treated.get(each.position, ""), "came later")
            elif value is None:
                use = "retraction"
            elif nth == counted[-1]:
                use, origin = "used", Origin(position, actor, source)
            else:
                use = "superseded"
            sha256 = each.source.sha256 if each.source else None
            mapping = self._mapping(position, sha256)
            inputs.append(Input(*key, value, use, position, recorded_at, actor, source, sha256, reason, *mapping))
        self._inputs[key] = inputs
        return origin


def described(fact: Fact) -> str:
    """A fact's substance, without the fields that identify it."""
    if isinstance(fact, Action):
        return fact.terms or fact.type
    if isinstance(fact, Composition):
        return f"{len(fact.members)} members by {fact.unit}" + (
            f", fixed on {fact.fixing_date}" if fact.fixing_date else ""
        )
    if isinstance(fact, Membership):
        return "joins" if fact.member else "leaves"
    shown = {
        name: value for name, value in fact if name not in (*fact.KEY, "rulebook") and value not in (None, False, "")
    }
    return ", ".join(f"{name} {value}" for name, value in shown.items())
