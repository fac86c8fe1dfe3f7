"""Checking a pack with nothing but the pack."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from indexdesk.exports.evidence.contents import PackScope, gather
from indexdesk.exports.evidence.pack import COMMITS, REPORT, SCOPE, SUMS, WORKBOOK, place_of, sums
from indexdesk.workflows.closing.close import ENGINE
from indexdesk.workflows.verification.verify import replayed
from ledger.errors import BadInput, DeskError
from ledger.extract import Extract, LeftOut, Link
from projections.display import brief
from projections.facts.publications import editions
from projections.rows import Rows

_MOST_BYTES = 8 * 2**30


class Flaw(NamedTuple):
    where: str
    problem: str


@brief
@dataclass(frozen=True)
class Checked:
    """`scope` and `levels` are given only for a pack without a flaw."""

    flaws: Rows[Flaw]
    scope: PackScope | None = None
    levels: int = 0
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.flaws

    def __bool__(self) -> bool:
        return self.ok


def check(path: Path, hash_: str | None) -> Checked:
    """Each step trusts only what the steps before it have shown, so the first that finds a flaw is the last."""
    try:
        members = _unpacked(path) if path.is_dir() else _unzipped(path)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        return _flawed(Flaw(path.name, f"the zip file is damaged: {error}"))
    if not {SCOPE, COMMITS} & members.keys():
        raise BadInput(f"{path} is not an evidence pack: it holds no {SCOPE}.")
    if flaws := list(_changed_files(members)):
        return _flawed(*flaws)
    try:
        scope = _scope(members[SCOPE])
        links = [Link.model_validate_json(line) for line in members[COMMITS].splitlines()]
    except (ValueError, TypeError, KeyError):
        return _flawed(Flaw(f"{SCOPE} or {COMMITS}", "it cannot be read"))
    extract = Extract(links, {place: state for name, state in members.items() if (place := place_of(name))})
    if flaws := [*_broken_chain(extract, scope, hash_)] or [*_differences(extract, scope, members[REPORT])]:
        return _flawed(*flaws)
    notes = [f"{scope.engine} made the pack. Only that release can also compare the report with the events."]
    levels = len(editions(extract.record, scope.index))
    return Checked(Rows(Flaw), scope, levels, () if scope.engine == ENGINE else tuple(notes))


def _flawed(*flaws: Flaw) -> Checked:
    return Checked(Rows(Flaw, flaws))


def _unpacked(folder: Path) -> dict[str, bytes]:
    files = [*(folder / name for name in (REPORT, WORKBOOK, SCOPE, COMMITS, SUMS)), *folder.glob("events/[!.]*")]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files if file.is_file()}


def _unzipped(path: Path) -> dict[str, bytes]:
    if not path.is_file():
        raise BadInput(f"There is no file or folder {path}.")
    if path.suffix.lower() != ".zip" and not zipfile.is_zipfile(path):
        raise BadInput(f"{path} is not an evidence pack, which is a zip file or the folder that it unpacks to.")
    with zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        if sum(entry.file_size for entry in entries) > _MOST_BYTES:
            raise BadInput(f"{path} unpacks to more than {_MOST_BYTES >> 30} GiB. Unpack it, and check the folder.")
        if len({entry.filename for entry in entries}) < len(entries):
            raise ValueError("it holds two files of one name")
        return {entry.filename: archive.read(entry) for entry in entries}


def _changed_files(members: dict[str, bytes]) -> Iterator[Flaw]:
    fixed = REPORT, WORKBOOK, SCOPE, COMMITS, SUMS
    yield from (Flaw(name, "it is no part of a pack") for name in members if name not in fixed and not place_of(name))
    if missing := [Flaw(name, "it is missing") for name in fixed if name not in members]:
        yield from missing
    elif (true := sums(members)) != members[SUMS]:
        changed = [line.split()[1].decode() for line in true.splitlines() if line not in members[SUMS]]
        yield from (Flaw(name, f"it is not as {SUMS} says") for name in changed or [SUMS])


def _scope(written: bytes) -> PackScope:
    if json.loads(written)["format"] > PackScope.model_fields["format"].default:
        raise BadInput("This pack was made by a newer indexdesk. Upgrade indexdesk to check it.")
    return PackScope.model_validate_json(written)


def _broken_chain(extract: Extract, scope: PackScope, hash_: str | None) -> Iterator[Flaw]:
    yield from (Flaw(f"Commit {position}", cause) for position, cause in extract.breaks())
    if not extract.links or (len(extract.links), extract.links[-1].commit.hash) != (scope.position, scope.hash):
        yield Flaw(COMMITS, f"it does not end at position {scope.position} with the hash that {SCOPE} gives")
    elif hash_ is not None and hash_.strip().lower() != scope.hash:
        yield Flaw(COMMITS, f"it ends at position {scope.position} with the hash {scope.hash}, not with the one given")


def _differences(extract: Extract, scope: PackScope, report: bytes) -> Iterator[Flaw]:
    try:
        # Gathering replays too. It goes first because it tells which event is absent.
        contents = gather(extract.record, scope)
        yield from (
            Flaw(f"Commit {each.commit}", each.problem) for each in replayed(extract.record, scope.index).findings
        )
    except LeftOut as error:
        yield Flaw(f"Commit {error.place.position}", str(error))
    except (DeskError, LookupError) as error:
        yield Flaw(SCOPE, f"what it covers cannot be replayed: {error}")
    else:
        if scope.engine == ENGINE and contents.report() != report:
            yield Flaw(REPORT, "it does not say what the events say")
