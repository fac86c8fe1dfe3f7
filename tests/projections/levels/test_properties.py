"""What must hold in any market. HYPOTHESIS_PROFILE=search tries many more."""

import random
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import pytest
from hypothesis import SteppedRebalance, given, settings
from hypothesis import strategies as st

from indexdesk import Desk
from projections.history.official import OfficialHistory
from tests import story
from tests.calculator.index import calculate
from tests.calculator.made_up import made_up
from tests.calculator.market import REMOVALS, TABLE
from tests.calculator.rows import files, rulebook
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY

FORMULAS = ("divisor", "shares", "price")
VARIANTS = ("PR", "NTR", "GTR")
every_formula = pytest.mark.parametrize("formula", FORMULAS)
formulas = st.sampled_from(FORMULAS)
chances = st.randoms(use_true_random=True)
# A market comes from one seed, which shrinking cannot make simpler.
many = settings(max_examples=settings().max_examples // 3, phases=[SteppedRebalance.generate])
# For the properties that close or read a ledger many times over.
fewer = settings(many, max_examples=settings().max_examples // 6)
# Rules that the calculator does not know. The engine must still agree with itself under them.
policies = st.sampled_from(
    [
        {},
        {"actions": {"leavers": "freeze"}},
        {"actions": {"notice_days": 2, "stock_merger": "exchange"}},
        {"actions": {"notice_days": 2}, "composition": {"method": "supplied", "rebalance_days": 3}},
        {"actions": {"leavers": "freeze"}, "composition": {"method": "supplied", "rebalance_days": 2}},
    ]
)


@pytest.fixture(scope="module")
def ledger_of(new_ledger):
    """A desk on a new ledger with a case's index and facts, but for the kinds in `without`."""

    @contextmanager
    def opened(case, without=(), **rules):
        tables = files(case)
        tables["actions"] = [row | {"announced": row["ex_date"]} for row in tables["actions"]]
        path = new_ledger()
        with Desk(path, actor="operator") as desk:
            desk.define(rulebook(case, **rules))
            for kind, rows in tables.items():
                if rows and kind not in without:
                    desk.import_(kind, rows)
            yield desk
        path.unlink()

    return opened


def closed(desk, case):
    desk.close("IDX", through=case.days[-1])
    return list(desk.levels("IDX"))


def assert_equals_the_calculator(desk, case):
    # Floats may put a level that is within a hair of a tie on its other side.
    hair = Decimal("1e-11")
    for variant in VARIANTS:
        closes = calculate(case, variant)
        for row, close in zip(desk.levels("IDX", variant=variant), closes, strict=True):
            assert row.date == close.day
            assert row.level in {case.rounded("level", close.level * (1 + side)) for side in (-hair, hair)}, row
            assert (row.divisor or 1) == pytest.approx(close.divisor, rel=hair), row
        held = {row.id: row.shares for row in desk.holdings("IDX", case.days[-1], variant=variant)}
        assert held == pytest.approx(closes[-1].shares, rel=hair)


def test_the_made_up_markets_hold_every_type_of_action_and_every_awkward_day():
    cases = [made_up(random.Random(seed), "divisor") for seed in range(20)]
    actions = [(case, action) for case in cases for action in case.actions]

    assert {action.type for _, action in actions} == set(TABLE)
    assert any(action.ex_date not in case.days and action.ex_date > case.days[0] for case, action in actions)
    assert any(len({(each.id, each.ex_date) for each in case.actions}) < len(case.actions) for case in cases)
    assert any(each.fixing_date for case in cases for each in case.compositions.values())


@every_formula
@many
@given(chance=chances)
def test_the_fast_path_equals_the_calculator(ledger_of, formula, chance):
    case = made_up(chance, formula)
    with ledger_of(case) as desk:
        closed(desk, case)
        assert_equals_the_calculator(desk, case)


@every_formula
@many
@given(chance=chances)
def test_at_theoretical_prices_a_level_loses_only_what_it_is_meant_to(ledger_of, formula, chance):
    case = made_up(chance, formula, neutral=True)
    lossy = {"PR": ["dividend"], "NTR": ["dividend", "special_dividend"], "GTR": []}
    with ledger_of(case) as desk:
        closed(desk, case)
        assert_equals_the_calculator(desk, case)
        for variant in VARIANTS:
            for before, after in pairwise(desk.levels("IDX", variant=variant)):
                actions = [each for each in case.actions if before.date < each.ex_date <= after.date]
                if any(
                    each.type in lossy[variant] or (each.type in REMOVALS and each.price is not None)
                    for each in actions
                ):
                    assert after.level <= before.level
                else:
                    assert after.level == pytest.approx(before.level, abs=Decimal("1e-6"))


@many
@given(chance=chances, formula=formulas, days=st.integers(1, 4), notice=st.integers(0, 2))
def test_neutral_actions_and_rebalances_never_move_the_level(ledger_of, chance, formula, days, notice):
    case = made_up(chance, formula, neutral=True)
    case.actions = [replace(each, price=None) if each.type in REMOVALS else each for each in case.actions]
    # During a notice period a stock merger is a swap, whose terms reach the level.
    notice *= not any(each.other_id and each.type in ("merger", "takeover") for each in case.actions)
    rules = {"composition": {"method": "supplied", "rebalance_days": days}, "actions": {"notice_days": notice}}
    with ledger_of(case, variants=["GTR"], **rules) as desk:
        assert {row.level for row in closed(desk, case)} == {case.base_level}


@fewer
@given(chance=chances, formula=formulas, rules=policies)
def test_closing_day_by_day_equals_closing_at_once(ledger_of, chance, formula, rules):
    case = made_up(chance, formula)
    with ledger_of(case, **rules) as at_once, ledger_of(case, without=("prices", "fx"), **rules) as daily:
        to_come = {kind: files(case)[kind] for kind in ("prices", "fx")}
        for day in case.days:
            for kind, rows in to_come.items():
                if arrived := [row for row in rows if row["date"] <= day]:
                    daily.import_(kind, arrived)
                to_come[kind] = [row for row in rows if row["date"] > day]
            daily.close("IDX", through=day)

        assert list(daily.levels("IDX")) == closed(at_once, case)


@fewer
@given(chance=chances, formula=formulas)
def test_the_order_of_imports_and_rows_does_not_matter(ledger_of, chance, formula):
    case = made_up(chance, formula)
    tables = files(case)
    del tables["securities"]
    imports = []
    for kind, rows in tables.items():
        chance.shuffle(rows)
        # A composition is one fact, so its rows come together.
        cut = 0 if kind == "weights" else chance.randint(0, len(rows))
        imports += [(kind, part) for part in (rows[:cut], rows[cut:]) if part]
    chance.shuffle(imports)
    with ledger_of(case) as in_order, ledger_of(case, without=tables) as shuffled:
        for kind, rows in imports:
            shuffled.import_(kind, rows)

        assert closed(shuffled, case) == closed(in_order, case)
        assert list(shuffled.holdings("IDX", case.days[-1])) == list(in_order.holdings("IDX", case.days[-1]))


@fewer
@given(chance=chances, formula=formulas)
def test_as_of_an_earlier_position_returns_what_was_returned_then(ledger_of, chance, formula):
    case = made_up(chance, formula)
    middle = chance.choice(case.days[1:-1])
    day, id_ = chance.choice([key for key in case.closes if key[0] <= middle])

    def answers(**when):
        return (
            [list(desk.levels("IDX", view=view, **when)) for view in ("official", "published", "corrected")],
            [list(desk.holdings("IDX", middle, at=at, **when)) for at in ("close", "next-open")],
            list(desk.prices(id_, **when)),
            list(desk.audit("IDX", middle, **when).members),
        )

    with ledger_of(case) as desk:
        wrong = [{"date": day, "id": id_, "close": round(case.closes[day, id_] * Decimal("1.01"), 6)}]
        then = {}
        for step in (
            lambda: desk.close("IDX", through=middle),
            lambda: desk.import_("prices", wrong, correct=True, reason="The vendor's correction"),
            lambda: desk.recalculate("IDX", reason="By the policy"),
            lambda: desk.close("IDX", through=case.days[-1]),
        ):
            step()
            then[desk.position] = answers()

        assert {position: answers(as_of=position) for position in then} == then


@fewer
@given(chance=chances, formula=formulas, rules=policies)
def test_every_audit_recomputes_the_published_level(ledger_of, chance, formula, rules):
    case, variant = made_up(chance, formula), chance.choice(VARIANTS)
    with ledger_of(case, **rules) as desk:
        for row in closed(desk, case):
            if row.variant == variant:
                audit = desk.audit("IDX", row.date, variant=variant)
                assert (audit.matches, audit.recomputed) == (True, row.level)


@many
@given(chance=chances, formula=formulas, rules=policies)
def test_a_resumed_replay_gives_the_same_bits_as_a_whole_one(ledger_of, chance, formula, rules):
    case = made_up(chance, formula, length=33)

    def bits(replay):
        return {variant: [level for part in replay.parts for level in part.levels(variant)[0]] for variant in VARIANTS}

    with ledger_of(case, **rules) as desk:
        basis = OfficialHistory(desk._ledger.read(), "IDX")
        whole, parts = basis.replay(case.days[-1]), []
        for day in sorted({*chance.sample(case.days, 8), case.days[-1]}):
            parts.append(basis.replay(day, resume=parts[-1].states if parts else None))

    assert whole.stop is None
    assert [line for part in parts for line in part.lines()] == whole.lines()
    assert {variant: [level for part in parts for level in bits(part)[variant]] for variant in VARIANTS} == bits(whole)


@fewer
@given(
    formula=formulas,
    percent=st.integers(1, 99),
    ratio=st.sampled_from([(2, 1), (5, 4), (1, 10), (20, 1)]),
    ex_day=st.sampled_from([2, 3]),
    splitter=st.sampled_from(["OLD", "NEW"]),
)
def test_a_split_between_fixing_day_and_rebalance_leaves_the_target_weights(
    new_ledger, formula, percent, ratio, ex_day, splitter
):
    closes = {"OLD": [50] * 5, "NEW": [80] * 5}
    closes[splitter][ex_day:] = [Decimal(closes[splitter][0]) * ratio[1] / ratio[0]] * (5 - ex_day)
    with Desk(new_ledger(), actor="operator") as desk:
        story.securities(desk, "OLD", "NEW")
        story.define(desk, formula=formula)
        story.prices(desk, **closes)
        story.weights(desk, MONDAY, OLD=1)
        story.weights(desk, THURSDAY, fixing_date=TUESDAY, OLD=percent, NEW=100 - percent)
        story.action(desk, "split", splitter, WEDNESDAY if ex_day == 2 else THURSDAY, ratio="{}:{}".format(*ratio))
        desk.close("IDX")

        assert {row.id: row.weight * 100 for row in desk.holdings("IDX", FRIDAY)} == {
            "OLD": percent,
            "NEW": 100 - percent,
        }
        assert story.levels(desk) == ["1000.00"] * 5
