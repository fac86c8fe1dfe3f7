"""Commands for rulebooks and selections."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from indexdesk.cli.shared import AsOf, Format, Index, OptionalDate, Reason, Style, day_option, desk, group, show, tell

if TYPE_CHECKING:
    from indexdesk.desk.types import SelectionReport

app = group()
rulebook = group("Check and show rulebooks.")
app.add_typer(rulebook, name="rulebook")


@rulebook.command()
def check(context: typer.Context, file: Annotated[str, typer.Argument(metavar="RULEBOOK.toml|PRESET")]) -> None:
    """Check a rulebook without defining it, and print it whole."""
    whole = desk(context).check_rulebook(file)
    print(json.dumps(whole, indent=2))
    tell(f"{whole['id']} can be defined.")


@rulebook.command("show")
def show_(
    context: typer.Context,
    index: Index,
    on: Annotated[str | None, day_option("--on", "Today if not given.")] = None,
    as_of: AsOf = None,
    style: Format = Style.JSON,
) -> None:
    """The rules of an index on a day."""
    from indexdesk.desk.types import Rows

    rules = desk(context).rulebook(index, on=on, as_of=as_of)
    if style is Style.JSON:
        print(json.dumps(rules, indent=2))
    else:
        show(style, Rows(_Setting, _settings(rules)))


class _Setting(NamedTuple):
    key: str
    value: object


def _settings(rules: dict[str, Any]) -> Iterator[_Setting]:
    from indexdesk.reports.formats import dotted

    for key, value in dotted(rules):
        yield _Setting(key, value if isinstance(value, str) else json.dumps(value))


@rulebook.command()
def schema(context: typer.Context) -> None:
    """A JSON Schema of rulebook files, for editors."""
    print(json.dumps(desk(context).rulebook_schema(), indent=2))


@rulebook.command()
def preset(name: Annotated[str | None, typer.Argument(metavar="[PRESET]")] = None) -> None:
    """List the presets, or print one."""
    from indexdesk.desk.internal import InternalDesk

    print(InternalDesk.rulebook_text(name).rstrip() if name else "\n".join(InternalDesk.presets()))


@app.command()
def selections(
    context: typer.Context, index: Index, date: OptionalDate = None, as_of: AsOf = None, style: Format = Style.TABLE
) -> None:
    """An index's selections or, with a date, the last one by then with its reasons."""
    if date:
        _show(style, desk(context).selection(index, date, as_of=as_of))
    else:
        show(style, desk(context).selections(index, as_of=as_of))


@app.command()
def why(
    context: typer.Context,
    index: Index,
    id: Annotated[str, typer.Argument(metavar="ID")],
    date: OptionalDate = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Why a security is in an index, or out of it."""
    from indexdesk.desk.types import Rows
    from indexdesk.reports.selections import verdict_text

    at = desk(context)
    verdict = at.why(index, id, date, as_of=as_of)
    show(
        style,
        Rows(type(verdict), [verdict]),
        verdict,
        lambda: verdict_text(at.selection(index, date, as_of=as_of), verdict),
    )


@app.command()
def preview(
    context: typer.Context, index: Index, date: OptionalDate = None, as_of: AsOf = None, style: Format = Style.TABLE
) -> None:
    """The next selection as it would come out today. Nothing is recorded."""
    _show(style, desk(context).preview(index, date, as_of=as_of))


@app.command()
def select_again(
    context: typer.Context,
    index: Index,
    reason: Reason,
    let_stand: Annotated[bool, typer.Option("--let-stand", help="Keep them as they were made.")] = False,
    from_: Annotated[str | None, day_option("--from", "Also those from this day on that were let stand.")] = None,
) -> None:
    """Replace the selections that corrected inputs would change, or let them stand."""
    found = desk(context).select_again(index, reason=reason, let_stand=let_stand, from_=from_)
    then = "They stand as they were made." if let_stand else f"See `indexdesk impact {index}`."
    tell("\n".join([*found, then]) if found else "No selection would differ.")


def _show(style: Style, report: SelectionReport) -> None:
    from indexdesk.reports.selections import selection_text

    show(style, report.candidates, report, lambda: selection_text(report))
