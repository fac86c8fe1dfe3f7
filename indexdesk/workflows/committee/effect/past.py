"""The last years, back-tested under the old rules and the new."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.committee.effect.outlook import PROCEDURE, Outlook
from indexdesk.workflows.trials.backtest import Trial, Variation, back_tests
from ledger.errors import Stopped
from ledger.events.committees import EffectPart, Figures
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from projections.analytics.comparison import Track, compared, in_common, percent
from projections.facts.calendars import DAY

# Whole calendar years before the current one. Selections take most of a back-test's time.
YEARS = 5
_MEASURES = {
    "return_": "Return, %",
    "annual_return": "Return a year, %",
    "volatility": "Volatility, %",
    "drawdown": "Largest drawdown, %",
    "tracking_error": "Tracking error against the old rules, %",
    "turnover": "One-way turnover a year, %",
    "members": "Members, on average",
    "largest_weight": "Largest weight, %",
}


def under_both(outlook: Outlook, part: EffectPart) -> EffectPart:
    if outlook.changes_only(PROCEDURE):
        return part._replace(text=("No back-tested level reads the rules that change.",))
    since = date(outlook.published.year - YEARS, 1, 1) - DAY if outlook.published else date.min
    trials = _trials(outlook, since)
    stops = [
        f"Under {each.name}: {each.stopped or 'no level was calculated'}"
        for each in trials
        if each.stopped or not each.tracks
    ]
    olds, news = ({each.variant: each for each in trial.tracks} for trial in trials)
    pairs = [_cut(in_common([olds[variant], news[variant]]), since) for variant in olds if variant in news]
    if not pairs or len(pairs[0][0].series.days) < 2:
        raise Stopped("\n".join(stops) or "The index has only one day so far.")
    old, new = next((pair for pair in pairs if pair[0].series != pair[1].series), pairs[0])
    days = old.series.days
    text = [f"{old.variant} from {days[0]} to {days[-1]}, as if each set of rules had always applied."]
    text += ["The levels are the same under both."] if old.series == new.series else []
    text += [f"The back-test ends early. {each}" for each in stops]
    # The other warnings are of single prices, which the index's own closes have dealt with.
    text += dict.fromkeys(each for trial in trials for each in trial.warnings if "survivorship" in each)
    rows = [*_rows(old, new)]
    for others in (pair for pair in pairs if pair[0] is not old):
        returns = (percent(each.series.figures("").change) for each in others)
        rows.append(_figures(f"Return of {others[0].variant}, %", *returns))
    return part._replace(text=tuple(text), columns=("", "Old rules", "New rules", "Change"), rows=tuple(rows))


def _trials(outlook: Outlook, since: date) -> list[Trial]:
    rulebooks, index = outlook.rulebooks(), outlook.indices()[0]
    # Only an index that selects its own members can begin on another day. One that does not is quick anyway.
    if since > index.start and all(isinstance(each.composition, Rules) for each in rulebooks):
        calendars = [each.calendar(outlook.effective) for each in outlook.indices()]
        days = calendars[0].between(max(since - 31 * DAY, index.start), since)
        start = max((day for day in days if day in calendars[1]), default=index.start)
        rulebooks = rulebooks[0].model_copy(update={"start": start}), rulebooks[1].model_copy(update={"start": start})
    both = [_variation(f"the {which} rules", each) for which, each in zip(("old", "new"), rulebooks, strict=True)]
    return list(back_tests(outlook.before, [], both, outlook.published))


def _variation(name: str, rulebook: Rulebook) -> Variation:
    return Variation(name, Document(rulebook.as_tables(), name), rulebook)


def _cut(tracks: list[Track], since: date) -> list[Track]:
    """The tracks from `since` on. A back-test that stopped before then is shown whole."""
    last = tracks[0].series.days[-1]
    return [each._replace(series=each.series.between(since, last)) for each in tracks] if since < last else tracks


def _rows(old: Track, new: Track) -> Iterator[Figures]:
    sides = compared(old, old), compared(new, old)
    for name, label in _MEASURES.items():
        if (values := [getattr(each, name) for each in sides]) != [None, None]:
            yield _figures(label, *values)
    years = {each.period: each.change for each in new.series.years()}
    for year in old.series.years():
        yield _figures(f"Return in {year.period}, %", percent(year.change), percent(years.get(year.period)))


def _figures(label: str, *sides: Decimal | None) -> Figures:
    old, new = sides
    return Figures(label, (old, new, None if old is None or new is None else new - old))
