"""The momentum preset. Prices stand still between the days named, so that ranks can be read off."""

from datetime import date
from functools import cache
from statistics import mean

import exchange_calendars
import pytest
from numpy import nan
from pytest import approx  # noqa: PT013
from scipy.stats import rankdata

from tests.selecting import chosen, listing, quote, scores, stop, universe, verdicts, walks
from tests.story import action

INDEX, BENCHMARK = "APTUS-MOMENTUM", "US-LARGE-CAP"
# The selection days, and the adjustment days three business days later.
FIRST, SECOND, THIRD, FOURTH = date(2024, 1, 5), date(2024, 2, 2), date(2024, 3, 1), date(2024, 3, 28)
START, FEBRUARY, MARCH, APRIL = date(2024, 1, 10), date(2024, 2, 7), date(2024, 3, 6), date(2024, 4, 3)
IDS = [f"S{number:02}" for number in range(1, 51)]
HALF_DAYS = {date(2023, 7, 3), date(2023, 11, 24)}


@cache
def sessions():
    return list(exchange_calendars.get_calendar("XNYS", start="2023-06-01", end="2024-04-05").sessions.date)


def back(count, day=FIRST):
    """So many trading days before a day. A half day is not one."""
    days = [each for each in sessions() if each not in HALF_DAYS]
    return days[days.index(day) - count]


def path(steps, before=100):
    return [([before] + [price for since, price in sorted(steps.items()) if since <= day])[-1] for day in sessions()]


def market(desk, changes=None, benchmark=None, sectors=None, closes=None, volumes=None, regime=None, **attributes):
    """On the first selection day S01 jumps to 199, S02 to 198 and so on, so they rank in that order."""
    changes = changes or {}
    closes = closes or {id_: path({FIRST: 199 - nth} | changes.get(id_, {})) for nth, id_ in enumerate(IDS)}
    sectors = {id_: f"Sector {nth % 10}" for nth, id_ in enumerate(IDS)} | (sectors or {})
    listing(desk, [*IDS, "IEF", BENCHMARK], sector=sectors, **attributes)
    quote(desk, sessions(), closes | {"IEF": path({date(2024, 2, 8): 110}), BENCHMARK: path(benchmark or {})}, volumes)
    universe(desk, BENCHMARK, IDS)
    desk.define({"extends": "aptus-behavioral-momentum", "start": START, "composition": {"regime": regime or {}}})


def selected(desk, day, through):
    desk.close(INDEX, through=through)
    return desk.selection(INDEX, day)


def test_the_first_25_by_the_mean_of_two_ranks_start_at_equal_weights(desk):
    closes = walks(IDS, len(sessions()))
    market(desk, closes=closes, sectors={id_: id_ for id_ in IDS})

    selection = selected(desk, FIRST, START)

    window = {id_: [closes[id_][sessions().index(back(nth))] for nth in range(120, -1, -1)] for id_ in IDS}
    returns = {id_: each[-1] / each[0] - 1 for id_, each in window.items()}
    proximities = {id_: each[-1] / max(each[:-1]) for id_, each in window.items()}
    both = (rankdata([-each for each in score.values()]) for score in (returns, proximities))
    ranks = dict(zip(IDS, map(mean, zip(*both, strict=True)), strict=True))
    assert scores(selection, "return") == approx(returns)
    assert scores(selection, "proximity") == approx(proximities)
    assert scores(selection, "rank") == ranks
    assert chosen(selection) == dict.fromkeys(sorted(IDS, key=lambda id_: (ranks[id_], -returns[id_]))[:25], 0.04)
    assert [(row.date, row.variant, str(row.level)) for row in desk.levels(INDEX)] == [(START, "GTR", "1000.00")]


def test_the_look_back_is_120_trading_days_adjusted_for_splits_but_not_for_dividends(desk):
    changes = {"S01": {back(121): 500, back(120): 50, back(119): 100}, "S02": {back(9): 50, FIRST: 99}}
    market(desk, changes | {"S03": {date(2023, 11, 24): 999, date(2023, 11, 27): 100}})
    action(desk, "split", "S02", back(9), ratio="2:1")
    action(desk, "dividend", "S03", back(9), amount=10)

    selection = selected(desk, FIRST, START)

    assert [scores(selection, "return")[id_] for id_ in IDS[:3]] == approx([199 / 50 - 1, 0.98, 0.97])
    assert [scores(selection, "proximity")[id_] for id_ in IDS[:3]] == approx([1.99, 1.98, 1.97])


@pytest.mark.parametrize(
    ("changes", "winner"),
    [
        # S26 has the higher return and S25 the higher proximity, so both rank 25.5.
        ({"S26": {back(9): 101, FIRST: 175.5}, "S27": {FIRST: 150.5}}, "S26"),
        ({"S26": {FIRST: 175}}, "S25"),
    ],
)
def test_a_tie_goes_to_the_higher_return_and_then_to_the_id(desk, changes, winner):
    market(desk, changes)

    selection = selected(desk, FIRST, START)

    assert scores(selection, "rank")["S25"] == scores(selection, "rank")["S26"] == 25.5
    assert list(chosen(selection)) == [*IDS[:24], winner]


def test_a_name_short_of_history_is_not_eligible(desk):
    market(desk, {"S01": {date.min: nan, back(119): 100}, "S02": {date.min: nan, back(120): 100}})

    selection = selected(desk, FIRST, START)

    assert list(chosen(selection)) == IDS[1:26]
    assert verdicts(selection)["S01"] == ("history", f"it lacks a history that reaches back to {back(120)}")


def test_only_the_most_liquid_share_class_counts(desk):
    market(desk, company={"S01": "Twin", "S02": "Twin"}, volumes={"S01": 1000, "S02": 1001})

    selection = selected(desk, FIRST, START)

    assert list(chosen(selection)) == IDS[1:26]
    assert verdicts(selection)["S01"][1] == "S02 is the share class of Twin with the highest liquidity"


def overtaken(count):
    """So many outsiders pass all the members on the second selection day. S25 ranks last of the members."""
    return {id_: {SECOND: 400 - nth} for nth, id_ in enumerate(IDS[25 : 25 + count])}


def fading():
    """Each name slips by a hair more than the one before, so that proximity ranks them as return does."""
    return {id_: {SECOND: 199 - nth - nth / 1000} for nth, id_ in enumerate(IDS)}


def test_a_member_stays_within_the_top_60_percent_and_without_a_change_nothing_is_traded(desk):
    market(desk, fading() | overtaken(5) | {"S01": {SECOND: 250}})

    selection = selected(desk, SECOND, date(2024, 2, 8))

    assert verdicts(selection)["S25"][1] == "it is number 30 of 50 by rank, and a member within the first 60%"
    assert not selection.rebalances
    before, after = (desk.holdings(INDEX, day) for day in (START, date(2024, 2, 8)))
    assert [(row.id, row.shares) for row in before] == [(row.id, row.shares) for row in after]


@pytest.mark.parametrize("best", [199, 398])
def test_an_entrant_gets_4_percent_and_the_retained_share_the_rest_as_they_stand(desk, best):
    changes = fading() | overtaken(6) | {"S01": {SECOND: best}}
    market(desk, changes | {"S26": {SECOND: 400, FEBRUARY: 800}})

    selection = selected(desk, SECOND, date(2024, 2, 8))

    grown = {id_: changes[id_][SECOND] / (199 - nth) for nth, id_ in enumerate(IDS[:24])}
    expected = {id_: 0.96 * each / sum(grown.values()) for id_, each in grown.items()} | {"S26": 0.04}
    assert verdicts(selection)["S25"][1].startswith("it is number 31 of 50")
    assert chosen(selection) == approx(expected)
    # The shares are set at the adjustment day's close, by when S26 has doubled.
    assert {row.id: float(row.weight) for row in desk.holdings(INDEX, date(2024, 2, 8))} == approx(expected)


def test_a_sector_above_30_percent_gives_up_its_last_names_to_other_sectors(desk):
    market(desk, sectors=dict.fromkeys([*IDS[:9], "S26"], "Tech"))

    selection = selected(desk, FIRST, START)

    assert list(chosen(selection)) == [*IDS[:7], *IDS[9:25], "S27", "S28"]
    assert verdicts(selection)["S09"] == (
        "sector cap",
        "it is number 9 of 50 by rank, but gave way to S27 because Tech weighed 36.00%",
    )


def test_a_sector_that_has_drifted_above_30_percent_loses_a_member_despite_the_buffer(desk):
    market(desk, fading() | {"S01": {SECOND: 398}}, sectors=dict.fromkeys(IDS[:7], "Tech"))

    selection = selected(desk, SECOND, SECOND)

    # Tech is 8 parts in 26, and then 7 in 25 of the 96% that is left.
    assert set(chosen(selection)) == set(IDS[:26]) - {"S07"}
    assert sum(chosen(selection)[id_] for id_ in IDS[:6]) == approx(0.96 * 7 / 25, abs=1e-4)


def test_with_no_replacement_left_the_sector_cap_stops_for_the_committee(desk):
    market(desk, sectors=dict.fromkeys(IDS[:40], "Tech"))

    message = stop(desk, INDEX, START)

    assert "Tech weighs 60.00%, above 30%, and no name is left to replace S15" in message
    assert "committee propose settle APTUS-MOMENTUM --effective 2024-01-10" in message


@pytest.mark.parametrize(
    ("benchmark", "sheltered"),
    [
        (lambda: {FIRST: 90}, False),
        (lambda: {FIRST: 89.99}, True),
        (lambda: {back(9): 50, back(1): 95}, False),
        (lambda: {back(119): 112, back(118): 100}, True),
        (lambda: {back(120): 112, back(119): 100}, False),
    ],
)
def test_a_drawdown_beyond_10_percent_in_120_days_takes_shelter(desk, benchmark, sheltered):
    market(desk, benchmark=benchmark())

    assert list(chosen(selected(desk, FIRST, START))) == (["IEF"] if sheltered else IDS[:25])


@pytest.mark.parametrize(("level", "sheltered"), [(80, True), (80.01, False)])
def test_the_shelter_is_left_above_the_100_day_average_whatever_the_drawdown(desk, level, sheltered):
    market(desk, benchmark={back(99, SECOND): 80, SECOND: level})

    selection = selected(desk, SECOND, SECOND)

    assert chosen(selection) == ({"IEF": 1} if sheltered else dict.fromkeys(IDS[:25], 0.04))
    assert selection.rebalances is not sheltered
    assert verdicts(selection)["IEF"][0] == "regime"


def test_the_other_readings_of_the_switch_are_settings(desk):
    # In February it is above its average, which is near 80, and still exactly a tenth below its high.
    benchmark = {back(99, SECOND): 80, FIRST: 90}
    market(desk, benchmark=benchmark, regime={"at_limit": "shelter", "leave": "both"})

    desk.close(INDEX, through=SECOND)

    assert [(row.members, "at the limit of 10%" in row.notes) for row in desk.selections(INDEX)] == [(1, True)] * 2


def test_into_treasuries_and_back(desk):
    market(
        desk, {id_: {date(2024, 2, 9): 1 + (50 - nth) / 100} for nth, id_ in enumerate(IDS)}, {SECOND: 85, FOURTH: 99}
    )

    desk.close(INDEX)

    assert [(row.rebalance_date, row.members, row.rebalances) for row in desk.selections(INDEX)] == [
        (START, 25, True), (FEBRUARY, 1, True), (MARCH, 1, False), (APRIL, 25, True),
    ]  # fmt: skip
    # It missed the stocks' fall, and had the ETF's 10%.
    assert str(desk.levels(INDEX)[-1].level) == "1100.00"
    assert [float(row.weight) for row in desk.holdings(INDEX, date(2024, 4, 4))] == approx([0.04] * 25)
    assert desk.verify(selections=True).ok


def test_dividends_are_reinvested_gross_and_a_leaver_is_frozen_until_it_is_replaced(desk):
    ex_date = date(2024, 1, 16)
    market(desk, {"S01": {ex_date: 99.5}, "S02": {ex_date: nan}})
    action(desk, "dividend", "S01", ex_date, amount=99.5)
    action(desk, "takeover", "S02", ex_date, amount=250)

    desk.close(INDEX, through=FEBRUARY)

    assert {str(row.level) for row in desk.levels(INDEX)} == {"1000.00"}
    assert {row.id: row.price for row in desk.holdings(INDEX, FEBRUARY)}["S02"] == 198
    assert desk.why(INDEX, "S02").reason == "it left the market by its takeover on 2024-01-16"
    assert "S02" not in {row.id for row in desk.holdings(INDEX, FEBRUARY, at="next-open")}


def test_an_insolvent_member_that_trades_on_counts_at_its_closes_until_the_next_adjustment(desk):
    market(desk, {"S01": {date(2024, 1, 17): 99.5, date(2024, 1, 24): 398}})
    action(desk, "insolvency", "S01", date(2024, 1, 16))

    desk.close(INDEX, through=MARCH)

    # Its 4% halves and then doubles, so it would rank first.
    assert sorted({str(row.level) for row in desk.levels(INDEX)}) == ["1000.00", "1040.00", "980.00"]
    assert "S01" in {row.id for row in desk.holdings(INDEX, FEBRUARY)}
    assert [list(chosen(desk.selection(INDEX, day))) for day in (SECOND, THIRD)] == [IDS[1:26]] * 2
    assert {row.id for row in desk.holdings(INDEX, FEBRUARY, at="next-open")} == set(IDS[1:26])


@pytest.mark.parametrize(
    ("missing", "message"),
    [
        (lambda: {"benchmark": {FIRST: nan, START: 100}}, "US-LARGE-CAP has no level for 2024-01-05"),
        (lambda: {"benchmark": {date.min: nan, back(118): 100}}, "needs levels of US-LARGE-CAP from 2023-07-17"),
        (lambda: {"sectors": {"S07": None}}, "S07 lacks its sector"),
        (lambda: {"company": {"S01": "Twin", "S02": "Twin"}}, "S01, S02 lack a volume"),
        (lambda: {"changes": {id_: {date.min: nan, back(5): 9} for id_ in IDS[24:]}}, "Only 24 names are eligible"),
    ],
)
def test_a_missing_input_stops_close(desk, cli, missing, message):
    market(desk, **missing())

    assert message in " ".join(cli("close", INDEX, expect=3).err.split())
