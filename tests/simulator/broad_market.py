"""The tiny market with all that a benchmark follows: counts, lists, references, attributes and a new listing."""

from tests.simulator.market import CHILD, EXITS, IDS, LEAD, LISTING, Market, day

FIXING = "4PM"


class BroadMarket(Market):
    def __init__(self, chance, length):
        super().__init__(chance, length)
        self.fixing = FIXING if self.fx and chance.random() < 0.6 else None
        self.currencies[LISTING], self.listed_on = "USD", self.some_day()
        self.closes |= zip(((nth, LISTING) for nth in self.span if nth >= self.listed_on), self._walk(67), strict=False)
        others = [id_ for id_ in IDS if id_ != self.hot_id]
        self.lists = {-LEAD: {*chance.sample(others, chance.randint(4, 5)), *[self.hot_id] * (chance.random() < 0.7)}}
        changes = [(self.some_day(), self.some_id()) for _ in range(chance.randint(1, 3))]
        changes += [(self.listed_on, LISTING)] * (chance.random() < 0.6)
        changes += [(nth + chance.randint(0, 2), CHILD) for nth, _ in self._acted("spin_off")[: chance.randint(0, 1)]]
        for nth, id_ in sorted(changes):
            self.lists[nth] = self.lists[max(self.lists)] ^ {id_}
        self.counts = self._counts()
        self.references = self._references()
        self.twins = self.hot_id, chance.choice(others)

    def exchange_rates(self, days):
        return [row | ({"fixing": self.fixing} if self.fixing else {}) for row in super().exchange_rates(days)]

    def other_exchange_rates(self, days):
        """The series that no index reads."""
        name = {} if self.fixing else {"fixing": FIXING}
        return [row | name | {"rate": round(row["rate"] * 1.02, 4)} for row in super().exchange_rates(days)]

    def universe(self, nth, ids=None):
        return super().universe(nth, ids or sorted(self.lists[max(each for each in self.lists if each <= nth)]))

    def share_counts(self):
        """The first of each security."""
        return list({id_: row for (_, id_), row in sorted(self.counts.items(), reverse=True)}.values())

    def attributes(self):
        regions = [(id_, "region", "south" if id_ in "BE" else "north") for id_ in self.currencies]
        companies = [(id_, "company", "twins") for id_ in self.twins]
        return [dict(zip(("id", "attribute", "value"), each, strict=True)) for each in regions + companies]

    def _acted(self, *types):
        return [(nth, row["id"]) for nth, row in self.actions if row["type"] in types]

    def _counts(self):
        """By day and id. A count tends to fall on or just after an action, which it may or may not allow for."""
        chance, found = self.chance, {}
        first = dict.fromkeys(IDS, -LEAD) | {LISTING: self.listed_on - chance.randint(0, 1)}
        if spin_offs := self._acted("spin_off"):
            first[CHILD] = spin_offs[0][0] + chance.choice([0, 0, 1])
        for place, (id_, nth) in enumerate(first.items()):
            found[nth, id_] = {"shares": 1000 + 137 * place, "free_float": chance.choice([1, 0.85, 0.6])}
        later = [(self.some_day(), self.some_id()) for _ in range(chance.randint(1, 3))]
        later += [(nth + chance.randint(0, 2), id_) for nth, id_ in self._acted("rights", "split", "buyback")]
        for nth, id_ in later:
            shares = round(found[first[id_], id_]["shares"] * chance.choice([1.013, 1.037, 1.25, 0.9, 2]))
            found[nth, id_] = {"shares": shares, **chance.choice([{}, {}, {}, {"free_float": 0.7}, {"free_float": 0}])}
        return {(nth, id_): {"date": day(nth), "id": id_, **row} for (nth, id_), row in found.items()}

    def _references(self):
        """By day and id. The exchange rounds to its ticks, or knows of something that the desk does not."""
        chance = self.chance
        days = {(nth, row["id"]) for nth, row in self.actions if row["type"] not in EXITS}
        days |= {(nth, CHILD) for nth, _ in self._acted("spin_off")} | {(self.some_day(), self.some_id())}
        prices = {key: self.openings[key] for key in sorted(days) if key in self.openings} | {
            (self.listed_on, LISTING): 61
        }
        return {
            (nth, id_): {"date": day(nth), "id": id_, "price": round(price * chance.choice([1, 1, 0.97]), 2)}
            for (nth, id_), price in prices.items()
            if chance.random() < 0.7 and nth != self.holiday
        }
