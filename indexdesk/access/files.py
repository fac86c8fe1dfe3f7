"""Output files, made in memory and saved atomically."""

from __future__ import annotations

import io
import os
import secrets
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from urllib.parse import quote

from ledger.errors import BadInput, Fault

_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "json": "application/json",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


@dataclass(frozen=True)
class File:
    name: str
    content: bytes = field(repr=False)

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES.get(self.name.rpartition(".")[2], "application/octet-stream")

    def _repr_html_(self) -> str | None:
        """A page shows in a frame, so that its styles leave the notebook alone."""
        if not self.name.endswith(".html"):
            return None
        source = f'title="{escape(self.name)}" srcdoc="{escape(self.content.decode())}"'
        return f'<iframe sandbox width="100%" height="900" style="border: 0" {source}></iframe>'

    def save(self, where: str | Path = ".") -> Path:
        """Write to `where` if it ends as the name does, and otherwise into the folder `where`."""
        where = Path(where).expanduser()
        names_the_file = where.suffix.lower() == Path(self.name).suffix and not where.is_dir()
        path = where if names_the_file else where / self.name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            _replace(path, self.content)
        except (FileExistsError, NotADirectoryError, IsADirectoryError):
            raise BadInput(f"Cannot write {path}: a file or folder of the other kind is in the way.") from None
        except OSError as error:
            raise Fault(f"Cannot write {path}: {error.strerror}.") from error
        return path


def create_all(folder: Path, texts: Mapping[str, str]) -> tuple[Path, ...]:
    """Write new files into a folder: all of them or, if one is there already, none."""
    if taken := [name for name in texts if os.path.lexists(folder / name)]:
        raise BadInput(f"{folder} already holds {', '.join(taken)}. Nothing was written: name another folder.")
    made: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8") as out:
                made.append(folder / name)
                out.write(text)
    except OSError as error:
        for path in made:
            path.unlink()
        if isinstance(error, FileExistsError | NotADirectoryError):
            raise BadInput(f"Cannot write into {folder}: a file is in the way.") from None
        raise Fault(f"Cannot write into {folder}: {error.strerror}.") from error
    return tuple(made)


def file_name(*parts: object, suffix: str) -> str:
    """An id may hold any character. Escaping keeps a slash out of the path, and two ids apart."""
    return "_".join(quote(str(part), safe="") for part in parts) + f".{suffix}"


def zipped(name: str, members: Mapping[str, bytes]) -> File:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for member, content in members.items():
            # With no time of its own, the same members make the same archive.
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return File(name, out.getvalue())


def _replace(path: Path, content: bytes) -> None:
    """A client that polls the folder must never pick up half a file."""
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as out:
            out.write(content)
            out.flush()
            os.fsync(out.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
