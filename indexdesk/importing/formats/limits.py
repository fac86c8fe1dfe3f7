"""How much a file may hold. Each limit is far above real use, and below what would exhaust a machine."""

from __future__ import annotations

from ledger.errors import BadInput, Problem

FILE_BYTES = 2 * 1024**3
UNPACKED_BYTES = 4 * 1024**3
# Prices pack about five to one. Small files are exempt, because a column of zeros packs far better.
PACKING_RATIO = 200
EXEMPT_BYTES = 32 * 1024**2
FILES = 100_000
COLUMNS = 50_000
CELLS = 500_000_000
# Workbooks, JSON and ragged text are held as Python objects, which take many times the room.
LOOSE_CELLS = 100_000_000
CELL_LENGTH = 131_072


def refusal(cause: str, name: str, line: int | None = None) -> BadInput:
    return BadInput([Problem(cause, name, line)])


def room_to_unpack(packed: int) -> int:
    return min(UNPACKED_BYTES, max(EXEMPT_BYTES, packed * PACKING_RATIO))


def too_much_unpacked(name: str, room: int) -> BadInput:
    return refusal(
        f"unpacks to more than {room / 1024**2:,.0f} MiB; the limit is {PACKING_RATIO} times the packed size, "
        f"and {UNPACKED_BYTES // 1024**3} GiB at most",
        name,
    )


def too_long_a_cell(name: str, line: int | None) -> BadInput:
    return refusal(f"a cell is longer than the limit of {CELL_LENGTH:,} characters; is a quote left open?", name, line)


def require_shape(name: str, rows: int, columns: int, cells: int) -> None:
    if columns > COLUMNS:
        raise refusal(f"has {columns:,} columns; the limit is {COLUMNS:,}", name)
    if rows * columns > cells:
        raise refusal(f"has {rows:,} rows of {columns:,} columns; the limit is {cells:,} cells, so split it", name)
