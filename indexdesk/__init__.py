"""An event-sourced ledger for administering financial indices. `Desk` is the way in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from indexdesk.shadowing import require_our_packages

require_our_packages()

from ledger.errors import BadInput, DeskError, Fault, Stopped  # noqa: E402
from ledger.release import __version__ as __version__  # noqa: E402

if TYPE_CHECKING:
    from indexdesk.desk import Desk

__all__ = ["BadInput", "Desk", "DeskError", "Fault", "Stopped"]


def __getattr__(name: str) -> Any:
    # `Desk` brings in the database and NumPy, which `indexdesk --help` has no need to wait for.
    if name == "Desk":
        from indexdesk.desk import Desk

        return Desk
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
