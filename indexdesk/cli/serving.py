"""Commands for the server, its users and intraday levels."""

from __future__ import annotations

from indexdesk.cli.shared import group

app = group()
