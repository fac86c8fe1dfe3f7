"""Getting at the files in a folder, a zip archive or a gzip file."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import NamedTuple

from indexdesk.importing.formats import limits
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.text import source_of
from ledger.events.event import Source

_TABLES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"}
_ENDINGS = _TABLES | {".json", ".jsonl", ".ndjson", ".gz", ".zip"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, ValueError)
_DEEPEST = 3


class File(NamedTuple):
    name: str
    content: bytes
    source: Source

    @property
    def title(self) -> str:
        """`BRK.B` for `prices/BRK.B.csv.gz`."""
        path = PurePath(self.name)
        while path.suffix.lower() in _ENDINGS:
            path = path.with_suffix("")
        return path.name


def tables_among(paths: Iterable[PurePath], name: str, notes: list[str]) -> list[PurePath]:
    """Those that are named like tables. What systems and editors leave lying about goes unmentioned."""
    paths = [path for path in paths if not any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)]
    tables = sorted(
        path for path in paths if path.suffix.lower() in _ENDINGS and path.stem.lower() not in ("readme", "license")
    )
    if len(tables) > limits.FILES:
        raise refusal(f"holds {len(tables):,} files; the limit is {limits.FILES:,}", name)
    if not tables:
        raise refusal("holds no CSV, Excel, Parquet or JSON Lines file", name)
    if others := sorted(map(str, set(paths) - set(tables))):
        notes.append(f"left out {len(others)} file(s) of {name} that are not tables, such as {others[0]}")
    return tables


def in_folder(folder: Path, notes: list[str]) -> list[Path]:
    found = (path.relative_to(folder) for path in folder.rglob("*") if not path.is_dir())
    return [folder / path for path in tables_among(found, str(folder), notes)]


class Unpacker:
    """Opens one file's layers, all of which share one allowance of room."""

    def __init__(self, file: File, notes: list[str]) -> None:
        self._outer, self._notes = file, notes
        self._room = self._allowance = limits.room_to_unpack(len(file.content))

    def __iter__(self) -> Iterator[File]:
        return self._open(self._outer, 0)

    def _open(self, file: File, depth: int) -> Iterator[File]:
        if depth > _DEEPEST:
            raise refusal(f"is packed more than {_DEEPEST} times over", self._outer.name)
        try:
            if file.content.startswith(b"\x1f\x8b"):
                yield from self._open(file._replace(content=self._inflated(file.content)), depth + 1)
            elif file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._members(file, depth)
            else:
                yield file
        except _DAMAGE as error:
            raise refusal(f"is damaged or cut short, and cannot be unpacked: {error}", file.name) from None

    def _members(self, file: File, depth: int) -> Iterator[File]:
        archive = zipfile.ZipFile(io.BytesIO(file.content))
        # `zipfile` never hands out more than the size that a member declares.
        self._spend(sum(member.file_size for member in archive.infolist()))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield file
            return
        members: dict[PurePath, list[zipfile.ZipInfo]] = {}
        for member in archive.infolist():
            if not member.is_dir():
                members.setdefault(PurePath(member.filename), []).append(member)
        # pandas names the one member of `prices.zip` just `prices`.
        is_lone = len(members) == 1 and not next(iter(members)).suffix
        for path in members if is_lone else tables_among(members, file.name, self._notes):
            for member in members[path]:
                if member.flag_bits & 1:
                    raise refusal("has a password; unpack it first", file.name)
                content = archive.read(member)
                source = source_of(f"{file.source.name}/{path}", content)
                yield from self._open(File(f"{file.name}/{path}", content, source), depth + 1)

    def _inflated(self, packed: bytes) -> bytes:
        chunks = []
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while chunk := stream.read(1 << 22):
                self._spend(len(chunk))
                chunks.append(chunk)
        return b"".join(chunks)

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise limits.too_much_unpacked(self._outer.name, self._allowance)
