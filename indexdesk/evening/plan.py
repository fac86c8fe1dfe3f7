"""The evening's TOML file: what to take in, close and deliver, and whom to tell."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from indexdesk.importing import importer
from indexdesk.importing.formats.documents import Document
from indexdesk.importing.layouts.kinds import KINDS
from indexdesk.importing.mappings.loading import shipped
from indexdesk.importing.options import ReadingOptions
from ledger.errors import BadInput, Problem
from ledger.events.deliveries import CutOff, TroubleKind
from ledger.rulebook.zones import TimeZone
from ledger.values import Frozen, Id, Text


def _variable(name: object) -> str:
    # The value is not repeated, since it may be the secret itself.
    if not (isinstance(name, str) and re.fullmatch(r"[A-Z_][A-Z0-9_]*", name)):
        raise ValueError("give the name of an environment variable, in capitals, and never the secret itself")
    return name


def _path(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("is not a path; in TOML, write a Windows path between single quotes")
    return text


def _kind(name: str) -> str:
    if name not in KINDS:
        raise ValueError(f"{name!r} is not one of {', '.join(KINDS)}")
    return name


def _pattern(text: str) -> str:
    if "/" in text or "\\" in text:
        raise ValueError("a pattern is for the names of files in the inbox itself, so it holds no folder")
    return text


def _local_time(given: object) -> datetime.time:
    """Pydantic would take the number 18 for seconds after midnight."""
    try:
        time = given if isinstance(given, datetime.time) else datetime.time.fromisoformat(str(given))
    except ValueError:
        time = None
    if time is None or time.tzinfo or ":" not in str(given):
        raise ValueError(f'{given} is not a time such as "18:30", without an offset: timezone gives that')
    return time


def _address(given: object) -> str:
    to = given if isinstance(given, str) else "://"
    if "://" not in to:
        if re.match(r"(s?ftp|s3|ssh):|[^/\\]*@[^/\\]*:", to, re.IGNORECASE):
            raise ValueError("an address is written sftp://USER@HOST/FOLDER or s3://BUCKET/PREFIX")
        return _path(to)
    try:
        url = urlsplit(to)
        is_plain = url.password is None and not url.query and not url.fragment and "@" not in url.path
        is_whole = url.hostname and url.port != 0 and bool(url.username) == (url.scheme == "sftp")
    except ValueError:
        is_plain = is_whole = False
    if not (is_plain and is_whole and to.isprintable() and to.startswith(("sftp://", "s3://"))):
        raise ValueError(
            "give a folder, sftp://USER@HOST[:PORT]/FOLDER or s3://BUCKET[/PREFIX], with no password in it"
        )
    return to


def _endpoint(url: str) -> str:
    if not re.fullmatch(r"https?://[^@?#\s]+", url):
        raise ValueError("give an address such as https://HOST:PORT, with no password in it")
    return url


Variable = Annotated[str, BeforeValidator(_variable)]
PathText = Annotated[str, AfterValidator(_path)]
Pattern = Annotated[Text, AfterValidator(_pattern)]
_ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
# Ids, or patterns such as `EU-*`.
Indices = Annotated[tuple[Text, ...], _ONE_OR_MORE]


class Rule(Frozen):
    """Files that fit `pattern` hold facts of one `kind`. The other keys are the options of `import`."""

    pattern: Pattern
    kind: Annotated[str, AfterValidator(_kind)]
    correct: bool = False
    reason: str = ""
    # The indices that are not closed while such a file is being written, or lies aside.
    holds: Indices = ("*",)
    # How a file shows that it is whole: by another, named as it is with this ending, or else by ending its last line.
    marker: Annotated[str, Field(pattern=r"^[\w.-]+$")] | None = None
    line_end: bool = True

    id: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    values: dict[str, Any] = Field(default_factory=dict)
    dates: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    actions: str = "checked"
    skip_unknown: bool = False
    known_after: int | None = None
    currency: str | None = None
    mapping: PathText | None = None

    @model_validator(mode="after")
    def _has_its_reason(self) -> Self:
        if self.correct and not self.reason.strip():
            raise ValueError("a rule that takes corrections needs a reason, for the record")
        return self


class Inbox(Frozen):
    folder: PathText
    done: PathText | None = None
    aside: PathText | None = None
    settle_seconds: Annotated[int, Field(ge=0, le=3600)] = 30
    ignore: Annotated[tuple[Pattern, ...], _ONE_OR_MORE] = ()
    rules: tuple[Rule, ...]


class Close(Frozen):
    """With `recalculate`, open corrections are decided by each index's policy, and this is the reason on record."""

    indices: Indices = ("*",)
    recalculate: Annotated[str, Field(pattern=r"\S")] | None = None
    workers: Annotated[int, Field(ge=1)] = 1


class Deadline(Frozen):
    indices: Indices = ("*",)
    time: Annotated[datetime.time, BeforeValidator(_local_time)]
    timezone: TimeZone
    days_after: Annotated[int, Field(ge=0, le=31)] = 0

    @property
    def cut_off(self) -> CutOff:
        return CutOff(self.time, self.timezone, self.days_after)


_KEYS = {
    "sftp": ("known_hosts", "password_env", "key_file", "passphrase_env"),
    "s3": ("key_env", "secret_env", "token_env", "endpoint", "region"),
}


class Client(Frozen):
    name: Id
    indices: Annotated[Indices, Field(min_length=1)]
    to: Annotated[str, BeforeValidator(_address)]
    format: Literal["csv", "xlsx", "parquet"] = "csv"
    since: Annotated[datetime.date, BeforeValidator(str)] | None = None

    known_hosts: PathText | None = None
    password_env: Variable | None = None
    key_file: PathText | None = None
    passphrase_env: Variable | None = None

    key_env: Variable | None = None
    secret_env: Variable | None = None
    token_env: Variable | None = None
    endpoint: Annotated[str, AfterValidator(_endpoint)] | None = None
    region: Text = "us-east-1"

    @property
    def protocol(self) -> str:
        return self.to.partition("://")[0] if "://" in self.to else "file"

    @model_validator(mode="after")
    def _has_what_its_address_needs(self) -> Self:
        for protocol, keys in _KEYS.items():
            if protocol != self.protocol and (stray := sorted(self.model_fields_set & {*keys})):
                raise ValueError(f"{stray[0]} is for an address that starts with {protocol}://")
        if self.protocol == "sftp" and not (self.known_hosts and (self.password_env or self.key_file)):
            raise ValueError("SFTP needs known_hosts, and password_env or key_file")
        if self.protocol == "s3" and not (self.key_env and self.secret_env):
            raise ValueError("S3 needs key_env and secret_env")
        return self


class Channel(Frozen):
    """`url_env` holds an Apprise URL. Without `on`, the channel hears of every kind of trouble."""

    name: Id
    url_env: Variable
    on: Annotated[tuple[TroubleKind, ...], _ONE_OR_MORE, Field(min_length=1)] | None = None


class Plan(Frozen):
    name: Id
    inbox: Inbox | None = None
    close: Close = Field(default_factory=Close)
    cut_offs: tuple[Deadline, ...] = ()
    clients: tuple[Client, ...] = ()
    alerts: tuple[Channel, ...] = ()


class EveningFile:
    """A plan, with the document that it was read from. Its paths are relative to that file."""

    def __init__(self, path: str | Path) -> None:
        self._document = document = Document.read(Path(path).expanduser())
        self.folder = Path(path).expanduser().absolute().parent
        self.plan = document.validated(Plan, {"name": Path(path).stem[:64].strip(), **document.data})
        if problems := list(self._mistakes()):
            raise BadInput(problems)

    def path(self, given: str) -> Path:
        return self.folder / Path(given).expanduser()

    def folders(self, inbox: Inbox) -> tuple[Path, Path, Path]:
        """The inbox, and where taken files and bad ones go."""
        folder = self.path(inbox.folder)
        return folder, *(  # type: ignore[return-value]
            self.path(given) if given else folder / name
            for name, given in (("done", inbox.done), ("aside", inbox.aside))
        )

    def reading(self, rule: Rule) -> ReadingOptions:
        given = {name: getattr(rule, name) for name in rule.model_fields_set & {*ReadingOptions.__annotations__}}
        if rule.mapping and rule.mapping not in shipped():
            given["mapping"] = self.path(rule.mapping)
        return cast("ReadingOptions", given)

    def require_known(self, ids: list[str]) -> None:
        """Refuse a pattern that fits no index.

        A misspelt one would never be closed or delivered, and nobody would know.
        """
        plan = self.plan
        places: list[tuple[tuple[str | int, ...], tuple[str, ...]]] = [(("close", "indices"), plan.close.indices)]
        places += [(("cut_offs", nth, "indices"), each.indices) for nth, each in enumerate(plan.cut_offs)]
        places += [(("clients", nth, "indices"), each.indices) for nth, each in enumerate(plan.clients)]
        rules = enumerate(plan.inbox.rules if plan.inbox else ())
        places += [(("inbox", "rules", nth, "holds"), each.holds) for nth, each in rules]
        if problems := [
            self._document.problem(f"{path[-1]}: no index of this ledger fits {pattern!r}", *path)
            for path, patterns in places
            for pattern in patterns
            if pattern != "*" and not fitting(ids, [pattern])
        ]:
            raise BadInput(problems)

    def _mistakes(self) -> Iterator[Problem]:
        plan, problem = self.plan, self._document.problem
        for table, entries in (("clients", plan.clients), ("alerts", plan.alerts)):
            names = [each.name for each in entries]
            for nth, name in enumerate(names):
                if name in names[:nth]:
                    yield problem(f"two {table} are named {name}", table, nth, "name")
        if not self._document.data:
            # It would close every index, with no regard to what lies in the inbox.
            yield Problem("is empty", self._document.name)
        if plan.inbox:
            for nth, rule in enumerate(plan.inbox.rules):
                yield from self._flaws(rule, nth)
            inbox, done, aside = (each.resolve() for each in self.folders(plan.inbox))
            if done.is_relative_to(aside) or aside.is_relative_to(done) or {done, aside} & {inbox, *inbox.parents}:
                yield problem("done and aside must be two folders apart, and neither may hold the inbox", "inbox")

    def _flaws(self, rule: Rule, nth: int) -> Iterator[Problem]:
        """What is wrong with a rule's options, which would otherwise make good files look bad."""
        try:
            importer.prepare(rule.kind, [], "add", self.reading(rule))
        except BadInput as error:
            for each in error.problems:
                cause = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(each))
                yield each if each.line else self._document.problem(cause, "inbox", "rules", nth)


def fitting(ids: Iterable[str], patterns: Iterable[str]) -> list[str]:
    """The ids that fit any pattern. Only `*` is special, since an id may hold any other sign."""
    fits = re.compile("|".join(".*".join(map(re.escape, each.split("*"))) for each in patterns) or "(?!)").fullmatch
    return [id_ for id_ in ids if fits(id_)]


def fits_name(name: str, pattern: str) -> bool:
    return fnmatchcase(name.casefold(), pattern.casefold())
