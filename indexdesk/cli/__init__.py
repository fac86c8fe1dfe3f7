"""The command line. Each command loads the desk when it runs, and not before, so that `--help` is quick."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from indexdesk import __version__
from indexdesk.cli import (
    analysing,
    approving,
    backup,
    committee,
    corrections,
    disruption,
    evening,
    exporting,
    importing,
    publishing,
    reading,
    selecting,
    serving,
)
from indexdesk.cli.shared import WHILE_LOADING, group, tell
from indexdesk.cli.streams import surviving_broken_pipe
from ledger.errors import BadInput, DeskError, Fault

_MOST_PROBLEMS = 200

app = group("An event-sourced ledger for administering financial indices.")
for commands in (
    importing,
    publishing,
    approving,
    reading,
    analysing,
    selecting,
    corrections,
    exporting,
    evening,
    backup,
    serving,
):
    app.add_typer(commands.app)
app.add_typer(committee.app, name="committee")
app.add_typer(disruption.app, name="disruption")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"indexdesk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    db: Annotated[
        str | None, typer.Option(metavar="PATH|URL", help="The ledger: INDEXDESK_DB, or indexdesk.db.")
    ] = None,
    actor: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who acts: INDEXDESK_ACTOR, or the login name.")
    ] = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True)] = False,
) -> None:
    context.obj = {"db": db, "actor": actor}


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        app(args=arguments, prog_name="indexdesk")
    except SystemExit as end:
        return int(end.code or 0)
    except BadInput as error:
        problems = error.problems
        more = [f"... and {len(problems) - _MOST_PROBLEMS:,} more."] if len(problems) > _MOST_PROBLEMS else []
        heading = [f"{len(problems):,} problem(s). Nothing was recorded."] if problems[0].file else []
        tell("\n".join([*heading, *map(str, problems[:_MOST_PROBLEMS]), *more]))
        return error.exit_code
    except DeskError as error:
        tell(str(error))
        return error.exit_code
    except (OSError, MemoryError) as error:
        tell(f"The machine failed: {error or 'out of memory'}")
        return Fault.exit_code
    return 0


def main() -> None:
    gc.set_threshold(WHILE_LOADING)
    # Data for a file or a program must lose no character, whatever the locale.
    encoding = None if os.isatty(1) else "utf-8"
    sys.stdout, sys.stderr = surviving_broken_pipe(sys.stdout, encoding), surviving_broken_pipe(sys.stderr)
    code = run()
    try:
        sys.stdout.flush()
    except OSError:
        # The disk is full. Without this, Python would try again as it exits, and exit with 120.
        code = Fault.exit_code
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(code)
