"""The rows that a user would import, with their cells read into days and numbers."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

ZERO, ONE = Decimal(0), Decimal(1)


class Refused(Exception):
    """The rules give no level for these facts."""


class Beyond(Exception):
    """The calculator does not know what the rules give here, and so declines to judge this day and those after it."""


def day_of(cell):
    return date.fromisoformat(str(cell))


def number(cell):
    return Decimal(str(cell))


def ratio(cell):
    new, _, old = str(cell).partition(":")
    exact = Fraction(new) / Fraction(old or 1)
    return Decimal(exact.numerator) / exact.denominator


DAYS = ("date", "ex_date", "announced", "fixing_date", "selected", "since", "lifted", "effective", "until")
NUMBERS = ("close", "rate", "tax_rate", "amount", "price", "limit_price", "weight", "shares", "free_float")
READERS = dict.fromkeys(DAYS, day_of) | dict.fromkeys(NUMBERS, number) | {"ratio": ratio}


class Row:
    """A row's cells as attributes. An empty one is None, and `from` is called `since`."""

    def __init__(self, cells):
        for column, cell in cells.items():
            name = "since" if column == "from" else column
            if cell is not None and cell != "":
                setattr(self, name, READERS[name](cell) if name in READERS else cell)

    def __getattr__(self, column):
        return None

    def __deepcopy__(self, memo):
        return self

    def __repr__(self):
        return f"Row({vars(self)})"


@dataclass(eq=False)
class Composition:
    """The whole index from the close of `date`. `sizes` are weights, or share counts."""

    date: date
    fixing_date: date | None = None
    in_shares: bool = False
    sizes: dict[str, Decimal] = field(default_factory=dict)
    reserves: list[str] = field(default_factory=list)
    selected: date | None = None
    capping_factors: dict[str, Decimal] = field(default_factory=dict)  # of the members that a limit held
    by_factors: bool = False  # its weights are nothing but floating values times those factors

    @property
    def pending_from(self):
        return min(day for day in (self.date, self.fixing_date, self.selected) if day)


class Facts:
    def __init__(self, tables):
        def rows(kind):
            return [Row(cells) for cells in tables.get(kind, ())]

        def oldest_first(kind):
            return sorted(rows(kind), key=lambda row: row.since or row.date or date.min)

        self.securities = grouped(oldest_first("securities"), "id")
        self.closes = grouped(rows("prices"), "date")
        self.fx, self.taxes = oldest_first("fx"), oldest_first("taxes")
        self.fixings = {(row.id, row.date): row.rate for row in rows("rates")}
        self.holidays = {(row.calendar, row.date): row.status or "closed" for row in rows("holidays")}
        self.actions = treated(rows("actions"), rows("treatments"))
        self.compositions = [composition(each) for each in grouped(oldest_first("weights"), "date").values()]
        self.compositions += [
            Composition(row.effective, sizes={id_: number(weight) for id_, weight in row.weights.items()})
            for row in rows("motions")
            if row.kind == "settle" and row.weights
        ]
        self.compositions.sort(key=lambda each: each.date)
        self.counts = grouped(oldest_first("shares"), "id")
        self.lists, self.memberships = oldest_first("universe"), oldest_first("memberships")
        self.references, self.attributes = oldest_first("reference-prices"), oldest_first("attributes")
        self.disruptions = oldest_first("disruptions")
        self.motions = grouped(rows("motions"), "kind")
        self.member_changes = [row for row in rows("motions") if row.kind in ("add", "remove", "replace")]

    def attribute(self, id_, name, day):
        """A security's currency, country or exchange on a day. Its first row also holds for earlier days."""
        first, *changes = self.securities[id_]
        values = [getattr(row, name) for row in (first, *(row for row in changes if (row.since or day) <= day))]
        return next((value for value in reversed(values) if value), None)


def grouped(rows, column):
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, column)].append(row)
    return groups


def treated(actions, treatments):
    """The actions that this index sees, each with the `treatment` and `successor` that it was last given."""
    for row in treatments:
        for action in actions:
            if (action.id, action.ex_date, action.type, action.ref) == (row.id, row.ex_date, row.type, row.ref):
                action.treatment = None if row.treatment == "rulebook" else row.treatment
                action.successor = row.successor
    return [action for action in actions if action.treatment != "ignore"]


def composition(rows):
    found = Composition(rows[0].date, selected=rows[0].selected, by_factors=bool(rows[0].by_factors))
    found.capping_factors = {row.id: row.capping_factor for row in rows if row.capping_factor}
    for row in sorted(rows, key=lambda row: int(row.reserve or 0)):
        found.fixing_date = found.fixing_date or (row.fixing_date if row.fixing_date != row.date else None)
        found.reserves += [row.id] if row.reserve else [id_ for id_ in row.reserves or () if id_ not in found.reserves]
        if size := row.weight or row.shares:
            found.sizes[row.id], found.in_shares = size, not row.weight
    return found
