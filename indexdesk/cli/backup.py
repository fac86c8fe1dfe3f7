"""Commands that copy the ledger, and that sign its history."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from indexdesk.cli.shared import desk, group, tell

if TYPE_CHECKING:
    from indexdesk.desk.types import Copied

app = group()
checkpoint = group("Sign the ledger's position and hash, so that `verify` can tell if it is cut short or rewritten.")
app.add_typer(checkpoint, name="checkpoint")

_FOLDER = typer.Option(metavar="FOLDER", help="Where signed checkpoints are kept.")
Checkpoints = Annotated[str | None, _FOLDER]
PublicKeys = Annotated[
    list[str] | None, typer.Option("--public-key", metavar="FILE", help="A key that may have signed them. Repeatable.")
]


@app.command()
def backup(context: typer.Context, target: Annotated[str, typer.Argument(metavar="PATH|URL")]) -> None:
    """Copy the ledger, while it is in use, to a new file or an empty database."""
    _report_copy(desk(context).backup(target))


@app.command()
def restore(context: typer.Context, source: Annotated[str, typer.Argument(metavar="PATH|URL")]) -> None:
    """Fill a new or empty ledger from a backup, or from a ledger in another database."""
    _report_copy(desk(context).restore(source))


@checkpoint.command()
def keygen(file: Annotated[str, typer.Argument(metavar="FILE")]) -> None:
    """Write a new Ed25519 key to FILE and FILE.pub. INDEXDESK_KEY_PASSWORD, if set, encrypts it."""
    from indexdesk.desk import Desk

    tell(f"Keep {file} away from the database. Give {Desk.make_key(file)} to those who verify.")


@checkpoint.command()
def sign(
    context: typer.Context,
    checkpoints: Annotated[str, _FOLDER],
    key: Annotated[str, typer.Option(metavar="FILE", help="The private key.")],
) -> None:
    """Check the chain and the earlier checkpoints, then sign the last commit."""
    print(desk(context).sign_checkpoint(checkpoints, key=key))


def _report_copy(copied: Copied) -> None:
    tell(f"The copy is checked. It ends at position {copied.position} with the hash {copied.hash}.")
    if copied.behind:
        tell(f"{copied.behind:,} commit(s) came while it was made, and are not in it.")
