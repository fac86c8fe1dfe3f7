from datetime import date, timedelta

import pytest

from ledger.errors import BadInput
from tests.indexdesk.presets.motif.world import INDEX, MILLION, OBSERVATION, REBALANCE, START, after, between
from tests.story import action


def test_each_screen_at_its_edge(world):
    first = START - timedelta(30)
    month = len(between(first, after(START, -1)))
    pairs = {
        "liquidity": ({"volume": 100_000}, {"volume": 99_999}),
        "size": ({"cap": 500 * MILLION}, {"cap": 500 * MILLION - 10}),
        "price": (
            {"close": lambda day: 0.99 if day < first else 1 if day == first else 10},
            {"close": lambda day: 0.99 if day == first else 10},
        ),
        "revenue": ({"revenue": 25 * MILLION}, {"revenue": 25 * MILLION - 1}),
        "history": (
            {"close": lambda day: 10 * (day >= after(START, -59 - 1))},
            {"close": lambda day: 10 * (day >= after(START, -59))},
        ),
        "sector": ({"sector": "Financials", "industry": "Real Estate"}, {"sector": "Financials", "industry": "Banks"}),
    }
    for rule, (passing, failing) in pairs.items():
        world.company(f"{rule}-in", **passing).company(f"{rule}-out", **failing)
    # The 30th day before counts, the day itself does not, and days without trades do.
    world.company("window-in", volume=lambda day: 100_000 * month * (day == first))
    world.company("window-out", volume=lambda day: 99_999 if first <= day < START else 50 * MILLION)

    verdicts = world.record().close().desk.selection(INDEX).candidates

    assert {each.id for each in verdicts if each.selected} == {f"{rule}-in" for rule in (*pairs, "window")}
    dropped = {each.id: each.rule for each in verdicts if not each.selected}
    assert dropped == {f"{rule}-out": rule for rule in pairs} | {"window-out": "liquidity"}


def test_weights_follow_market_cap_times_exposure(world):
    world.company("A", cap=6000 * MILLION, exposure=10).company("B", exposure=90).company("C", close=20, exposure=25)

    assert world.record().close().weights() == pytest.approx({"A": 30, "B": 45, "C": 25})


def test_the_floor_comes_first_and_then_the_caps_until_none_is_broken(world):
    caps = {"BIG": 300, "NEXT": 95, "THIN": 54.9} | {f"M{nth}": 55 for nth in range(10)}
    for id_, cap in caps.items():
        world.company(id_, cap=round(cap * 1000) * MILLION, volume=(2 if id_ == "THIN" else 20) * MILLION)
    world.company("TINY", cap=500 * MILLION, exposure=20)

    weights = world.record(limits=True).close().weights()

    # TINY's 0.01% is raised to 0.1%. It then shares with the ten what BIG, NEXT and THIN leave: 78%.
    middling = 55 / 999.9 * 99.9
    scale = 78 / (10 * middling + 0.1)
    expected = {"BIG": 10, "NEXT": 10, "THIN": 2, "TINY": 0.1 * scale}
    assert weights == pytest.approx(expected | {f"M{nth}": middling * scale for nth in range(10)})


def test_the_treasury_etf_takes_what_the_caps_leave(world):
    world.company("A").company("B", volume=5 * MILLION).record(limits=True).close()

    assert world.weights() == pytest.approx({"A": 10, "B": 5, "SHV": 85})
    assert world.shares(START) == pytest.approx({"A": 1, "B": 0.5, "SHV": 85 / 110})


def test_another_etf_needs_five_days_notice_and_another_cap_sixty(world):
    world.company("A").company("FUND", text="A bond fund.").record(limits=True)

    def amend(**bounds):
        changes = {"composition": {"limits": {"bounds": bounds}}}
        world.approve("amend", after(OBSERVATION, -5), effective=OBSERVATION, changes=changes)

    with pytest.raises(BadInput, match="needs 60"):
        amend(remainder="FUND", cap=20)
    amend(remainder="FUND")

    assert world.close(OBSERVATION).weights() == pytest.approx({"A": 10, "FUND": 90})


@pytest.mark.parametrize("declared", [True, False])
def test_on_a_disrupted_observation_day_a_member_keeps_its_last_cap_and_no_other_enters(world, declared):
    since = after(OBSERVATION, -1)

    def close(day):
        return (5 if declared else None) if since <= day <= OBSERVATION else 30 if day == after(since, -1) else 10

    world.company("A").company("MEMBER", close=close).company("NEW", close=close, text="We sell shoes.").record()
    world.file((date(2023, 5, 1), "NEW", "We now treat cancer."))
    for id_ in ("MEMBER", "NEW") if declared else ():
        world.desk.disruption.declare(security=id_, since=since, lifted=after(OBSERVATION), reason="Halted")

    assert world.close(OBSERVATION).weights() == {"A": 25, "MEMBER": 75}
    assert world.why("NEW").rule == "disruption"


def four_stocks(world, **closes):
    """The guideline's example: from 40, 20, 30 and 10 percent to 20, 50, 10 and 20."""
    for id_, weight in zip("ABCD", (40, 20, 30, 10), strict=True):
        world.company(id_, cap=weight * 100 * MILLION, close=closes.get(id_, 10))
    targets = zip("ABCD", (20, 50, 10, 20), strict=True)
    world.record().desk.import_(
        "shares", [{"date": OBSERVATION, "id": id_, "shares": weight * 10 * MILLION} for id_, weight in targets]
    )


def in_order(world, day):
    return [count for _, count in sorted(world.shares(day).items())]


def test_the_rebalance_takes_five_equal_steps_from_the_third_day_after(world):
    four_stocks(world)
    world.close(after(REBALANCE[-1]))

    assert in_order(world, after(REBALANCE[0], -1)) == pytest.approx([4, 2, 3, 1])
    assert in_order(world, REBALANCE[0]) == pytest.approx([3.6, 2.6, 2.6, 1.2])
    assert in_order(world, REBALANCE[1]) == pytest.approx([3.2, 3.2, 2.2, 1.4])
    assert in_order(world, REBALANCE[4]) == in_order(world, after(REBALANCE[4])) == pytest.approx([2, 5, 1, 2])


def test_a_days_shares_come_from_the_closes_before_and_value_that_day(world):
    four_stocks(world, A=lambda day: 20 if day >= REBALANCE[0] else 10)
    world.close(REBALANCE[1])

    assert world.levels("BASE")[REBALANCE[0]] == pytest.approx(3.6 * 20 + 64)
    assert in_order(world, REBALANCE[1]) == pytest.approx([0.32 * 136 / 20, 0.32 * 13.6, 0.22 * 13.6, 0.14 * 13.6])


@pytest.mark.parametrize("declared", [True, False])
def test_the_guidelines_rebalance_with_a_disrupted_on_the_second_day(world, cli, declared):
    four_stocks(world, A=lambda day: 10 * (declared or day != REBALANCE[1]))
    if declared:
        world.desk.disruption.declare(security="A", since=REBALANCE[1], lifted=REBALANCE[2], reason="Halted")

    cli("close", INDEX, "--through", after(REBALANCE[-1]))

    assert [round(each, 3) for each in in_order(world, REBALANCE[1])] == [3.6, 3.012, 2.071, 1.318]
    assert in_order(world, after(REBALANCE[-1])) == pytest.approx([3.6, 6.4 * 5 / 8, 6.4 / 8, 6.4 * 2 / 8])


def test_the_guidelines_rebalance_with_b_disrupted_on_the_third_day_closed_day_by_day(world, cli):
    four_stocks(world)
    world.desk.disruption.declare(security="B", since=REBALANCE[2], lifted=REBALANCE[3], reason="Halted")

    for day in between(OBSERVATION, REBALANCE[-1]):
        cli("close", INDEX, "--through", day)

    assert in_order(world, REBALANCE[-1]) == pytest.approx([2.72, 3.2, 1.36, 2.72])
    cli("verify")


def test_a_dividend_is_reinvested_in_the_stock_that_pays_it(world):
    world.company("A", close=lambda day: 8 if day > START else 10).company("B").record()
    action(world.desk, "dividend", "A", after(START), amount=2)

    assert world.close(after(START)).shares(after(START)) == pytest.approx({"A": 5 * 10 / 8, "B": 5})
