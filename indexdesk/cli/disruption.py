"""`indexdesk disruption`."""

from __future__ import annotations

from typing import Annotated

import typer

from indexdesk.cli.shared import AsOf, Format, Reason, Style, day_option, desk, group, show, tell

app = group("Declare and lift market disruptions.")

Security = Annotated[str | None, typer.Option(metavar="ID", help="One security.")]
Exchange = Annotated[str | None, typer.Option(metavar="CODE", help="Every security on an exchange.")]
Everything = Annotated[bool, typer.Option("--all", help="Everything: force majeure.")]
_LOOK_BACK = " If that bears on published days, `indexdesk impact --all` shows how."


@app.command()
def declare(
    context: typer.Context,
    reason: Reason,
    security: Security = None,
    exchange: Exchange = None,
    all: Everything = False,
    since: Annotated[str | None, day_option("--since", "The first disrupted day. Today if not given.")] = None,
    lifted: Annotated[str | None, day_option("--lifted", "The first day of normal trading, if it is known.")] = None,
    force_majeure: Annotated[
        bool, typer.Option("--force-majeure", help="On every member, it stops an indicative level too.")
    ] = False,
    limit_price: Annotated[
        str | None, typer.Option(metavar="PRICE", help="The price limit that stopped trading.")
    ] = None,
) -> None:
    """Declare a disruption, also after the fact."""
    desk(context).disruption.declare(
        security=security,
        exchange=exchange,
        all=all,
        since=since,
        lifted=lifted,
        reason=reason,
        force_majeure=force_majeure,
        limit_price=limit_price,
    )
    tell("The disruption is on record." + (_LOOK_BACK if since else ""))


@app.command()
def lift(
    context: typer.Context,
    security: Security = None,
    exchange: Exchange = None,
    all: Everything = False,
    on: Annotated[str | None, day_option("--on", "The first day of normal trading. Today if not given.")] = None,
    correct: Annotated[bool, typer.Option("--correct", help="Change a day that is on record. Needs --reason.")] = False,
    reason: Reason = "",
) -> None:
    """End a disruption."""
    desk(context).disruption.lift(security=security, exchange=exchange, all=all, on=on, correct=correct, reason=reason)
    tell("The disruption is lifted." + (_LOOK_BACK if on else ""))


@app.command()
def retract(
    context: typer.Context,
    since: Annotated[str, day_option("--since", "The first day of the disruption.")],
    reason: Reason,
    security: Security = None,
    exchange: Exchange = None,
    all: Everything = False,
) -> None:
    """Withdraw a disruption that was declared in error."""
    desk(context).disruption.retract(security=security, exchange=exchange, all=all, since=since, reason=reason)
    tell("The disruption is retracted." + _LOOK_BACK)


@app.command("list")
def list_(context: typer.Context, as_of: AsOf = None, style: Format = Style.TABLE) -> None:
    """Every disruption on record."""
    show(style, desk(context).disruption.list(as_of=as_of))
