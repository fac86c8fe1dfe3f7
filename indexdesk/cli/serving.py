"""Commands for the server, its users and intraday levels."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexdesk.access.clock import day_of
from indexdesk.cli.shared import AsOf, Format, Index, OptionalDate, Style, Variant, desk, group, show, tell
from ledger.errors import BadInput

if TYPE_CHECKING:
    from indexdesk.server.access import Access, Issued

app = group()
users = group("Who may use the server, and in which roles.")
tokens = group("Issue and revoke the tokens that users sign in with.")
intraday = group("Indicative levels during the day.")
for name, commands in (("users", users), ("tokens", tokens), ("intraday", intraday)):
    app.add_typer(commands, name=name)

Name = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]
Roles = Annotated[
    list[str],
    typer.Option(
        "--role", metavar="ROLE", help="viewer, operator, committee, auditor, administrator or client. Repeatable."
    ),
]
Entitled = Annotated[
    list[str] | None, typer.Option("--index", metavar="ID", help="An index that a client may see. Repeatable.")
]
Days = Annotated[int | None, typer.Option(metavar="N", min=1, max=36_500, help="Let the token expire after N days.")]


@app.command()
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65_535, help="0 takes any free port.")] = 8000,
    certificate: Annotated[Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM chain.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's private key.")] = None,
    max_upload: Annotated[int, typer.Option(metavar="MB", min=1, help="The largest request of an operator.")] = 64,
    day: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="For a demo or training: the day that the console shows as today."),
    ] = None,
) -> None:
    """Start the web console and the HTTP API."""
    import gc
    import logging

    from indexdesk.server import app as server

    if key and not certificate:
        raise BadInput("--key needs the --certificate that it belongs to.")
    application = server.create_app(desk(context), max_upload * 2**20)
    application.state.server.day = None if day is None else day_of(day)

    def ready(url: str) -> None:
        tell(f"The console is at {url}, and the API at {url}/api/v1. Ctrl-C stops it.")
        if not application.state.server.access.users():
            tell("Nobody can sign in yet. Run `indexdesk users add NAME --role administrator`.")
        if not certificate and host not in ("127.0.0.1", "::1", "localhost"):
            tell("Tokens will cross the network in the clear. Use --certificate, or a proxy that speaks HTTPS.")

    # The collector would walk every library and every event read so far, in the middle of one request in a few.
    gc.freeze()
    gc.set_threshold(50_000, 20)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    server.serve(server.Server(application, certificate, key), host, port, ready)


@users.command("add")
def add_user(context: typer.Context, name: Name, roles: Roles, days: Days = None, indices: Entitled = None) -> None:
    """Add a user, and print a first token."""
    access = _access(context)
    access.add(name, roles, indices or ())
    _print_token(access.issue(name, days=days))


@users.command("roles")
def set_roles(context: typer.Context, name: Name, roles: Roles, indices: Entitled = None) -> None:
    """Replace a user's roles, and a client's indices."""
    user = _access(context).set_roles(name, roles, indices or ())
    entitled = f", entitled to {', '.join(user.indices)}" if user.indices else ""
    tell(f"{name} is now: {', '.join(user.roles)}{entitled}.")


@users.command()
def disable(context: typer.Context, name: Name) -> None:
    """Take away a user's roles and revoke every token."""
    _access(context).set_roles(name, ())
    tell(f"{name} can no longer sign in.")


@users.command("list")
def list_users(context: typer.Context, style: Format = Style.TABLE) -> None:
    """Every user."""
    show(style, _access(context).users())


@tokens.command()
def issue(
    context: typer.Context,
    name: Name,
    label: Annotated[str, typer.Option(metavar="TEXT", help="What the token is for.")] = "",
    days: Days = None,
) -> None:
    """Print a new token for a user."""
    _print_token(_access(context).issue(name, label, days))


@tokens.command()
def revoke(context: typer.Context, id: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    """End a token, and the sessions that were opened with it."""
    _access(context).revoke(id)
    tell(f"Token {id} is revoked.")


@tokens.command("list")
def list_tokens(context: typer.Context, style: Format = Style.TABLE) -> None:
    """Every token's id, user and state."""
    show(style, _access(context).tokens())


@intraday.command()
def ticks(context: typer.Context, files: Annotated[list[str], typer.Argument(metavar="FILE...")]) -> None:
    """Record a round for each interval, from CSV files of time, id and price."""
    ticked = desk(context).ticks(*files)
    tell("\n".join([*ticked.notes, f"Read {ticked.ticks:,} tick(s), and recorded {ticked.rounds:,} round(s)."]))


@intraday.command()
def levels(
    context: typer.Context,
    index: Index,
    date: OptionalDate = None,
    variant: Variant = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """A day's indicative levels, by default the latest."""
    show(style, desk(context).intraday(index, date, variant=variant, as_of=as_of))


@intraday.command()
def audit(
    context: typer.Context,
    index: Index,
    time: Annotated[str, typer.Argument(metavar="TIME", help="Such as 2024-03-25T15:30:00Z.")],
    variant: Variant = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """How the indicative level that stood at a time came about."""
    from indexdesk.reports.intraday import audit_text

    found = desk(context).intraday_audit(index, time, variant=variant, as_of=as_of)
    show(style, found.members, found, lambda: audit_text(found))


def _access(context: typer.Context) -> Access:
    from indexdesk.server.access import Access

    return Access(desk(context))


def _print_token(issued: Issued) -> None:
    tell(f"This is token {issued.id} of {issued.user}. It is not shown again.")
    print(issued.token)
