"""Selections in words."""

from __future__ import annotations

from collections import Counter

from indexdesk.reports.formats import as_lines, as_table
from indexdesk.workflows.selections.report import SelectionReport, Verdict
from projections.rows import Rows
from projections.selection.candidates import figure


def selection_text(report: SelectionReport) -> str:
    what = "Preview" if report.commit is None else f"Selection in commit {report.commit}"
    members = Rows(Verdict, (each for each in report.candidates if each.selected))
    dropped = Counter(each.rule for each in report.candidates if not each.selected)
    lines = [
        f"{what}: {report.index} on {report.selection_date}, for the rebalance on {report.rebalance_date}",
        *report.notes,
        *(f"Tried: {each.limits}: {each.outcome}." for each in report.attempts),
        *(f"Binding: {each}." for each in report.binding),
        *([f"Solver: {report.solver}."] if report.solver else []),
        f"{len(members)} of {len(report.candidates)} candidates are in."
        + (f" Out: {', '.join(f'{count} by {rule}' for rule, count in dropped.most_common())}." if dropped else ""),
    ]
    return as_lines(lines) + "\n" + as_table(members, ("id", "weight", "reason"), {"weight": 6})


def verdict_text(report: SelectionReport, verdict: Verdict) -> str:
    outcome = f"in {report.index} at {verdict.weight:.4%}" if verdict.selected else f"out of {report.index}"
    lines = [
        f"{verdict.id} is {outcome}, {'since' if verdict.rule == 'maintenance' else 'by'} the selection of "
        f"{report.selection_date}.",
        f"Rule {verdict.rule}: {verdict.reason}.",
        *(f"  {name}: {figure(value)}" for name, value in verdict.scores.items()),
        *(f"  {line}" for line in verdict.workings),
        *report.notes,
    ]
    return as_lines(lines)
