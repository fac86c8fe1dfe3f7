"""Withholding tax on dividends: the payment's own rate, else the security's, else its country's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.errors import Stopped
from ledger.events.actions import Action
from ledger.events.blocks import Days, Floats
from ledger.events.reference import Tax, Taxes
from projections.facts.known import Facts


class WithholdingTaxes(NamedTuple):
    """The rates of each security and of each country, oldest first."""

    known: Facts
    by_id: Mapping[str, Sequence[Tax]]
    by_country: Mapping[str, Sequence[Tax]]

    def on(self, dividend: Action) -> tuple[Decimal, Tax | None]:
        """The percentage withheld, and the row of `taxes` that gave it. A missing rate is never taken for zero."""
        if dividend.tax_rate is not None:
            return dividend.tax_rate, None
        country = self.known.securities.on(dividend.id, dividend.ex_date).country
        for tax in reversed([*self.by_country.get(country or "", ()), *self.by_id.get(dividend.id, ())]):
            if tax.since <= dividend.ex_date:
                return tax.rate, tax
        if country is None:
            raise Stopped(
                f"The {dividend} is taxed by country, and {dividend.id} has none. Use `indexdesk import securities`."
            )
        raise Stopped(
            f"The {dividend} needs a withholding tax rate for {country}. Import it with `indexdesk import taxes`."
        )

    def kept_of_each(
        self, dividends: Sequence[Action], ex_dates: Days, ids: Sequence[str], payers: NDArray[np.intp]
    ) -> Floats:
        """The part of each dividend that is left after tax, or NaN: `on` for many, if no payer changes country.

        `payers` are places in `ids`. A rate that takes precedence is written later.
        """
        parts = np.full(len(dividends), np.nan)

        def apply(taxes: Sequence[Tax], liable: NDArray[np.bool_]) -> None:
            for tax in taxes:
                parts[liable & (ex_dates >= np.datetime64(tax.since))] = kept(tax.rate)

        countries = np.array([country or "" for country in self.known.securities.at_first("country", ids)])
        for country in self.by_country.keys() & countries.tolist():
            apply(self.by_country[country], (countries == country)[payers])
        for id_ in self.by_id.keys() & ids:
            apply(self.by_id[id_], payers == ids.index(id_))
        for nth, dividend in enumerate(dividends):
            if dividend.tax_rate is not None:
                parts[nth] = kept(dividend.tax_rate)
        return parts


def withholding_taxes(known: Facts, last: date) -> WithholdingTaxes:
    by_id: dict[str, list[Tax]] = {}
    by_country: dict[str, list[Tax]] = {}
    for tax in sorted(known.facts(Taxes, last=last), key=lambda each: each.since):
        (by_id if tax.id else by_country).setdefault(tax.id or tax.country or "", []).append(tax)
    return WithholdingTaxes(known, by_id, by_country)


def kept(percent_withheld: Decimal) -> float:
    return 1 - float(percent_withheld) / 100
