"""Levels that are not yet official, as text: those that a close would publish, and those that are staged."""

from __future__ import annotations

from collections.abc import Iterable

from indexdesk.reports.formats import as_lines, as_table, text_of
from indexdesk.workflows.approval.deciding import Staging
from indexdesk.workflows.closing.preview import Provisional
from projections.rows import Rows


def provisional_text(levels: Rows[Provisional], *, findings: bool = True) -> str:
    if not levels:
        return ""
    found = dict.fromkeys(f"{each.index}, {each.date}: {told}" for each in levels for told in each.findings if findings)
    return as_table(levels, levels.columns[:-1]) + as_lines(found)


def latest(levels: Rows[Provisional], days: int = 3) -> Rows[Provisional]:
    """Each index's last few days, and the first that is held."""
    by_index: dict[str, list[Provisional]] = {}
    for each in levels:
        by_index.setdefault(each.index, []).append(each)
    kept = []
    for own in by_index.values():
        held = [each.date for each in own if each.state == "held"][:1]
        shown = {*held, *sorted({each.date for each in own})[-days:]}
        kept += [each for each in own if each.date in shown]
    return Rows(Provisional, kept)


def stagings_text(stagings: Iterable[Staging]) -> str:
    return "\n".join(map(_staging_text, stagings))


def _staging_text(staged: Staging) -> str:
    lines = [
        f"{staged.index}: {staged.what}: {staged.state}" + (f", since {staged.lapsed}." if staged.lapsed else "."),
        f"Staged by {staged.by} at {text_of(staged.at)} in commit {staged.commit}"
        + (f": {staged.reason}" if staged.reason else "."),
        *(f"Warning: {each}" for each in staged.warnings),
    ]
    columns = [name for name in staged.figures.columns if name != "before" or staged.kind == "correction"]
    table = as_table(staged.figures, columns) if staged.figures else "No published level changes.\n"
    return as_lines(lines) + table
