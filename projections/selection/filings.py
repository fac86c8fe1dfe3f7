"""A universe found by searching annual filings for keywords."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from ledger.errors import Stopped
from ledger.events.filings import AnnualFiling
from ledger.rulebook.screens import Filings
from projections.selection.inputs import Inputs, plain

_CONTEXT = 60


def keywords(inputs: Inputs, block: Filings, cut_off: date) -> tuple[dict[str, Sequence[str]], list[str]]:
    """The keywords in force by topic, and what the health statistics said."""
    topics: dict[str, Sequence[str]] = {**block.conditions, **block.keywords}
    named, notes = {plain(name): name for name in block.conditions}, []
    for condition, each in inputs.health_statistics(cut_off).items():
        common = each.patients * 100 > block.prevalence * each.adults
        admitted = common and each.senior_patients * 100 > block.senior_share * each.patients
        figures = (
            f"{each.patients / each.adults:.2%} of adults, {each.senior_patients / each.patients:.1%} of them seniors"
        )
        if admitted and condition not in named:
            raise Stopped(
                f"By {each.source}, {each.condition} counts ({figures}), and the rulebook has no keywords for it. "
                "The committee adds them with `indexdesk committee propose amend`."
            )
        if not admitted:
            topics.pop(named.get(condition, ""), None)
        notes.append(f"{each.condition} {'counts' if admitted else 'does not count'}: {figures} ({each.source}).")
    return topics, notes


def hits(filing: AnnualFiling, topics: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Each keyword that the filing holds: how often, and where first."""
    text = filing.text
    lowered = text.lower()
    for topic, phrases in topics.items():
        for phrase in phrases:
            words = re.findall(r"\w+", phrase)
            # Most keywords are absent, and a plain search rules those out many times faster.
            if not words or words[0].lower() not in lowered:
                continue
            pattern = r"(?<!\w)" + r"[ \-\u2010\u2011\x27\u2019]{1,3}".join(map(re.escape, words)) + r"(?!\w)"
            if found := list(re.finditer(pattern, text, re.IGNORECASE)):
                context = text[max(found[0].start() - _CONTEXT, 0) : found[0].end() + _CONTEXT]
                yield f'{topic}: "{phrase}" {len(found)} time(s), first in "...{context}..."'
