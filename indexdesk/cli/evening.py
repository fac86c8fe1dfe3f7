"""Commands for the unattended evening."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from indexdesk.cli.shared import AsOf, Format, From, Style, To, desk, group, show
from ledger.errors import Fault, Stopped

app = group()


@app.command()
def evening(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", show_default=False)],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what it would do, and do none of it.")] = False,
    at: Annotated[str | None, typer.Option(metavar="TIMESTAMP", help="Judge the cut-offs by this time.")] = None,
    style: Format = Style.TABLE,
) -> None:
    """Take files from an inbox, close, deliver and alert. Safe to run again at any moment."""
    done = None
    try:
        done = desk(context).evening(file, dry_run=dry_run, at=at)
    except (Stopped, Fault) as error:
        done = error.done
        raise
    finally:
        if done:
            would = "would " * dry_run
            lines = "".join(f"{would}{each.step} {each.subject}: {each.detail}\n" for each in done.steps)
            show(style, done.steps, done, lambda: lines)


@app.command()
def deliveries(
    context: typer.Context,
    client: Annotated[str | None, typer.Option(metavar="NAME", help="Only this client's.")] = None,
    index: Annotated[str | None, typer.Option("--index", metavar="INDEX", help="Only this index's.")] = None,
    from_: From = None,
    to: To = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """What was sent, to whom, when, and with which SHA-256."""
    show(style, desk(context).deliveries(client=client, index=index, from_=from_, to=to, as_of=as_of))
