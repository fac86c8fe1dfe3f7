"""Prices, volumes and rates as a sheet has them: checked, and each with its day, id and line."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from indexdesk.access.clock import latest_day
from indexdesk.importing.facts import price_file_actions
from indexdesk.importing.facts.price_file_actions import PriceFileAction
from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import Cell, Flags, Positions, Sheet, text_of
from indexdesk.importing.layouts import action_columns, currency_pairs, interest, qualifiers, rows
from indexdesk.importing.layouts.body import Body, ColumnValues
from indexdesk.importing.layouts.kinds import Shape
from indexdesk.importing.layouts.names import is_second_name, names_by
from indexdesk.importing.layouts.shapes import Series, layout
from indexdesk.importing.layouts.trimming import trimmed
from indexdesk.importing.review import Review, some
from indexdesk.importing.security_names import Naming, UnknownSecurity
from ledger.errors import Problem
from ledger.events.blocks import Block, Days, ExchangeRates, Floats, InterestRates, Prices, Volumes
from ledger.values import currency_code, identifier
from projections.rounding import decimal


class Quotes(NamedTuple):
    """Numbers of one kind from one sheet. `which` says which of the ids each is for."""

    kind: type[Block]
    sheet: Sheet
    ids: list[str]
    which: Positions
    days: Days
    values: Floats
    lines: Positions


def shape_of(review: Review, kind: type[Block]) -> Shape:
    if kind is ExchangeRates:
        return Shape("rate", ("base", "quote", "pair"), (), currency_pairs.is_pair, has_fixings=True)
    if kind is InterestRates:
        return Shape("rate", ("id",), (), lambda name: False)
    extras = ("volume", "dividend", "split") if kind is Prices else ()
    return Shape("close", ("id",), ("adjusted_close", "currency", *extras), review.knows)


class QuoteReader:
    """Reads one sheet. Making one raises `UnknownLayout` if the sheet has no known shape."""

    def __init__(self, review: Review, kind: type[Block], sheet: Sheet) -> None:
        self.review, self.kind, self.shape = review, kind, shape_of(review, kind)
        self.layout = found = layout(review, sheet, self.shape)
        dated = sorted({each.places["date"] for each in found.series if "date" in each.places})
        numeric = [
            place
            for each in found.series
            for field, place in each.places.items()
            if field in self.shape.fields and field != "currency"
        ]
        self.body = trimmed(Body(review, found.head, found.top, dated, numeric))
        self.given = currency_pairs.sides(self.body, found.series) if kind is ExchangeRates else review.options.values
        self.actions: list[PriceFileAction] = []
        self._days = cache(self._read_days)
        if len(dated) == 1:
            self._drop_pending(dated[0])
        if not sheet.is_mapped:
            qualifiers.of_quotes(self.body, found, self.shape)

    def __iter__(self) -> Iterator[Quotes]:
        for series in self.layout.series:
            if not self._is_commentary(series):
                yield from self._read(series)
        self.body.account(
            [each for each in self.layout.series if not self._is_commentary(each)], self.given, self.layout.wide
        )

    def _read(self, series: Series) -> Iterator[Quotes]:
        body, value, places = self.body, self.shape.value, series.places
        whose = f" of {series.name}" if series.name else ""
        days = self._days(places.get("date"))
        figures: dict[str, tuple[Floats, dict[str, Positions]]]
        if self.review.mode == "retract":
            # A vendor's mark for no value states nothing, so it takes back nothing.
            is_stated = (self.layout.wide or body.sheet.is_mapped) and value in places
            named = body.floats(places[value], value)[0] if is_stated else None
            if named is not None and body.sheet.is_mapped and "volume" in places:
                named = np.fmax(named, body.floats(places["volume"], "volume")[0])
            figures = {value: (np.zeros(len(body)) if named is None else named, {})}
        else:
            fields = [field for field in (value, "volume", "dividend") if field in places]
            figures = {field: body.floats(places[field], field) for field in fields}
        for field in figures.keys() & places.keys():
            body.understand(places[field], field + whose, lambda each: numbers.number(each, body.mark).value)
        splits = (
            price_file_actions.ratios(body, places["split"], whose) if "split" in places and self._takes_actions else {}
        )

        wanted: Flags = np.logical_or.reduce([~np.isnan(found) for found, _ in figures.values()])
        wanted[list(splits)] = True
        if len(self.layout.series) == 1 and len(blank := body.lines[np.isnan(figures[value][0]) & ~body.refused]):
            self.review.note(body.sheet, f"{len(blank):,} row(s) have no {value}, the first on line {blank[0]}")
        wanted = self._dated(days, wanted)
        ids, which = self._ids(series, days, wanted)
        if self.kind is ExchangeRates:
            ids, which = currency_pairs.in_fixings(body, places, ids, np.where(wanted, which, -1))
        wanted &= which >= 0
        if value == "close" and "id" in places and "id" not in self.review.options.columns:
            self._check_second_names(places, ids, which, wanted)
        for field, (found, units) in figures.items():
            if self.review.mode != "retract":
                self._check_signs(field, found, wanted)
                if self.kind is InterestRates:
                    interest.require_rates(body, places[field], self.layout.wide, found, wanted, "%" in units)
                self._check_units(field, places[field], found, units, ids, which, days, wanted)
        if "currency" in places:
            self._check_currencies(places["currency"], ids, which, days, wanted & ~np.isnan(figures[value][0]))
        takes_dividends = self._takes_actions and "dividend" in figures
        if takes_dividends and (own := action_columns.currency_of_dividends(body, places)) is not None:
            advice = "; import the dividends as actions, and the prices with --actions none"
            self._check_currencies(own, ids, which, days, wanted & (figures["dividend"][0] > 0), advice)

        if self.review.mode == "retract" and self.kind is Prices:
            figures["volume"] = figures[value]
        for field, kind in ((value, self.kind), ("volume", Volumes)):
            if field in figures and (kept := wanted & ~np.isnan(figures[field][0])).any():
                take: Any = slice(None) if kept.all() else kept
                yield Quotes(kind, body.sheet, ids, which[take], days[take], figures[field][0][take], body.lines[take])
        if self._takes_actions and (splits or "dividend" in figures):
            self.actions += price_file_actions.found(
                body, places, splits, figures, ids, np.where(wanted, which, -1), days
            )

    def _is_commentary(self, series: Series) -> bool:
        """Among columns of numbers, one that holds none and is no security's."""
        if not self.layout.wide or len(self.layout.series) == 1 or self.shape.is_id(series.name or ""):
            return False
        column = self.body.columns[series.places[self.shape.value]]
        return not any(map(numbers.spelt_as_number, column.coded()[0]))

    @property
    def _takes_actions(self) -> bool:
        return self.review.mode != "retract" and self.review.options.actions != "none"

    def _drop_pending(self, place: int) -> None:
        """Drop the row of a terminal's export that is for the running period, whose date it is still fetching."""
        irregular, column = self.body.irregular(place)
        distinct, codes = column.coded()
        pending = [str(each).lower().startswith("#n/a requesting") for each in distinct]
        if any(pending):
            left = np.isin(np.arange(len(self.body)), irregular[np.array(pending)[codes]])
            self.review.warn(self.body.sheet, f"left out line {some(self.body.lines[left])}, whose date is #N/A")
            self.body.keep(~left)

    def _read_days(self, place: int | None) -> Days:
        body = self.body
        place = body.constant(self.given["date"]) if place is None else place
        days = body.days(place)
        body.understand(place, "date", body.day)
        first = text_of(next(iter(body.columns[place].take(slice(0, 1)).cells()), ""))
        if first.upper().endswith(("Z", "+00:00", "UTC")) and "00:00:00" not in first:
            self.review.warn(body.sheet, "times are in UTC and days were taken as written; the exchange's may differ")
        return days

    def _dated(self, days: Days, wanted: Flags) -> Flags:
        body, undated, future = self.body, np.isnat(days), days > np.datetime64(latest_day())
        body.refuse(np.flatnonzero(wanted & undated & ~body.refused), lambda _: "the date is missing")
        body.refuse(np.flatnonzero(wanted & future & ~body.refused), lambda row: f"{days[row]} is in the future")
        return wanted & ~undated & ~future

    def _ids(self, series: Series, days: Days, wanted: Flags) -> tuple[list[str], Positions]:
        """The ids, and which of them each row is for: -1 if none."""
        body, (spelt, codes) = self.body, self._names(series)
        register, reused = self.review.known.securities, self.review.names.reused
        naming = self._naming_in_header if series.name is not None else self._naming_in_column(series)
        if (
            self.kind not in (ExchangeRates, InterestRates)
            and len(self._change_days)
            and any(name not in register or name in reused for name in spelt if name)
        ):
            # A ticker can change hands only on a day on which some security's attributes change.
            eras = len(self._change_days) + 1
            both = codes * eras + np.searchsorted(self._change_days, days, "right")
            distinct, codes = np.unique(both, return_inverse=True)
            spelt = [spelt[each // eras] for each in distinct.tolist()]
        used = np.flatnonzero(wanted)
        first = np.full(len(spelt), -1)
        first[codes[used[::-1]]] = used[::-1]
        ids: dict[str, int] = {}
        which, causes = np.full(len(spelt), -1), {}
        for code in np.flatnonzero(first >= 0).tolist():
            try:
                if id_ := self._id(spelt[code], days[first[code]].item(), naming):
                    which[code] = ids.setdefault(id_, len(ids))
            except ValueError as error:
                if not self.review.skips(error, spelt[code]):
                    can_create = (
                        self.kind is Prices and self.review.mode != "retract" and not self.review.options.currency
                    )
                    hint = ", or create it with --currency CODE" * (can_create and isinstance(error, UnknownSecurity))
                    causes[code] = ValueError(f"{error}{hint}")
        if causes and series.name:
            hint = ", or say whose numbers these are with --id" if len(self.layout.series) == 1 else ""
            for cause in causes.values():
                self.review.problems.append(
                    Problem(f"{cause}{hint * ('id' not in self.given)}", body.sheet.name, body.head.line)
                )
        elif causes:
            body.refuse_each(causes, codes[used], used)
        return list(ids), which[codes]

    def _naming_in_column(self, series: Series) -> Naming:
        return self.body.naming(series.places["id"]) if "id" in series.places else Naming()

    @cached_property
    def _naming_in_header(self) -> Naming:
        """Of names that stand above the columns, perhaps with a label before them, or in the file's name."""
        labels = (names_by(row[0]) for row in self.body.head.rows[: self.layout.top])
        by = "id" if "id" in self.given else next(filter(None, labels), None)
        return self.body.naming_of(by, (each.name for each in self.layout.series))

    def _names(self, series: Series) -> ColumnValues:
        body, places = self.body, series.places
        if series.name is not None:
            return ColumnValues([series.name], np.zeros(len(body), np.intp))
        for field in self.shape.ids:
            if field in places:
                body.understand(places[field], field)
        if "id" in self.given:
            self.review.note(body.sheet, f"names its own ids, so {self.given['id']} was not used")
        if len(sides := [side for side in ("base", "quote") if side in places]) < 2:
            if sides and (other := "quote" if sides == ["base"] else "base") not in self.given:
                raise body.head.lacks([other])
            return body.values(places[sides[0] if sides else self.shape.ids[-1]], rows.text)
        base, quote = (body.values(places[side], rows.text) for side in sides)
        both, codes = np.unique(base.codes * len(quote.distinct) + quote.codes, return_inverse=True)
        split = (divmod(each, len(quote.distinct)) for each in both.tolist())
        return ColumnValues(
            [f"{base.distinct[left] or ''}/{quote.distinct[right] or ''}" for left, right in split], codes
        )

    def _id(self, name: str | None, day: date, naming: Naming) -> str | None:
        if not name:
            raise ValueError("the id is missing")
        if self.kind is ExchangeRates:
            is_own = name.upper() in (str(self.given.get(side, "")).upper() for side in ("base", "quote"))
            return None if is_own and self.layout.wide else currency_pairs.pair(name, self.given)
        return identifier(name) if self.kind is InterestRates else self.review.security(name, day, naming)

    @cached_property
    def _change_days(self) -> Days:
        return np.array(self.review.names.change_days, "M8[D]")

    def _check_signs(self, field: str, found: Floats, wanted: Flags) -> None:
        if self.kind is not InterestRates:
            wrong = wanted & (found <= 0 if field == self.shape.value else found < 0)
            cause = "the {} {} is {}"
            self.body.refuse(
                np.flatnonzero(wrong),
                lambda row: cause.format(field, decimal(found[row]), "negative" if found[row] else "zero"),
            )

    def _check_second_names(self, places: Mapping[str, int], ids: list[str], which: Positions, wanted: Flags) -> None:
        body, where, by = self.body, np.flatnonzero(wanted), names_by(self.body.head.names[places["id"]])
        for place, heading in body.unused(places.values()).items():
            if is_second_name(heading):
                body.understand(place, "checked against the security's")
                names, codes = body.values(place, rows.text, where)
                both, codes = np.unique(which[where] * len(names) + codes, return_inverse=True)
                causes = {}
                for code, (nth, name) in enumerate(divmod(each, len(names)) for each in both.tolist()):
                    try:
                        if names[name]:
                            self.review.names.require_agreement(ids[nth], by, heading, names[name])
                    except ValueError as error:
                        causes[code] = error
                if causes:
                    body.refuse_each(causes, codes, where)

    def _check_units(
        self,
        field: str,
        place: int,
        found: Floats,
        units: Mapping[str, Positions],
        ids: list[str],
        which: Positions,
        days: Days,
        wanted: Flags,
    ) -> None:
        is_money = field != "volume" and self.shape.value == "close"
        named = self.body.units.get(place, self.body.priced_in)
        if named and (is_money or (named == "%" and self.kind is ExchangeRates)):
            units = {**units, named: np.flatnonzero(wanted & ~np.isnan(found) & (found != 0))}
        for unit, where in units.items():
            where = where[wanted[where]]
            if is_money and numbers.currencies(unit):
                self._check_money(where, unit, numbers.currencies(unit), ids, which, days)
            elif not (unit in numbers.MULTIPLES if field == "volume" else unit == "%" and self.kind is InterestRates):
                self.body.refuse_all(where, f"a {field} cannot be in {unit}")

    def _check_currencies(
        self, place: int, ids: list[str], which: Positions, days: Days, wanted: Flags, advice: str = ""
    ) -> None:
        read: Callable[[Cell], str | None] = lambda each: (text := rows.text(each)) and currency_code(text)  # noqa: E731
        self.body.understand(place, "currency, checked against the security's", read)
        stated = self.body.values(place, read)
        for code, currency in enumerate(stated.distinct):
            if currency:
                where = np.flatnonzero(wanted & (stated.codes == code))
                self._check_money(where, currency, {currency}, ids, which, days, advice)

    def _check_money(
        self,
        where: Positions,
        unit: str,
        means: set[str],
        ids: list[str],
        which: Positions,
        days: Days,
        advice: str = "",
    ) -> None:
        """Refuse amounts in another currency than the security's.

        Pounds for pence would be wrong a hundred times over.
        """
        eras = len(self._change_days) + 1
        both = which[where] * eras + np.searchsorted(self._change_days, days[where], "right")
        _, firsts, codes = np.unique(both, return_index=True, return_inverse=True)
        causes = {}
        for code, row in enumerate(where[firsts].tolist()):
            security = self.review.known.securities.on(ids[which[row]], days[row].item())
            if security.currency not in means:
                causes[code] = ValueError(
                    f"this is in {unit}, but {security.id} is quoted in {security.currency}{advice}"
                )
        if causes:
            self.body.refuse_each(causes, codes, where)
