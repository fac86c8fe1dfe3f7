"""Commands for rulebooks and selections."""

from __future__ import annotations

from indexdesk.cli.shared import group

app = group()
