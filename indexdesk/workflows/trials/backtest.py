"""Back-tests: `define` and `close` on a record that is never stored."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from indexdesk.access.progress import Progress
from indexdesk.access.workers import Workers
from indexdesk.importing import rulebooks
from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.closing.close import attempt
from indexdesk.workflows.definitions.define import define
from indexdesk.workflows.definitions.order import waves, with_underlying
from indexdesk.workflows.definitions.refresh import refresh
from indexdesk.workflows.trials.survivorship import survivorship
from indexdesk.workflows.trials.sweeps import Sweep, swept
from indexdesk.workflows.trials.unlaunched import unlaunched
from indexdesk.workflows.trials.warnings import said_once
from ledger.errors import BadInput
from ledger.events.event import Event
from ledger.events.indices import Compositions, IndexDefined, Line
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.analytics.comparison import Compared, Track, benchmark_track, compared, in_common
from projections.facts.known import Facts
from projections.history.built_on import with_links
from projections.rows import Rows


class TrialLevel(NamedTuple):
    date: datetime.date
    index: str  # type: ignore[assignment]
    variant: str
    level: Decimal | None


class Variation(NamedTuple):
    name: str
    written: Document
    rulebook: Rulebook


class Trial(NamedTuple):
    """One variation as far as it got. `stopped` is what `close` would wait for."""

    name: str
    rulebook: Rulebook
    lines: list[Line]
    tracks: list[Track]
    warnings: list[str]
    stopped: str | None
    # Every security that it ever chose.
    held: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Comparison:
    """`figures` and `tracks` cover the days that all have in common, and end with any benchmark."""

    figures: Rows[Compared]
    levels: Rows[TrialLevel]
    tracks: Sequence[Track]
    rulebooks: dict[str, Rulebook]
    warnings: tuple[str, ...]
    stopped: dict[str, str | None]


def variations(record: Record, documents: Sequence[Document], sweep: Sweep) -> tuple[list[Variation], list[Variation]]:
    """The rulebooks that others are built on, in their order, and the variations of the rest, which alone are swept."""
    if not documents:
        raise BadInput("Name one or more rulebooks or presets.")
    given = [Variation((rulebook := rulebooks.rulebook(each)).id, each, rulebook) for each in documents]
    firsts = {each.name: each for each in reversed(given)}
    defined = unlaunched(record, firsts.keys()).plus(_definition(each.rulebook) for each in firsts.values())
    below = {id_ for name in firsts for id_ in with_underlying(defined, [name]) if id_ != name and id_ in firsts}
    counts, found = Counter(each.name for each in given), []
    if twice := sorted(id_ for id_ in below if counts[id_] > 1):
        raise BadInput(f"Another rulebook is built on {twice[0]}, so only one may have that id.")
    for nth, each in enumerate((each for each in given if each.name not in below), 1):
        origin = [Path(each.written.name).stem if each.written.name else f"#{nth}"] if counts[each.name] > 1 else []
        for settings, written in swept(each.written, sweep):
            name = " ".join(filter(None, [each.name, *origin, settings]))
            found.append(Variation(name, written, rulebooks.rulebook(written) if sweep else each.rulebook))
    if twice := [name for name, count in Counter(each.name for each in found).items() if count > 1]:
        raise BadInput(f"{twice[0]} is given twice.")
    return [firsts[id_] for wave in waves(defined, below) for id_ in wave], found


def back_tests(
    record: Record,
    supports: Sequence[Variation],
    others: Sequence[Variation],
    to: datetime.date | None,
    progress: Progress | None = None,
) -> Iterator[Trial]:
    """Each of the `others` sees the ledger with the `supports` launched, and with no index of its own id."""
    everything = [*supports, *others]
    ledger = record
    for nth, each in enumerate(everything):
        if progress:
            progress(f"{each.name}: back-testing", nth, len(everything))
        record = replace(record, archive=_before(ledger, everything, [*supports, each]).archive)
        result, launched = _trial(record, each, to, progress if len(everything) == 1 else None)
        record = launched if nth < len(supports) else record
        yield result


def shared_out(
    record: Record,
    variations: Sequence[Variation],
    to: datetime.date | None,
    workers: Workers,
    progress: Progress | None,
) -> Iterator[Trial]:
    """The same as `back_tests` gives, if none is built on another."""
    for nth, trial in enumerate(workers.map(_one_of, record, [each.name for each in variations], variations, to), 1):
        if progress:
            progress(f"{trial.name}: back-tested", nth, len(variations))
        yield trial


def _one_of(record: Record, name: str, variations: Sequence[Variation], to: datetime.date | None) -> Trial:
    variation = next(each for each in variations if each.name == name)
    return _trial(_before(record, variations, [variation]), variation, to, None)[0]


def _before(record: Record, everything: Sequence[Variation], launching: Sequence[Variation]) -> Record:
    """The ledger without the indices that are tried."""
    selecting = {each.rulebook.id for each in launching if each.rulebook.composition.method == "rules"}
    return unlaunched(record, {each.rulebook.id for each in everything}, selecting)


def comparison(record: Record, results: Sequence[Trial], benchmark: str | None, variant: str | None) -> Comparison:
    """The back-tests side by side. Without a benchmark, tracking errors are against the first."""
    if variant and not any(variant.upper() in each.rulebook.variants for each in results):
        raise BadInput(f"None of the rulebooks has the variant {variant}.")

    def is_shown(name: str) -> bool:
        return variant is None or name == variant.upper()

    tracks = [track for each in results for track in each.tracks if is_shown(track.variant)]
    books = {each.name: each.rulebook for each in results}
    holding = f"It holds its benchmark, {benchmark}. `indexdesk new --benchmark` writes a screen that keeps it out."
    warnings = said_once({each.name: each.warnings + [holding] * (benchmark in each.held) for each in results})
    against = next((each for each in tracks if benchmark in (each.name, f"{each.name}:{each.variant}")), None)
    if benchmark and tracks and (against is None or benchmark in Facts(record).securities):
        first = tracks[0]
        days = sorted({day for each in tracks for day in each.series.days})
        tracks.append(against := benchmark_track(Facts(record), benchmark, books[first.name], first.variant, days))
    common = in_common(tracks) if tracks else []
    if any(abs(len(new.series.days) - len(old.series.days)) > 1 for old, new in zip(tracks, common, strict=True)):
        days = common[0].series.days
        warnings.append(f"The figures are of the days that all have in common, {days[0]} to {days[-1]}.")
    if len({each.currency for each in books.values()}) > 1:
        warnings.append("The rulebooks have different currencies, and each one's figures are in its own.")
    reference = common[tracks.index(against)] if against else next(iter(common), None)
    figures = Rows(Compared, (compared(each, reference) for each in common if reference))
    lines = ((each.name, line) for each in results for line in each.lines if is_shown(line.variant))
    levels = Rows(TrialLevel, (TrialLevel(line.day, name, line.variant, line.level) for name, line in lines))
    return Comparison(figures, levels, common, books, tuple(warnings), {each.name: each.stopped for each in results})


def _trial(
    record: Record, variation: Variation, to: datetime.date | None, progress: Progress | None
) -> tuple[Trial, Record]:
    name, written, rulebook = variation
    events = [_without_holds(each) for each in define(record, written).events]
    record = record.plus(with_links(record, events))
    record = record.plus(refresh(record).events)
    draft, done = attempt(record, rulebook.id, to, progress, snapshots=False)
    if not (done and done.lines):
        idle = f"It has no day to calculate from its start on {rulebook.start}" + (f" to {to}." if to else ".")
        return Trial(name, rulebook, [], [], [], draft.result.closed.stopped or idle), record
    record, closed = record.plus(with_links(record, draft.events)), draft.result.closed
    warnings = list(closed.warnings)
    if warnings and rulebook.checks.hold:
        warnings.append(
            f"Here the checks only warn. At a launch, these hold the close: {', '.join(rulebook.checks.hold)}."
        )
    warnings += filter(None, [survivorship(Facts(record), rulebook, done.lines[-1].day)])
    pieces = [(datetime.date.min, done.ready.run.replay)]
    tracks = (Track.of(name, variant, done.lines, pieces) for variant in rulebook.variants)
    held = frozenset(id_ for each in Facts(record).facts(Compositions, rulebook.id) for id_ in each.members)
    begun = [each for each in tracks if each.series.days]
    return Trial(name, rulebook, done.lines, begun, warnings, closed.stopped, held), record


def _definition(rulebook: Rulebook) -> IndexDefined:
    return IndexDefined(index=rulebook.id, rulebook=rulebook)


def _without_holds(event: Event) -> Event:
    """A definition whose checks only warn. Nobody can accept a doubted price for an index that does not exist."""
    if not isinstance(event, IndexDefined):
        return event
    checks = event.rulebook.checks
    warning = {"hold": (), "coverage_percent": checks.least_coverage, "move_percent": checks.largest_move}
    checks = checks.model_copy(update=warning)
    return event.model_copy(update={"rulebook": event.rulebook.model_copy(update={"checks": checks})})
