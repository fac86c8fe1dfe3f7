"""Checking ticks: all of them are taken, or none."""

from __future__ import annotations

import csv
import hashlib
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from indexdesk.files.tables import Upload
from indexdesk.files.text import contents, decoded
from indexdesk.intake.review import Review
from ledger.errors import BadInput, Problem
from ledger.events.event import Source
from ledger.values import HUNDREDTHS
from projections.intraday.board import is_pair
from projections.known import Known

TickSource = str | Path | Upload | Iterable[Mapping[str, Any]]
_COLUMNS = ("time", "id", "price")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
# How far a feed's clock may run ahead of ours.
_SKEW = timedelta(seconds=5)


class Tick(NamedTuple):
    time: datetime
    id: str
    price: float
    source: Source | None = None


def moment_of(value: datetime | str) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value.strip())
    except (ValueError, AttributeError):
        moment = None
    if moment is None or moment.tzinfo is None or not 1900 <= moment.year <= 2200:
        raise BadInput(f"{str(value)[:60]!r} is not a time with its offset, such as 2024-03-25T15:30:00Z.")
    return moment.astimezone(UTC)


def checked(known: Known, sources: Iterable[TickSource], now: datetime) -> list[Tick]:
    review, ticks = Review(known, "add"), []
    for each in sources:
        name, source, rows = _rows(each)
        for line, row in rows:
            try:
                time = moment_of(row.get("time") or "")
                if time > now + _SKEW:
                    raise ValueError(f"{row['time']} is in the future")
                ticks.append(Tick(time, _id(review, str(row.get("id") or "").strip(), time), _price(row), source))
            except (ValueError, BadInput) as error:
                review.problems.append(Problem(str(error).rstrip("."), name, line))
    if review.problems:
        raise BadInput(review.problems)
    return ticks


def _id(review: Review, name: str, time: datetime) -> str:
    if not name:
        raise ValueError("the id is missing")
    if not is_pair(name):
        return review.security(name, time.date())
    if name[:3] == name[4:] or {name[:3], name[4:]} & HUNDREDTHS.keys():
        raise ValueError(f"{name} is not a pair of two whole currencies")
    return name


def _price(row: Mapping[str, Any]) -> float:
    text = str(row.get("price", "")).strip()
    if not _NUMBER.fullmatch(text) or not 0 < float(text) < 1e24:
        raise ValueError(f"the price {text[:60]!r} is not a number above zero")
    return float(text)


def _rows(source: TickSource) -> tuple[str, Source | None, Iterable[tuple[int, Mapping[str, Any]]]]:
    if isinstance(source, Upload):
        name, raw = source
        origin = Source(name=name, sha256=hashlib.sha256(raw).hexdigest())
    elif isinstance(source, str | Path):
        name, (raw, origin) = str(source), contents(Path(source))
    else:
        return "ticks", None, enumerate(source, 1)
    return name, origin, _lines(decoded(raw, name), name)


def _lines(text: str, name: str) -> Iterator[tuple[int, dict[str, str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    try:
        header = [column.strip().lower() for column in next(reader, [])]
        if any(header.count(column) != 1 for column in _COLUMNS):
            raise BadInput([Problem(f"the header must name each of {', '.join(_COLUMNS)} once", name, 1)])
        for cells in filter(any, reader):
            if len(cells) != len(header):
                raise csv.Error(f"{len(cells)} cells where the header has {len(header)}")
            yield reader.line_num, dict(zip(header, cells, strict=True))
    except csv.Error as error:
        raise BadInput([Problem(f"not valid CSV: {error}", name, reader.line_num)]) from None
