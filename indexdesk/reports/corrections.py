"""Impacts and notices in words."""

from __future__ import annotations

from indexdesk.reports.formats import as_lines, as_table
from indexdesk.workflows.corrections.decisions import Impact, LevelChange, Notice
from projections.rows import Rows

_MEANING = {
    "restate": "The levels below are published again, and the index continues from them.",
    "restate-levels": "The levels below are published again. Shares, divisors and weights stay as they were fixed.",
    "forward": "The published levels stand. From the next day, the index continues as if they had been the new ones.",
    "leave": "The published levels stand, and the input is disregarded. The new levels are what it would have given.",
}
_LONGEST = 40
_MOST_FACTS = 10


def impact_text(impact: Impact) -> str:
    if not impact.commits:
        return as_lines([f"{impact.index}: {impact.why}.", *(f"Selection: {each}" for each in impact.selections)])
    size = "" if impact.largest_bp is None else f", by {impact.largest_bp} bp at most"
    effect = f"{len(impact.levels)} published level(s) from {impact.first}{size}"
    if not impact.levels and impact.shares:
        effect = "no published level changes, but shares do"
    lines = [
        f"{impact.index}: an open correction of class {impact.fact_class}",
        f"Cause: {impact.cause}",
        f"Effect: {effect}.",
        f"Treatment: {impact.treatment}, because {impact.why}.",
        *_set_aside(impact.set_aside),
        *(f"Selection: {each}" for each in impact.selections),
        *([f"It cannot be replayed. {impact.blocked}"] if impact.blocked else []),
    ]
    shares = f"\nShares, on the first day that they differ:\n{as_table(impact.shares)}" if impact.shares else ""
    return as_lines(lines) + _levels(impact.levels, _LONGEST) + shares


def notice_text(notice: Notice) -> str:
    lines = [
        f"Correction notice of {notice.on}: {notice.index}",
        f"Cause: {notice.cause}",
        f"Reason: {notice.reason}",
        f"Treatment: {notice.treatment}, because {notice.why}.",
        f"Days: {notice.first} to {notice.through}. {_MEANING[notice.treatment]}",
        *_set_aside(notice.set_aside),
    ]
    if notice.treatment == "forward":
        last = [each for each in notice.levels if each.date == notice.through and each.old_level and each.new_level]
        lines += [
            f"Step in {each.variant}: from {each.old_level} to {each.new_level}, {each.bp:+} bp." for each in last
        ]
    return as_lines(lines) + _levels(notice.levels, None)


def _set_aside(facts: tuple[str, ...]) -> list[str]:
    more = [f"and {len(facts) - _MOST_FACTS:,} more"] if len(facts) > _MOST_FACTS else []
    return [f"Set aside: {'; '.join([*facts[:_MOST_FACTS], *more])}."] if facts else []


def _levels(changes: Rows[LevelChange], most: int | None) -> str:
    if not changes:
        return ""
    columns = ["date", "variant", "old_level", "new_level", "bp"]
    if any(each.old_divisor != each.new_divisor for each in changes):
        columns += ["old_divisor", "new_divisor"]
    if any(each.bp is None for each in changes):
        columns += ["old_status", "new_status"]
    if most is None or len(changes) <= most:
        return "\n" + as_table(changes, columns)
    largest = sorted(changes, key=lambda each: -abs(each.bp) if each.bp is not None else -float("inf"))[:most]
    shown = as_table(Rows(LevelChange, sorted(largest, key=changes.index)), columns)
    return f"\n{shown}These are the {most} largest. --format csv lists all {len(changes):,}.\n"
