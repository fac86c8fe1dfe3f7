"""Levels that draw themselves in a notebook."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from typing import Any

from indexdesk.reports.chart import MOST_LINES, Line, by_day
from projections.display import as_html
from projections.rows import Row, Rows


class Levels(Rows[Row]):
    """Rows with a `date`, a `variant` and a `level`, and perhaps an `index`."""

    def _repr_html_(self) -> str:
        found: dict[str, dict[date, Any]] = defaultdict(dict)
        rows: tuple[Any, ...] = self
        for row in (row for row in rows if row.level is not None):
            found[f"{row.index}, {row.variant}" if "index" in row._fields else row.variant][row.date] = row.level
        lines = [Line(name, f"line-{nth}", levels) for nth, (name, levels) in enumerate(found.items())]
        if not any(len(each.values) > 1 for each in lines):
            return as_html(self)
        return by_day(lines[:MOST_LINES], width=900, depth=240)._repr_html_() + as_html(self)
