"""A reconciliation in words."""

from __future__ import annotations

from indexdesk.reports.formats import as_table, printable
from indexdesk.workflows.verification.reconciliation import Comparison, Reconciliation, size
from projections.rows import Rows

_LARGEST_STEPS = 10


def reconciliation_text(found: Reconciliation) -> str:
    levels, first = found.levels, found.first
    differ = [each for each in levels if not each.agrees]
    verdict = f"{len(differ):,} of {len(levels):,} level(s) differ" if differ else f"all {len(levels):,} level(s) agree"
    parts = [f"{printable(found.index)}, {levels[0].date} to {levels[-1].date}: {verdict}.\n"]
    if found.outside:
        parts[0] += f"{found.outside:,} of their levels are of other days or variants, and were not compared.\n"
    if first is None:
        return parts[0]
    gap = "" if first.gap_bp is None else f", a gap of {first.gap_bp:+.2f} bp"
    parts.append(
        f"They first part on {first.date} in {first.variant}: "
        f"ours {first.ours or 'none'}, theirs {first.theirs or 'none'}{gap}.\n"
    )
    if found.happened:
        parts.append("What happened that day\n" + as_table(found.happened, places={"bp": 2}))
    largest = sorted(differ, key=lambda each: -size(each.step_bp))[:_LARGEST_STEPS]
    steps = as_table(Rows(Comparison, sorted(largest)), Comparison._fields[:-1], {"gap_bp": 2, "step_bp": 2})
    parts.append(f"The largest steps in the gap. --format csv lists every day.\n{steps}")
    return "\n".join(parts)
