"""Unusual rules and events for a made-up market, aimed so that they meet on one security and within a day or two."""

from datetime import timedelta
from decimal import Decimal

from tests.calculator.actions import EXITS, HANDOUTS
from tests.calculator.made_up import ANCHOR, START, digits, made_up

TROUBLES = (
    "leavers",
    "treatments",
    "steps",
    "schedule",
    "disruptions",
    "motions",
    "overlays",
    "amendments",
    "oddities",
)


def troubled(random, formula, troubles):
    """The close may have to stop in such a market."""
    case = made_up(random, formula, length=15)
    maker = Troubles(random, case)
    for name in TROUBLES:
        if name in troubles:
            getattr(maker, name)()
    return case


class Troubles:
    def __init__(self, random, case):
        self.random, self.choice, (self.rules, self.facts, self.days) = random, random.choice, case
        self.exits = [row for row in self.facts["actions"] if row["type"] in EXITS]
        stirring = [row for row in self.facts["actions"] if "other_id" in row or row in self.exits]
        spots = [(row[key], row["ex_date"]) for row in stirring for key in ("id", "other_id") if key in row]
        spots += [(row["id"], row["date"]) for row in random.sample(self.facts["weights"], 2)]
        self.spots = random.sample(spots, 2)

    def chance(self, odds):
        return self.random.random() < odds

    def some(self, most):
        return range(self.random.randint(1, most))

    def near(self, day, shifts=(-1, 0, 0, 1, 2)):
        """A calculation day after the start."""
        place = sum(each < day for each in self.days) + self.choice(shifts)
        return self.days[min(max(place, 1), len(self.days) - 1)]

    def spot(self):
        """A security and a day on which something else is likely to happen."""
        id_, day = self.choice(self.spots)
        return id_ if self.chance(0.75) else self.choice("ABCDEF"), self.near(day)

    def price(self, id_, day):
        closes = [row["close"] for row in self.facts["prices"] if row["id"] == id_ and row["date"] <= day]
        return digits((closes or [Decimal(10)])[-1] * Decimal(self.random.uniform(0.7, 1.2)))

    def outsider(self):
        """A security that is in no composition, with a close on every day."""
        id_ = f"N{len(self.facts['securities'])}"
        self.facts["securities"].append({"id": id_, "currency": self.choice(["USD", "EUR"]), "country": "US"})
        for day in (START - timedelta(3), *self.days):
            self.facts["prices"].append({"date": day, "id": id_, "close": digits(Decimal(self.random.uniform(38, 42)))})
        return id_

    def entrant(self, instead_of):
        return self.choice(sorted(set("ABCDEF") - {instead_of})) if self.chance(0.3) else self.outsider()

    def action_policy(self):
        return {
            "leavers": self.choice(["pro-rata", "pro-rata", "freeze"]),
            "notice_days": self.choice([0, 1, 2, 3]),
            "minimum_members": self.choice([0, 0, 4, 5]),
            "stock_merger": self.choice(["keep-level", "exchange"]),
            "spin_off_on_rebalance": self.choice(["enter", "reinvest"]),
        }

    def disruption_policy(self):
        return self.choice(
            [
                {"method": "carry"},
                {"method": "suspend", "committee_after": self.choice([2, 8])},
                {"method": "indicative", "committee_price_from": 0, "missing_close": self.chance(0.3)},
            ]
        )

    def leavers(self):
        self.rules["actions"] = self.action_policy()
        spares = [self.outsider(), self.outsider()]
        for row in self.exits:
            row["announced"] = row["ex_date"] - timedelta(self.choice([0, 0, 1, 1, 3, 7]))
            if "other_id" in row and self.chance(0.3):
                row["other_id"] = spares[0]
            # Some go on trading.
            for day in self.days if self.chance(0.4) else ():
                if day >= row["ex_date"] and self.chance(0.6):
                    self.facts["prices"].append({"date": day, "id": row["id"], "close": self.price(row["id"], day)})
        for day in sorted({row["date"] for row in self.facts["weights"]}):
            rows = [row for row in self.facts["weights"] if row["date"] == day]
            left_out = sorted(set("ABCDEF") - {row["id"] for row in rows})
            for place, id_ in enumerate(self.random.sample(left_out + spares, 2), 1):
                reserve = {"id": id_, "reserve": place}
                self.facts["weights"].append({key: rows[0][key] for key in ("date", "index", "fixing_date")} | reserve)

    def treatments(self):
        for row in self.facts["actions"]:
            if row["type"] in EXITS:
                ways = ["pro-rata", "freeze", "replace", "replace", "ignore", None]
            else:
                can_reinvest = row["type"] == "dividend" or (row["type"] in HANDOUTS and "other_id" in row)
                ways = ["reinvest" if can_reinvest else None] * 3 + ["ignore"] + [None] * 4
            if way := self.choice(ways):
                treatment = {"treatment": way, "successor": self.entrant(row["id"]) if way == "replace" else None}
                self.facts["treatments"].append({key: row[key] for key in ("id", "ex_date", "type", "ref")} | treatment)

    def steps(self):
        self.rules["composition"] = {"method": "supplied", "rebalance_days": self.choice([2, 3, 5])}

    def schedule(self):
        """A scheduled rebalance that may have no weights, and that the committee may settle."""
        day = self.near(self.spot()[1], (0, 1, 2))
        self.rules["composition"] = self.rules.get("composition", {"method": "supplied"}) | {"scheduled": True}
        self.rules["schedule"] = {"rebalance": {"method": "every", "days": 28, "anchor": day}}
        if all(row["date"] != day for row in self.facts["weights"]) and self.chance(0.9):
            weights = self.choice([None, None, {ANCHOR: Decimal("0.6"), self.outsider(): Decimal("0.4")}])
            self.facts["motions"].append({"kind": "settle", "effective": day, "weights": weights})

    def disruptions(self):
        self.rules["disruption"] = self.disruption_policy()
        for row in self.facts["securities"]:
            row["exchange"] = "XONE" if row["id"] in "ACEWY" else "XTWO"
        targets = {}
        for _ in self.some(3):
            id_, since = self.spot()
            scope, target = self.choice([("security", id_)] * 6 + [("exchange", "XTWO"), ("all", "")])
            targets[target] = {
                "scope": scope,
                "target": target,
                "since": since,
                "lifted": since + timedelta(self.choice([1, 1, 2, 4, 6, 30] if scope == "security" else [1, 2])),
                "force_majeure": scope == "all" or self.chance(0.2),
                "limit_price": self.price(id_, since) if scope == "security" and self.chance(0.3) else None,
            }
        self.facts["disruptions"] = list(targets.values())

    def motions(self):
        for id_, day in sorted((self.spot() for _ in self.some(4)), key=lambda spot: spot[1]):
            kind = self.choice(["add", "remove", "replace"] * 2 + ["set-price"] * 5 + ["wait", "terminate"])
            price = self.choice([None, self.price(id_, day)])
            match kind:
                case "add":
                    size = self.choice([{"weight": Decimal("0.15")}, {"shares": 3}])
                    terms = {"effective": day, "id": self.entrant(ANCHOR)} | size
                case "remove":
                    terms = {"effective": day, "id": id_, "price": self.choice([price, price, 0])}
                case "replace":
                    terms = {"effective": day, "id": id_, "price": price, "successor": self.entrant(id_)}
                case "set-price":
                    until = self.choice([None, self.near(day, (0, 1, 3))])
                    terms = {"effective": day, "id": id_, "price": self.price(id_, day), "until": until}
                case "wait":
                    terms = {"until": self.near(day, (2, 4))}
                case _:
                    terms = {"effective": self.days[-2]}
            self.facts["motions"].append({"kind": kind} | terms)

    def overlays(self):
        basket, resets = self.choice(self.rules["variants"]), [f"{START + timedelta(nth):%m-%d}" for nth in (5, 9)]
        control = {"cap": self.choice([10, 40]), "window": self.choice([2, 3]), "lag": self.choice([0, 1, 2])}
        self.rules["variants"] = [*self.rules["variants"], "CASH", "VC", "ER"]
        self.rules["overlays"] = {
            "CASH": {"method": "money-market", "start": self.choice(self.days[:3])},
            "VC": {"method": "volatility-control", "on": basket, "stand_in_prices": self.chance(0.8)} | control,
            "ER": {"method": "excess-return", "on": self.choice(["VC", basket]), "deduction": Decimal("0.75")},
        }
        self.rules["money_market"] = {"rate": "RATE", "resets": resets, "fixing_days": self.choice([0, 2])}
        self.facts["rates"] = [
            {"date": START + timedelta(nth), "id": "RATE", "rate": digits(Decimal(self.random.uniform(-1, 9)))}
            for nth in range(-5, 16)
            if self.chance(0.98)
        ]
        for row in self.facts["disruptions"]:
            if row["scope"] == "security" and self.chance(0.5):
                terms = {
                    "effective": row["since"],
                    "id": row["target"],
                    "price": self.price(row["target"], row["since"]),
                }
                self.facts["motions"].append({"kind": "set-price", "purpose": "volatility"} | terms)

    def amendments(self):
        changes = [
            {"actions": self.action_policy()},
            {"disruption": self.disruption_policy()},
            {"composition": {"rebalance_days": self.choice([1, 2, 3])}},
            {"rounding": {self.choice(["level", "price", "fx", "shares"]): 4}},
        ]
        if "overlays" in self.rules:
            changes += [{"money_market": {"spread": 1}}, {"overlays": {"VC": {"cap": 20}}}]
        for day in sorted({self.spot()[1] for _ in self.some(2)}):
            self.facts["motions"].append({"kind": "amend", "effective": day, "changes": self.choice(changes)})

    def oddities(self):
        """A base at the open, a back-test, and a change of quote currency."""
        self.rules.update(base_at=self.choice(["open", "close"]), live=self.choice(self.days))
        id_, day = self.spot()
        own = next(row["currency"] for row in self.facts["securities"] if row["id"] == id_)
        # Units of a like size, so that the closes and the actions' terms stay plausible.
        other = {"GBp": "JPY", "JPY": "GBp", "USD": "EUR", "EUR": "GBP", "GBP": "USD"}[own]
        self.facts["securities"].append({"id": id_, "currency": other, "from": day})
