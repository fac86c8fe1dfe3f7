"""Commands that only read."""

from __future__ import annotations

from typing import Annotated

import typer

from indexdesk.cli.shared import (
    AsOf,
    Date,
    Format,
    From,
    Index,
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

app = group()


@app.command()
def indices(context: typer.Context, as_of: AsOf = None, style: Format = Style.TABLE) -> None:
    """Every index with its latest level."""
    show(style, desk(context).indices(as_of=as_of))


@app.command()
def levels(
    context: typer.Context,
    index: Index,
    variant: Variant = None,
    from_: From = None,
    to: To = None,
    view: Annotated[str, typer.Option(metavar="official|published|corrected")] = "official",
    fresh: Annotated[bool, typer.Option("--fresh", help="Replay from the events alone.")] = False,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """An index's levels."""
    rows = desk(context).levels(index, variant=variant, from_=from_, to=to, view=view, fresh=fresh, as_of=as_of)
    show(style, rows)
    if not rows:
        tell(f"{index} has no such level. `indexdesk indices` shows the last that was published.")


@app.command()
def holdings(
    context: typer.Context,
    index: Index,
    date: Date,
    variant: Variant = None,
    at: Annotated[str, typer.Option(metavar="close|next-open|pending")] = "close",
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """An index's members on a day."""
    rows = desk(context).holdings(index, date, variant=variant, at=at, as_of=as_of)
    show(style, rows)
    if not rows:
        tell(f"No composition is pending after {date}.")


@app.command()
def audit(
    context: typer.Context,
    index: Index,
    date: Date,
    variant: Variant = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """How one level came about, down to the events."""
    from indexdesk.reports.audit import audit_text

    found = desk(context).audit(index, date, variant=variant, as_of=as_of)
    show(style, found.members, found, lambda: audit_text(found))


@app.command()
def prices(
    context: typer.Context,
    id: Annotated[str, typer.Argument(metavar="ID")],
    from_: From = None,
    to: To = None,
    adjusted: Annotated[
        str | None, typer.Option(metavar="capital|total-return", help="In terms of the last day's share.")
    ] = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """A security's closes, as recorded."""
    show(style, desk(context).prices(id, from_=from_, to=to, adjusted=adjusted, as_of=as_of))


@app.command()
def actions(
    context: typer.Context,
    id: Annotated[str | None, typer.Argument(metavar="[ID]")] = None,
    from_: From = None,
    to: To = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Corporate actions on record, past and announced."""
    show(style, desk(context).actions(id, from_=from_, to=to, as_of=as_of))


@app.command()
def schedule(
    context: typer.Context,
    index: Annotated[str, typer.Argument(metavar="INDEX|PRESET|RULEBOOK.toml")],
    from_: RequiredFrom,
    to: RequiredTo,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Selection and rebalance days."""
    show(style, desk(context).schedule(index, from_=from_, to=to, as_of=as_of))


@app.command()
def status(
    context: typer.Context,
    on: Annotated[str | None, day_option("--on", "The day to look from. Today if not given.")] = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """What needs a person today, across all indices."""
    from indexdesk.reports.formats import as_table
    from indexdesk.reports.provisional import latest, provisional_text

    tasks, levels, _ = desk(context).survey(on, as_of)
    coming = "\nProvisional levels, with their moves and the weight on carried closes in percent:\n" if levels else ""
    text = as_table(tasks) + coming + provisional_text(latest(levels)) if tasks else "Nothing needs a person.\n"
    show(style, tasks, text=lambda: text)


@app.command()
def log(
    context: typer.Context,
    after: Annotated[int, typer.Option(metavar="POSITION", min=0, help="Only the commits after this one.")] = 0,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Commits, oldest first."""
    show(style, desk(context).log(after=after, as_of=as_of))
