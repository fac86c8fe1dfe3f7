"""What must hold in any market. HYPOTHESIS_PROFILE=search tries many more."""

import random
from contextlib import contextmanager
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from indexdesk import Desk
from projections.history.official import OfficialHistory
from projections.levels import shortcuts
from projections.levels.variant import calculate_variant
from tests import story
from tests.calculator.actions import MERGERS, REMOVALS, TYPES
from tests.calculator.comparison import assert_agreement, record
from tests.calculator.made_up import made_up
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY

FORMULAS = ("divisor", "shares", "price")
VARIANTS = ("PR", "NTR", "GTR")
every_formula = pytest.mark.parametrize("formula", FORMULAS)
formulas = st.sampled_from(FORMULAS)
chances = st.randoms(use_true_random=True)
# A market comes from one seed, which shrinking cannot make simpler.
many = settings(max_examples=settings().max_examples // 3, phases=[Phase.generate])
# For the properties that close or read a ledger many times over.
fewer = settings(many, max_examples=settings().max_examples // 6)
# Rules under which every made-up market can be calculated to its end.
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
        path = new_ledger()
        facts = {kind: rows for kind, rows in case.facts.items() if kind not in without}
        if rules and "actions" in facts:
            facts["actions"] = [row | {"announced": row["ex_date"]} for row in facts["actions"]]
        with Desk(path, actor="operator") as desk:
            record(desk, case.rulebook | rules, facts)
            yield desk
        path.unlink()

    return opened


def closed(desk, case):
    desk.close("IDX", through=case.days[-1])
    return list(desk.levels("IDX"))


def test_the_made_up_markets_hold_every_type_of_action_and_every_awkward_day():
    cases = [made_up(random.Random(seed), "divisor") for seed in range(20)]
    actions = [(case, row) for case in cases for row in case.facts["actions"]]

    assert {row["type"] for _, row in actions} == set(TYPES)
    assert any(row["ex_date"] not in case.days and row["ex_date"] > case.days[0] for case, row in actions)
    assert len({(id(case), row["id"], row["ex_date"]) for case, row in actions}) < len(actions)
    assert any(row["fixing_date"] for case in cases for row in case.facts["weights"])


@every_formula
@many
@given(chance=chances)
def test_the_fast_path_equals_the_calculator(ledger_of, formula, chance):
    case = made_up(chance, formula)
    with ledger_of(case) as desk:
        assert assert_agreement(desk, case) is None


@every_formula
@many
@given(chance=chances)
def test_at_theoretical_prices_a_level_loses_only_what_it_is_meant_to(ledger_of, formula, chance):
    case = made_up(chance, formula, neutral=True)
    lossy = {"PR": ["dividend"], "NTR": ["dividend", "special_dividend"], "GTR": []}
    with ledger_of(case) as desk:
        assert assert_agreement(desk, case) is None
        for variant in VARIANTS:
            for before, after in pairwise(desk.levels("IDX", variant=variant)):
                actions = [row for row in case.facts["actions"] if before.date < row["ex_date"] <= after.date]
                if any(
                    row["type"] in lossy[variant] or (row["type"] in REMOVALS and "price" in row) for row in actions
                ):
                    assert after.level <= before.level
                else:
                    assert after.level == pytest.approx(before.level, abs=Decimal("1e-6"))


@many
@given(chance=chances, formula=formulas, days=st.integers(1, 4), notice=st.integers(0, 2))
def test_neutral_actions_and_rebalances_never_move_the_level(ledger_of, chance, formula, days, notice):
    case = made_up(chance, formula, neutral=True)
    actions = case.facts["actions"]
    actions[:] = [row | {"price": None} if row["type"] in REMOVALS else row for row in actions]
    # During a notice period a stock merger is a swap, whose terms reach the level.
    notice *= not any("other_id" in row and row["type"] in MERGERS for row in actions)
    rules = {"composition": {"method": "supplied", "rebalance_days": days}, "actions": {"notice_days": notice}}
    with ledger_of(case, variants=["GTR"], **rules) as desk:
        assert {row.level for row in closed(desk, case)} == {case.rulebook["base_level"]}


@fewer
@given(chance=chances, formula=formulas, rules=policies)
def test_closing_day_by_day_equals_closing_at_once(ledger_of, chance, formula, rules):
    case = made_up(chance, formula)
    with ledger_of(case, **rules) as at_once, ledger_of(case, without=("prices", "fx"), **rules) as daily:
        to_come = {kind: case.facts[kind] for kind in ("prices", "fx")}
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
    tables = {kind: list(rows) for kind, rows in case.facts.items() if kind != "securities"}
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
    quoted = chance.choice([row for row in case.facts["prices"] if row["date"] <= middle])

    def answers(**when):
        return (
            [list(desk.levels("IDX", view=view, **when)) for view in ("official", "published", "corrected")],
            [list(desk.holdings("IDX", middle, at=at, **when)) for at in ("close", "next-open")],
            list(desk.prices(quoted["id"], **when)),
            list(desk.audit("IDX", middle, **when).members),
        )

    with ledger_of(case) as desk:
        wrong = [quoted | {"close": round(quoted["close"] * Decimal("1.01"), 6)}]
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
        return {variant: [level for run in replay.periods for level in run.levels(variant)[0]] for variant in VARIANTS}

    with ledger_of(case, **rules) as desk:
        history = OfficialHistory(desk._ledger.read(), "IDX")
        whole, parts = history.replay(case.days[-1]), []
        for day in sorted({*chance.sample(case.days, 8), case.days[-1]}):
            parts.append(history.replay(day, resume=parts[-1] if parts else None))

    assert whole.stop is None
    assert [line for part in parts for line in part.lines()] == whole.lines()
    assert {variant: [level for part in parts for level in bits(part)[variant]] for variant in VARIANTS} == bits(whole)


@pytest.mark.parametrize("shortcut", [shortcuts.until_an_action, shortcuts.through_plain_dividends])
@fewer
@given(chance=chances, formula=formulas, rules=policies)
def test_a_shortcut_gives_the_same_bits_as_going_day_by_day(ledger_of, shortcut, chance, formula, rules):
    case = made_up(chance, formula, length=33)
    with ledger_of(case, **rules) as desk:
        (period,) = OfficialHistory(desk._ledger.read(), "IDX").replay(case.days[-1]).periods
        for variant in VARIANTS:
            plain, quick = (
                calculate_variant(period.inputs, variant, None, way) for way in (shortcuts.day_by_day, shortcut)
            )

            assert len(plain.spans) == len(case.days)
            assert quick.divisors == plain.divisors
            assert np.array_equal(quick.values, plain.values, equal_nan=True)
            assert [repr(step.changes) for step in quick.steps] == [repr(step.changes) for step in plain.steps]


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
