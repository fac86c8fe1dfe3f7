"""The levels of an index under the default policies, from its rulebook and the rows that a user would import."""

from datetime import date, timedelta
from decimal import Decimal, localcontext

from tests.calculator.case import Case, Composition, read_action
from tests.calculator.index import Index
from tests.calculator.market import Refused


class Cannot(Exception):
    """The close stops before `day`. `levels` holds the earlier ones."""

    def __init__(self, day, why, levels):
        super().__init__(f"{day}: {why}")
        self.day, self.why, self.levels = day, why, levels


def calculate(rulebook, facts, through):
    """{(day, variant): (unrounded level, status)}"""
    case, levels = case_of(rulebook, facts, through), {}
    with localcontext(prec=50):
        runs = {variant: Index(case, variant).run() for variant in rulebook.get("variants", ["PR"])}
        for day in case.days:
            status = "back-test" if str(day) < str(rulebook.get("live") or day) else "final"
            try:
                levels |= {(day, variant): (next(run).level, status) for variant, run in runs.items()}
            except Refused as why:
                raise Cannot(day, str(why), levels) from None
    return levels


def case_of(rules, facts, through):
    def rows(kind):
        return [{key: str(cell) for key, cell in row.items() if cell is not None} for row in facts.get(kind, ())]

    day = date.fromisoformat
    start = day(str(rules["start"]))
    shut = rules["calendar"].get("except", ()) if isinstance(rules["calendar"], dict) else ()
    span = (start + timedelta(nth) for nth in range((day(str(through)) - start).days + 1))
    compositions = {}
    for row in rows("weights"):
        unit, fixing = "shares" if "shares" in row else "weight", row.get("fixing_date")
        composition = compositions.setdefault(day(row["date"]), Composition({}, unit, fixing and day(fixing)))
        composition.sizes[row["id"]] = Decimal(row[unit])
    return Case(
        currency=rules["currency"],
        formula=rules.get("formula", "divisor"),
        days=[each for each in span if each.weekday() < 5 and f"{each:%m-%d}" not in shut],
        currencies={row["id"]: row["currency"] for row in rows("securities")},
        countries={row["id"]: row.get("country") for row in rows("securities")},
        base_level=Decimal(rules["base_level"]),
        notional=Decimal(rules.get("notional", Case.notional)),
        rounding=rules.get("rounding", {}),
        closes={(day(row["date"]), row["id"]): Decimal(row["close"]) for row in rows("prices")},
        fx={(day(row["date"]), row["base"], row["quote"]): Decimal(row["rate"]) for row in rows("fx")},
        taxes={(day(row["from"]), row["country"]): Decimal(row["rate"]) for row in rows("taxes")},
        actions=[read_action({key: row[key] for key in row if key != "announced"}) for row in rows("actions")],
        compositions=compositions,
    )
