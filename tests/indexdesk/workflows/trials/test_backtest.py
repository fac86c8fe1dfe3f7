from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from ledger.errors import BadInput, Stopped
from tests.maintaining import FOLLOWING, market
from tests.selecting import WEEKLY, listing, quote, universe, walks, weekdays
from tests.story import MONDAY, TUESDAY, WEDNESDAY, action, levels, prices, weekday, weights

DAYS = weekdays(30, weekday(29))


def top(count=2, id="TOP", **rules):
    basics = {"id": id, "name": "The dearest", "currency": "USD", "calendar": "weekdays", "start": MONDAY}
    composition = {
        "method": "rules",
        "universe": {"method": "securities", "ids": list("ABCDE")},
        "pick": {"method": "top", "by": "price", "count": count},
    }
    return basics | {"base_level": 1000, "schedule": WEEKLY, "composition": composition} | rules


def written(folder, name="top", count=2, title="The dearest"):
    (path := folder / f"{name}.toml").write_text(f"""
id = "TOP"
name = '{title}'
currency = "USD"
calendar = "weekdays"
start = {MONDAY}
base_level = 1000
schedule.rebalance = {{ method = "business-day", nth = -1 }}
composition = {{ method = "rules", pick = {{ method = "top", by = "price", count = {count} }} }}
""")
    return path


@pytest.fixture
def closes(desk):
    listing(desk, [*"ABCDE", "MARKET"])
    quote(desk, DAYS, found := walks([*"ABCDE", "MARKET"], len(DAYS), volatility=0.03))
    return found


def test_it_records_nothing_and_gives_the_digits_of_a_launch(desk, closes):
    before = desk.position
    tested = desk.backtest(top())

    assert desk.position == before
    desk.close(desk.define(top()))
    assert [str(row.level) for row in tested.levels] == levels(desk, "TOP")
    assert len(tested.levels) == len(DAYS)


def test_a_launched_index_can_be_tried_with_other_rules_and_be_their_benchmark(desk, closes):
    expected = desk.backtest(top(3)).levels
    desk.close(desk.define(top()))
    tested = desk.backtest(top(), set={"composition.pick.count": [2, 3]}, benchmark="TOP")

    assert [row.level for row in tested.levels if row.index == "TOP count=3"] == [row.level for row in expected]
    assert [(row.index, row.tracking_error == 0) for row in tested.figures[:2]] == [
        ("TOP count=2", True),
        ("TOP count=3", False),
    ]


def test_the_figures_are_those_of_a_separate_calculation(desk, closes):
    mine, market_ = desk.backtest(
        top(5, rounding={"level": 8}, schedule=None, maintenance={}), benchmark="MARKET"
    ).figures

    level = np.mean([closes[id_] / closes[id_][0] for id_ in "ABCDE"], axis=0)
    gaps = level[1:] / level[:-1] - closes["MARKET"][1:] / closes["MARKET"][:-1]
    expected = (
        level[-1] - 1,
        np.diff(np.log(level)).std(ddof=1) * 252**0.5,
        (level / np.maximum.accumulate(level)).min() - 1,
        gaps.std(ddof=1) * 252**0.5,
    )
    found = mine.return_, mine.volatility, mine.drawdown, mine.tracking_error
    assert [float(each) / 100 for each in found] == pytest.approx(expected, abs=0.00005)
    assert (mine.turnover, mine.members) == (0, 5)
    assert float(market_.return_) / 100 == pytest.approx(closes["MARKET"][-1] / closes["MARKET"][0] - 1, abs=0.00005)


def test_a_security_as_benchmark_is_adjusted_for_its_actions(desk):
    listing(desk, [*"ABCDE", "FUND"])
    prices(desk, **dict.fromkeys("ABCDE", (10, 10)), FUND=[100, 45])
    action(desk, "split", "FUND", TUESDAY, ratio=2)
    action(desk, "dividend", "FUND", TUESDAY, amount=10)

    returns = [desk.backtest(top(variants=[each]), benchmark="FUND").figures[-1].return_ for each in ("PR", "GTR")]
    assert returns == [-10, 0]


def test_a_child_is_tested_on_a_parent_that_is_only_tested_too(desk):
    market(desk)
    universe(desk, "ALL", "AB", WEDNESDAY)
    prices(desk, A=[10] * 3, B=[10, 10, 12], C=[10, 10, 1])
    by_value = {"method": "rules", "weights": {"method": "proportional", "by": "market_cap"}}
    rules = {"schedule": None, "maintenance": FOLLOWING}
    parent = top(id="ALL", composition=by_value | {"universe": {"method": "imported", "name": "ALL"}}, **rules)
    not_a = {"screens": {"some": {"method": "attributes", "drop": {"id": ["A"]}}}}
    child = top(id="SOME", composition=by_value | not_a | {"universe": {"method": "index", "id": "ALL"}}, **rules)

    assert [(row.index, row.return_) for row in desk.backtest(child, parent).figures] == [
        ("SOME", 20),
        ("ALL", Decimal("7.5")),
    ]


def test_supplied_weights_are_taken_from_the_ledger(desk, closes):
    supplied = top(schedule=None, composition={"method": "supplied"})
    desk.define(supplied)
    weights(desk, index="TOP", A=1)

    last = desk.backtest(supplied).levels[-1]
    assert float(last.level) == pytest.approx(1000 * closes["A"][-1] / closes["A"][0], abs=0.005)


def test_it_stops_where_close_would_and_says_the_same(desk, closes):
    with pytest.raises(Stopped) as tested:
        desk.backtest(top(), top(9, id="MANY"))
    with pytest.raises(Stopped) as closed:
        desk.close(desk.define(top(9, id="MANY")))

    assert str(tested.value) == str(closed.value)
    assert [row.index for row in tested.value.done.figures] == ["TOP"]


def test_a_check_that_would_hold_a_launch_only_warns(desk):
    listing(desk, "ABCDE")
    prices(desk, **dict.fromkeys("BCDE", (10, 10, 10)), A=[20, 40, 40])
    tested = desk.backtest(top(checks={"hold": ["jump"]}))

    assert tested.levels[-1].level == 1500
    assert "these hold the close: jump" in tested.warnings[-1]


def test_it_can_look_back_to_an_earlier_ledger_and_end_early(desk, closes):
    then, expected = desk.position, desk.backtest(top(5)).levels
    quote(desk, DAYS[1:2], {"A": 1}, correct=True)

    assert desk.backtest(top(5), as_of=then, to=WEDNESDAY).levels == expected[:3] != desk.backtest(top(5)).levels[:3]


@pytest.mark.parametrize("one_leaves", [False, True])
def test_it_warns_of_a_universe_that_nobody_ever_left(desk, one_leaves):
    days = weekdays(270, weekday(269))
    listing(desk, "ABCDE")
    quote(desk, days, walks("ABCDE", len(days)))
    if one_leaves:
        action(desk, "delisting", "E", days[100])
    yearly = {"rebalance": {"method": "every", "days": 364, "anchor": date(2024, 1, 12)}}

    assert any("survivorship" in each for each in desk.backtest(top(schedule=yearly)).warnings) != one_leaves


def test_the_command_sweeps_prints_levels_and_writes_a_report_in_which_text_stays_text(cli, closes, tmp_path):
    rulebook, report = written(tmp_path, title="<script>x</script>"), tmp_path / "report.html"
    sweep = "--set", "composition.pick.count=2,3", "--set", "composition.pick.order=highest,lowest"
    table = cli("backtest", rulebook, *sweep, "--benchmark", "MARKET", "-o", report).out
    rows = cli("backtest", rulebook, written(tmp_path, "three", 3), "--levels", "--format", "csv").rows()

    assert "TOP count=3 order=lowest" in table
    assert rows[0] == {"date": str(MONDAY), "index": "TOP top", "variant": "PR", "level": "1000.00"}
    assert rows[-1]["index"] == "TOP three"
    page = report.read_text()
    assert (page.count("<svg"), "<script>" in page, "composition.pick.order" in page) == (3, False, True)


def test_bad_input_is_named(desk, cli, closes, tmp_path):
    rulebook = written(tmp_path)

    assert "top.toml" in cli("backtest", rulebook, "--set", "composition.pick.cuont=1,2", expect=2).err
    assert "names each key once" in cli("backtest", rulebook, "--set", "count", expect=2).err
    assert "no index or security" in cli("backtest", rulebook, "--benchmark", "NONE", expect=2).err
    with pytest.raises(BadInput, match="is given twice"):
        desk.backtest(rulebook, rulebook)


def test_a_sweep_gives_the_same_on_several_cores(desk, closes):
    desk.close(desk.define(top()))
    # The last stops, since there are only five names.
    sweep, found = {"composition.pick.count": [1, 3, 6]}, []
    for workers in (1, 2):
        with pytest.raises(Stopped, match="Only 5 names") as stopped:
            desk.backtest(top(), set=sweep, benchmark="MARKET", workers=workers)
        done = stopped.value.done
        found.append((str(stopped.value), done.figures, done.levels, done.warnings))

    assert found[0] == found[1]
    assert len(found[0][2]) == 2 * len(DAYS)


def test_workers_do_not_take_an_empty_ledger_for_a_damaged_one(desk):
    assert desk.verify(workers=2).ok
