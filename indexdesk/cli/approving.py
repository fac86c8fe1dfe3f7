"""Commands for the second of two people: seeing, approving and rejecting what is staged."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from indexdesk.cli.shared import All, AsOf, Format, Indices, Reason, Style, desk, group, show, tell
from ledger.errors import Stopped

if TYPE_CHECKING:
    from indexdesk.desk.types import Staging

app = group()

Commit = Annotated[int | None, typer.Option(metavar="POSITION", help="Only what this commit staged.")]


class _Row(NamedTuple):
    index: str  # type: ignore[assignment]
    commit: int
    kind: str
    by: str
    state: str
    date: datetime.date
    name: str
    before: Decimal | None
    value: Decimal | None
    note: str


@app.command()
def staged(context: typer.Context, indices: Indices = None, as_of: AsOf = None, style: Format = Style.TABLE) -> None:
    """What waits for approval, with its figures."""
    _show(style, desk(context).staged(*indices or (), as_of=as_of), "Nothing is staged.\n")


@app.command()
def approve(
    context: typer.Context,
    indices: Indices = None,
    all: All = False,
    commit: Commit = None,
    reason: Reason = "",
    style: Format = Style.TABLE,
) -> None:
    """Publish what another person has staged."""
    try:
        _show(
            style, desk(context).approve(*indices or (), all=all, commit=commit, reason=reason), "Nothing is staged.\n"
        )
    except Stopped as stopped:
        if stopped.done:
            _show(style, stopped.done, "")
        raise


@app.command()
def reject(
    context: typer.Context, reason: Reason, indices: Indices = None, all: All = False, commit: Commit = None
) -> None:
    """Turn down what is staged, or take it back."""
    rejected = desk(context).reject(*indices or (), all=all, commit=commit, reason=reason)
    tell("\n".join(f"{each.index}: {each.what} is rejected." for each in rejected) or "Nothing is staged.")


def _show(style: Style, stagings: Sequence[Staging], nothing: str) -> None:
    from indexdesk.desk.types import Rows
    from indexdesk.reports.provisional import stagings_text

    rows = (
        _Row(each.index, each.commit, each.kind, each.by, each.state, *figure)
        for each in stagings
        for figure in each.figures
    )
    show(style, Rows(_Row, rows), list(stagings), lambda: stagings_text(stagings) or nothing)
    if style is Style.CSV:
        # Rows have no place for them.
        for each in stagings:
            for warning in each.warnings:
                tell(f"{each.index}: warning: {warning}")
