"""Commands that define an index, publish it and check what was published."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from indexdesk.cli.backup import Checkpoints, PublicKeys
from indexdesk.cli.progress import progress
from indexdesk.cli.shared import (
    All,
    AsOf,
    Format,
    Index,
    Indices,
    Reason,
    Scheduler,
    Style,
    Workers,
    cores,
    day_option,
    desk,
    group,
    show,
    tell,
)
from ledger.errors import Stopped

if TYPE_CHECKING:
    from indexdesk.desk.types import Closed, Preview

app = group()


@app.command()
def define(
    context: typer.Context,
    rulebook: Annotated[str, typer.Argument(metavar="RULEBOOK.toml|PRESET")],
    reason: Reason = "",
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace the definition of an index that has published nothing.")
    ] = False,
) -> None:
    """Record a new index."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        index = desk(context).define(rulebook, reason=reason, replace=replace)
    tell(f"{index} is defined.")
    for doubt in doubts:
        tell(f"Warning: {doubt.message}")


@app.command()
def treat(
    context: typer.Context,
    index: Index,
    id: Annotated[str, typer.Argument(metavar="ID")],
    ex_date: Annotated[str, typer.Argument(metavar="EX_DATE")],
    treatment: Annotated[str, typer.Argument(metavar="ignore|reinvest|pro-rata|freeze|replace|rulebook")],
    reason: Reason,
    successor: Annotated[str | None, typer.Option(metavar="ID", help="The security that replaces the leaver.")] = None,
    type: Annotated[str | None, typer.Option(help="The action's type, if there are several that day.")] = None,
    ref: Annotated[str | None, typer.Option(help="The action's ref, if there are several of its type.")] = None,
) -> None:
    """Give one corporate action another treatment in one index."""
    desk(context).treat(index, id, ex_date, treatment, reason=reason, successor=successor, type=type, ref=ref)
    tell("The treatment is on record.")


@app.command()
def close(
    context: typer.Context,
    indices: Indices = None,
    all: All = False,
    through: Annotated[
        str | None, day_option("--through", "If not given, the last day whose prices have arrived.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the provisional levels, and record nothing.")
    ] = False,
    style: Format = Style.TABLE,
) -> None:
    """Select, rebalance, calculate and publish each unpublished day."""
    if dry_run:
        _preview(desk(context).previews(*indices or (), all=all, through=through), style)
        return
    closed: Sequence[Closed] = ()
    try:
        with progress() as report:
            at = desk(context)
            closed = at.close(
                *indices or (),
                all=all,
                through=through,
                workers=cores(workers, at, indices),
                scheduler=scheduler,
                progress=report,
            )
    except Stopped as stopped:
        closed = stopped.done or ()
        raise
    finally:
        for each in closed:
            if each.days or not each.stopped:
                done = (
                    f"published {each.days:,} day(s), {each.first} to {each.last}"
                    if each.days
                    else "nothing to publish. `indexdesk status` says if it waits for anything"
                )
                tell(f"{each.index}: {done}.")
            for warning in each.warnings:
                tell(f"{each.index}: warning: {warning}")


def _preview(found: Sequence[Preview], style: Style) -> None:
    from indexdesk.desk.types import Provisional, Rows
    from indexdesk.reports.provisional import provisional_text

    levels = Rows(Provisional, (level for each in found for level in each.levels))
    show(style, levels, text=lambda: provisional_text(levels, findings=False) or "There is no day to publish.\n")
    for closed, _ in found:
        for warning in closed.warnings:
            tell(f"{closed.index}: warning: {warning}")
    if stops := [f"{closed.index} would stop. {closed.stopped}" for closed, _ in found if closed.stopped]:
        raise Stopped("\n".join(stops))


@app.command()
def verify(
    context: typer.Context,
    selections: Annotated[bool, typer.Option("--selections", help="Also make each selection again.")] = False,
    checkpoints: Checkpoints = None,
    public_keys: PublicKeys = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Check the hash chain, replay everything and compare it with what was published."""
    at = desk(context)
    result = at.verify(
        selections=selections,
        checkpoints=checkpoints,
        public_keys=public_keys or (),
        workers=cores(workers, at, None),
        scheduler=scheduler,
        as_of=as_of,
    )
    lines = [
        f"Commit {each.commit}{f' ({each.index})' if each.index else ''}: {each.problem}." for each in result.findings
    ]
    passed = (
        f"The chain of {result.commits:,} commit(s) is whole, and {result.levels:,} published level(s) replay exactly."
    )
    if result.signed_through:
        passed += f" Signed checkpoints vouch for it through commit {result.signed_through:,}."
    repaired = [f"Since put right: commit {each.commit} ({each.index}): {each.problem}." for each in result.repaired]
    text = "".join(f"{line}\n" for line in [*(lines or [passed]), *repaired])
    show(style, result.findings, {"ok": result.ok, **vars(result)}, lambda: text)
    if not result.ok:
        raise typer.Exit(1)


@app.command()
def demo(
    context: typer.Context,
    quick: Annotated[bool, typer.Option("--quick", help="Only the first story, on a small market.")] = False,
) -> None:
    """Build a ledger from a made-up market, and tell its story."""
    from indexdesk.cli import run
    from indexdesk.demo import tell as tell_story

    # Someone who came by scripts/demo has no `indexdesk` on their path.
    program = os.environ.get("INDEXDESK_PROGRAM", "indexdesk")
    tell_story(context.obj["db"] or os.environ.get("INDEXDESK_DB"), quick, run, program)
