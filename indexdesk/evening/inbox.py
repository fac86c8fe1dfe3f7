"""Taking vendors' files from a folder: each one whole, once, and after those that it depends on."""

from __future__ import annotations

import glob
import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from indexdesk.access.clock import today
from indexdesk.access.files import File
from indexdesk.access.open_ledger import Draft
from indexdesk.evening.books import Books
from indexdesk.evening.plan import Inbox, Rule, fits_name
from indexdesk.importing import importer
from indexdesk.importing.formats import limits
from indexdesk.importing.formats.tables import Upload
from indexdesk.importing.formats.text import too_large
from indexdesk.importing.importer import Imported
from indexdesk.importing.review import Mode
from indexdesk.reports.formats import abridged
from ledger.errors import BadInput, Fault, Problem, Stopped
from ledger.record import Record

# Prices may create securities, and the checks on actions read prices. Weights may name any of them.
_ORDER = {"securities": 0, "holidays": 1, "prices": 2, "weights": 4}
_ANY_OTHER = 3
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".download")
_REASONS = ".reasons.txt"
# A vendor that uses one name every day must not have today's file taken for a repair of yesterday's.
_SAME_EVENING = 12 * 3600
_MOST_REASONS = 1000
_GIVEN_UP = 3600
# Workbooks, archives and Parquet cannot be read at all when they are cut short. Nor can JSON.
_BINARY = (b"PK\x03\x04", b"\xd0\xcf", b"\x1f\x8b", b"PAR1")
_WHOLE = (b"\n", b"\r", b"}", b"]")


class Hold(NamedTuple):
    """Indices that are not to be closed, since their levels could be wrong without a file that has not been taken."""

    indices: tuple[str, ...]
    why: str
    needs_a_person: bool


class _Found(NamedTuple):
    path: Path
    rule: Rule
    is_aside: bool
    # When it was last written or moved, and all that must stay the same while it is taken.
    changed: float
    state: tuple[int, int, int]

    @property
    def turn(self) -> tuple[object, ...]:
        kind = self.rule.kind
        return _ORDER.get(kind, _ANY_OTHER), kind, self.is_aside, self.rule.correct, self.state[2], self.path


class Intake:
    def __init__(self, books: Books, inbox: Inbox) -> None:
        self._books, self._inbox = books, inbox
        self._folder, self._done, self._aside = books.file.folders(inbox)
        # Names the file whose import is under way, and the position that came before.
        self._taking = self._done / ".taking.json"
        self._sizes = self._done / ".taken.json"
        self.holds: list[Hold] = []
        self._replaced: set[Path] = set()

    def take_all(self) -> None:
        """Take each file in turn. A fault leaves the file in hand, and all that come after it, where they are."""
        if not self._folder.is_dir():
            raise Fault(f"There is no inbox {self._folder}.")
        self._fetch_back()
        seen = self._listing()
        waiting = sorted([*self._arrived(), *self._put_aside()], key=lambda each: each.turn)
        # What a run that died had in hand goes first, before another file is noted in its place.
        waiting.sort(key=lambda each: not self._was_recorded(each))
        bad, is_waiting = list[tuple[_Found, str]](), False
        for found in (each for each in waiting if each.path not in self._replaced):
            unfinished = self._unfinished(found)
            is_waiting |= bool(unfinished) and not found.is_aside
            # An old correction could undo a newer one, and a manifest of filings has left its files behind.
            if found.is_aside and (is_waiting or unfinished or found.rule.correct or found.rule.kind == "filings"):
                bad.append((found, self._first_reason(found.path)))
            elif is_waiting:
                self._wait(found.path, found.rule, unfinished or "waits its turn")
            elif refusal := self._take(found):
                bad.append(refusal)
        for found, reason in bad:
            self._tell_of(found, reason)
        for name, _ in sorted(self._listing() - seen):
            if rule := self._rule(name) or self._rule(Path(name).stem):
                self._wait(self._folder / name, rule, "came while others were being taken")

    def _unfinished(self, found: _Found) -> str:
        """Why the file may not be whole yet."""
        if time.time() - found.changed < self._inbox.settle_seconds:
            return "is still being written"
        if found.is_aside or not (marker := _marker_of(found)):
            return ""
        with suppress(FileNotFoundError):
            # An older marker is that of an earlier file of the name.
            if marker.stat().st_ctime_ns >= min(found.state[2], found.path.stat().st_ctime_ns):
                return ""
        return f"has no marker {marker.name}"

    def _listing(self) -> set[tuple[str, int]]:
        with os.scandir(self._folder) as entries:
            return {(each.name, each.inode()) for each in entries if not self._is_ignored(Path(each))}

    def _is_ignored(self, path: Path) -> bool:
        name, markers = path.name, [each.pattern + each.marker for each in self._inbox.rules if each.marker]
        ignored = (*self._inbox.ignore, *markers)
        return name.startswith((".", "~$")) or path.is_dir() or any(fits_name(name, each) for each in ignored)

    def _fetch_back(self) -> None:
        """Return to the inbox each file that has grown since it was taken, as a stalled upload does when it goes on."""
        for name, (_, size) in self._recent().items():
            path, back = Path(name), self._folder / Path(name).name
            if path.is_file() and path.stat().st_size > size and not (back.exists() or self._books.is_dry):
                path.rename(back)
                self._books.did("return", path.name, "has grown since it was taken")

    def _recent(self) -> dict[str, tuple[float, int]]:
        """When each file of the last hours was put among those done, and its size then."""
        recent = json.loads(self._sizes.read_bytes()) if self._sizes.exists() else {}
        return {name: each for name, each in recent.items() if time.time() - each[0] < _SAME_EVENING}

    def _arrived(self) -> Iterator[_Found]:
        for path in sorted(self._folder.iterdir()):
            name = path.name
            if self._is_ignored(path):
                continue
            if path.suffix.lower() in _UNFINISHED:
                if rule := self._rule(path.stem) or self._rule(name):
                    self._wait(path, rule, "is still being written")
            elif not (rule := self._rule(name)):
                self._books.trouble("file", name, f"No rule fits {path}, so it stays there.")
            elif path.is_symlink() or not path.is_file():
                self._books.trouble("file", name, f"{path} is not a plain file, so it stays there.")
                self.holds.append(Hold(rule.holds, f"{name} is not a plain file", True))
            else:
                yield _found(path, rule, False)

    def _put_aside(self) -> Iterator[_Found]:
        for path in self._aside.glob("*/*"):
            if not path.name.startswith(".") and not path.name.endswith(_REASONS) and (rule := self._rule(path.name)):
                yield _found(path, rule, True)

    def _rule(self, name: str) -> Rule | None:
        return next((rule for rule in self._inbox.rules if fits_name(name, rule.pattern)), None)

    def _wait(self, path: Path, rule: Rule, why: str) -> None:
        self._books.did("wait", path.name, why)
        is_given_up = False
        with suppress(FileNotFoundError):
            is_given_up = time.time() - path.lstat().st_ctime > self._inbox.settle_seconds + _GIVEN_UP
        if is_given_up:
            self._books.trouble("file", path.name, f"{path} {why}, and has not changed for over an hour.")
        self.holds.append(Hold(rule.holds, f"{path.name} {why}", is_given_up))

    def _take(self, found: _Found) -> tuple[_Found, str] | None:
        """If the file is bad: where it now lies, and the first reason."""
        books, path = self._books, found.path
        try:
            told = "was recorded already" if self._was_recorded(found) else self._import(found)
        except (BadInput, Stopped) as error:
            if not _is_as_found(found):
                self._wait(path, found.rule, "is still being written")
                return None
            return self._refuse(found, [books.safe(line) for line in str(error).split("\n")])
        if not books.is_dry:
            if not _is_as_found(found):
                # Another file may have come under the same name. It is for the next run.
                self._wait(path, found.rule, "was written again while it was being taken")
                return None
            recent = self._recent() | {str(self._file_away(path)): (time.time(), found.state[1])}
            File(self._sizes.name, json.dumps(recent).encode()).save(self._sizes)
            self._taking.unlink(missing_ok=True)
            if (marker := _marker_of(found)) and not path.exists():
                marker.unlink(missing_ok=True)
        books.did("import", path.name, f"{found.rule.kind}: {told}")
        for old in () if found.is_aside else list(self._put_aside()):
            if old.path.name == path.name and found.changed - old.changed < _SAME_EVENING:
                books.did("replace", path.name, f"takes the place of {old.path}")
                self._replaced.add(old.path)
                if not books.is_dry:
                    self._file_away(old.path, with_reasons=True)
        return None

    def _import(self, found: _Found) -> str:
        books, (path, rule, *_) = self._books, found
        if found.state[1] > limits.FILE_BYTES:
            raise too_large(path.name)
        # Read here, so that a disk's failure is a fault and no fault of the file's.
        source = Upload(path.name, path.read_bytes())
        if not _is_as_found(found):
            raise Stopped("It changed while it was read.")
        if rule.line_end and not rule.marker and _stops_within_a_line(source.content):
            remedy = "If this vendor's files all end so, give their rule `line_end = false`"
            raise BadInput([Problem(f"has no line end, so it may be cut off. {remedy}", path.name)])
        mode: Mode = "correct" if rule.correct else "add"
        prepared = importer.prepare(
            rule.kind, [path if rule.kind == "filings" else source], mode, books.file.reading(rule)
        )

        def draft(record: Record) -> Draft[Imported]:
            drafted = prepared(record)
            # A person would see this warning, and look at the file.
            if cut := [note for note in drafted.result.notes if note.endswith("may be cut off")]:
                raise BadInput([Problem(cut[0])])
            taken = self._done.glob(f"*/{glob.escape(path.name)}") if drafted.result.corrected else ()
            if same := next((each for each in taken if each.read_bytes() == source.content), None):
                cause = f"was taken before, as {same}, and would undo a later change. To do that, use `import`"
                raise BadInput([Problem(cause, path.name)])
            if drafted.events and not books.is_dry:
                taking = {"file": str(path), "state": found.state, "after": record.position}
                File(self._taking.name, json.dumps(taking).encode()).save(self._taking)
            return drafted

        done, _ = books.write(self._reason(found), draft)
        counts = [f"{n:,} {word}" for word in ("new", "corrected", "unchanged") if (n := getattr(done, word))]
        return "; ".join([", ".join(counts) or "nothing", *(note for note in done.notes if "warning: " in note)])

    def _reason(self, found: _Found) -> str:
        return self._books.safe(f"{found.rule.reason or 'From the inbox'} ({found.path.name})")

    def _was_recorded(self, found: _Found) -> bool:
        """Whether a killed run committed this file but did not move it.

        A second import would undo later corrections.
        """
        if not self._taking.exists():
            return False
        taking, record = json.loads(self._taking.read_bytes()), self._books.stored()
        if (taking["file"], taking["state"]) != (str(found.path), [*found.state]):
            return False
        since = range(taking["after"] + 1, record.position + 1)
        return any(record.archive.commit(position).reason == self._reason(found) for position in since)

    def _refuse(self, found: _Found, reasons: list[str]) -> tuple[_Found, str]:
        if not found.is_aside:
            self._books.did("aside", found.path.name, reasons[0])
        if not self._books.is_dry:
            found = found if found.is_aside else found._replace(path=_moved(found.path, self._aside))
            beside, text = _reasons_of(found.path), "".join(f"{each}\n" for each in abridged(reasons, _MOST_REASONS))
            File(beside.name, text.encode()).save(beside)
        return found, reasons[0]

    def _first_reason(self, path: Path) -> str:
        with suppress(FileNotFoundError):
            return _reasons_of(path).read_text("utf-8", "replace").partition("\n")[0]
        return "Move it back to the inbox to see why."

    def _tell_of(self, found: _Found, reason: str) -> None:
        if found.path in self._replaced:
            return
        path = found.path
        subject = f"{path.parent.name}/{path.name}" if path.is_relative_to(self._aside) else path.name
        self._books.trouble("file", subject, f"{path} cannot be taken. The first reason: {reason}")
        self.holds.append(Hold(found.rule.holds, f"{path.name} lies aside", True))

    def _file_away(self, path: Path, *, with_reasons: bool = False) -> Path:
        moved, reasons = _moved(path, self._done), _reasons_of(path)
        if path.is_relative_to(self._aside):
            with suppress(FileNotFoundError):
                reasons.rename(_reasons_of(moved)) if with_reasons else reasons.unlink()
            with suppress(OSError):
                path.parent.rmdir()
        return moved


def _found(path: Path, rule: Rule, is_aside: bool) -> _Found:
    # The time of writing can be set by whoever copies the file. The time of the last change cannot.
    stat = path.stat()
    changed = max(stat.st_ctime, stat.st_mtime if stat.st_mtime <= time.time() else 0)
    return _Found(path, rule, is_aside, changed, (stat.st_ino, stat.st_size, stat.st_mtime_ns))


def _is_as_found(found: _Found) -> bool:
    return found.path.exists() and _found(*found[:3]).state == found.state


def _marker_of(found: _Found) -> Path | None:
    return found.path.with_name(found.path.name + found.rule.marker) if found.rule.marker else None


def _stops_within_a_line(content: bytes) -> bool:
    """Whether text lacks its last line end, so that a close of 49 may read as 4.

    UTF-16 ends in a zero byte, and DOS ended a file with Ctrl-Z.
    """
    return bool(content) and not (content.startswith(_BINARY) or content[-64:].rstrip(b"\0\x1a").endswith(_WHOLE))


def _reasons_of(path: Path) -> Path:
    return path.with_name(path.name.encode(errors="replace")[:240].decode(errors="ignore") + _REASONS)


def _moved(path: Path, under: Path) -> Path:
    """Move a file to today's folder or, if its name is taken there, a further one. Its name stays: it may be an id."""
    folders = (under / (f"{today()}.{nth}" if nth > 1 else str(today())) for nth in count(1))
    folder = next(each for each in folders if not (each / path.name).exists())
    folder.mkdir(parents=True, exist_ok=True)
    return path.rename(folder / path.name)
