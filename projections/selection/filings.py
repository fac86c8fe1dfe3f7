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
# What may stand between the words of a phrase: spaces and hyphens.
_JOINT = r"[\s\-\u2010\u2011\u2013]+"


def keywords(inputs: Inputs, block: Filings, cut_off: date) -> tuple[dict[str, Sequence[str]], list[str]]:
    """The keywords in force by topic, and what the health statistics said.

    A statistic speaks of the condition that it names or is a keyword of, as stroke is of heart disease. A condition
    is out if some speak of it and none of them counts.
    """
    names = {topic: {plain(topic), *map(plain, phrases)} for topic, phrases in block.conditions.items()}
    spoken_of, counting, notes = set[str](), set[str](), []
    for condition, each in inputs.health_statistics(cut_off).items():
        common = each.patients * 100 > block.prevalence * each.adults
        counts = common and each.senior_patients * 100 > block.senior_share * each.patients
        figures = (
            f"{each.patients / each.adults:.2%} of adults, {each.senior_patients / each.patients:.1%} of them seniors"
        )
        topics = {topic for topic in names if condition in names[topic]}
        if counts and not topics:
            raise Stopped(
                f"By {each.source}, {each.condition} counts ({figures}), and the rulebook has no keywords for it. "
                "The committee adds them with `indexdesk committee propose amend`."
            )
        spoken_of |= topics
        counting |= topics if counts else set()
        notes.append(f"{each.condition} {'counts' if counts else 'does not count'}: {figures} ({each.source}).")
    out = spoken_of - counting
    notes += [f"The keywords of {topic} are not searched for." for topic in sorted(out)]
    in_force: dict[str, Sequence[str]] = {topic: each for topic, each in block.conditions.items() if topic not in out}
    return in_force | {topic: (*in_force.get(topic, ()), *each) for topic, each in block.keywords.items()}, notes


def hits(filing: AnnualFiling, topics: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Each keyword that the filing holds: how often, and where first."""
    text = filing.text
    folded = _folded(text)
    for topic, phrases in topics.items():
        for phrase in phrases:
            if found := list(_occurrences(phrase, folded)):
                context = text[max(found[0].start() - _CONTEXT, 0) : found[0].end() + _CONTEXT]
                yield f'{topic}: "{phrase}" {len(found)} time(s), first in "...{context}..."'


def _occurrences(phrase: str, folded: str) -> Iterator[re.Match[str]]:
    words = [re.escape(word) for word in re.split(_JOINT, _folded(phrase)) if word]
    # A pattern that begins with plain letters is found many times faster than one that looks behind first.
    for found in re.finditer(_JOINT.join(words) + r"(?!\w)", folded) if words else ():
        if not re.fullmatch(r"\w", folded[max(found.start() - 1, 0) : found.start()]):
            yield found


def _folded(text: str) -> str:
    """In small letters and with one kind of apostrophe. Each character keeps its place, which İ would not."""
    return text.replace("İ", "i").replace("\u2019", "'").lower()
