"""Commands that write files for clients and auditors, and that check them."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated, Any, cast

import typer

from indexdesk.cli.analysing import Benchmark
from indexdesk.cli.importing import Dates, DecimalMark
from indexdesk.cli.shared import (
    All,
    AsOf,
    Format,
    From,
    Index,
    Indices,
    OptionalDate,
    RequiredFrom,
    RequiredTo,
    Style,
    To,
    Variant,
    day_option,
    desk,
    group,
    show,
    tell,
)
from ledger.errors import BadInput, Stopped

app = group()
export = group("Write files for clients and auditors. The paths go to standard output.")
app.add_typer(export, name="export")

Output = Annotated[str, typer.Option("--output", "-o", metavar="FOLDER|FILE", help="Where to write.")]


class FileFormat(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    PARQUET = "parquet"


@export.command()
def daily(
    context: typer.Context,
    indices: Indices = None,
    all: All = False,
    date: Annotated[str | None, day_option("--date", "If not given, the last published day.")] = None,
    format: Annotated[FileFormat, typer.Option(case_sensitive=False)] = FileFormat.CSV,
    view: Annotated[
        str, typer.Option(metavar="official|published", help="As restated, or as first sent.")
    ] = "official",
    output: Annotated[str, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write.")] = ".",
    as_of: AsOf = None,
) -> None:
    """Levels, the closing, opening and pro-forma compositions, and coming corporate actions."""
    if all == bool(indices):
        raise BadInput("Name one or more indices, or ask for --all.")
    at, waits = desk(context), []
    latest = {each.id: each.date for each in at.indices(as_of=as_of) if each.date} if all else {}
    for index in indices or latest:
        if all and date and not at.levels(index, from_=date, to=date, as_of=as_of):
            tell(f"{index}: skipped, since it has no level for {date}.")
            continue
        try:
            delivery = at.daily_files(index, date, format=format.value, view=view, as_of=as_of)
        except Stopped as stopped:
            waits.append(f"{index} stopped. {stopped}")
            if (delivery := stopped.done) is None:
                continue
        print(*delivery.save(output), sep="\n")
        tell(f"{index}: the files of {delivery.date}, from position {delivery.position}.")
        for note in delivery.notes:
            tell(f"{index}: warning: {note}")
    if waits:
        raise Stopped("\n".join(waits))


@export.command()
def factsheet(
    context: typer.Context,
    index: Index,
    variant: Variant = None,
    to: To = None,
    output: Output = ".",
    as_of: AsOf = None,
    benchmark: Benchmark = None,
) -> None:
    """Chart, returns, risk, contributors, holdings and sectors, in one HTML file."""
    print(desk(context).fact_sheet(index, variant=variant, to=to, benchmark=benchmark, as_of=as_of).save(output))


@export.command()
def methodology(
    context: typer.Context,
    index: Annotated[str, typer.Argument(metavar="INDEX|RULEBOOK", help="An index, a preset or a .toml file.")],
    on: Annotated[str | None, day_option("--on", "The day whose rules are shown. Today if not given.")] = None,
    output: Output = ".",
    as_of: AsOf = None,
) -> None:
    """The rules in prose, with formulas, coming reviews and version history, in one HTML file."""
    print(desk(context).methodology(index, on=on, as_of=as_of).save(output))


@export.command()
def evidence(
    context: typer.Context,
    index: Index,
    date: OptionalDate = None,
    from_: From = None,
    to: To = None,
    confidential: Annotated[
        bool, typer.Option("--with-confidential/--without-confidential", help="Votes, minutes and open proposals.")
    ] = True,
    output: Output = ".",
    as_of: AsOf = None,
) -> None:
    """The report, workbook and events behind one day's levels, or a period's."""
    first = date or from_
    if first is None or (bool(from_), bool(to)) != (not date, not date):
        raise BadInput("Name one day, or a period with --from and --to.")
    print(desk(context).evidence(index, first, to, confidential=confidential, as_of=as_of).save(output))
    if confidential:
        tell("The pack includes any votes and minutes. --without-confidential leaves them out.")


class ReportFormat(StrEnum):
    HTML = "html"
    CSV = "csv"
    JSON = "json"


@export.command()
def discretion(
    context: typer.Context,
    from_: RequiredFrom,
    to: RequiredTo,
    confidential: Annotated[
        bool, typer.Option("--with-confidential/--without-confidential", help="Open proposals.")
    ] = True,
    format: Annotated[
        ReportFormat, typer.Option(case_sensitive=False, help="Rows go to standard output, unless -o is given.")
    ] = ReportFormat.HTML,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="FOLDER|FILE", help="Where to write.")] = None,
    as_of: AsOf = None,
) -> None:
    """Every judgement of a period, across all indices: who, when, why, and the commit."""
    file = desk(context).discretion(from_, to, confidential=confidential, as_of=as_of).file(format.value)
    if output or format is ReportFormat.HTML:
        print(file.save(output or "."))
    else:
        print(file.content.decode(), end="")


@app.command()
def verify_evidence(
    pack: Annotated[str, typer.Argument(metavar="PACK", help="The zip file, or the folder that it unpacks to.")],
    hash: Annotated[str | None, typer.Option(help="The hash that its chain must end with.")] = None,
    style: Format = Style.TABLE,
) -> None:
    """Check an evidence pack and replay its levels. It needs no ledger."""
    from indexdesk.desk import Desk
    from indexdesk.reports.formats import as_lines

    checked = Desk.verify_evidence(pack, hash=hash)
    lines = [f"{flaw.where}: {flaw.problem}." for flaw in checked.flaws]
    if scope := checked.scope:
        lines = [
            f"The pack for {scope.index}, {scope.first} to {scope.last}, is whole, "
            f"and {checked.levels:,} published level(s) replay exactly.",
            f"Its chain ends at position {scope.position} with the hash {scope.hash}.",
            *checked.notes,
        ]
    whole = {"ok": checked.ok, **vars(checked), "scope": dict(scope) if scope else None}
    show(style, checked.flaws, whole, lambda: as_lines(lines))
    if not checked.ok:
        raise typer.Exit(1)


@app.command()
def reconcile(
    context: typer.Context,
    index: Index,
    file: Annotated[str, typer.Argument(metavar="FILE", help="date,[variant],level; or a column for each variant.")],
    variant: Variant = None,
    from_: From = None,
    to: To = None,
    tolerance_bp: Annotated[
        str | None, typer.Option(metavar="BP", help="The gap to accept. If not given, every digit must agree.")
    ] = None,
    dates: Dates = None,
    decimal: DecimalMark = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Compare the official levels with another calculator's, and show where the two first part."""
    from indexdesk.reports.reconciliation import reconciliation_text

    found = desk(context).reconcile(
        index,
        file,
        variant=variant,
        from_=from_,
        to=to,
        tolerance_bp=tolerance_bp,
        dates=cast("Any", dates),
        decimal=decimal,
        as_of=as_of,
    )
    show(style, found.levels, {"ok": found.ok, **vars(found)}, lambda: reconciliation_text(found))
    if found.outside and style is Style.CSV:
        tell(f"{found.outside:,} of their levels are of other days or variants, and were not compared.")
    if not found.ok:
        raise typer.Exit(1)
