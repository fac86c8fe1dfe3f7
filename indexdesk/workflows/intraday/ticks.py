"""Checking ticks: all of them are taken, or none."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from indexdesk.importing.formats import tables
from indexdesk.importing.formats.numbers import currencies
from indexdesk.importing.formats.tables import Upload
from indexdesk.importing.importer import typed_rows
from indexdesk.importing.layouts.kinds import Field
from indexdesk.importing.layouts.rows import Row
from indexdesk.importing.review import Review
from indexdesk.importing.security_names import Naming
from ledger.errors import BadInput, Problem
from ledger.events.event import Source
from ledger.values import HUNDREDTHS
from projections.facts.known import Facts
from projections.intraday.latest_prices import is_pair

TickSource = str | Path | Upload | Iterable[Mapping[str, Any]]
_FIELDS = (Field("time", required=True), Field("id", required=True), Field("price", "number", required=True))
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


def checked(known: Facts, sources: Iterable[TickSource], now: datetime) -> list[Tick]:
    review, ticks = Review(known, "add"), []
    for name, source, (line, row, _, signs, naming, _) in (found for each in sources for found in _rows(review, each)):
        try:
            time = moment_of(row.get("time") or "")
            if time > now + _SKEW:
                raise ValueError(f"{row['time']} is in the future")
            id_ = _id(review, str(row.get("id") or "").strip(), time, naming)
            for sign in signs:
                quoted = id_[4:] if is_pair(id_) else known.securities.on(id_, time.date()).currency
                if quoted not in currencies(sign):
                    raise ValueError(f"this is in {sign}, but {id_} is quoted in {quoted}")
            ticks.append(Tick(time, id_, _price(row), source))
        except (ValueError, BadInput) as error:
            review.problems.append(Problem(str(error).rstrip("."), name, line))
    review.raise_problems()
    return ticks


def _id(review: Review, name: str, time: datetime, naming: Naming) -> str:
    if not name:
        raise ValueError("the id is missing")
    if not is_pair(name):
        return review.security(name, time.date(), naming)
    if name[:3] == name[4:] or {name[:3], name[4:]} & HUNDREDTHS.keys():
        raise ValueError(f"{name} is not a pair of two whole currencies")
    return name


def _price(row: Mapping[str, Any]) -> float:
    text = str(row.get("price", "")).strip()
    if not _NUMBER.fullmatch(text) or not 0 < float(text) < 1e24:
        raise ValueError(f"the price {text[:60]!r} is not a number above zero")
    return float(text)


def _rows(review: Review, source: TickSource) -> Iterator[tuple[str, Source | None, Row]]:
    if isinstance(source, str | Path | Upload):
        return ((sheet.name, sheet.source, row) for sheet, row in typed_rows(review, tables.read(source), _FIELDS))
    return (("ticks", None, Row(line, dict(cells))) for line, cells in enumerate(source, 1))
