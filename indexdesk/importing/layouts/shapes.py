"""The shapes that daily numbers come in.

- Long: a column of ids, and a column for each field.
- Wide: a column for each id.
- One security's fields, with its id above them, in the file's name, or given.
- Several securities' fields, with their ids in another row of the header or joined to the field, as in `IBM.Close`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from indexdesk.importing.formats.dates import spelt_as_day
from indexdesk.importing.formats.numbers import is_missing, spelt_as_number
from indexdesk.importing.formats.sheets import Cell, Sheet, text_of
from indexdesk.importing.layouts.header_rows import first_of_data, row_over_dates, unnamed_dates
from indexdesk.importing.layouts.headers import Header, Row, UnknownLayout, vocabulary
from indexdesk.importing.layouts.kinds import Shape
from indexdesk.importing.layouts.names import (
    ID_LABELS,
    NOT_A_CLOSE,
    UNUSED,
    bare,
    plain,
    spellings,
    words,
)
from indexdesk.importing.review import Review, some

_JOINED = (
    re.compile(r"(?P<id>.+?)[._ :|/-]+(?P<field>(?:adj(?:usted)?[._ ]*)?[^\W\d_]{3,}(?:_last)?)", re.IGNORECASE),
    re.compile(r"(?P<id>.+?) ?\((?P<field>[^()]+)\)"),
    re.compile(r"(?P<field>(?:adj(?:usted)?[._ ]*)?[^\W\d_]{3,})[._ :|]+(?P<id>.+)", re.IGNORECASE),
)
_TICKER = re.compile(r"[\w^][\w.=&+-]{0,31}")
_NO_NAME = re.compile(
    r"((historical|daily|stock|price|close|quote|data|table|sheet|book|file|export|download|history)s?[\W_\d]*)+",
    re.IGNORECASE,
)
_ADJUSTED = re.compile(r"(?<![a-z])(adj|bereinigt)", re.IGNORECASE)
_TWICE = "Adjusted closes allow for splits and often for dividends: recording those as well would count them twice"
_SAYS_ADJUSTED = f"its name or header speaks of adjusted prices. {_TWICE}"


class Series(NamedTuple):
    """Columns that belong together. Without a `name`, the ids are among them."""

    name: str | None
    places: dict[str, int]


class Layout(NamedTuple):
    head: Header
    top: int
    series: list[Series]
    wide: bool = False


def layout(review: Review, sheet: Sheet, shape: Shape) -> Layout:
    """Which columns of a sheet hold which series. Raises `UnknownLayout`."""
    known = vocabulary(shape.columns, review.options.columns) | UNUSED
    head = Header(sheet, lambda name: plain(name) in known or bool(_joined(name, known, shape)))
    if sheet.is_mapped:
        return _mapped(review, head, shape)
    first, over_dates = head.at, row_over_dates(head)
    if over_dates is None or over_dates <= first:
        return _under(review, head, shape, known)
    # A title such as `Index Level,Price`, or a table of descriptions, can have more known words than the header.
    with suppress(UnknownLayout):
        found = _under(review, head, shape, known)
        if all(any(each != "" for each in row) for row in head.rows[head.at : over_dates]):
            return found
    head.at = over_dates
    return _under(review, head, shape, known)


def _mapped(review: Review, head: Header, shape: Shape) -> Layout:
    given, wanted = review.options.values, [*shape.columns, *["fixing"] * shape.has_fixings]
    places = {field: found[0] for field, found in head.claim(wanted, {}).items()}
    for field in ("date", shape.value) if review.mode != "retract" else ("date",):
        if field not in (*places, *given):
            raise head.lacks([field])
    name = None if places.keys() & {*shape.ids} else _sole_id(review, head, shape, None)
    return Layout(head, 1, [Series(name, places)])


def _under(review: Review, head: Header, shape: Shape, known: frozenset[str]) -> Layout:
    stated, sheet = review.options.columns, head.sheet
    dated = head.claim(["date"], {k: v for k, v in stated.items() if k == "date"}, many=["date"]).get("date")
    if dated is None and "date" not in review.options.values:
        dated = [unnamed_dates(head, shape)]
    dated = dated or []
    top = first_of_data(head, dated[0]) if dated else head.at + 1
    fixings = _fixings(review, head, top) if shape.has_fixings else {}
    aside = [*dated, *fixings.values()]
    names = [name if nth not in aside else "" for nth, name in enumerate(head.names)]
    fielded = vocabulary([*shape.ids, shape.value, "adjusted_close"], _stated_fields(review))

    def with_dates(places: dict[str, int]) -> dict[str, int]:
        # Where each security has dates of its own, they stand to its left.
        left = [place for place in dated if place < min(places.values(), default=0)]
        return ({"date": left[-1] if left else dated[0]} if dated else {}) | places | fixings

    around = [*sheet.titles, *head.titles]
    if shape.value == "close" and any(_ADJUSTED.search(text) and not shape.is_id(text) for text in around):
        review.warn(sheet, _SAYS_ADJUSTED)
    if any(plain(name) in fielded and not shape.is_id(text_of(name)) for name in names) or shape.value in stated:
        series = _by_field(review, head, top, shape, aside)
    elif (parted := [_joined(name, known, shape) for name in names]) and _mostly(parted, names):
        series = _by_id(review, head, shape, [each or ("", "") for each in parted], aside)
        if len(series) == 1 and shape.value in series[0].places and parted[place := series[0].places[shape.value]]:
            _look_at_lone_column(review, head, shape, series[0]._replace(name=(parted[place] or ("",))[0]))
    else:
        series = _wide(review, head, names, shape, known)
        return Layout(head, top, [Series(each.name, with_dates(each.places)) for each in series], wide=True)
    return Layout(head, top, [Series(each.name, with_dates(each.places)) for each in series])


def _stated_fields(review: Review) -> dict[str, str]:
    return {column: name for column, name in review.options.columns.items() if column not in ("date", "fixing")}


def _fixings(review: Review, head: Header, top: int) -> dict[str, int]:
    """The place of the column that names fixings, if there is one. Some vendors call the rate itself `fixing`."""
    stated = review.options.columns
    if "fixing" in stated:
        return {column: found[0] for column, found in head.claim([], {"fixing": stated["fixing"]}).items()}
    if "fixing" in map(plain, stated.values()):
        return {}
    named = []
    for place in (place for place, name in enumerate(head.names) if plain(name) == "fixing"):
        distinct, codes = head.sheet.columns[place].take(slice(0 if head.sheet.head else top, None)).coded()
        votes = [0 if is_missing(each) else -1 if _is_a_figure(each) else 1 for each in distinct]
        if np.array(votes, np.intp)[codes].sum() > 0:
            named.append(place)
    if named[1:]:
        raise UnknownLayout("two columns could name the fixing; rename one", head.line)
    return {"fixing": named[0]} if named else {}


def _is_a_figure(cell: Cell) -> bool:
    """A number or a date. `4PM` and `16:00` are names."""
    is_a_time = re.search(r"\d\s*[ap]m|:", text_of(cell), re.IGNORECASE)
    return spelt_as_day(cell) or (spelt_as_number(cell) and not is_a_time)


def _mostly(parted: Sequence[object], names: Row) -> bool:
    return 2 * sum(map(bool, parted)) > sum(name != "" for name in names)


def _joined(name: Cell, known: frozenset[str], shape: Shape) -> tuple[str, str] | None:
    """The id and the field of a name such as `IBM.Close`."""
    if not isinstance(name, str) or len(name) > 100 or plain(name) in known or shape.is_id(name):
        return None
    parted = [(found["id"], found["field"]) for pattern in _JOINED if (found := pattern.fullmatch(name))]
    fitting = [(id_, field) for id_, field in parted if plain(field) in known and plain(field) not in spellings("id")]
    return max(fitting, key=lambda each: shape.is_id(each[0]), default=None)


def _by_field(review: Review, head: Header, top: int, shape: Shape, dated: list[int]) -> list[Series]:
    stated = _stated_fields(review)
    fields = head.claim([*shape.ids, *shape.fields], stated, many=shape.fields, besides=dated)
    if fields.keys() & {*shape.ids}:
        fields = head.claim([*shape.ids, *shape.fields], stated, besides=dated)
        return [_whole(review, head, shape, Series(None, {field: found[0] for field, found in fields.items()}))]
    ids = _ids_in_header(head, top, shape, dated, len(fields.get(shape.value) or fields.get("adjusted_close") or ()))
    return _by_id(review, head, shape, list(zip(ids, head.names, strict=True)), dated)


def _ids_in_header(head: Header, top: int, shape: Shape, dated: list[int], count: int) -> list[str]:
    """For each column, the id in another row of the header: a row labelled so, or else the one next to the fields."""
    others = [nth for nth in range(top) if nth != head.at and any(each != "" for each in head.rows[nth])]
    labels = {plain(head.rows[nth][0]): nth for nth in others if any(each != "" for each in head.rows[nth][1:])}
    labelled = next((labels[label] for label in ID_LABELS if label in labels), None)
    beside = [nth for nth in others if abs(nth - head.at) == 1]
    if labelled is None and not beside:
        return [""] * len(head.names)
    row = [text_of(each) for each in head.rows[beside[0] if labelled is None else labelled]]
    if labelled is not None or (head.sheet.head and dated):
        row[0] = ""
    filled = {each for each in row if each}
    if count <= 1:
        # A lone cell above the header may be only a title.
        only = filled.pop() if len(filled) == 1 else ""
        return [only if labelled is not None or head.sheet.head or shape.is_id(only) else ""] * len(row)
    # An id stands for the columns to its right as well, as a merged cell does, up to the next column of dates.
    for nth in range(1, len(row)):
        row[nth] = row[nth] or ("" if nth in dated else row[nth - 1])
    return row


def _by_id(
    review: Review, head: Header, shape: Shape, named: Sequence[tuple[str, Cell]], dated: list[int]
) -> list[Series]:
    stated = _stated_fields(review)
    groups: dict[str, dict[int, Cell]] = {}
    for place, (id_, field) in enumerate(named):
        if field != "" and place not in dated:
            groups.setdefault(id_, {})[place] = field
    series = []
    for id_, names in groups.items():
        fields = head.claim(shape.fields, stated, names=names)
        series.append(_whole(review, head, shape, Series(id_, {field: found[0] for field, found in fields.items()})))
    if len(series) == 1:
        return [series[0]._replace(name=_sole_id(review, head, shape, series[0].name))]
    if "" in groups:
        raise UnknownLayout("some columns have an id above them and some have none", head.line)
    return _without_id(review, head, series)


def _wide(review: Review, head: Header, names: Row, shape: Shape, known: frozenset[str]) -> list[Series]:
    ids = {
        place: text_of(name) for place, name in enumerate(names) if not is_missing(name) or shape.is_id(text_of(name))
    }
    fields = [name for name in ids.values() if plain(name) in known and not shape.is_id(name) and not name.isupper()]
    if not ids or fields:
        if review.mode == "retract" and not ids:
            return [Series(_sole_id(review, head, shape, None), {})]
        raise head.lacks([shape.value], f"name it with --column {shape.value}=NAME")
    if any(map(spelt_as_day, ids.values())):
        raise UnknownLayout("has its dates across the top; they must run down a column", head.line)
    series = [
        Series(bare(name) if shape.is_id(bare(name)) and not shape.is_id(name) else name, {shape.value: place})
        for place, name in ids.items()
    ]
    if shape.value == "close" and any(_ADJUSTED.search(t) and not shape.is_id(t) for t in map(text_of, head.names)):
        review.warn(head.sheet, _SAYS_ADJUSTED)
    if len(series) == 1:
        _look_at_lone_column(review, head, shape, series[0])
        return [series[0]._replace(name=_sole_id(review, head, shape, series[0].name, by_title=False))]
    return _without_id(review, head, series)


def _look_at_lone_column(review: Review, head: Header, shape: Shape, series: Series) -> None:
    """Where a column's name is no id, the id comes from elsewhere, and the name may say what the numbers are."""
    name = head.names[series.places[shape.value]]
    if "id" not in review.options.values and not any(map(shape.is_id, head.sheet.titles)):
        return
    if shape.is_id(series.name or "") or series.name == review.options.values.get("id"):
        return
    if words(name) & NOT_A_CLOSE:
        raise head.lacks([shape.value], f"if {name} is that, say so with --column {shape.value}=NAME")
    if shape.value == "close" and _ADJUSTED.search(text_of(name)):
        review.warn(head.sheet, _SAYS_ADJUSTED)
    review.note(head.sheet, f"took the column {name} for the {shape.value}")


def _without_id(review: Review, head: Header, series: list[Series]) -> list[Series]:
    if "id" in review.options.values:
        names = some(each.name for each in series)
        raise UnknownLayout(
            f"--id is for a file of one series, and this has {names}; pick one with --column", head.line
        )
    return series


def _whole(review: Review, head: Header, shape: Shape, series: Series) -> Series:
    places = series.places
    if shape.value not in places and "adjusted_close" in places:
        review.warn(
            head.sheet,
            f"there is no unadjusted close, so {head.names[places['adjusted_close']]} was used. {_TWICE}",
        )
        kept = {field: place for field, place in places.items() if field not in ("dividend", "split")}
        return series._replace(places={shape.value: kept.pop("adjusted_close"), **kept})
    history = [plain(head.names[places[field]]) for field in ("dividend", "split") if field in places]
    if (
        history == ["dividends", "stocksplits"]
        and "adjusted_close" not in places
        and review.options.actions == "checked"
    ):
        review.warn(
            head.sheet,
            "with these columns and no Adj Close, yfinance has adjusted the closes for dividends and splits, so those "
            "were left out. Download with auto_adjust=False, or use --actions all if the closes are unadjusted",
        )
        return series._replace(places={f: place for f, place in places.items() if f not in ("dividend", "split")})
    if shape.value not in places and review.mode != "retract":
        raise head.lacks([shape.value], f"name it with --column {shape.value}=NAME")
    return series


def _sole_id(review: Review, head: Header, shape: Shape, own: str | None, by_title: bool = True) -> str:
    """The id of a sheet that holds one series: as given, or as its header has it, or its name."""
    given = review.options.values
    if "id" in given or {"base", "quote"} <= given.keys():
        id_ = str(given["id"]).strip() if "id" in given else f"{given['base']}/{given['quote']}"
        is_other = review.names.is_other_id(own or "", id_)
        if is_other or (own and "pair" in shape.ids and shape.is_id(own) and plain(own)[:6] != plain(id_)[:6]):
            raise UnknownLayout(f"holds {own}, not {id_}; leave out --id", head.line)
        return id_
    titles = [title for title in head.sheet.titles if by_title and shape.is_id(title)]
    if own and (shape.is_id(own) or not titles):
        if review.options.currency and not (shape.is_id(own) or own.isupper() or own in head.sheet.titles):
            raise UnknownLayout(
                f"{own} may name a security or a figure; say whose closes these are with --id", head.line
            )
        return own
    if not titles and not (head.sheet.titles and review.options.skip_unknown):
        titles = [_new_id(review, head, shape)]
    review.note(head.sheet, "took the id from the name of the file or sheet")
    return (titles or head.sheet.titles)[0]


def _new_id(review: Review, head: Header, shape: Shape) -> str:
    """The name of a file, for a security that is to be created. An id is for good, so it must look like a ticker."""
    name = next(iter(head.sheet.titles), "")
    is_a_ticker = _TICKER.fullmatch(name) and (name.isupper() or not _NO_NAME.fullmatch(name))
    if not is_a_ticker or shape.value != "close" or review.mode == "retract":
        raise head.lacks([shape.ids[0]], "say whose numbers these are with --id")
    if not review.options.currency:
        creating = ", or let this import create it by adding its currency, as in --currency USD" * (
            "volume" in shape.extras
        )
        raise UnknownLayout(
            f"no security {name} is on record. Import it with `indexdesk import securities`{creating}. "
            "If the file is not named after its security, use --id",
            head.line,
        )
    return name
