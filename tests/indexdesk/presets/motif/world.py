"""A small market for the Motif preset in 2023, and the guideline's formulas written out apart from the product."""

from datetime import date, timedelta
from math import exp, log, sqrt

from tests import governance

INDEX = "MOTIF-AGING"
HOLIDAYS = {date(2022, 11, 24), date(2022, 12, 26)} | {
    date(2023, *day) for day in ((1, 2), (1, 16), (2, 20), (4, 7), (5, 29), (6, 19), (7, 4), (9, 4))
}
DAYS = [
    day
    for day in (date(2022, 11, 1) + timedelta(nth) for nth in range(350))
    if day.weekday() < 5 and day not in HOLIDAYS
]
START, INCEPTION, OBSERVATION = date(2023, 3, 1), date(2023, 4, 12), date(2023, 6, 16)
REBALANCE = [date(2023, 6, day) for day in (22, 23, 26, 27, 28)]
KNOWN = date(2023, 2, 15)
# By reset: the fixing of two London days before. 7 and 10 April are holidays there.
FIXINGS = {INCEPTION: (date(2023, 4, 6), 5.2), date(2023, 7, 3): (date(2023, 6, 29), 5.5)}
MILLION = 1_000_000


def after(day, count=1):
    return DAYS[DAYS.index(day) + count]


def between(first, last):
    return [day for day in DAYS if first <= day <= last]


class World:
    """Companies are added one by one, each fit for the index unless told otherwise. `record` imports them."""

    def __init__(self, desk, folder):
        self.desk, self.folder, self.closes = desk, folder, {}
        self.rows = {kind: [] for kind in ("securities", "shares", "fundamentals", "revenue-streams", "filings")}
        self.volumes = {}

    def company(
        self,
        id,
        *,
        cap=1000 * MILLION,
        close=10,
        volume=20 * MILLION,
        revenue=100 * MILLION,
        exposure=100,
        streams=None,
        text="We make therapies for cancer.",
        sector="Healthcare",
        industry=None,
    ):
        """`cap` is at a price of 10. `close` is a number, or a function of the day that gives None for no close."""
        self.closes[id] = {day: price for day in DAYS if (price := close(day) if callable(close) else close)}
        self.volumes[id] = volume if callable(volume) else lambda day: volume
        self.rows["securities"].append({"id": id, "currency": "USD", "sector": sector, "industry": industry})
        self.rows["shares"].append({"date": KNOWN, "id": id, "shares": cap // 10})
        self.rows["fundamentals"].append({"known": KNOWN, "id": id, "period_end": "2022-12-31", "revenue": revenue})
        whole = {"stream": "All", "revenue": revenue, "products": 1, "item": "Therapy", "company_share": exposure}
        self.rows["revenue-streams"] += [
            {"known": KNOWN, "id": id, "source": "10-K", **row} for row in ([whole] if streams is None else streams)
        ]
        self.rows["filings"].append((KNOWN, id, text))
        return self

    def record(self, *, through=DAYS[-1], limits=False, fixings=FIXINGS, **rules):
        """The 10% cap is off unless `limits` is set, as in the guideline's examples."""
        self.desk.import_("securities", [*self.rows["securities"], {"id": "SHV", "currency": "USD"}])
        self.closes["SHV"], self.volumes["SHV"] = dict.fromkeys(DAYS, 110), lambda day: MILLION
        self.prices(DAYS[0], through)
        for kind in ("shares", "fundamentals", "revenue-streams"):
            if self.rows[kind]:
                self.desk.import_(kind, self.rows[kind])
        self.file(*self.rows["filings"])
        self.desk.import_("rates", [{"date": day, "id": "USD3M", "rate": rate} for day, rate in fixings.values()])
        book = {"extends": "motif-aging-of-america", "start": START, "rounding": {"level": 8}}
        book["overlays"] = {"TR": {"start": INCEPTION}}
        book["composition"] = {} if limits else {"limits": {"bounds": {"method": "none"}}}
        self.desk.define(book | rules)
        governance.committee(self.desk)
        return self

    def prices(self, first, last):
        rows = [
            {"date": day, "id": id_, "close": close, "volume": self.volumes[id_](day)}
            for id_, closes in self.closes.items()
            for day, close in closes.items()
            if first <= day <= last
        ]
        self.desk.import_("prices", rows)

    def file(self, *filings):
        lines = ["filed,id,file"]
        for filed, id_, text in filings:
            (self.folder / f"{id_}-{filed}.txt").write_text(f"The annual report. {text}")
            lines.append(f"{filed},{id_},{id_}-{filed}.txt")
        (self.folder / "manifest.csv").write_text("\n".join(lines))
        self.desk.import_("filings", self.folder / "manifest.csv")

    def close(self, through=START):
        self.desk.close(INDEX, through=through)
        return self

    def approve(self, kind, on, **terms):
        return governance.approve(self.desk, kind, INDEX, on, **terms)

    def why(self, id):
        return self.desk.why(INDEX, id)

    def weights(self):
        """The last selection's, in percent."""
        return {each.id: float(each.weight * 100) for each in self.desk.selection(INDEX).candidates if each.selected}

    def shares(self, day):
        return {each.id: float(each.shares) for each in self.desk.holdings(INDEX, day)}

    def levels(self, variant):
        return {each.date: each.level and float(each.level) for each in self.desk.levels(INDEX, variant=variant)}

    def statuses(self, day):
        return {each.variant: each.status for each in self.desk.levels(INDEX, from_=day, to=day)}

    def working(self, day, what):
        return next(each for each in self.desk.audit(INDEX, day, variant="ER").workings if each.what == what)


def swinging(size, period):
    """A price near 10 that goes up and down by `size` percent, and is 10 at the start."""
    return lambda day: round(10 + size / 10 * ((DAYS.index(day) - DAYS.index(START)) % period), 4)


def worth(shares, closes, days):
    """The base index, with a missing close carried."""

    def price(id_, day):
        return closes[id_].get(day) or price(id_, after(day, -1))

    return {day: sum(count * price(id_, day) for id_, count in shares.items()) for day in days}


def base_weight(base, day):
    window = [after(day, -back) for back in range(2, 22)]
    volatility = sqrt(252 / 20 * sum(log(base[each] / base[after(each, -1)]) ** 2 for each in window))
    return min(1, 0.07 / volatility)


def total_and_excess_return(base, weight=None, rates=None):
    """`weight` gives the base weight set on a day, and `rates` the percentage of each reset."""
    weight = weight or (lambda day: base_weight(base, day))
    rates = rates or {reset: rate for reset, (_, rate) in FIXINGS.items()}
    money, total, excess = {INCEPTION: 100}, {INCEPTION: 100}, {INCEPTION: 100}
    for day in between(after(INCEPTION), max(base)):
        eve, reset = after(day, -1), max(each for each in rates if each < day)
        fraction, rate, held = (day - reset).days / 360, rates[reset] / 100, weight(eve)
        money[day] = money[reset] * (1 + rate * fraction)
        total[day] = total[eve] * (base[day] / base[eve] * held + money[day] / money[eve] * (1 - held))
        excess[day] = excess[reset] * (total[day] / total[reset] - rate * fraction) * exp(-0.0075 * fraction)
    return total, excess
