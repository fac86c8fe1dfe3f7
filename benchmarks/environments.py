"""Virtual environments for what indexdesk is measured against: its peers, and its own first release."""

from __future__ import annotations

import subprocess
import tempfile
import venv
from pathlib import Path

PEERS = Path(__file__).parent / "peers"
FIRST_RELEASE = "c808ae0"
_ROOT = PEERS.parents[1]


def peer(name: str) -> Path:
    """The Python that has a peer, at its pinned versions."""
    pins = PEERS / f"{name}.txt"
    return _environment(name, pins.read_text(), "-r", pins)


def first_release() -> Path:
    """The Python that has release 0.1.0, from this repository's history and with the versions that it pinned."""
    with tempfile.TemporaryDirectory() as folder:
        packed = subprocess.run(["git", "-C", _ROOT, "archive", FIRST_RELEASE], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=packed.stdout, check=True)
        return _environment("first-release", FIRST_RELEASE, "-c", f"{folder}/constraints.txt", folder)


def _environment(name: str, stamp: str, *wanted: str | Path) -> Path:
    home = _ROOT / f".venv-{name}"
    python, installed = home / "bin" / "python", home / "installed"
    if not installed.exists() or installed.read_text() != stamp:
        print(f"  Installing {name} into {home.name} ...")
        venv.create(home, with_pip=True, symlinks=True)
        subprocess.run([python, "-I", "-m", "pip", "install", "-q", "--disable-pip-version-check", *wanted], check=True)
        installed.write_text(stamp)
    return python
