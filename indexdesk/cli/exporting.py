"""Commands that write files for clients and auditors."""

from __future__ import annotations

from indexdesk.cli.shared import group

app = group()
