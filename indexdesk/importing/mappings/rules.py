"""A mapping's rules at work: from a vendor's rows to a plain sheet, whose rows keep their lines."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from indexdesk.importing.formats import dates, numbers
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.sheets import Cell, Coded, Positions, Sheet, text_of
from indexdesk.importing.layouts.names import unit_of
from indexdesk.importing.mappings import dialect, expressions, patterns, source_rows
from indexdesk.importing.mappings.dialect import Dialect, Value
from indexdesk.importing.mappings.loading import column_types
from indexdesk.importing.mappings.model import Mapping, Rule
from indexdesk.importing.mappings.source_rows import SourceRows
from indexdesk.importing.review import MOST_LISTED
from ledger.errors import BadInput, Problem

# `NA` may mark a missing number in a file in which it is also a ticker, or Namibia.
_NAMES = ("id", "ticker", "other_id", "country")
_MONEY = ("close", "dividend", "amount", "price")


def plain_sheets(mapping: Mapping, sheets: Sequence[Sheet]) -> list[Sheet]:
    """Raises `BadInput` with the problems of all."""
    found, problems = [], list[Problem]()
    for sheet in sheets:
        try:
            found.append(_Translation(mapping, sheet).plain())
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(problems)
    return found


class _Translation:
    def __init__(self, mapping: Mapping, sheet: Sheet) -> None:
        self.mapping, self.sheet, file = mapping, sheet, mapping.file
        self.types, self.further = column_types(mapping.kind)
        self.dialect = Dialect(
            file.dates,
            numbers.MARKS[file.decimal],
            file.thousands,
            frozenset(file.missing),
            holds_dates=not (sheet.delimited or file.widths),
            counts_from_1904=sheet.counts_from_1904,
        )
        self.evaluator = expressions.Evaluator(self.dialect, mapping.words)
        self.notes = list(sheet.notes)
        # The lines that each cause is true of.
        self.causes: dict[str, list[int]] = {}

    def plain(self) -> Sheet:
        mapping, targets = self.mapping, self.mapping.targets
        if len(self.sheet.lines) or len(self.sheet.columns):
            rows = source_rows.picked(self.sheet, mapping.file, [*self._names_read()], self.notes)
            taken = list(self._taken(rows))
        else:
            rows, taken = SourceRows({}, self.sheet.lines), []
        self._raise_problems()
        origins = np.concatenate([np.zeros(0, np.intp), *(where for where, _ in taken)])
        order = np.argsort(origins, kind="stable")
        columns = [_stacked([(len(where), found.get(name)) for where, found in taken]).take(order) for name in targets]
        is_filled = np.logical_or.reduce([each.filled() for each in columns])
        rows = rows.take(origins[order][is_filled])
        copied = {
            rows.named(name)
            for rule in mapping.rules
            for name in map(_copied, mapping.columns_of(rule).values())
            if name
        }
        return replace(
            self.sheet,
            columns=[each.take(np.flatnonzero(is_filled)) for each in columns],
            lines=rows.lines,
            head=([*targets],),
            mark=".",
            delimited=False,
            titles=(),
            book=None,
            notes=tuple(self.notes),
            counts_from_1904=False,
            cell_counts=None,
            is_mapped=True,
            aside=tuple((name, column) for name, column in rows.columns.items() if name not in copied),
        )

    def _names_read(self) -> Iterator[str]:
        if parts := self.mapping.file.parts:
            yield parts.column
        for rule in self.mapping.rules:
            groups = {name for pattern in rule.match.values() for name in patterns.groups(pattern)}
            written = [*self.mapping.columns_of(rule).values(), *filter(None, [rule.when])]
            yield from rule.match
            yield from (name for each in written for name in expressions.parsed(each).names if name not in groups)

    def _taken(self, rows: SourceRows) -> Iterator[tuple[Positions, dict[str, Coded]]]:
        """For each rule that takes rows: which, and their cells in our columns."""
        is_open, is_covered = np.ones(len(rows), bool), np.zeros(len(rows), bool)
        short = source_rows.short_lines(self.sheet, self.mapping.file)
        for rule in self.mapping.rules:
            where, own, failed = self._covered(rule, rows, np.flatnonzero(is_open))
            is_covered[where] = is_covered[failed] = True
            is_open[where], is_open[failed] = rule.more, False
            if len(where) and rule.skip:
                what = "row" if self.mapping.file.wide is None else "cell"
                self.notes.append(f"skipped {len(where):,} {what}(s), the first on line {own.lines[0]}: {rule.skip}")
            elif len(where):
                cause = "fewer cells than the header has; if the vendor leaves off the last ones, set file.ragged"
                self._refuse(cause, own.lines[np.isin(own.lines, short)])
                yield (
                    where,
                    {name: self._column(name, each, own) for name, each in self.mapping.columns_of(rule).items()},
                )
        self._refuse_uncovered(rows.take(np.flatnonzero(~is_covered)))

    def _covered(self, rule: Rule, rows: SourceRows, where: Positions) -> tuple[Positions, SourceRows, Positions]:
        """The rows that a rule covers, those with its patterns' groups beside them, and the rows that it fails on."""
        groups: dict[str, Coded] = {}
        for name, pattern in rule.match.items():
            distinct, codes = rows[name].take(where).coded()
            texts = [self.dialect.spelt(self.dialect.value(each, keeps_marks=True)) for each in distinct]
            found = patterns.matches(pattern, texts)
            # A later rule might skip a text that no pattern was tried on.
            is_long = np.array([len(text_of(each)) > patterns.LONGEST_TEXT for each in distinct], bool)[codes]
            self._refuse(
                f"{name} is too long for a pattern, at over {patterns.LONGEST_TEXT:,} characters",
                rows.lines[where[is_long]],
            )
            groups |= {
                group: Coded([each[group] if each else "" for each in found], codes)
                for group in patterns.groups(pattern)
            }
            kept = np.flatnonzero(np.array([each is not None for each in found], bool)[codes])
            where, groups = where[kept], {group: column.take(kept) for group, column in groups.items()}
        own = rows.take(where).adding(groups)
        if not rule.when:
            return where, own, where[:0]
        verdicts, codes = self._values(rule.when, own, bool, f"when {rule.when}")
        kept = np.flatnonzero(np.array([each is True for each in verdicts], bool)[codes])
        return where[kept], own.take(kept), where[np.array([each is None for each in verdicts], bool)[codes]]

    def _column(self, name: str, written: str, rows: SourceRows) -> Coded:
        type_, copied = self.types.get(name, self.further), _copied(written)
        is_workbook = not (self.sheet.delimited or self.sheet.head)
        if type_ == "date" and copied and is_workbook and dates.half_converted(rows[copied].coded()[0]):
            cause = f"some of {copied} is text and the rest, all up to the 12th, dates: day and month seem swapped"
            raise refusal(cause, self.sheet.name)
        typed: Callable[[Value], Cell] = {
            "date": self.dialect.day,
            "ratio": self.dialect.ratio,
            **dict.fromkeys(["number", "percent", "integer"], self.dialect.figure),
        }.get(type_ or "", dialect.text)
        if copied and name in _MONEY and numbers.currencies(unit := unit_of(rows.named(copied) or copied)):
            typed = partial(self.dialect.figure, unit=unit)
        found, codes = self._values(
            written, rows, lambda each: "" if each == "" else typed(each), f"{name} = {written}", name in _NAMES
        )
        return Coded(["" if each is None else each for each in found], codes)

    def _values(
        self, written: str, rows: SourceRows, typed: Callable[[Value], Any], label: str, keeps_marks: bool = False
    ) -> tuple[list[Any], Positions]:
        """An expression is worked out once for each distinct set of cells. Where it fails, its value is None."""
        expression, copied = expressions.parsed(written), _copied(written)
        # Only a choice, as in `isin or ticker`, asks whether a name is there.
        is_choice = isinstance(expression.tree, ast.BoolOp | ast.IfExp)
        read = partial(self.dialect.value, keeps_marks=keeps_marks and not is_choice)
        firsts, codes = _alike([rows[name] for name in expression.names], len(rows))
        columns = [map(read, rows[name].take(firsts).cells()) for name in expression.names]
        values: list[Any] = []
        errors: dict[int, str] = {}
        for code, *cells in zip(range(len(firsts)), *columns, strict=True):
            try:
                named = dict(zip(expression.names, cells, strict=True))
                values.append(typed(named[copied] if copied else self.evaluator.value(expression, named)))
            except ValueError as error:
                values.append(None)
                errors[code] = f"{' '.join(label.split())[:100]}: {error}"
        for row in np.flatnonzero(np.isin(codes, list(errors))).tolist():
            self.causes.setdefault(errors[codes.item(row)], []).append(rows.lines.item(row))
        return values, codes

    def _refuse_uncovered(self, rows: SourceRows) -> None:
        tested = (
            name
            for rule in self.mapping.rules
            for name in (*rule.match, *(expressions.parsed(rule.when).names if rule.when else ()))
        )
        names = [name for name in dict.fromkeys(map(rows.named, tested)) if name][:4]
        for line, *cells in zip(rows.lines.tolist(), *(rows[name].cells() for name in names), strict=True):
            shown = " and ".join(f"{name} is {text_of(each)[:100]!r}" for name, each in zip(names, cells, strict=True))
            self.causes.setdefault(f"no rule of the mapping covers a row where {shown}", []).append(line)

    def _refuse(self, cause: str, lines: Positions) -> None:
        if len(lines):
            self.causes.setdefault(cause, []).extend(lines.tolist())

    def _raise_problems(self) -> None:
        found = sorted((min(lines), len({*lines}) - 1, max(lines), cause) for cause, lines in self.causes.items())
        problems = [
            Problem(cause + f" (and on {more:,} more line(s), to line {last})" * bool(more), self.sheet.name, first)
            for first, more, last, cause in found[:MOST_LISTED]
        ]
        if found[MOST_LISTED:]:
            problems.append(replace(problems[-1], cause=f"and {len(found) - MOST_LISTED:,} more like that"))
        if problems:
            raise BadInput(problems)


def _copied(written: str) -> str | None:
    """The name that an expression consists of, if it is no more than that."""
    tree = expressions.parsed(written).tree
    return tree.id if isinstance(tree, ast.Name) else None


def _alike(columns: Sequence[Coded], length: int) -> tuple[Positions, Positions]:
    """One row for each distinct set of cells, and for every row which of those it is like."""
    firsts, codes = np.arange(min(length, 1)), np.zeros(length, np.intp)
    for column in columns:
        _, firsts, codes = np.unique(
            codes * len(column.distinct) + column.codes, return_index=True, return_inverse=True
        )
    return firsts, codes


def _stacked(parts: Sequence[tuple[int, Coded | None]]) -> Coded:
    distinct: list[Cell] = [""]
    codes = [np.zeros(0, np.intp)]
    for length, part in parts:
        codes.append(part.codes + len(distinct) if part else np.zeros(length, np.intp))
        distinct += part.distinct if part else []
    return Coded(distinct, np.concatenate(codes))
