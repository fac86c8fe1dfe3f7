"""Whatever happens to a ledger, in whatever order, its three promises hold."""

from contextlib import ExitStack
from datetime import date

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from indexdesk import Desk
from tests.governance import approve, committee
from tests.story import MONDAY, define, securities, weekday, weights

# RESTATE always restates, TOP is built on it, and MIXED lets the committee choose any treatment.
INDICES = ("RESTATE", "TOP", "MIXED")
IDS = ("A", "B", "C", "D")
POLICIES = [
    {"method": "carry"},
    {"method": "suspend", "committee_after": 1000},
    {"method": "indicative"},
    {"method": "indicative", "missing_close": True},
]
OVERLAYS = {
    "variants": ["PR", "GTR", "CAPPED", "EXCESS"],
    "money_market": {"rate": "CASH", "fixing_days": 0},
    "overlays": {
        "CAPPED": {"method": "volatility-control", "on": "GTR", "cap": 20, "window": 2, "lag": 0},
        "EXCESS": {"method": "excess-return", "on": "CAPPED"},
    },
}
FEATURES = [{}, OVERLAYS, {"composition": {"method": "supplied", "rebalance_days": 3}}]
ACTIONS = {"split": {"ratio": "2:1"}, "dividend": {"amount": 1}, "special_dividend": {"amount": 2}}

closes = st.integers(9000, 11000).map(lambda cents: cents / 100)
days_back = st.integers(-1, 5)
members = st.sampled_from(IDS[:3])
treatments = st.lists(st.sampled_from(["leave", "forward", "restate-levels", "restate"]), min_size=1, max_size=3)


class Ledger(RuleBasedStateMachine):
    """Beside the ledger, it keeps only the latest word on each fact."""

    def __init__(self, new_ledger):
        super().__init__()
        self.new_ledger, self.desks = new_ledger, ExitStack()
        self.prices, self.actions, self.weights, self.disruptions, self.motions = {}, {}, {}, {}, []
        self.first_published = {index: [] for index in INDICES}
        self.today, self.closed, self.interest = -1, 0, 5

    def teardown(self):
        self.desks.close()

    def new_desk(self, indices):
        desk = self.desks.enter_context(Desk(self.new_ledger(), actor="operator"))
        securities(desk, *IDS)
        committee(desk)
        self.record_interest(desk)
        define(desk, "RESTATE", **self.rules)
        define(desk, "TOP")
        weights(desk, index="TOP", **{"RESTATE:GTR": 0.5, "B": 0.5})
        if "MIXED" in indices:
            by_committee = {"treatment": "committee"}
            define(desk, "MIXED", corrections={"data": by_committee, "event": by_committee}, **self.rules)
        return desk

    def record_interest(self, desk):
        rows = [{"date": weekday(nth), "id": "CASH", "rate": self.interest} for nth in range(40)]
        desk.import_("rates", rows, correct=True, reason="The fixing")

    def day(self, back):
        """A recent day or the next, but never the start."""
        return weekday(max(1, self.today - back))

    @initialize(
        formula=st.sampled_from(["divisor", "shares"]),
        policy=st.sampled_from(POLICIES),
        rounding=st.sampled_from([{}, {"divisor": 6, "shares": 6}]),
        feature=st.sampled_from(FEATURES),
    )
    def start(self, formula, policy, rounding, feature):
        self.rules = {"formula": formula, "disruption": policy, "variants": ["PR", "GTR"], "rounding": rounding}
        self.rules |= feature
        self.desk = self.new_desk(INDICES)
        self.supply_weights(MONDAY, (50, 30, 20), None)
        for row in ((100, 100, 100, 100), (101, 99, 102, 98), (103, 97, 101, 99)):
            self.import_a_day(row)
        self.decide_and_close(["restate"])

    @rule(row=st.tuples(*[closes | closes | st.none()] * len(IDS)))
    def import_a_day(self, row):
        self.today += 1
        self.record_prices({(weekday(self.today), id_): close for id_, close in zip(IDS, row, strict=True) if close})

    @rule(back=days_back, id_=members, close=closes)
    def correct_or_deliver_a_price(self, back, id_, close):
        self.record_prices({(weekday(max(0, self.today - back)), id_): close})

    def record_prices(self, prices):
        self.prices |= prices
        if prices:
            self.desk.import_("prices", price_rows(prices), correct=True, reason="The vendor's word")

    @precondition(lambda self: "overlays" in self.rules)
    @rule(rate=st.integers(1, 30))
    def correct_the_interest_rate(self, rate):
        self.interest = rate
        self.record_interest(self.desk)

    @rule(back=days_back, id_=members)
    def retract_a_price(self, back, id_):
        if self.prices.pop((day := self.day(back), id_), None):
            self.desk.retract("prices", [{"date": day, "id": id_}], reason="It never traded")

    @rule(back=days_back, id_=members, type_=st.sampled_from(sorted(ACTIONS)))
    def record_an_action(self, back, id_, type_):
        row = {"ex_date": self.day(back), "id": id_, "type": type_, "ref": str(self.day(back)), **ACTIONS[type_]}
        if sum(each["id"] == id_ for each in self.actions.values()) < 3:
            self.actions[self.day(back), id_, type_] = row
            self.desk.import_("actions", [row])

    @precondition(lambda self: self.actions)
    @rule(nth=st.integers(0, 9))
    def retract_an_action(self, nth):
        self.desk.retract("actions", [self.actions.pop(one_of(self.actions, nth))], reason="Cancelled")

    @rule(back=days_back, sizes=st.sampled_from([(20, 20, 60), (70, 30, 0), (10, 45, 45)]), fixed=st.booleans())
    def record_or_correct_weights(self, back, sizes, fixed):
        self.supply_weights(day := self.day(back), sizes, weekday(-1, day) if fixed else None)

    def supply_weights(self, day, sizes, fixing_date):
        rows = [
            {"date": day, "id": id_, "weight": size, "fixing_date": fixing_date}
            for id_, size in zip(IDS, sizes, strict=False)
            if size
        ]
        self.weights[day] = [row | {"index": "RESTATE"} for row in rows]
        both = [row | {"index": index} for index in ("RESTATE", "MIXED") for row in rows]
        self.desk.import_("weights", both, correct=True, reason="The sponsor's word")

    @precondition(lambda self: len(self.weights) > 1)
    @rule(nth=st.integers(0, 9))
    def retract_weights(self, nth):
        del self.weights[day := one_of(self.weights.keys() - {MONDAY}, nth)]
        rows = [{"date": day, "index": index} for index in ("RESTATE", "MIXED")]
        self.desk.retract("weights", rows, reason="Sent in error")

    @rule(back=days_back, id_=members, retract=st.booleans())
    def declare_lift_or_retract_a_disruption(self, back, id_, retract):
        if id_ not in self.disruptions:
            self.disruptions[id_] = {"since": self.day(back)}
            self.desk.disruption.declare(security=id_, since=self.day(back), reason="Halted")
        elif retract:
            self.desk.disruption.retract(security=id_, since=self.disruptions.pop(id_)["since"], reason="No halt")
        else:
            spell = self.disruptions[id_]
            spell["lifted"] = max(self.day(back), weekday(1, spell["since"]))
            self.desk.disruption.lift(security=id_, on=spell["lifted"], correct=True, reason="Trading again")

    @rule(kind=st.sampled_from(["amend", "add", "remove", "set-price"]), back=days_back)
    def pass_a_motion(self, kind, back):
        earlier = sum(each == kind for each, _ in self.motions)
        terms = {
            "amend": {"changes": {"rounding": {"level": 3 + earlier}}},
            "add": {"id": "D", "weight": "0.1"},
            "remove": {"id": "A"},
            "set-price": {"id": "B", "price": 95 + earlier, "effective": self.day(back)},
        }[kind]
        is_for_the_market = kind == "set-price" and self.rules["disruption"]["method"] == "indicative"
        if earlier < (1 if kind in ("add", "remove") else 3) and not is_for_the_market:
            self.motions.append((kind, {"effective": weekday(self.today + 1), **terms}))
            for index in ("RESTATE", "MIXED"):
                approve(self.desk, kind, index, on=weekday(self.today), **self.motions[-1][1])

    @rule(chosen=treatments)
    def decide(self, chosen):
        desk, on = self.desk, weekday(self.today)
        desk.recalculate("RESTATE", "TOP", reason="By the policy", on=on)
        nth = 0
        while desk.impact("MIXED", on=on):
            before, treatment = desk.levels("MIXED"), chosen[nth % len(chosen)]
            approve(desk, "correction", "MIXED", on=on, treatment=treatment)
            assert desk.notices("MIXED")[-1].treatment == treatment
            assert treatment.startswith("restate") or desk.levels("MIXED") == before
            nth += 1

    @rule(chosen=treatments)
    def decide_and_close(self, chosen):
        self.decide(chosen)
        self.desk.close(all=True, through=weekday(self.today))
        self.closed = self.today

    @rule(chosen=treatments, row=st.tuples(*[closes] * len(IDS)))
    def work_a_whole_day(self, chosen, row):
        self.import_a_day(row)
        self.decide_and_close(chosen)

    @rule(chosen=treatments)
    def compare_with_a_ledger_that_never_erred(self, chosen):
        self.decide(chosen)
        right = self.new_desk(("RESTATE", "TOP"))
        right.import_("prices", price_rows(self.prices))
        right.import_("weights", [row for rows in self.weights.values() for row in rows])
        if self.actions:
            right.import_("actions", list(self.actions.values()))
        for id_, spell in self.disruptions.items():
            right.disruption.declare(security=id_, reason="Halted", **spell)
        for kind, terms in self.motions:
            approve(right, kind, "RESTATE", **terms)
        right.close(all=True, through=weekday(self.closed))

        for index in ("RESTATE", "TOP"):
            assert substance(self.desk.levels(index)) == substance(right.levels(index))
        assert substance(self.desk.levels("MIXED", view="corrected")) == substance(right.levels("RESTATE"))

    @rule(back=days_back, index=st.sampled_from(INDICES), view=st.sampled_from(["official", "published"]))
    def replay_and_audit(self, back, index, view):
        assert self.desk.levels(index, view=view, fresh=True) == self.desk.levels(index, view=view)
        day = weekday(max(0, self.closed - max(back, 0)))
        for row in self.desk.levels(index, from_=day, to=day):
            assert self.desk.audit(index, day, variant=row.variant).matches

    @invariant()
    def what_was_published_never_changes(self):
        for index, before in self.first_published.items():
            now = list(self.desk.levels(index, view="published"))
            assert now[: len(before)] == before
            assert max(row.date for row in now) == weekday(self.closed)
            self.first_published[index] = now

    @invariant()
    def verify_passes(self):
        assert self.desk.verify().findings == ()


def one_of(keys, nth):
    return sorted(keys)[nth % len(keys)]


def price_rows(prices: dict[tuple[date, str], float]):
    return [{"date": day, "id": id_, "close": close} for (day, id_), close in prices.items()]


def substance(levels):
    return [row._replace(status=row.status.replace("restated", "final")) for row in levels]


def test_any_mix_of_imports_closes_corrections_decisions_and_disruptions(new_ledger):
    # Each example is a whole ledger's life, so it gets a share of the profile's examples.
    effort = settings(max_examples=settings().max_examples // 8, stateful_step_count=20)
    run_state_machine_as_test(lambda: Ledger(new_ledger), settings=effort)
