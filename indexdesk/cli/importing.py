"""Commands that take facts from files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from indexdesk.cli.shared import Reason, desk, group, tell

if TYPE_CHECKING:
    from indexdesk.intake import Imported

app = group()

Kind = Annotated[str, typer.Argument(metavar="KIND", help="Such as securities, prices, fx, actions or weights.")]
Files = Annotated[list[str], typer.Argument(metavar="FILE...", show_default=False)]
Id = Annotated[str | None, typer.Option("--id", metavar="ID", help="The security of a file that has no id column.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Check the files and record nothing.")]


@app.command()
def init(context: typer.Context) -> None:
    """Create a ledger, or migrate an older one."""
    tell(f"The ledger is ready, at position {desk(context).init().position}.")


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
) -> None:
    """Record facts from files: all of them, or none."""
    _report(desk(context).import_(kind, *files, id=id, dry_run=dry_run, correct=correct, reason=reason))


@app.command()
def retract(
    context: typer.Context, kind: Kind, files: Files, reason: Reason, id: Id = None, dry_run: DryRun = False
) -> None:
    """Withdraw the facts that files name."""
    _report(desk(context).retract(kind, *files, id=id, dry_run=dry_run, reason=reason))


def _report(imported: Imported) -> None:
    for note in imported.notes:
        tell(note)
    counts = {name: getattr(imported, name) for name in ("new", "corrected", "retracted", "unchanged")}
    found = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count) or "no rows"
    tell(
        f"{imported.kind}: {found}. "
        + (f"Recorded as commit {imported.commit}." if imported.commit else "Nothing was recorded.")
    )
    if imported.commit and (imported.corrected or imported.retracted):
        tell("`indexdesk impact --all` shows what that does to published levels.")
