"""The Atlantic preset and its reference basket."""

from datetime import date, timedelta
from math import log, sqrt

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize

from tests.selecting import (
    by_rules,
    chosen,
    listing,
    quote,
    report,
    scores,
    share_counts,
    stop,
    universe,
    verdicts,
    walks,
    weekdays,
)
from tests.story import MONDAY, action, weekday

INDEX, REVIEW, START = "ATLANTIC-QUALITY", date(2024, 3, 22), date(2024, 3, 29)
DAYS = [day for day in weekdays(290, date(2024, 4, 12)) if (day.month, day.day) not in ((1, 1), (12, 25))]
IDS = [f"S{number:02}" for number in range(1, 41)]
YIELDS = {id_: round(0.06 - nth / 1000, 3) for nth, id_ in enumerate(IDS)}
BEFORE = {
    "net_income": 10, "operating_cash_flow": 20, "total_assets": 100, "long_term_debt": 50, "current_assets": 20,
    "current_liabilities": 10, "net_issuance": 5, "gross_profit": 40, "revenue": 100,
}  # fmt: skip
# It passes all nine tests.
NOW = BEFORE | {
    "net_income": 12,
    "long_term_debt": 40,
    "current_assets": 30,
    "net_issuance": 4,
    "gross_profit": 60,
    "revenue": 120,
}


def market(desk, reference=0.05, figures=None, shares=None, volumes=None, closes=None, rules=None, **attributes):
    """Forty stocks that pass every screen, in order of yield. The first are the most volatile."""
    closes = walks(IDS, len(DAYS), volatility=np.linspace(0.03, 0.005, 40)) | (closes or {})
    levels = walks(["REFERENCE"], len(DAYS), seed=2, volatility=reference)
    listing(desk, [*IDS, *levels], **{"currency": "EUR", "country": "DE", "industry": "Tools"} | attributes)
    quote(desk, DAYS, closes | levels, dict.fromkeys(IDS, 10**6) | (volumes or {}))
    universe(desk, "LISTED-SHARES", IDS)
    share_counts(desk, dict.fromkeys(IDS, 10**9) | (shares or {}), free_float=0.5)
    reports = [report(id_, 2023, **NOW | (figures or {}).get(id_, {})) for id_ in IDS]
    desk.import_("fundamentals", reports + [report(id_, 2022, **BEFORE) for id_ in IDS])
    desk.import_("estimates", [{"id": id_, "known": DAYS[0], "dividend_yield": each} for id_, each in YIELDS.items()])
    composition = {"weights": {"reference": "REFERENCE"}} | (rules or {})
    desk.define({"extends": "atlantic-quality", "start": START, "composition": composition})
    return closes, levels["REFERENCE"]


def selected(desk):
    desk.close(INDEX, through=START)
    return desk.selection(INDEX)


def three_day_returns(prices, count):
    now = DAYS.index(REVIEW)
    return [
        log(prices[t] / prices[t - 3]) * sqrt(365 / (DAYS[t] - DAYS[t - 3]).days) for t in range(now, now - count, -1)
    ]


def reference_volatility(levels):
    return sqrt(sum(each**2 for each in three_day_returns(levels, 121)) / 120)


def scipy_best(cost, gradient, *constraints):
    whole = {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}
    options = {"ftol": 1e-13, "maxiter": 500}
    return minimize(
        cost,
        np.full(40, 1 / 40),
        jac=gradient,
        bounds=[(0, 0.04)] * 40,
        constraints=[whole, *constraints],
        options=options,
    )


def test_with_room_in_volatility_the_25_highest_yields_get_4_percent_and_are_fixed_at_the_review(desk):
    closes, _ = market(desk)

    selection = selected(desk)

    assert chosen(selection) == dict.fromkeys(IDS[:25], 0.04)
    assert verdicts(selection)["S03"][1] == "its weight of 4.0000% is number 3 (equal weights go by yield, id)"
    drift = {id_: closes[id_][DAYS.index(START)] / closes[id_][DAYS.index(REVIEW)] for id_ in IDS[:25]}
    expected = {id_: 1000 / sum(drift.values()) / closes[id_][DAYS.index(REVIEW)] for id_ in drift}
    assert {row.id: float(row.shares) for row in desk.holdings(INDEX, START)} == approx(expected)


def test_the_four_screens(desk):
    seven, six = {"net_issuance": 9, "current_assets": 1}, {"net_issuance": 9, "current_assets": 1, "gross_profit": 1}
    young = [np.nan] * (DAYS.index(REVIEW) - 251) + [100] * (len(DAYS) - DAYS.index(REVIEW) + 251)
    market(
        desk,
        closes=dict.fromkeys(IDS[:4], 100) | {"S08": young},
        shares={"S01": 20_000_000, "S02": 19_999_999},
        volumes={"S03": 50_000, "S04": 49_999},
        figures={"S05": seven, "S06": six, "S07": dict.fromkeys(BEFORE)},
        industry=dict.fromkeys(IDS, "Tools") | {"S07": "Financial"},
    )

    selection = selected(desk)

    assert {
        id_: each for id_, each in verdicts(selection).items() if id_ in IDS[:8] and id_ not in chosen(selection)
    } == {
        "S02": ("size", "its free_float_cap of 999,999,950 is below 1,000,000,000"),
        "S04": ("liquidity", "its adv of 4,999,900 is below 5,000,000"),
        "S06": ("quality", "its piotroski of 6 is below 7"),
        "S07": ("industry", "its industry is Financial"),
        "S08": ("weights", f"it lacks a history that reaches back to {DAYS[DAYS.index(REVIEW) - 252]}"),
    }


def test_the_universe_is_the_largest_of_each_region(desk):
    countries = dict.fromkeys(IDS, "FR") | dict.fromkeys(IDS[:3], "US") | {"S04": "JP"}
    regions = {"america": {"count": 2}, "europe": {"count": 35}}
    market(
        desk,
        country=countries,
        shares={"S01": 10**8, "S05": 10**8},
        rules={"screens": {"universe": {"regions": regions}}},
    )

    assert {id_: why for id_, (rule, why) in verdicts(selected(desk)).items() if rule == "universe"} == {
        "S01": "it is number 3 by free_float_cap in america, and the first 2 count",
        "S04": "its country is JP",
        "S05": "it is number 36 by free_float_cap in europe, and the first 35 count",
    }


def test_a_region_can_go_by_where_a_share_is_quoted(desk):
    listing(desk, "ABC", country={"A": "IE", "B": "US", "C": "US"}, exchange={"A": "XNYS", "B": "XNYS", "C": "XTSE"})
    quote(desk, [MONDAY], {"A": 2, "B": 1, "C": 3})
    regions = {"america": {"countries": ["US"], "exchanges": ["XNYS"], "count": 1}}

    selection = desk.preview(by_rules(desk, screens={"big": {"method": "largest", "by": "price", "regions": regions}}))

    assert chosen(selection) == {"A": 1}
    assert verdicts(selection)["C"] == ("big", "its exchange is XTSE")


def test_the_number_of_terms_in_the_reference_volatility_is_a_setting(desk):
    _, levels = market(desk, rules={"weights": {"reference": "REFERENCE", "reference_terms": 120}})

    volatility = sqrt(sum(each**2 for each in three_day_returns(levels, 120)) / 120)
    assert f"The volatility of REFERENCE is {volatility:.4%}." in selected(desk).notes


def piotroski(desk, cases, issuance="falling"):
    listing(desk, cases)
    quote(desk, [MONDAY], dict.fromkeys(cases, 1))
    years = [(year, id_, figures) for id_, both in cases.items() for year, figures in both.items()]
    desk.import_("fundamentals", [report(id_, year, **figures) for year, id_, figures in years])
    score = {"f": {"method": "piotroski", "issuance": issuance}}
    return by_rules(desk, scores=score, screens={"quality": {"method": "threshold", "of": "f", "min": 0}})


def test_each_of_the_nine_tests_is_worth_a_point(desk):
    failing = {
        "earnings": ({"net_income": -1}, {"net_income": 0}),
        "cash": ({"net_income": -2}, {"net_income": -1, "operating_cash_flow": 0}),
        "return": ({}, {"net_income": 10}),
        "accruals": ({}, {"operating_cash_flow": 12}),
        "debt": ({}, {"long_term_debt": 50}),
        "current": ({}, {"current_liabilities": 15}),
        "issuance": ({}, {"net_issuance": 5}),
        "margin": ({}, {"gross_profit": 48}),
        "turnover": ({}, {"total_assets": 120, "net_income": 13}),
        "none": ({}, {}),
    }
    piotroski(desk, {id_: {2021: BEFORE | then, 2022: NOW | now} for id_, (then, now) in failing.items()})

    # With no cash flow, the accruals test can only be passed at a loss, which costs a second point.
    assert scores(desk.preview("IDX"), "f") == dict.fromkeys(failing, 8) | {"cash": 7, "none": 9}


def test_the_classic_share_test_is_a_setting_and_one_report_is_too_short_a_history(desk):
    cases = {
        "FEWER": {2021: BEFORE, 2022: NOW},
        "NONE": {2021: BEFORE, 2022: NOW | {"net_issuance": 0}},
        "NEW": {2022: NOW},
    }

    selection = desk.preview(piotroski(desk, cases, "none"))

    assert scores(selection, "f") == {"FEWER": 8, "NONE": 9}
    assert verdicts(selection)["NEW"] == ("quality", "it lacks two consecutive annual reports")


@pytest.mark.parametrize(
    ("reports", "message"),
    [
        ({2021: BEFORE, 2022: NOW | {"revenue": None}}, "A lacks revenue in the last two annual reports"),
        ({2020: BEFORE, 2021: NOW}, "A lacks an annual report of the last eighteen months"),
    ],
)
def test_a_missing_or_outdated_report_stops_the_selection(desk, reports, message):
    assert message in stop(desk, piotroski(desk, {"A": reports}))


@pytest.mark.parametrize(("reference", "relaxed"), [(0.0045, False), (0.0025, True)])
def test_the_yield_is_the_highest_at_the_first_volatility_limit_that_can_be_met(desk, reference, relaxed):
    closes, levels = market(desk, reference)

    selection = selected(desk)

    covariance = np.cov([three_day_returns(closes[id_], 250) for id_ in IDS], bias=True)
    lowest = sqrt(scipy_best(lambda w: w @ covariance @ w, lambda w: 2 * covariance @ w).fun)
    percent = next(each for each in range(65, 101, 5) if each / 100 * reference_volatility(levels) >= lowest)
    most, yields = percent / 100 * reference_volatility(levels), np.array(list(YIELDS.values()))
    calm = {
        "type": "ineq",
        "fun": lambda w: 1 - w @ covariance @ w / most**2,
        "jac": lambda w: -2 * covariance @ w / most**2,
    }
    best = scipy_best(lambda w: -100 * yields @ w, lambda w: -100 * yields, calm).x
    assert (percent > 65) is relaxed
    assert f"The volatility of REFERENCE is {reference_volatility(levels):.4%}." in selection.notes
    assert f"volatility at most {percent}% of the reference's" in selection.binding
    assert list(scores(selection, "optimised_weight").values()) == approx(best, abs=2e-5)
    assert chosen(selection) == {IDS[nth]: 0.04 for nth in np.argsort(-best.round(5), kind="stable")[:25]}


def test_no_solution_at_100_percent_stops_for_the_committee(desk, cli):
    market(desk, reference=0.0001)

    message = " ".join(cli("close", INDEX, expect=3).err.split())

    assert "relaxing cannot help: volatility at most 100% of the reference's" in message
    assert "committee propose settle" in message


def test_fewer_than_25_names_stop_for_the_committee(desk):
    market(desk, volumes=dict.fromkeys(IDS[24:], 1))

    assert "Only 24 names are eligible, and at most 4% in a name needs 25" in stop(desk, INDEX)


def test_leavers_go_pro_rata_until_20_are_left_and_then_the_next_by_reference_weight_comes_in(desk):
    market(desk, reference=0.0045)
    selection = selected(desk)
    optimised = scores(selection, "optimised_weight")
    reserve, leavers = (
        max((id_ for id_ in IDS if id_ not in chosen(selection)), key=optimised.get),
        list(chosen(selection))[:6],
    )
    for nth, id_ in enumerate(leavers, 1):
        action(desk, "delisting", id_, weekday(nth, START))

    desk.close(INDEX, through=weekday(6, START))

    assert [len(desk.holdings(INDEX, weekday(nth, START))) for nth in range(1, 7)] == [24, 23, 22, 21, 20, 20]
    before, after = (
        {row.id: float(row.weight) for row in desk.holdings(INDEX, weekday(5, START), at=at)}
        for at in ("close", "next-open")
    )
    assert after[reserve] == approx(before[leavers[5]])


def test_the_reference_basket_is_an_index_of_the_largest_by_free_float_that_closes_first(desk):
    closes, _ = market(desk, country=dict.fromkeys(IDS, "GB") | {"S40": "US"}, shares={"S01": 10**10, "S02": 10**6})
    review, rebalance = date(2023, 6, 23), date(2023, 6, 30)
    two = {"screens": {"universe": {"regions": {"europe": {"count": 2}}}}}
    desk.define({"extends": "atlantic-europe-reference", "start": rebalance, "composition": two})
    desk.define({"extends": "atlantic-quality", "id": "AQ", "start": START})
    assert "Run `indexdesk close EUROPE-REFERENCE`" in stop(desk, "AQ")

    desk.close("AQ", "EUROPE-REFERENCE", through=START)

    second = max(IDS[2:39], key=lambda id_: closes[id_][DAYS.index(review)])
    worth = 10 * closes["S01"] + closes[second]
    levels = {row.date: float(row.level) for row in desk.levels("EUROPE-REFERENCE")}
    later = rebalance + timedelta(60)
    assert levels[later] == approx(1000 * worth[DAYS.index(later)] / worth[DAYS.index(rebalance)])
    volatility = reference_volatility([levels.get(day) for day in DAYS])
    assert f"The volatility of EUROPE-REFERENCE is {volatility:.4%}." in desk.selection("AQ").notes
