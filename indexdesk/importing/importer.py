"""Turning tables into events: all of them, or a list of all that is wrong."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from indexdesk.access.open_ledger import Draft
from indexdesk.access.progress import Progress, unwatched
from indexdesk.importing.facts import (
    action_checks,
    attributes,
    batches,
    blocks,
    filings,
    large_dividends,
    price_file_actions,
    quotes,
    repeated_actions,
    securities,
    treated_actions,
    universes,
    weights,
)
from indexdesk.importing.formats.sheets import Sheet
from indexdesk.importing.formats.tables import Format, Table, TableSource, read_all
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.kinds import Field, fields_of, kind_named
from indexdesk.importing.layouts.names import plain
from indexdesk.importing.mappings import loading, suggestions
from indexdesk.importing.mappings.model import Mapping
from indexdesk.importing.mappings.rules import plain_sheets
from indexdesk.importing.options import Options, ReadingOptions, checked_delimiter
from indexdesk.importing.review import Mode, Reading, Review, Understood
from ledger.errors import BadInput, Problem
from ledger.events.actions import Actions
from ledger.events.blocks import Block, ExchangeRates, Prices, Volumes
from ledger.events.facts import Batch
from ledger.events.filings import AnnualFilings
from ledger.events.indices import Compositions
from ledger.events.mappings import MappingUsed
from ledger.events.reference import Securities
from ledger.events.selection_inputs import Attributes, UniverseMembers
from ledger.record import Record
from projections.display import brief
from projections.facts.known import Facts
from projections.rows import Rows

T = TypeVar("T")
# The kinds whose facts are not simply their rows.
_READERS: dict[type[Batch[Any]], Callable[[Review, Sheet], Iterable[batches.SourcedFact]]] = {
    Attributes: attributes.listed,
    Compositions: weights.compositions,
    AnnualFilings: filings.listed,
    Securities: securities.listed,
    UniverseMembers: universes.members,
}


@brief
@dataclass(frozen=True)
class Imported:
    """How many facts an import found, and the commit that holds them, if it made one."""

    kind: str
    new: int
    corrected: int
    retracted: int
    unchanged: int
    notes: tuple[str, ...]
    commit: int | None = None
    # The dividends and splits that came with prices.
    actions: int = 0
    columns: Rows[Understood] = Rows(Understood)  # noqa: RUF009
    # The ids of the securities that were created for the prices.
    securities: tuple[str, ...] = ()


def prepare(
    kind: str,
    sources: Iterable[TableSource],
    mode: Mode,
    reading: ReadingOptions,
    progress: Progress = unwatched,
    layouts: list[Reading] | None = None,
) -> Callable[[Record], Draft[Imported]]:
    """Read the sources, once. The result drafts their import into a record, and may be asked again for a later one.

    Each draft adds to `layouts` how it read each sheet.
    """
    takes_currency = kind_named(kind) is Prices and mode != "retract"
    options = Options.of(**reading)
    if options.currency and not takes_currency:
        raise BadInput("--currency is for `import prices`. To fill another kind's column, use --set currency=CODE.")
    loaded = None if (given := reading.get("mapping")) is None else loading.load(given, kind)
    tables = read_all(sources, _format(loaded.mapping, options) if loaded else options.format, progress)
    sheets = _meant_for(kind, [sheet for table in tables for sheet in table])
    sheets = plain_sheets(loaded.mapping, sheets) if loaded else sheets
    draft = partial(_draft, kind, sheets, mode, options, progress, layouts)
    return partial(_with_mapping, loaded, sheets, draft) if loaded else draft


def _draft(
    name: str,
    sheets: Sequence[Sheet],
    mode: Mode,
    options: Options,
    progress: Progress,
    layouts: list[Reading] | None,
    record: Record,
) -> Draft[Imported]:
    created = securities.named_by_prices(record, sheets, options, progress) if options.currency else []
    new_ids = sorted(fact.id for batch in created for fact in batch.facts)
    kind, review = kind_named(name), Review(Facts(record.plus(created)), mode, options, progress, layouts=layouts)
    with_prices = 0
    if issubclass(kind, Block):
        with_prices = _take_numbers(review, kind, sheets)
    else:
        _take_facts(review, kind, sheets)
    refused = {problem.file for problem in review.problems}
    for sheet in [sheet for sheet in sheets if sheet.name in refused and not sheet.is_mapped][:1]:
        review.problems += [
            Problem(f"the shipped mapping {each} fits this file; try --mapping {each}", sheet.name)
            for each in suggestions.fitting(name, sheet)
        ]
    review.raise_problems()

    counts = {outcome: review.counts[outcome] for outcome in ("new", "corrected", "retracted", "unchanged")}
    told = [f"{count:,} {outcome}" for outcome, count in counts.items() if count and outcome != "unchanged"]
    told += [f"{with_prices:,} dividend(s) and split(s)"] if with_prices else []
    told += [f"{len(new_ids):,} new securities"] if new_ids else []
    files = list(dict.fromkeys(sheet.source for sheet in sheets if sheet.source))
    origin = f" from {files[0].name if len(files) == 1 else f'{len(files)} files'}" if files else ""
    return Draft(
        [*created, *review.events],
        f"{name.capitalize()}{origin}: {', '.join(told) or 'new volumes'}",
        Imported(
            name,
            **counts,
            notes=review.notes(),
            actions=with_prices,
            columns=Rows(Understood, review.columns),
            securities=tuple(new_ids),
        ),
    )


def _format(mapping: Mapping, options: Options) -> Format:
    """A flag may add what a mapping leaves open, but the mapping on record must be true of what was read."""
    file, stated = mapping.file, options.format
    flags = {
        "--column": options.columns,
        "--dates": options.dates,
        "--decimal": options.decimal,
        **{f"--{name}": getattr(file, name) and getattr(stated, name) for name in ("encoding", "delimiter", "sheet")},
        **{"--id" if name == "id" else f"--set {name}": name in mapping.targets for name in options.values},
    }
    if mapping.kind == "universe" and "id" in options.values:
        flags["--id"] = "universe" in mapping.targets
    if flag := next((flag for flag, is_given in flags.items() if is_given), None):
        raise BadInput(f"The mapping settles what {flag} would. Leave that out, or change the mapping.")
    types, _ = loading.column_types(mapping.kind)
    for name, value in options.values.items():
        if types.get(name, "text") != "text" and re.search(r"\d,\d|^((0?\d|1[0-2])[-./]){2}\d+$", str(value)):
            raise BadInput(f"--set {name}: beside a mapping, write a date as 2024-03-15 and a number as 1250.5.")
    delimiter = checked_delimiter(file.delimiter) or stated.delimiter
    return Format(
        file.encoding or stated.encoding,
        delimiter,
        file.sheet or stated.sheet,
        file.path,
        file.widths,
        file.length or 0,
        counts_cells=not file.ragged,
    )


def _with_mapping(
    loaded: loading.Loaded, sheets: Sequence[Sheet], draft: Callable[[Record], Draft[Imported]], record: Record
) -> Draft[Imported]:
    mapping, source, text = loaded
    try:
        events, summary, imported = draft(record)
    except BadInput as error:
        advice = " (with a mapping, change its columns instead)"
        raise BadInput(
            replace(each, cause=each.cause + advice * ("--column" in each.cause)) for each in error.problems
        ) from None
    files = tuple(dict.fromkeys(sheet.source.sha256 for sheet in sheets if sheet.source))
    used = [MappingUsed(name=source.name, sha256=source.sha256, text=text, files=files)] if events else []

    def written(name: str) -> str:
        return " | ".join(dict.fromkeys(filter(None, (mapping.columns_of(rule).get(name) for rule in mapping.rules))))

    columns = Rows(Understood, (each._replace(column=written(each.column)) for each in imported.columns))
    return Draft([*events, *used], f"{summary}, by the mapping {source.name}", replace(imported, columns=columns))


def typed_rows(review: Review, table: Table, fields: Sequence[Field]) -> Iterator[tuple[Sheet, rows.Row]]:
    """The rows of a table that holds no kind of fact. Those that cannot be read are left among the problems."""
    return _each(
        review, table, lambda sheet: [(sheet, row) for row in rows.read(review, sheet, fields) if not row.refused]
    )


def _take_numbers(review: Review, kind: type[Block], sheets: Sequence[Sheet]) -> int:
    shape = quotes.shape_of(review, kind)
    settable = ("base", "quote", "fixing") if kind is ExchangeRates else ("per",) if kind is Prices else ()
    _require_columns(review, (*shape.columns, *["fixing"] * shape.has_fixings), ("date", "id", *settable))
    if (per := review.options.values.get("per", "old")) not in ("old", "new"):
        raise BadInput(f"--set per takes old or new, not {per!r}.")
    alongside: list[price_file_actions.PriceFileAction] = []

    def read(sheet: Sheet) -> Iterator[quotes.Quotes]:
        if len(sheet.lines) or not sheet.head:
            yield from (reader := quotes.QuoteReader(review, kind, sheet))
            alongside.extend(reader.actions)

    found = list(_each(review, sheets, read))
    kinds: list[type[Block]] = [kind, Volumes]
    for nth, block in enumerate(kinds):
        review.progress("Comparing with the record", nth, 2)
        blocks.take(review, block, [each for each in found if each.kind is block], counted=block is kind)
    securities.warn_of_other_currencies(review, found)
    count = price_file_actions.take(review, alongside)
    if kind is Prices and review.mode != "retract" and review.events and not review.problems:
        large_dividends.warn_beside_closes(review, [each for each in found if each.kind is Prices])
    return count


def _take_facts(review: Review, kind: type[Batch[Any]], sheets: Sequence[Sheet]) -> None:
    fact = weights.WeightRow if kind is Compositions else kind.fact_type()
    columns = [field.name for field in (filings.FIELDS if kind is AnnualFilings else fields_of(fact))]
    if kind is UniverseMembers and "id" in review.options.values:
        # A fund's file lists the members' ids, so the only one left to give is the universe's.
        given = dict(review.options.values)
        review.options = replace(review.options, values={"universe": given.pop("id"), **given})
    _require_columns(review, [*columns, "start_date", "end_date"] if kind is UniverseMembers else columns, columns)
    read = _READERS.get(kind) or partial(batches.read, kind=fact)
    stated = list(_each(review, sheets, lambda sheet: read(review, sheet)))
    taken = batches.take(review, kind, stated)
    if kind is Actions:
        _check_actions(review, taken, stated)
    elif kind is UniverseMembers and review.mode != "retract":
        universes.warn_of_leftovers(review, stated)
    elif kind is Attributes and review.mode != "retract":
        attributes.warn_of_spellings(review, taken)
    elif kind is Securities:
        index_behind = review.known.securities.index_behind
        review.problems += [
            each.problem(f"{each.fact.id} is the id of an index") for each in taken if index_behind(each.fact.id)
        ]


def _check_actions(review: Review, taken: list[batches.SourcedFact], stated: list[batches.SourcedFact]) -> None:
    treated_actions.follow(review, taken)
    if review.mode != "retract":
        repeats = repeated_actions.on_nearby_days(review, taken)
        review.problems += [each.problem(cause) for each, cause in action_checks.impossible(review, taken, repeats)]
        for repeat in repeats.values():
            repeat.warn(review)
        action_checks.warn_of_adjusted_prices(review, taken)
        repeated_actions.warn_of_same_day(review, taken, stated)
        large_dividends.warn_of_imported(review, taken)


def _require_columns(review: Review, named: Sequence[str], settable: Sequence[str]) -> None:
    for option, given, columns in (
        ("--column", review.options.columns, named),
        ("--set", review.options.values, settable),
    ):
        if unknown := [column for column in given if column not in columns]:
            raise BadInput(f"For this kind, {option} takes {', '.join(columns)}; not {unknown[0]}.")


def _meant_for(kind: str, sheets: list[Sheet]) -> list[Sheet]:
    """Of a workbook that has a sheet named after the kind, only that sheet."""
    workbooks = {sheet.book for sheet in sheets if sheet.book and plain(sheet.titles[0]) == plain(kind)}
    return [sheet for sheet in sheets if sheet.book not in workbooks or plain(sheet.titles[0]) == plain(kind)]


def _each(review: Review, sheets: Sequence[Sheet], read: Callable[[Sheet], Iterable[T]]) -> Iterator[T]:
    """A workbook may have sheets about other things, so long as one of them fits."""
    unknown, fitting = [], set()
    for nth, sheet in enumerate(sheets):
        review.progress("Checking", nth, len(sheets))
        for note in sheet.notes:
            review.note(sheet, note)
        try:
            yield from read(sheet)
            fitting.add(sheet.book)
        except UnknownLayout as error:
            unknown.append((sheet, error))
    for sheet, why in unknown:
        if not sheet.book or sheet.book not in fitting:
            review.problems.append(Problem(str(why), sheet.name, why.line))
        elif len(sheet.lines):
            review.warn(sheet, f"left out this sheet: {why}")
