"""Commands that take facts from files, and look over the prices among them."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexdesk.cli.shared import AsOf, Date, Format, From, Index, Reason, Style, To, day_option, desk, group, show, tell
from ledger.errors import BadInput

if TYPE_CHECKING:
    from indexdesk.desk.types import Imported, Progress, Understood

app = group()

Kind = Annotated[str, typer.Argument(metavar="KIND", help="Such as securities, prices, fx, actions or weights.")]
Files = Annotated[list[str], typer.Argument(metavar="FILE...", show_default=False)]
Id = Annotated[str | None, typer.Option("--id", metavar="ID", help="The security of a file that has no id column.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show how each column is understood, and record nothing.")]
Columns = Annotated[
    list[str] | None, typer.Option("--column", metavar="COLUMN=NAME", help="What the file calls a column.")
]
Values = Annotated[
    list[str] | None, typer.Option("--set", metavar="COLUMN=VALUE", help="The value of a column that the file lacks.")
]
Dates = Annotated[str | None, typer.Option(metavar="day-first|month-first|year-first", help="How to read 03/04/2024.")]
DecimalMark = Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark: how to read 1,234.")]
Delimiter = Annotated[str | None, typer.Option(metavar="SIGN|tab", help="What separates the cells.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250 or shift_jis.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The one sheet of a workbook to read.")]
SkipUnknown = Annotated[bool, typer.Option("--skip-unknown", help="Leave out securities that are not on record.")]
KnownAfter = Annotated[
    int | None,
    typer.Option(metavar="DAYS", help="How long after their period reports became known, if they do not say."),
]
Mapping = Annotated[
    str | None,
    typer.Option(metavar="FILE.toml|NAME", help="How to read this vendor's files. `indexdesk mapping` lists names."),
]
# Reading, checking, comparing with the record, and recording.
_STEPS = 4
_MOST_NAMED = 25


@app.command()
def init(context: typer.Context) -> None:
    """Create a ledger, or migrate an older one."""
    tell(f"The ledger is ready, at position {desk(context).init().position}.")


@app.command()
def new(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="Its name becomes the index's id.")],
    currency: Annotated[str | None, typer.Option(metavar="CODE", help="That of most securities if not given.")] = None,
    start: Annotated[str | None, day_option("--start", "Taken from the ledger's prices if not given.")] = None,
    calendar: Annotated[
        str | None, typer.Option(metavar="EXCHANGE|weekdays", help="The one that fits the prices if not given.")
    ] = None,
    benchmark: Annotated[str | None, typer.Option(metavar="ID", help="A security that is never a member.")] = None,
) -> None:
    """Write a starter rulebook, and files to fill in. Nothing is overwritten or recorded."""
    files, notes = desk(context).new(folder, currency=currency, start=start, calendar=calendar, benchmark=benchmark)
    print(*files, sep="\n", flush=True)
    against = ["--benchmark", benchmark] if benchmark else []
    command = shlex.join(["indexdesk", "backtest", str(files[0]), *against, "-o", "report.html"])
    tell("\n".join([*notes, f"Try it with `{command}`."]))


@app.command("import")
def import_(
    context: typer.Context,
    kind: Kind,
    files: Files,
    id: Id = None,
    dry_run: DryRun = False,
    correct: Annotated[
        bool, typer.Option("--correct", help="Replace values that are on record. Needs --reason.")
    ] = False,
    reason: Reason = "",
    columns: Columns = None,
    values: Values = None,
    dates: Dates = None,
    decimal: DecimalMark = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    skip_unknown: SkipUnknown = False,
    known_after: KnownAfter = None,
    mapping: Mapping = None,
    actions: Annotated[
        str, typer.Option(metavar="checked|all|none", help="Which dividends and splits of a price file to record.")
    ] = "checked",
    currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="Create a price file's unknown securities, in this currency.")
    ] = None,
    write_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="With --dry-run: write what was understood as a mapping.")
    ] = None,
    style: Format = Style.TABLE,
) -> None:
    """Record facts from files, folders or standard input (-): all of them, or none."""
    if write_mapping:
        _write_mapping(context, kind, files, write_mapping)
    with _progress_bar() as progress:
        imported = desk(context).import_(kind, *files, correct=correct, progress=progress, **_options(context))
    _report(imported, dry_run, style)


@app.command()
def retract(
    context: typer.Context,
    kind: Kind,
    files: Files,
    reason: Reason,
    id: Id = None,
    dry_run: DryRun = False,
    columns: Columns = None,
    values: Values = None,
    dates: Dates = None,
    decimal: DecimalMark = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    skip_unknown: SkipUnknown = False,
    known_after: KnownAfter = None,
    mapping: Mapping = None,
    style: Format = Style.TABLE,
) -> None:
    """Withdraw the facts that files name."""
    with _progress_bar() as progress:
        retracted = desk(context).retract(kind, *files, progress=progress, **_options(context))
    _report(retracted, dry_run, style)


@app.command("mapping")
def mapping_(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the shipped mappings, or print one."""
    from indexdesk.desk import Desk

    texts = Desk.mappings()
    if name and name not in texts:
        raise BadInput(f"There is no shipped mapping {name!r}. They are {', '.join(texts)}.")
    width = max(map(len, texts))
    listed = (f"{each:{width}}  {text.splitlines()[0].lstrip('# ')}" for each, text in texts.items())
    print(texts[name].rstrip() if name else "\n".join(listed))


@app.command()
def checks(
    context: typer.Context,
    index: Index,
    from_: From = None,
    to: To = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
    by: Annotated[
        str | None, typer.Option(metavar="effect|date", help="The order. A table goes by effect, and the rest by date.")
    ] = None,
    all: Annotated[bool, typer.Option("--all", help="Also list the findings below the rulebook's floor.")] = False,
) -> None:
    """List the jumps, stale and missing closes, and other doubtful prices of an index."""
    from indexdesk.desk.types import Rows

    order = by or ("effect" if style is Style.TABLE else "date")
    found = desk(context).checks(index, from_, to, as_of=as_of, by=order, all=True)
    show(style, listed := Rows(found.kind, (each for each in found if all or each.status != "below floor")))
    if left_out := len(found) - len(listed):
        tell(f"{left_out:,} finding(s) below `checks.min_bp` were left out. List them with --all.")


@app.command()
def accept(
    context: typer.Context,
    index: Index,
    date: Date,
    reason: Reason,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="All of that day if none is named.")
    ] = None,
) -> None:
    """Let values that the checks doubt stand, so that the close can go on."""
    accepted = desk(context).accept(index, date, *ids or (), reason=reason)
    tell("\n".join(f"Accepted: {each.id} {each.finding}." for each in accepted) or "That was accepted before.")


def _write_mapping(context: typer.Context, kind: str, files: list[str], path: Path) -> None:
    options = _options(context)
    if not options.pop("dry_run"):
        raise BadInput("--write-mapping goes with --dry-run.")
    del options["reason"]
    text = desk(context).first_mapping(kind, *files, **options)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise BadInput(f"Cannot create {path}: {error.strerror}. No file is ever overwritten.") from None
    tell(f"Wrote {path}. It records the same for these files, with --mapping {shlex.quote(str(path))}.")


def _options(context: typer.Context) -> dict[str, Any]:
    """The flags that `import` and `retract` hand on under their own names."""
    options = {
        name: value
        for name, value in context.params.items()
        if name not in ("kind", "files", "correct", "style", "write_mapping")
    }
    for name, flag in (("columns", "--column"), ("values", "--set")):
        pairs = [each.partition("=") for each in options[name] or ()]
        if wrong := [column for column, sign, _ in pairs if not sign]:
            raise BadInput(f"{flag} takes a column, then = and a text, not {wrong[0]!r}.")
        options[name] = {column.strip().lower(): text.strip() for column, _, text in pairs}
    return options


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield lambda task, done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.SpinnerColumn(), "{task.description}", progress.BarColumn(), progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=_STEPS)
        steps: dict[str, int] = {}

        def advance(step: str, done: int, total: int) -> None:
            nth = steps.setdefault(step, len(steps))
            bar.update(task, description=step, completed=nth + done / total)

        yield advance


def _report(imported: Imported, dry_run: bool, style: Style) -> None:
    if dry_run or style is Style.JSON:
        show(style, imported.columns, imported, lambda: _understood(imported))
    for note in imported.notes:
        tell(note)
    if ids := imported.securities:
        more = f" and {len(ids) - _MOST_NAMED:,} more" * (len(ids) > _MOST_NAMED)
        tell(f"securities: {len(ids):,} new, {', '.join(ids[:_MOST_NAMED])}{more}.")
    counts = {name: getattr(imported, name) for name in ("new", "corrected", "retracted", "unchanged")}
    found = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count) or "no rows"
    found += f", with {imported.actions:,} dividend(s) and split(s)" if imported.actions else ""
    tell(
        f"{imported.kind}: {found}. "
        + (f"Recorded as commit {imported.commit}." if imported.commit else "Nothing was recorded.")
    )
    if imported.commit and (imported.corrected or imported.retracted):
        tell("`indexdesk impact --all` shows what that does to published levels.")


def _understood(imported: Imported) -> str:
    """A table for each file. Files with the same header share one."""
    from indexdesk.desk.types import Rows
    from indexdesk.reports.formats import as_table, printable

    alike: dict[tuple[str, ...], list[list[Understood]]] = {}
    for _, of_file in groupby(imported.columns, lambda each: each.file):
        columns = list(of_file)
        alike.setdefault(tuple(each.column for each in columns), []).append(columns)
    return "".join(
        printable(first[0].file)
        + (f", and {len(others):,} more with this header\n" if others else "\n")
        + as_table(Rows(imported.columns.kind, first), imported.columns.columns[1:])
        + "\n"
        for first, *others in alike.values()
    )
