"""Commands for corrections: their impact, deciding them, and past notices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexdesk.cli.importing import Mapping
from indexdesk.cli.shared import (
    All,
    AsOf,
    Format,
    Indices,
    On,
    OptionalIndex,
    Reason,
    Scheduler,
    Style,
    Workers,
    cores,
    desk,
    group,
    show,
    tell,
)
from ledger.errors import Stopped

if TYPE_CHECKING:
    from indexdesk.desk.types import Impact, Notice

app = group()


@app.command()
def impact(
    context: typer.Context,
    indices: Indices = None,
    all: All = False,
    what_if: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="KIND FILE", help="Take this file as imported, without recording it."),
    ] = None,
    mapping: Mapping = None,
    on: On = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """What the open corrections would change, and what the policy says."""
    supposed = (what_if[0], [what_if[1]]) if what_if else None
    reading: dict[str, Any] = {"mapping": mapping} if mapping else {}
    _show(
        style,
        desk(context).impact(*indices or (), all=all, what_if=supposed, on=on, as_of=as_of, **reading),
        "No correction is open.",
    )


@app.command()
def recalculate(
    context: typer.Context,
    reason: Reason,
    indices: Indices = None,
    all: All = False,
    on: On = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    style: Format = Style.TABLE,
) -> None:
    """Apply the policy to the open corrections, and print the notices."""
    at = desk(context)
    try:
        decided = at.recalculate(
            *indices or (), all=all, reason=reason, on=on, workers=cores(workers, at, indices), scheduler=scheduler
        )
        _show(style, decided, "No correction is open.")
    except Stopped as stopped:
        if stopped.done:
            _show(style, stopped.done, "")
        raise


@app.command()
def revert(
    context: typer.Context,
    position: Annotated[int, typer.Argument(metavar="POSITION", help="The commit, as `indexdesk log` numbers it.")],
    reason: Reason,
) -> None:
    """Undo an import or a retraction: each of its facts goes back to the statement before."""
    done = desk(context).revert(position, reason=reason)
    tell(
        f"Commit {done.commit} reverts commit {position}: {done.restored:,} fact(s) restored, {done.retracted:,} "
        "retracted. `indexdesk impact --all` shows whether that opens a correction."
    )


@app.command()
def notices(
    context: typer.Context,
    index: OptionalIndex = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Every decision on a correction."""
    _show(style, desk(context).notices(index, as_of=as_of), "No correction has been decided.")


@app.command()
def diff(
    context: typer.Context,
    before: Annotated[str, typer.Argument(metavar="BEFORE", help="A position or a time.")],
    after: Annotated[str | None, typer.Argument(metavar="[AFTER]", help="Now if not given.")] = None,
    index: Annotated[list[str] | None, typer.Option(metavar="INDEX", help="Only this index.")] = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """The official levels that differ between two positions of the ledger."""
    if after and as_of:
        raise typer.BadParameter("it stands for AFTER, so give one of the two.", param_hint="--as-of")
    show(style, desk(context).diff(before, after or as_of, *index or ()))


def _show(style: Style, found: Sequence[Impact | Notice], nothing: str) -> None:
    from indexdesk.desk.types import Impact, LevelChange, Rows
    from indexdesk.reports.corrections import impact_text, notice_text

    def text() -> str:
        return (
            "\n".join(impact_text(each) if isinstance(each, Impact) else notice_text(each) for each in found)
            or f"{nothing}\n"
        )

    show(style, Rows(LevelChange, (change for each in found for change in each.levels)), found, text)
