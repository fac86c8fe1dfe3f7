"""The minimum-volatility preset: each factor by hand, and then the whole against SciPy."""

from datetime import date
from statistics import mean, stdev

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize

from indexdesk.importing import rulebooks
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
from tests.story import MONDAY, TUESDAY, action, prices, shares, weekday, weights

SCORES = rulebooks.document("aptus-min-volatility").data["composition"]["scores"]
PAST = {name: SCORES[name] | {"forecast": False} for name in ("eps_growth", "sales_growth")}
DAYS = weekdays(300)


def scored(desk, name, **more):
    """The preset's score on MONDAY, for each security that has it."""
    anything = {"method": "threshold", "of": name, "min": -(10**9), "missing": "drop"}
    selection = desk.preview(by_rules(desk, scores=SCORES | more, screens={"any": anything}))
    return scores(selection, name)


def companies(desk, ids, price=100, **attributes):
    listing(desk, ids, **attributes)
    quote(desk, DAYS, dict.fromkeys(ids, price))


def history(id_, name, values, last=2022):
    years = enumerate(values, last + 1 - len(values))
    return [report(id_, year, **{name: value}) for year, value in years if value is not None]


def forecasts(id_, name, values, first=2023):
    rows = (
        {"id": id_, "known": date(2023, 6, 1), "period_end": date(year, 12, 31), name: value}
        for year, value in enumerate(values, first)
    )
    return [row for row in rows if row[name] is not None]


def test_growth_is_the_mean_of_past_and_forecast_over_three_years_or_two_or_one(desk):
    cases = {
        "THREE": ([1, 5, 5, 8], [9, 9, 216], (1 + 2) / 2),
        "TWO": ([2, 5, 8], [9, 128], (1 + 3) / 2),
        "ONE": ([4, 8], [10], (1 + 0.25) / 2),
        "LOSS-THEN": ([-1, 2, 5, 8], [], (1 + 0) / 2),
        "LOSS-NOW": ([1, 1, 1, -8], [9, 9, 9], 0),
        "NEW": ([8], [], 0),
        "UNKNOWN": ([], [], 0),
        # Its first three reports are in shares that have since been split in two.
        "SPLIT": ([2, 5, 5, 8], [], (1 + 0) / 2),
    }
    companies(desk, cases)
    action(desk, "split", "SPLIT", date(2022, 6, 1), ratio="2:1")
    desk.import_("fundamentals", [row for id_, each in cases.items() for row in history(id_, "eps", each[0])])
    desk.import_("estimates", [row for id_, each in cases.items() for row in forecasts(id_, "eps", each[1])])

    assert scored(desk, "eps_growth") == approx({id_: each[2] for id_, each in cases.items()})
    assert "4 of 8 candidates have no forecast of eps, so that term is 0." in desk.preview("IDX").notes


def test_a_change_in_the_currency_of_the_reports_is_no_growth(desk):
    companies(desk, "A")
    years = {2020: (1, "EUR"), 2021: (8, "SEK"), 2022: (12, "SEK")}
    desk.import_("fundamentals", [report("A", year, eps=eps, currency=code) for year, (eps, code) in years.items()])

    assert scored(desk, "eps_growth", **PAST) == approx({"A": 0.5})


def test_a_figure_that_no_company_reports_stops_the_selection(desk):
    companies(desk, "AB")
    desk.import_("fundamentals", [report(id_, 2022, eps=1) for id_ in "AB"])
    by_rules(desk, scores=SCORES, pick={"method": "top", "by": "growth", "count": 1})
    assert "A, B lack a forecast of eps for a fiscal year (`indexdesk import estimates`" in stop(desk)

    desk.import_("estimates", forecasts("A", "eps", [2]))

    assert "A, B lack sales_per_share in the last annual report" in stop(desk)


def test_value_is_the_trailing_price_to_earnings_over_the_two_growth_rates(desk):
    companies(desk, "AB")
    rows = [report("A", 2021, eps=4, sales_per_share=10), report("A", 2022, eps=5, sales_per_share=11.5)]
    trailing = {"id": "A", "period": "trailing", "period_end": date(2023, 9, 30), "known": date(2023, 11, 1), "eps": 8}
    desk.import_("fundamentals", [*rows, trailing, report("B", 2022, eps=5, sales_per_share=10)])

    # B has not grown, so it has no such ratio.
    assert scored(desk, "price_to_growth", **PAST) == approx({"A": (100 / 8) / (0.25 + 0.15)})


def test_a_loss_keeps_its_sign_in_value(desk):
    companies(desk, "A")
    desk.import_(
        "fundamentals", [report("A", 2021, eps=4, sales_per_share=10), report("A", 2022, eps=-5, sales_per_share=12.5)]
    )

    # Growth to a loss is unavailable, so only that of sales counts.
    assert scored(desk, "price_to_growth", **PAST) == approx({"A": (100 / -5) / 0.25})


@pytest.mark.parametrize(
    ("name", "expected"), [("leverage", 900 / (10 * 100 + 5 * 100)), ("profitability", 60 / (10 * 50 + 5 * 100))]
)
def test_debt_is_over_the_whole_company_today_and_earnings_over_it_at_the_years_end(desk, name, expected):
    listing(desk, "AB", company="Twin")
    quote(desk, DAYS, {"A": [50 if day.year == 2022 else 100 for day in DAYS], "B": 100})
    share_counts(desk, {"A": 10, "B": 5})
    trailing = {"id": "A", "period": "trailing", "period_end": date(2023, 9, 30), "known": date(2023, 11, 1)}
    desk.import_("fundamentals", [report("A", 2022, total_debt=900, net_income=1), trailing | {"net_income": 60}])

    assert scored(desk, name) == approx({"A": expected})


def test_stability_is_minus_the_deviation_of_four_years_of_growth(desk):
    companies(desk, "AB")
    desk.import_("fundamentals", history("A", "eps", [99, 1, 2, 1, 3, 3]) + history("B", "eps", [2, 1, 3, 3]))

    assert scored(desk, "stability") == approx({"A": -stdev([1, -0.5, 2, 0])})


def test_momentum_runs_from_twelve_months_ago_to_one_month_ago(desk):
    listing(desk, "A")
    # 8 January 2023 was a Sunday.
    marks = {date(2023, 1, 6): 80, date(2023, 12, 8): 60}
    quote(desk, DAYS, {"A": [marks.get(day, 100) for day in DAYS]})
    action(desk, "split", "A", date(2023, 6, 1), ratio="2:1")
    action(desk, "dividend", "A", date(2023, 7, 3), amount=5)

    assert scored(desk, "price_change") == approx({"A": 60 / 40 - 1})


def test_volatility_is_of_251_total_returns(desk):
    listing(desk, "A")
    quote(desk, DAYS, {"A": [7] * 48 + [100] + [110] * 249 + [99] * 2})
    action(desk, "dividend", "A", weekday(-1), amount=11)

    assert scored(desk, "daily_volatility") == approx({"A": stdev([0.1] + [0] * 250)})


def test_the_last_of_the_251_returns_is_that_of_the_selection_day(desk):
    listing(desk, "A")
    quote(desk, DAYS, {"A": [100] * 299 + [120]})

    assert scored(desk, "daily_volatility") == approx({"A": stdev([0] * 250 + [0.2])})


def standardised(values, tail=3):
    low, high = np.percentile(values, [tail, 100 - tail])
    values = [min(max(each, low), high) for each in values]
    centre, deviation = mean(values), stdev(values)
    return np.array([min(max((each - centre) / deviation, -3), 3) for each in values])


def test_a_z_score_is_winsorised_and_capped_and_zero_where_the_figure_is_missing(desk):
    # Of 101 values the three highest become the fourth, and the three lowest too.
    raw, winsorised = [-90, -9, -5, -1, *[0] * 93, 10, 20, 50, 900], [-1] * 4 + [0] * 93 + [10] * 4
    ids = [f"S{nth:03}" for nth in range(102)]
    listing(desk, ids)
    quote(desk, [MONDAY], dict.fromkeys(ids, 1))
    desk.import_("fundamentals", [report(id_, 2022, x=x) for id_, x in zip(ids, raw, strict=False)])

    found = scored(desk, "z", x={"method": "figure", "name": "x"}, z={"method": "z-score", "of": "x", "sign": -1})

    low, middle = ((each - mean(winsorised)) / stdev(winsorised) for each in (-1, 0))
    assert list(found.values()) == approx([-low] * 4 + [-middle] * 93 + [-3] * 4 + [0])


def test_a_z_score_can_leave_a_missing_figure_missing(desk):
    companies(desk, "ABCD")
    desk.import_("fundamentals", [report(id_, 2022, x=x) for id_, x in zip("ABC", [1, 2, 3], strict=True)])
    z = {"method": "z-score", "of": "x", "winsorise": 0, "missing": "none"}

    assert scored(desk, "z", x={"method": "figure", "name": "x"}, z=z) == approx({"A": -1, "B": 0, "C": 1})


def test_a_sudden_exit_takes_effect_after_two_days_of_notice(desk):
    listing(desk, "AB")
    prices(desk, A=[10] * 4, B=[10])
    supplied = {"start": MONDAY, "variants": ["PR"], "composition": {"method": "supplied"}}
    index = desk.define({"extends": "aptus-min-volatility"} | supplied)
    weights(desk, MONDAY, index, A=0.5, B=0.5)
    action(desk, "delisting", "B", TUESDAY, announced=MONDAY)

    desk.close(index, through=weekday(3))

    assert [list(shares(desk, weekday(nth), index)) for nth in (2, 3)] == [["A", "B"], ["A"]]


def test_the_preset_agrees_with_scipy_and_then_keeps_100_names(desk):
    count, random, start, day = 130, np.random.default_rng(5), date(2024, 2, 7), date(2024, 1, 10)
    ids, days = [f"S{nth:03}" for nth in range(count)], weekdays(320, start)
    closes = walks(ids, len(days), volatility=random.uniform(0.01, 0.016, count))
    eps, sales = (np.round(3 * random.lognormal(0.1, 0.1, (count, 5)).cumprod(axis=1), 4) for _ in range(2))
    debt, income, parent = (np.round(random.uniform(1, 9, count), 2) for _ in range(3))
    sectors = np.arange(count) % 5
    listing(desk, ids, sector={id_: f"Sector {each}" for id_, each in zip(ids, sectors, strict=True)})
    quote(desk, days, closes)
    share_counts(desk, dict.fromkeys(ids, 1))
    universe(desk, "US-LARGE-MID-CAP", dict(zip(ids, parent.tolist(), strict=True)))
    figures = [
        report(
            id_,
            2018 + year,
            eps=eps.item(n, year),
            sales_per_share=sales.item(n, year),
            total_debt=debt.item(n),
            net_income=income.item(n),
        )
        for n, id_ in enumerate(ids)
        for year in range(5)
    ]
    desk.import_("fundamentals", figures)
    desk.close(desk.define({"extends": "aptus-min-volatility", "start": start, "composition": {"scores": PAST}}))

    matrix, parent = np.column_stack(list(closes.values())), parent / parent.sum()
    on = dict(zip(days, matrix, strict=True))
    returns = (matrix[1:] / matrix[:-1] - 1)[: days.index(day)]
    growths = [(each[:, 4] / each[:, 1]) ** (1 / 3) - 1 for each in (eps, sales)]
    stability = -(eps[:, 1:] / eps[:, :-1] - 1).std(axis=1, ddof=1)
    factors = {
        "value": standardised(on[day] / eps[:, 4] / sum(growths)),
        "growth": sum(map(standardised, growths)) / 2,
        "momentum": standardised(on[date(2023, 12, 8)] / on[date(2023, 1, 10)] - 1),
        "quality": sum(map(standardised, [-debt / on[day], income / on[date(2022, 12, 30)], stability])) / 3,
        "volatility": standardised(returns[-251:].std(axis=0, ddof=1)),
    }
    tilts = np.array([*(factors[name] for name in ("value", "growth", "momentum", "quality")), -factors["volatility"]])
    least = tilts @ parent + np.array([0, 0, 0, 0.2, 0.2]) * abs(tilts @ parent)
    member, covariance = np.eye(5)[sectors].T, np.cov(returns[-180:].T) * 1e6
    rows, floors = (
        np.vstack([tilts, member, -member]),
        np.concatenate([least, 0.9 * member @ parent, -1.1 * member @ parent]),
    )
    best = minimize(
        lambda w: w @ covariance @ w,
        parent,
        jac=lambda w: 2 * covariance @ w,
        bounds=[(max(each - 0.02, 0), min(each + 0.02, 0.05)) for each in parent],
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
            {"type": "ineq", "fun": lambda w: rows @ w - floors, "jac": lambda w: rows},
            {"type": "ineq", "fun": lambda w: 0.0125 - w @ w, "jac": lambda w: -2 * w},
        ],
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    ).x
    kept = {ids[nth]: best[nth] for nth in np.argsort(-best)[:100] if best[nth] >= 0.0005}

    selection = desk.selection("APTUS-MINVOL")
    for name, expected in factors.items():
        assert list(scores(selection, name).values()) == approx(expected), name
    assert list(scores(selection, "optimised_weight").values()) == approx(best, abs=2e-5)
    assert len(kept) == 100
    assert chosen(selection) == approx({id_: weight / sum(kept.values()) for id_, weight in kept.items()}, abs=2e-5)
    assert verdicts(selection)[ids[np.argsort(-best)[100]]][1].endswith("is number 101, and 100 are kept")
    assert any(
        note.startswith("After the limits, the weights no longer meet") and "HHI" in note for note in selection.notes
    )
    # The shares were fixed on the selection day, so the weights have drifted by the start.
    values = {
        id_: weight * on[start][ids.index(id_)] / on[day][ids.index(id_)] for id_, weight in chosen(selection).items()
    }
    held = {row.id: float(row.weight) for row in desk.holdings("APTUS-MINVOL", start)}
    assert held == approx({id_: value / sum(values.values()) for id_, value in values.items()})
    assert [row.variant for row in desk.levels("APTUS-MINVOL")] == ["PR", "NTR", "GTR"]
