"""Finding a module of the user's that Python would import in place of our `ledger` or `projections`."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path


def require_our_packages() -> None:
    """Raise `ImportError` naming the file or, in the command line, print that and exit as for bad input."""
    installed = Path(__file__).resolve().parents[1]
    for name in ("ledger", "projections"):
        found = _location(name)
        if found and found.resolve() != installed / name / "__init__.py":
            theirs = found.parent if found.stem == "__init__" else found
            message = (
                f"{theirs} hides indexdesk's own package `{name}`, because Python finds it first. "
                f"Rename it, for example to my_{theirs.name}, or move it out of {theirs.parent}."
            )
            if _is_command():
                print(message, file=sys.stderr)
                raise SystemExit(2)
            raise ImportError(message, name=name, path=str(found))


def _location(name: str) -> Path | None:
    """Where Python finds a module, without running it."""
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        file = spec.origin if (spec := find_spec(name)) else None
    return Path(file) if file else None


def _is_command() -> bool:
    # While `python -m` imports the package, the first argument is still "-m".
    program = sys.orig_argv[-len(sys.argv)] if sys.argv[0] == "-m" else Path(sys.argv[0]).name
    return program in ("indexdesk", "indexdesk.exe", "-mindexdesk")
