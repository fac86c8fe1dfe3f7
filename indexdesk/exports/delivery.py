"""A day's tables as files, stamped with the position that they were made from."""

from __future__ import annotations

import datetime
import hashlib
import io
from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

from indexdesk.access.files import File, file_name, zipped
from indexdesk.exports.daily import DailyTables, evening
from indexdesk.reports.formats import as_csv
from indexdesk.reports.spreadsheets import Sheet, workbook
from ledger.chain import Commit
from ledger.errors import BadInput, Stopped
from ledger.record import Record
from projections.display import brief
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import editions, last_published, official
from projections.history.corrections import oldest_open
from projections.history.holdings import as_published
from projections.rows import Rows

FORMATS = ("csv", "xlsx", "parquet")


@brief
@dataclass(frozen=True)
class Delivery:
    index: str
    date: datetime.date
    position: int
    hash: str
    files: tuple[File, ...]
    notes: tuple[str, ...]

    def save(self, folder: str | Path = ".") -> list[Path]:
        """The manifest is written last, so a client that waits for it finds everything."""
        return [each.save(Path(folder) / each.name) for each in self.files]

    def zipped(self) -> File:
        return zipped(file_name(self.index, self.date, suffix="zip"), {each.name: each.content for each in self.files})


def last_day(record: Record, id_: str) -> datetime.date:
    if day := last_published(record, Index(Facts(record), id_).id):
        return day
    raise BadInput(f"{id_} has published nothing yet. Run `indexdesk close {id_}`.")


def stamp_of(record: Record) -> Commit:
    commit = record.commit(record.position)
    assert commit, "only what is committed is exported"
    return commit


def deliver(
    record: Record, id_: str, day: datetime.date, format_: str, view: str, *, exact: bool, announced_only: bool = False
) -> Delivery:
    """Unless the record's `exact` position is asked for, the files are those of the commit that published the day.

    So no later commit changes a byte of them, except one that restates the day.
    """
    if format_ not in FORMATS:
        raise BadInput(f"There is no format {format_!r}. The formats are {', '.join(FORMATS)}.")
    if view not in ("official", "published"):
        raise BadInput(f"Daily files show the view official or published, not {view!r}.")
    published = editions(record, id_, day, day)
    is_withdrawn = view == "published" and published and not official(record, id_, day, day)
    latest = published[-1].position if is_withdrawn else as_published(record, id_, day).record.position
    first = published[0].position
    then = record.at(first if view == "published" else record.position if exact else latest)
    made, stamp = evening(then, id_, day, announced_only=announced_only), stamp_of(then)

    notes = []
    if latest > first:
        other = "`--view published` gives the first files" if view == "official" else "these are the first files"
        notes.append(f"{day} was published in commit {first} and restated in commit {latest}; {other}.")
    if is_withdrawn:
        notes.append(f"{day} has since been withdrawn.")
    if (correction := oldest_open(record, id_)) and correction.first <= day:
        what = "A correction is open from {}, and is not in these files"
        if correction.miscalculated:
            what = (
                "A calculation error is open from {}. The shares in these files are a replay's, and the levels are not"
            )
        notes.append(f"{what.format(correction.first)}: `indexdesk impact {id_}`.")
    if view == "official" and then.position < record.position and day == last_published(record, id_):
        notes += _overtaken(made, evening(record, id_, day, announced_only=announced_only), record.position)
    files = files_of(made, lambda *part: file_name(id_, day, *part, suffix=format_), format_, stamp)
    delivery = Delivery(id_, day, stamp.position, stamp.hash, files, tuple(notes))
    if made.waits:
        waits = [f"The {name} file of {day} cannot be made. {cause}" for name, cause in made.waits.items()]
        raise Stopped("\n".join([*waits, "Then export again, with `--as-of` and the new position."]), delivery)
    return delivery


def _overtaken(made: DailyTables, now: DailyTables, position: int) -> list[str]:
    """A note if commits since the close, such as a late action, change the files that were made with it."""
    changed = [name for name, rows in now.tables.items() if made.tables.get(name) != rows]
    changed += [name for name in now.waits if name not in made.waits]
    if not changed:
        return []
    return [f"Commits since the close change these files: {', '.join(changed)}. `--as-of {position}` takes them in."]


def files_of(made: DailyTables, named: Callable[..., str], format_: str, stamp: Commit) -> tuple[File, ...]:
    if format_ == "xlsx":
        listing = Rows(_Listed, (_Listed(name, len(rows), None) for name, rows in made.tables.items()))
        tables = {name: _stamped(rows, stamp) for name, rows in {**made.tables, "manifest": listing}.items()}
        sheets = [Sheet(name, rows.columns, rows) for name, rows in tables.items()]
        return (File(named(), workbook(sheets, stamp.recorded_at)),)
    write = stamped_csv if format_ == "csv" else _parquet
    files = [File(named(name), write(rows, stamp)) for name, rows in made.tables.items()]
    listed = [
        _Listed(file.name, len(rows), hashlib.sha256(file.content).hexdigest())
        for file, rows in zip(files, made.tables.values(), strict=True)
    ]
    return (*files, File(named("manifest"), write(Rows(_Listed, listed), stamp)))


class _Listed(NamedTuple):
    name: str
    rows: int
    sha256: str | None


def _stamped(rows: Rows[Any], stamp: Commit) -> Rows[Any]:
    kind: Any = namedtuple("Stamped", [*rows.columns, "position", "hash"])  # type: ignore[misc]
    return Rows(kind, (kind._make((*row, stamp.position, stamp.hash)) for row in rows))


def stamped_csv(rows: Rows[Any], stamp: Commit) -> bytes:
    return as_csv(_stamped(rows, stamp)).encode()


def _parquet(rows: Rows[Any], stamp: Commit) -> bytes:
    import polars

    # Types come from the declaration, so that an empty table or column has the same schema as a full one.
    declared = get_type_hints(rows.kind) | {"position": int, "hash": str}
    kinds = {name: (get_args(hint) or (hint,))[0] for name, hint in declared.items()}
    schema = {name: float if kind is Decimal else kind for name, kind in kinds.items()}
    cells = [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in _stamped(rows, stamp)]
    out = io.BytesIO()
    polars.DataFrame(cells, schema=schema, orient="row").write_parquet(out)
    return out.getvalue()
