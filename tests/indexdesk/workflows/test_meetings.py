"""Figures, checks and approvals where two unusual things meet. Each right value is worked by hand."""

from contextlib import suppress

import pytest

from ledger.errors import BadInput, Stopped
from tests.governance import approve, committee
from tests.maintaining import benchmark, market
from tests.selecting import WEEKLY, stop
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    levels,
    prices,
    securities,
    weekday,
    weights,
)

BOOK = {"id": "IDX", "name": "Idx", "currency": "USD", "calendar": "weekdays", "start": MONDAY, "base_level": 1000}
DAILY = {"rate": "R", "resets": "daily", "fixing_days": 0}


def top(count, **more):
    pick = {"method": "top", "by": "price", "count": count}
    rules = {"method": "rules", "universe": {"method": "securities", "ids": ["A", "B"]}, "pick": pick}
    return BOOK | {"schedule": WEEKLY, "composition": rules} | more


def points(desk):
    return {row.name: float(row.points) for row in desk.attribution("IDX")}


def tried(desk, book):
    return [str(row.level) for row in desk.backtest(book).levels]


def euro(desk, start, *rates, **more):
    rows = [{"date": weekday(n, start), "base": "EUR", "quote": "USD", "rate": r} for n, r in enumerate(rates)]
    desk.import_("fx", [row | more for row in rows])


def controlled(desk, window):
    overlays = {"VC": {"method": "volatility-control", "on": "PR", "cap": 10, "window": window, "lag": 0}}
    desk.import_("rates", [{"date": MONDAY, "id": "R", "rate": 0}])
    return {"variants": ["PR", "VC"], "money_market": DAILY | {"stale_days": 30}, "overlays": overlays}


def one_day_turnover(desk):
    return float(desk.performance("IDX")[0].turnover) / 365.25


def new_fixing_from_thursday(desk, **rules):
    """The rate is 1 in both series, and the named one begins on the day that the index changes to it."""
    committee(desk)
    securities(desk, "A")
    securities(desk, "E", currency="EUR", country="DE")
    define(desk, **rules)
    weights(desk, A=0.5, E=0.5)
    prices(desk, A=[10, 10, 10, 10.4], E=[10, 10, 10, 10])
    euro(desk, MONDAY, 1, 1, 1)
    euro(desk, THURSDAY, 1, fixing="WM")
    approve(desk, "amend", effective=THURSDAY, changes={"fx_fixing": "WM"})


def test_a_day_that_a_new_calendar_lacks_makes_no_volatility(desk):
    committee(desk)
    securities(desk, "A")
    define(desk, **controlled(desk, 4))
    weights(desk, A=1)
    prices(desk, A=[10, 10, 10, 10, 10, 5, 5, 5, 5.5])
    action(desk, "split", "A", weekday(5), ratio=2)
    approve(desk, "amend", effective=weekday(7), changes={"calendar": {"except": ["01-15"]}})
    desk.close("IDX")

    # PR is 1000 on all eight days, so the weight is 100% by any reading when it gains 10%.
    assert levels(desk, variant="VC")[-1] == "110.00"


def test_a_spin_off_with_rounded_shares_counts_for_nobody(desk):
    securities(desk, "A", "B", "C")
    define(desk, rounding={"shares": 0})
    weights(desk, unit="shares", A=1001, B=1001)
    prices(desk, A=[10, 7], B=[10, 10], C=[10, 10])
    action(desk, "spin_off", "A", TUESDAY, other_id="C", ratio=0.3)
    desk.close("IDX")

    assert points(desk) == pytest.approx({"A": 0, "B": 0, "C": 0}, abs=0.01)


def test_an_exchange_of_rounded_shares_at_par_counts_for_nobody(desk):
    securities(desk, "A", "B")
    define(desk, rounding={"shares": 0}, actions={"stock_merger": "exchange"})
    weights(desk, unit="shares", A=1001, B=1001)
    prices(desk, A=[3], B=[10, 10])
    action(desk, "merger", "A", TUESDAY, other_id="B", ratio=0.3)
    desk.close("IDX")

    assert points(desk)["B"] == pytest.approx(0, abs=0.01)


def test_a_reverted_import_leaves_no_launched_selection_in_a_back_test(desk):
    securities(desk, "A", "B")
    prices(desk, A=[20, 22], B=[10, 10])
    desk.define(top(1))
    desk.close("IDX")
    desk.import_("weights", [{"date": MONDAY, "index": "IDX", "id": "B", "weight": 1}], correct=True, reason="Oops")
    desk.revert(desk.position, reason="The wrong file")

    assert tried(desk, top(2)) == ["1000.00", "1050.00"]


def test_the_past_under_new_rules_is_not_that_of_the_supplied_weights(desk):
    committee(desk)
    securities(desk, "A", "B")
    define(desk)
    weights(desk, B=1)
    prices(desk, A=[20, 22], B=[10, 10])
    desk.close("IDX")
    changes = {key: top(1)[key] for key in ("composition", "schedule")}
    motion = desk.committee.propose("amend", "IDX", "By rules", on=TUESDAY, effective=weekday(5), changes=changes)
    past = desk.committee.effect(motion).parts[-1]

    # The rules choose A, which gains 10%.
    assert [str(each) for each in past.rows[0].values] == ["0.00", "10.00", "10.00"], past.text


@pytest.mark.parametrize("unnamed_too", [True, False])
def test_a_benchmark_is_converted_at_the_rulebooks_fixing(desk, unnamed_too):
    securities(desk, "E", currency="EUR", country="DE")
    define(desk, fx_fixing="WM")
    weights(desk, E=1)
    prices(desk, E=[10, 10])
    euro(desk, MONDAY, 1, 1.05, fixing="WM")
    if unnamed_too:
        euro(desk, MONDAY, 1, 1.02)
    desk.close("IDX")

    # The index is its benchmark.
    assert [str(row.return_) for row in desk.performance("IDX", benchmark="E")] == ["5.00", "5.00"]


def test_turnover_of_an_exit_is_what_its_proceeds_buy(desk):
    securities(desk, "A", "B")
    define(desk)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[10], B=[10, 10])
    action(desk, "insolvency", "A", TUESDAY, price=0.01)
    desk.close("IDX")

    assert one_day_turnover(desk) == pytest.approx(100 * 0.5 / 500.5, abs=0.01)


def test_turnover_of_an_exchange_of_shares_is_its_cash_part(desk):
    securities(desk, "A", "B")
    define(desk, actions={"stock_merger": "exchange"})
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[10], B=[10, 10])
    action(desk, "merger", "A", TUESDAY, other_id="B", ratio=0.99, amount=0.1)
    desk.close("IDX")

    assert one_day_turnover(desk) == pytest.approx(0.5, abs=0.01)


def test_on_a_rebalance_day_an_effect_starts_from_the_new_basket(desk):
    committee(desk)
    securities(desk, "A", "B")
    prices(desk, A=[20, 22, 22, 22, 22], B=[10, 10, 30, 30, 30])
    desk.define(top(1))
    desk.close("IDX")
    changes = {"composition": {"pick": {"count": 2}}}
    motion = desk.committee.propose("amend", "IDX", "Two", on=FRIDAY, effective=weekday(5), changes=changes)

    # The index went from A into B at Friday's close, and the old rules choose B.
    assert "the old rules would turn over 0.00%" in " ".join(
        desk.committee.effect(motion, back_test=False).parts[0].text
    )


def restated_levels(desk, wrong):
    securities(desk, "A", "B")
    define(desk, corrections={"data": {"treatment": "restate-levels"}})
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[10, wrong], B=[10, 10])


def test_an_exit_at_a_close_that_was_restated_gains_no_more_than_the_level(desk):
    restated_levels(desk, 13)
    prices(desk, WEDNESDAY, B=[10])
    action(desk, "delisting", "A", WEDNESDAY)
    desk.close("IDX", through=WEDNESDAY)
    prices(desk, TUESDAY, correct=True, A=[10])
    desk.recalculate("IDX", reason="A wrong close")

    assert levels(desk) == ["1000.00", "1000.00", "1150.00"]
    # A left at 13, the close that it then had.
    assert points(desk)["A"] == pytest.approx(150)


def test_concentration_is_at_the_restated_prices(desk):
    restated_levels(desk, 90)
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[10])
    desk.recalculate("IDX", reason="A wrong close")

    assert str(desk.performance("IDX")[0].largest_weight) == "50.00"


def test_a_back_test_keeps_no_skipped_rebalance_of_the_launched_index(desk):
    committee(desk)
    securities(desk, "A", "B")
    prices(desk, A=[20, 22, 22, 22, 22, 24], B=[10, 10, 30, 30, 30, 31])
    desk.define(top(1))
    desk.close("IDX", through=TUESDAY)
    approve(desk, "settle", on=TUESDAY, effective=FRIDAY)

    assert tried(desk, top(1))[-1] == "1136.67"  # 1100 x 31 / 30.


def test_the_move_check_measures_from_the_last_published_level(desk):
    securities(desk, "A", "B")
    define(desk, disruption={"method": "suspend"}, checks={"hold": ["move"]})
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[10, None, None, 10], B=[10, 10.8, 11.6, 12.4])
    desk.disruption.declare(security="A", since=TUESDAY, lifted=THURSDAY, reason="Halted")

    assert "moves +12.00%" in stop(desk)


def test_a_back_test_warns_of_a_move_that_would_hold_the_launch(desk):
    securities(desk, "A", "B")
    prices(desk, A=[10, 11.5], B=[10, 11.5])

    assert any("moves +15.00%" in each for each in desk.backtest(top(2, checks={"hold": ["move"]})).warnings)


def four_eyes(desk):
    committee(desk)
    securities(desk, "A", "B", "C")
    define(desk, governance={"approval": True})
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[10, 11], B=[10, 10])
    stop(desk)
    return desk.acting_as("checker")


def test_the_person_whose_close_was_rejected_cannot_publish_it_alone(desk):
    four_eyes(desk).reject("IDX", reason="These are wrong")

    with pytest.raises(BadInput, match="can end that rule"):
        desk.define(BOOK, replace=True, reason="No need")


def test_a_close_does_not_take_over_the_staging_of_a_committees_treatment(desk):
    checker = four_eyes(desk)
    checker.approve("IDX")
    prices(desk, TUESDAY, correct=True, A=[12])
    approve(desk, "correction", on=TUESDAY, treatment="restate")
    before = [(each.by, each.commit) for each in desk.staged()]
    stop(checker)

    assert [(each.by, each.commit) for each in desk.staged()] == before


def test_days_under_approval_need_it_although_a_later_amendment_ends_it(desk):
    four_eyes(desk).reject("IDX", reason="These are wrong")
    approve(desk, "amend", effective=FRIDAY, changes={"governance": {"approval": False}})
    stop(desk)
    with suppress(Stopped):
        desk.close("IDX", through=FRIDAY)

    assert levels(desk) == []


@pytest.mark.parametrize("meets", ["control", "dividend"])
def test_a_fixing_that_the_eve_lacks_is_named(desk, meets):
    new_fixing_from_thursday(desk, **(controlled(desk, 2) if meets == "control" else {"variants": ["GTR"]}))
    if meets == "dividend":
        action(desk, "dividend", "A", THURSDAY, amount=0.1)

    assert "for the fixing WM" in stop(desk)


def test_no_fixing_is_due_on_a_holiday_of_the_fixing_calendar(desk):
    money = DAILY | {"fixing_calendar": {"except": ["01-09"]}}
    define(desk, variants=["CASH"], money_market=money, overlays={"CASH": {"method": "money-market"}})
    desk.import_("rates", [{"date": day, "id": "R", "rate": 3.6} for day in (MONDAY, WEDNESDAY)])
    desk.close("IDX")

    assert levels(desk) == ["100.00", "100.01", "100.02", "100.03"]


def test_the_effect_on_an_index_without_a_schedule_says_that_it_selects_no_more(desk):
    committee(desk)
    market(desk)
    benchmark(desk)
    prices(desk, A=[10, 11], B=[10, 10], C=[10, 10])
    desk.close("IDX")
    changes = {"composition": {"limits": {"most": {"method": "cap", "cap": 40}}}}
    motion = desk.committee.propose("amend", "IDX", "A cap", on=TUESDAY, effective=weekday(5), changes=changes)

    assert "selects only for its start" in desk.committee.effect(motion, back_test=False).parts[0].problem


def test_no_close_is_expected_of_a_member_index_on_its_holiday(desk):
    securities(desk, "A", "B")
    prices(desk, A=[10, 10, 10], B=[10, 10, 10])
    define(desk, "SUB", calendar={"except": ["01-09"]})
    weights(desk, index="SUB", A=1)
    desk.close("SUB")
    define(desk, checks={"hold": ["coverage"]})
    weights(desk, SUB=0.3, A=0.3, B=0.4)
    desk.close("IDX")

    assert len(levels(desk)) == 3


def test_a_correction_that_is_gone_does_not_fail_each_later_approval(desk):
    checker = four_eyes(desk)
    checker.approve("IDX")
    prices(desk, TUESDAY, correct=True, A=[12])
    wrong = desk.position
    with suppress(Stopped):
        desk.recalculate("IDX", reason="A wrong close")
    desk.revert(wrong, reason="It was right")
    prices(desk, WEDNESDAY, A=[12], B=[10])
    stop(desk)

    assert [each.kind for each in checker.approve(all=True)] == ["close"]


def test_the_disruption_of_a_stranger_leaves_a_staged_close_standing(desk):
    four_eyes(desk)
    desk.disruption.declare(security="C", since=TUESDAY, reason="Halted")

    assert [each.state for each in desk.staged()] == ["waiting"]
