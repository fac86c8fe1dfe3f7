"""Commands that try rules out, and that explain a return."""

from __future__ import annotations

from math import prod
from typing import Annotated

import typer

from indexdesk.cli.progress import progress
from indexdesk.cli.shared import (
    AsOf,
    Format,
    From,
    Index,
    Style,
    To,
    Variant,
    Workers,
    allowed_cores,
    desk,
    group,
    show,
    tell,
)
from ledger.errors import Stopped

app = group()

# Fewer back-tests do not pay for starting a process.
_MANY = 8
Benchmark = Annotated[str | None, typer.Option(metavar="ID", help="An index or a security to compare with.")]


@app.command()
def backtest(
    context: typer.Context,
    rulebooks: Annotated[list[str], typer.Argument(metavar="RULEBOOK.toml|PRESET...", show_default=False)],
    benchmark: Benchmark = None,
    to: To = None,
    set_: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=A,B,C", help="Run once for each value of a setting.")
    ] = None,
    variant: Variant = None,
    levels: Annotated[bool, typer.Option("--levels", help="Print the levels, and not the comparison.")] = False,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE.html", help="Also write a report with charts.")
    ] = None,
    workers: Workers = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Run rulebooks on the ledger's facts and compare them. Nothing is recorded."""
    at, stop = desk(context), None
    try:
        with progress() as report:
            sweep = at.sweep(set_ or ())
            processes = workers or (allowed_cores() if len(rulebooks) * prod(map(len, sweep.values())) >= _MANY else 1)
            done = at.backtest(
                *rulebooks,
                benchmark=benchmark,
                to=to,
                set=sweep,
                variant=variant,
                as_of=as_of,
                workers=processes,
                progress=report,
            )
    except Stopped as stopped:
        if stopped.done is None:
            raise
        done, stop = stopped.done, stopped
    if done.levels:
        show(style, done.levels if levels else done.figures, text=None if levels else done.__str__)
    for warning in done.warnings:
        tell(f"Warning: {warning}")
    if output and done.levels:
        tell(f"The report is in {done.report().save(output)}.")
    if stop:
        raise stop


@app.command()
def attribution(
    context: typer.Context,
    index: Index,
    from_: From = None,
    to: To = None,
    variant: Variant = None,
    by: Annotated[str, typer.Option(metavar="security|sector|country|currency", help="Or any attribute.")] = "security",
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """What drove the level, from the close of one day to that of another."""
    show(style, desk(context).attribution(index, from_=from_, to=to, variant=variant, by=by, as_of=as_of))


@app.command()
def performance(
    context: typer.Context,
    index: Index,
    from_: From = None,
    to: To = None,
    variant: Variant = None,
    benchmark: Benchmark = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """A published index's return, risk, turnover and concentration, in percent."""
    show(style, desk(context).performance(index, from_=from_, to=to, variant=variant, benchmark=benchmark, as_of=as_of))
