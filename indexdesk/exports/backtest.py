"""A back-test's results, and its report in one HTML file."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from indexdesk.access.files import File, file_name
from indexdesk.reports.chart import MOST_LINES, Chart, Line, by_day
from indexdesk.reports.formats import as_table, dotted, text_of
from indexdesk.reports.pages import page
from indexdesk.workflows.trials.backtest import Comparison, TrialLevel
from ledger.chain import Commit
from ledger.rulebook import Rulebook
from projections.analytics import performance
from projections.analytics.comparison import Compared, Track
from projections.display import brief
from projections.rows import Rows


@brief
@dataclass(frozen=True)
class BackTest:
    """`figures` compare the rulebooks over the days that they have in common. `levels` has all days of each."""

    figures: Rows[Compared]
    levels: Rows[TrialLevel] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    position: int
    _comparison: Comparison = field(repr=False)
    _stamp: Commit | None = field(repr=False)

    def report(self) -> File:
        found = self._comparison
        drawn = _drawn(found.tracks)
        days = sorted({day for each in drawn for day in each.series.days})
        years = {each[:2]: {row.period: row.change for row in each.series.years()} for each in found.tracks}
        content = page(
            "backtest.html",
            figures=self.figures,
            warnings=[*(f"{name} stopped. {why}" for name, why in found.stopped.items() if why), *self.warnings],
            levels=_chart(drawn, _rebased, 300) if days[1:] else None,
            drawdowns=_chart(drawn, _drawdowns, 130) if days[1:] else None,
            leads=_leads([each for each in drawn if each.trading]) if days[1:] else None,
            undrawn=len(found.tracks) - len(drawn),
            periods=list(dict.fromkeys(period for each in years.values() for period in each)),
            years=years,
            differences=_differences(found.rulebooks),
            rulebooks=found.rulebooks,
            stamp=self._stamp,
        )
        return File(file_name("backtest", suffix="html"), content)

    def _repr_html_(self) -> str | None:
        return self.report()._repr_html_()

    def __str__(self) -> str:
        if not self.figures:
            return ""
        first, last = max(each.from_ for each in self.figures), max(each.to for each in self.figures)
        columns = [name for name in self.figures.columns if name not in ("from", "to")]
        return f"From {first} to {last}, in percent but for the members:\n{as_table(self.figures, columns)}"


def _drawn(tracks: Sequence[Track]) -> list[Track]:
    """The tracks to draw: of too many, each rulebook's first variant as far as they fit, and always the benchmark."""
    if len(tracks) > MOST_LINES:
        tracks = [
            each for nth, each in enumerate(tracks) if not (nth and tracks[nth - 1].name == each.name and each.trading)
        ]
    return [*tracks[:-1][: MOST_LINES - 1], *tracks[-1:]]


def _rebased(series: performance.Series) -> list[float]:
    return [100 * level / series.levels[0] for level in series.levels]


def _drawdowns(series: performance.Series) -> list[float]:
    return [100 * each for each in series.drawdowns()]


def _chart(tracks: Sequence[Track], values: Callable[[performance.Series], list[float]], depth: int) -> Chart:
    lines = [
        Line(
            f"{each.name}, {each.variant}",
            f"line-{nth}" if each.trading else "benchmark",
            dict(zip(each.series.days, values(each.series), strict=True)),
        )
        for nth, each in enumerate(tracks)
    ]
    return by_day(lines, width=1040, depth=depth, steps=depth // 50 + 2)


def _leads(tracks: Sequence[Track]) -> Chart | None:
    """A chart of each track's lead over the first, since variations of one rule run too close to tell apart."""
    if len(tracks) < 2:
        return None
    first = tracks[0].series

    def lead(series: performance.Series) -> list[float]:
        theirs = (first.levels[max(bisect_right(first.days, day) - 1, 0)] / first.levels[0] for day in series.days)
        return [ours / other - 100 for ours, other in zip(_rebased(series), theirs, strict=True)]

    return _chart(tracks, lead, 130)


def _differences(rulebooks: Mapping[str, Rulebook]) -> dict[str, list[str]]:
    """By key, each rulebook's setting, where they are not all the same."""
    settings = [dict(dotted(each.as_tables())) for each in rulebooks.values()]
    keys = [key for key in dict.fromkeys(key for each in settings for key in each) if key not in ("id", "name")]
    shown = {key: [_setting(each.get(key)) for each in settings] for key in keys}
    return {key: values for key, values in shown.items() if len({*values}) > 1}


def _setting(value: object) -> str:
    return ", ".join(map(_setting, value)) if isinstance(value, list) else text_of(value)
