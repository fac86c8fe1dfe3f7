"""What the commands have in common: the desk, the usual options, and printing."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from indexdesk.desk.internal import InternalDesk
    from indexdesk.desk.types import Rows

# Objects between two collections. A command makes many and little garbage, and loading its modules makes none.
WHILE_LOADING, _WHILE_WORKING = 1_000_000, 100_000


class Style(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def group(help: str | None = None) -> typer.Typer:
    # Plain help, because loading Rich would take longer than everything else that `--help` does.
    return typer.Typer(
        help=help, no_args_is_help=True, rich_markup_mode=None, add_completion=False, pretty_exceptions_enable=False
    )


def day_option(name: str, help: str) -> Any:
    return typer.Option(name, metavar="DATE", help=help, show_default=False)


Index = Annotated[str, typer.Argument(metavar="INDEX", show_default=False)]
Indices = Annotated[list[str] | None, typer.Argument(metavar="[INDEX]...", show_default=False)]
Date = Annotated[str, typer.Argument(metavar="DATE", show_default=False)]
OptionalIndex = Annotated[str | None, typer.Argument(metavar="[INDEX]")]
OptionalDate = Annotated[str | None, typer.Argument(metavar="[DATE]", show_default=False)]
All = Annotated[bool, typer.Option("--all", help="Every index in the ledger.")]
Variant = Annotated[str | None, typer.Option(metavar="V", help="Such as PR, NTR or GTR.")]
From = Annotated[str | None, day_option("--from", "The first day.")]
To = Annotated[str | None, day_option("--to", "The last day.")]
RequiredFrom = Annotated[str, day_option("--from", "The first day.")]
RequiredTo = Annotated[str, day_option("--to", "The last day.")]
On = Annotated[str | None, day_option("--on", "The business day of the decision. Today if not given.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.", show_default=False)]
AsOf = Annotated[str | None, typer.Option(metavar="POSITION|TIMESTAMP", help="Read the ledger as it stood then.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Processes. If not given, one a core where there is much to do.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Share the work out on a Dask cluster.")]
Format = Annotated[Style, typer.Option("--format", case_sensitive=False)]


def desk(context: typer.Context) -> InternalDesk:
    from indexdesk.desk.internal import InternalDesk

    if gc.get_threshold()[0] == WHILE_LOADING:
        gc.freeze()
        gc.set_threshold(_WHILE_WORKING)
    return context.with_resource(InternalDesk(**context.obj))


def cores(workers: int | None, at: InternalDesk, indices: list[str] | None) -> int:
    """How many worker processes to use. Starting one takes longer than calculating a few indices."""
    return workers or (allowed_cores() if len(indices or at.pinned().index_ids()) >= 24 else 1)


def allowed_cores() -> int:
    """Under taskset or in a container, a process may use fewer cores than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def show(style: Style, rows: Rows[Any], whole: object = None, text: Callable[[], str] | None = None) -> None:
    """Print rows. A richer result gives its `whole` for JSON and its `text` for people."""
    from indexdesk.reports.formats import as_csv, as_json, as_table

    if style is Style.JSON:
        print(as_json(rows if whole is None else whole))
    else:
        print(as_csv(rows) if style is Style.CSV else text() if text else as_table(rows), end="")


def tell(message: str) -> None:
    """Progress and warnings go to standard error, so that standard output holds data alone."""
    print(
        "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in message.split("\n")), file=sys.stderr
    )
