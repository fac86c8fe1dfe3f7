"""Everything that a calculation is given."""

import csv
import tomllib
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction


@dataclass(frozen=True)
class Action:
    ex_date: date
    id: str
    type: str
    amount: Decimal | None = None
    currency: str | None = None
    ratio: Fraction | None = None
    price: Decimal | None = None
    other_id: str | None = None
    per: str = "old"
    ref: str = ""


@dataclass(frozen=True)
class Composition:
    sizes: dict[str, Decimal]
    unit: str = "weight"
    fixing_date: date | None = None


@dataclass
class Case:
    currency: str
    formula: str
    days: list[date]
    currencies: dict[str, str]
    countries: dict[str, str]
    base_level: Decimal = Decimal(1000)
    notional: Decimal = Decimal(1_000_000_000)
    rounding: dict[str, int] = field(default_factory=dict)
    closes: dict[tuple[date, str], Decimal] = field(default_factory=dict)
    fx: dict[tuple[date, str, str], Decimal] = field(default_factory=dict)
    taxes: dict[tuple[date, str], Decimal] = field(default_factory=dict)
    actions: list[Action] = field(default_factory=list)
    compositions: dict[date, Composition] = field(default_factory=dict)

    def rounded(self, what, number):
        places = ({"level": 2} | self.rounding).get(what)
        # Fifty digits of 1/6, times 3, fall just short of the tie that they stand for.
        return (
            number
            if places is None
            else Context(prec=45).plus(number).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
        )


def read_case(folder):
    """A folder of CSV files with the rulebook of an index on weekdays."""

    def rows(kind):
        return csv.DictReader((folder / f"{kind}.csv").read_text().splitlines())

    day = date.fromisoformat
    rules = tomllib.loads((folder / "rulebook.toml").read_text())
    closes = {(day(row["date"]), row["id"]): Decimal(row["close"]) for row in rows("prices")}
    span = (rules["start"] + timedelta(n) for n in range((max(closes)[0] - rules["start"]).days + 1))
    compositions = {}
    for row in rows("weights"):
        compositions.setdefault(day(row["date"]), Composition({})).sizes[row["id"]] = Decimal(row["weight"])
    return Case(
        currency=rules["currency"],
        formula=rules["formula"],
        days=[each for each in span if each.weekday() < 5],
        currencies={row["id"]: row["currency"] for row in rows("securities")},
        countries={row["id"]: row["country"] for row in rows("securities")},
        base_level=Decimal(rules["base_level"]),
        notional=Decimal(rules.get("notional", Case.notional)),
        rounding=rules["rounding"],
        closes=closes,
        fx={(day(row["date"]), row["base"], row["quote"]): Decimal(row["rate"]) for row in rows("fx")},
        taxes={(day(row["from"]), row["country"]): Decimal(row["rate"]) for row in rows("taxes")},
        actions=[read_action(row) for row in rows("actions")],
        compositions=compositions,
    )


def read_action(row):
    readers = {
        "ex_date": date.fromisoformat,
        "amount": Decimal,
        "price": Decimal,
        "ratio": lambda text: Fraction(text.replace(":", "/")),
    }
    return Action(**{column: readers.get(column, str)(text) for column, text in row.items() if text})
