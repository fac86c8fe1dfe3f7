"""What drove a published index over a period, and how it did beside a benchmark."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from math import fsum
from typing import NamedTuple

from ledger.errors import BadInput, Stopped
from ledger.events.indices import Line
from ledger.record import Record
from ledger.values import whole_currency
from projections.analytics.attribution import contributions
from projections.analytics.comparison import Compared, Track, benchmark_track, compared, in_common
from projections.analytics.days import Pieces
from projections.facts import attributes
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import official_levels
from projections.history.holdings import variant_of
from projections.history.official import OfficialHistory
from projections.rows import Rows

# Points are shown to so many places more than the level.
_FINER = 4


class Contribution(NamedTuple):
    """`percent` is of the level that the period began with."""

    name: str
    points: Decimal
    percent: Decimal


class Published(NamedTuple):
    """One variant's official levels over a period, and the replays behind them."""

    index: Index  # type: ignore[assignment]
    variant: str
    lines: list[Line]
    pieces: Pieces


class Analysis(NamedTuple):
    """`contributions` run from the close of `first` to that of `last`. A benchmark may leave the rest fewer days."""

    first: date
    last: date
    contributions: Rows[Contribution]
    figures: Rows[Compared]
    tracks: list[Track]


def published(record: Record, id_: str, variant: str | None, first: date, last: date) -> Published:
    """From the last close on or before `first` or, if that is `date.min`, from the first."""
    history = OfficialHistory.settled(record, id_)
    variant = variant_of(history.index, variant)
    lines = official_levels(record, id_, variant, last)
    if not lines:
        raise BadInput(f"{id_} has published no {variant} level{f' by {last}' * (last < date.max)}.")
    if date.min < first < lines[0].day:
        raise BadInput(f"{id_} has no {variant} level on or before {first}. Its first is of {lines[0].day}.")
    lines = lines[max(sum(line.day <= first for line in lines) - 1, 0) :]
    replays = history.replays(lines[-1].day, lines[0].day + DAY)
    if stop := replays.stop:
        raise Stopped(f"{id_} cannot be replayed. {stop}")
    return Published(history.index, variant, lines, list(replays.pieces()))


def attribution(period: Published, by: str) -> Rows[Contribution]:
    """Each group's part in the change, largest gain first. The points sum to the published change exactly."""
    index, variant, lines, pieces = period
    first, last, group = lines[0], lines[-1], _grouping(index.known, by, lines[-1].day)
    assert first.level
    assert last.level
    points: dict[str, float] = defaultdict(float)
    for id_, gain in contributions(pieces, variant, first.day, last.day).items():
        points[group(id_)] += gain
    rulebook, change = index.rulebook(last.day), last.level - first.level
    places = max(index.rulebook(each.day).rounding.level for each in (first, last))
    coarsest = min(index.rulebook(each.day).rounding.level for each in (first, last))
    rest = float(change) - fsum(points.values())
    if abs(rest) > 10.0**-coarsest + 1e-11 * float(last.level) or (rest and not any(points.values())):
        points["(overlay)" if variant in rulebook.overlays else "(corrections and rounding)"] = rest
    shared = _summing_to(change, points, places + _FINER)
    rows = (Contribution(name, each, round(100 * each / first.level, 6)) for name, each in shared.items())
    return Rows(Contribution, sorted(rows, key=lambda each: (-each.points, each.name)))


def beside(record: Record, period: Published, benchmark: str | None) -> tuple[Rows[Compared], list[Track]]:
    """The index's figures and levels, and then the benchmark's."""
    index, variant, lines, pieces = period
    tracks = [Track.of(index.id, variant, lines, pieces)]
    if benchmark:
        rulebook = index.rulebook(lines[-1].day)
        tracks = in_common(
            [*tracks, benchmark_track(Facts(record), benchmark, rulebook, variant, tracks[0].series.days)]
        )
    return Rows(Compared, (compared(each, tracks[-1]) for each in tracks)), tracks


def _grouping(known: Facts, by: str, day: date) -> Callable[[str], str]:
    if by == "security":
        return str
    if by not in attributes.REGISTERED and not attributes.imported(known, by):
        raise BadInput(
            f"Attribution is by security, sector, country, currency or an imported attribute; not by {by!r}."
        )

    def group(id_: str) -> str:
        value = attributes.stated(known, id_, by, day) or (id_ if by == "company" else "(not classified)")
        return whole_currency(value) if by == "currency" else value

    return group


def _summing_to(total: Decimal, points: Mapping[str, float], places: int) -> dict[str, Decimal]:
    """The points, rounded so that they sum to `total`. What is left over is shared in proportion to their sizes."""
    rest, sizes = float(total) - fsum(points.values()), fsum(map(abs, points.values()))
    shared = {
        name: Decimal(f"{each + (sizes and rest * abs(each) / sizes):z.{places}f}") for name, each in points.items()
    }
    if shared:
        shared[max(sorted(shared), key=lambda name: abs(shared[name]))] += total - sum(shared.values())
    return shared
