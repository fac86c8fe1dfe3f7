"""An audit as a page that can be followed with a calculator."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from indexdesk.reports.formats import as_lines, as_table, printable
from projections.audit.findings import Audit, Input, SelectionInForce
from projections.rows import Rows
from projections.selection.candidates import figure

_ORIGIN = ("commit", "actor", "source")
_TRACED = ("price", "action", "composition", "share count", "universe member", "membership", "reference price")


def audit_text(audit: Audit) -> str:
    return "\n".join(_parts(audit))


def _parts(audit: Audit) -> Iterator[str]:
    rules = audit.rulebook
    verdict = "equals" if audit.matches else "DOES NOT EQUAL"
    level = f"{audit.published} ({audit.status})" if audit.published is not None else audit.status
    lines = [f"{audit.name} ({audit.index}), {audit.variant}, {audit.date}: {level}"]
    if audit.published is not None or not audit.matches:
        lines.append(f"Recomputed from the figures below: {audit.recomputed}. That {verdict} the published level.")
    if late := audit.calculated_afterwards:
        lines.append(f"Calculated afterwards: first published on {late}, {(late - audit.date).days:,} days later.")
    if audit.previous_date:
        lines.append(f"The day before, {audit.previous_date}: {audit.previous_level or 'not calculated'}.")
    lines.append(
        f"Rulebook version {rules.version}, in force from {rules.effective}: commit {rules.commit} by {rules.actor}"
        + (f", motion {rules.motion}." if rules.motion else f", {rules.source}." if rules.source else ".")
    )
    lines.append(f"Calculated from the ledger at position {audit.basis}.")
    yield as_lines(lines)

    yield from section("Arithmetic", audit.workings, ("what", "value", "formula"), value=8)
    columns = (
        "id",
        "shares",
        "price",
        "currency",
        "fx",
        "value",
        "weight",
        "previous_price",
        "contribution",
        *_ORIGIN,
        "note",
    )
    yield from section("Members", audit.members, columns, value=6, weight=6, contribution=6)
    yield from section("Index shares: shares × free_float × capping_factor × scale", audit.sizes, None)
    if audit.notes:
        yield _block("Notes", *audit.notes)
    since = audit.previous_date or audit.date
    for title, is_recent in (("since the day before", True), ("earlier, from the last rebalance on", False)):
        steps = [
            each
            for each in audit.adjustments
            if (each.date == audit.date or (each.date, each.when) == (since, "close")) == is_recent
        ]
        events = [each for each in audit.events if (each.date == audit.date) == is_recent]
        if is_recent and not steps and not events:
            yield "Nothing has moved the divisor or the shares since the day before.\n"
        yield from section(f"Adjustments {title}", Rows(audit.adjustments.kind, steps), None, value=6, delta=6)
        yield from section(f"Actions and decisions {title}", Rows(audit.events.kind, events), None, delta=6)
    yield from section("Inputs", noteworthy(audit.inputs), ("kind", "id", "date", "value", "use", *_ORIGIN, "reason"))
    read = dict.fromkeys(
        _Mapped(each.commit, each.mapping, each.mapping_sha256) for each in audit.inputs if each.mapping
    )
    yield from section("Mappings that read the files", Rows(_Mapped, read), None)
    yield from section("Versions of this level", audit.versions, None)
    yield from section("Decisions on corrections", audit.decisions, None)
    if audit.selection:
        yield from _selection(audit.selection)


def _selection(selection: SelectionInForce) -> Iterator[str]:
    chosen = sum(1 for each in selection.targets if each.weight)
    yield _block(
        "Selection in force",
        f"Made on {selection.selection_date} for the rebalance on {selection.rebalance_date}: "
        f"commit {selection.commit} by {selection.actor}.",
        f"{chosen} of {selection.candidates} candidates are in. `indexdesk why` explains the others.",
        *selection.notes,
    )
    for each in selection.targets:
        outcome = f"target weight {each.weight:.4%}" if each.weight else "not selected, but still held"
        scores = "; ".join(f"{name} {figure(value)}" for name, value in each.scores.items())
        yield _block(f"{each.id}: {outcome}. Rule {each.rule}: {each.reason}.", scores, *each.workings)


def _block(title: str, *lines: str) -> str:
    return printable(title) + "\n" + "".join(f"  {printable(line)}\n" for line in lines if line)


class _Mapped(NamedTuple):
    commit: int
    mapping: str | None
    sha256: str | None


def noteworthy(inputs: Rows[Input]) -> Rows[Input]:
    """The inputs to list apart. A price or action that was never corrected is already traced in the tables above."""
    contested = {each[:3] for each in inputs if each.use != "used"}
    return Rows(Input, (each for each in inputs if each[:3] in contested or each.kind not in _TRACED))


def section(title: str, rows: Rows[Any], columns: tuple[str, ...] | None, **places: int) -> Iterator[str]:
    if rows:
        filled = [name for name in columns or rows.columns if any(getattr(row, name) not in (None, "") for row in rows)]
        yield title + "\n" + "".join(f"  {line}\n" for line in as_table(rows, filled, places).splitlines())
