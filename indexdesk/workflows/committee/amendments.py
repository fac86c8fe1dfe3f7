"""Amending a rulebook. Each version is its motion's changes, merged into the version before."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from indexdesk.importing import rulebooks
from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.definitions.define import calendars_for
from ledger.errors import BadInput
from ledger.events.committees import Amend, MotionProposed
from ledger.events.event import Event
from ledger.events.rulings import Amendment, Amendments
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts.committees import Motion
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.levels.money_market import resets_between

# Levels already published rest on these, and so does the meaning of the shares and divisor carried forward.
PERMANENT = ("id", "start", "live", "currency", "formula", "base_level", "base_at", "variants", "notional")


def amended(index: Index, motion: MotionProposed, proposed: Amend, file: Document | None) -> list[Event]:
    """The events of an amendment. Only an erratum may go before versions on record, which then take its changes too."""
    record, latest = index.known.record, index.versions[-1]
    if latest.effective > proposed.effective and not motion.erratum:
        raise BadInput(
            f"Motion {latest.motion} amends {index.id} from {latest.effective}, and no later one can precede it."
        )
    before, written = index.rulebook(proposed.effective), file or Document(proposed.changes, "the amendment")
    rulebook = _merged(before, proposed, written)
    if rulebook == before:
        raise BadInput(f"The amendment would change nothing in the rulebook of {index.id}.")
    _require_new_period(index, before, rulebook, proposed.effective)
    amendment = Amendment(index=index.id, motion=motion.motion, effective=proposed.effective, rulebook=rulebook)
    events = [*calendars_for(record, rulebook, written), Amendments(facts=(amendment,))]
    return [*events, *rebuilt(record.plus(events), index.id, proposed.effective, but=motion.motion)]


def rebuilt(record: Record, id_: str, since: date, but: str | None = None) -> Iterator[Event]:
    """The versions from a day on, stated again wherever the one before is no longer what they were merged into."""
    versions = Index(Facts(record), id_).versions
    rulebook = versions[0].rulebook
    for version in versions[1:]:
        assert version.motion
        if version.effective < since or version.motion == but:
            rulebook = version.rulebook
            continue
        proposed = Motion.of(record, version.motion).proposal.terms
        assert isinstance(proposed, Amend)
        rulebook = _merged(rulebook, proposed, Document(proposed.changes, f"the amendment of motion {version.motion}"))
        if rulebook != version.rulebook:
            amendment = Amendment(index=id_, motion=version.motion, effective=version.effective, rulebook=rulebook)
            yield Amendments(facts=(amendment,))


def _merged(before: Rulebook, proposed: Amend, written: Document) -> Rulebook:
    rules = rulebooks.merged(before.as_tables(), proposed.changes)
    rulebook = written.validated(Rulebook, rulebooks.switched_off(rules))
    if changed := [name for name in PERMANENT if getattr(rulebook, name) != getattr(before, name)]:
        raise BadInput(f"An amendment cannot change {', '.join(changed)}: that would be another index.")
    if rulebook.shape() != before.shape():
        raise BadInput(
            "An amendment cannot change which overlays exist or what they are on: that would be another index."
        )
    return rulebook


def _require_new_period(index: Index, before: Rulebook, amended: Rulebook, effective: date) -> None:
    """Refuse a new deduction between two resets. It would reach back to the last one, and so move the level."""
    calendar = index.calendar(effective)
    changed = [
        name
        for name, rule in amended.needed_overlays().items()
        if getattr(rule, "deduction", None) != getattr(before.overlays[name], "deduction", None)
    ]
    if not changed or before.money_market is None or effective <= index.start:
        return
    eve = reset = calendar.shift(effective, -1)
    while not resets_between(before.money_market, calendar.shift(reset, -1), reset):
        reset = calendar.shift(reset, 1)
    if reset != eve:
        raise BadInput(
            f"The deduction of {changed[0]} runs from one reset to the next, and cannot change in between. "
            f"Let it take effect on the day after a reset, such as {calendar.shift(reset, 1)}."
        )
