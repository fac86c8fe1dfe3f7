"""A motion's effect as text and as rows."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from textwrap import fill
from typing import NamedTuple

from indexdesk.reports.formats import printable, text_of
from indexdesk.workflows.committee.effect.shown import MotionEffect
from ledger.events.committees import EffectPart
from projections.rows import Rows


class EffectFigure(NamedTuple):
    part: str
    row: str
    column: str
    value: Decimal | None
    note: str


def effect_rows(effect: MotionEffect) -> Rows[EffectFigure]:
    def figures(part: EffectPart) -> Iterator[EffectFigure]:
        if part.problem:
            yield EffectFigure(part.key, "", "", None, part.problem)
        if part.turnover is not None:
            yield EffectFigure(part.key, "", "One-way turnover, %", part.turnover, "")
        for label, values, note in part.rows:
            for column, value in zip(part.columns[1:], values, strict=True):
                yield EffectFigure(part.key, label, column, value, note)

    return Rows(EffectFigure, (each for part in effect.parts for each in figures(part)))


def effect_text(effect: MotionEffect) -> str:
    lines = [f"The effect of motion {effect.motion}", _filled(effect.note)]
    for title, old, new in effect.rules:
        lines += ["", printable(title), _filled(old or "None.", "  Old: "), _filled(new or "None.", "  New: ")]
    for part in effect.parts:
        lines += ["", part.title]
        lines += [_filled(f"The one-way turnover of the change is {part.turnover}%.")] * (part.turnover is not None)
        lines += map(_filled, [part.problem] if part.problem else part.text)
        lines += _table(part) if part.rows else []
    return "\n".join(lines) + "\n"


def _filled(text: str, lead: str = "  ") -> str:
    indent = " " * len(lead)
    return "\n".join(
        fill(
            printable(line),
            110,
            initial_indent=indent if nth else lead,
            subsequent_indent=indent,
            break_on_hyphens=False,
        )
        for nth, line in enumerate(text.split("\n"))
    )


def _table(part: EffectPart) -> Iterator[str]:
    cells = [
        (*part.columns, ""),
        *((printable(each.label), *map(text_of, each.values), each.note) for each in part.rows),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for label, *values, note in cells:
        figures = (value.rjust(width) for value, width in zip(values, widths[1:], strict=False))
        yield "  ".join(["", label.ljust(widths[0]), *figures, note]).rstrip()
