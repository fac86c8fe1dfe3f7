"""The audit of an indicative level as a page."""

from __future__ import annotations

from indexdesk.reports.audit import noteworthy, section
from indexdesk.reports.formats import as_lines
from projections.intraday.audit import IntradayAudit


def audit_text(audit: IntradayAudit) -> str:
    verdict = "equals" if audit.matches else "DOES NOT EQUAL"
    lines = [
        f"{audit.name} ({audit.index}), {audit.variant}, {audit.time.isoformat()}: {audit.published} ({audit.status})",
        f"Recomputed from the figures below: {audit.recomputed}. That {verdict} the level in commit {audit.commit}.",
        f"The last close, {audit.previous_date}: {audit.previous_level or 'not calculated'}.",
        *audit.notes,
    ]
    parts = [
        as_lines(lines),
        *section("Arithmetic", audit.workings, ("what", "value", "formula"), value=8),
        *section("Members", audit.members, None, value=6),
        *section("Adjustments from the last rebalance on", audit.adjustments, None, value=6, delta=6),
        *section("Actions and decisions from the last rebalance on", audit.events, None, delta=6),
        *section("Inputs", noteworthy(audit.inputs), ("kind", "id", "date", "value", "use", "commit", "reason")),
    ]
    return "\n".join(parts)
