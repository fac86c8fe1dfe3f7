"""Text in which each column has its place on the line."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from indexdesk.importing.formats import limits
from indexdesk.importing.formats.sheets import Coded, Sheet


def sheet(text: str, name: str, widths: Mapping[str, tuple[int, int]], length: int) -> Sheet:
    """`widths` has each column's first and last character, counted from 1."""
    numbered = enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1)
    lines = {number: line for number, line in numbered if line.strip()}
    limits.require_shape(name, len(lines), len(widths), limits.LOOSE_CELLS)
    for number, line in lines.items():
        if len(line) != length:
            raise limits.refusal(f"has {len(line):,} characters, but the mapping's lines have {length:,}", name, number)
    columns = [Coded.of(line[first - 1 : last] for line in lines.values()) for first, last in widths.values()]
    return Sheet(name, None, columns, np.array(list(lines), np.intp), head=([*widths],))
