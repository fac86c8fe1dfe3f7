import re
from datetime import date

import numpy as np
import pandas
import pytest

from indexdesk import BadInput
from projections.analytics.performance import Series
from tests.story import MONDAY, WEDNESDAY, define, prices, securities, weights


def cells(sheet, section):
    html = re.search(f'<section id="{section}">.*?</section>', sheet.content.decode(), re.DOTALL)[0]
    return [found for row in html.split("<tr") if (found := re.findall(r"<td[^>]*>([^<]*)</td>", row))]


def test_figures_agree_with_pandas():
    days = pandas.bdate_range("2019-03-05", "2024-02-29")
    levels = pandas.Series(100 * np.exp(np.random.default_rng(1).normal(0, 0.01, len(days)).cumsum()), days)
    series = Series([day.date() for day in days], levels.tolist())

    found = {each.period: each for each in (*series.trailing(date(2022, 1, 1)), *series.years())}

    spans = {
        "1 month": levels["2024-01-31":],
        "Year to date": levels["2023-12-29":],
        "3 years": levels["2021-02-26":],
        "Since going live": levels["2022-01-03":],
        "2020": levels["2019-12-31":"2020-12-31"],
        "2019, in part": levels[:"2019-12-31"],
    }
    for period, part in spans.items():
        assert found[period].change == pytest.approx(part.iloc[-1] / part.iloc[0] - 1)
        assert found[period].volatility == pytest.approx(np.log(part).diff().std() * 252**0.5)
        assert found[period].drawdown == pytest.approx((part / part.cummax()).min() - 1)
    assert (1 + found["3 years"].annualised) ** 3 == pytest.approx(1 + found["3 years"].change, rel=1e-3)
    assert "5 years" not in found


def test_holdings_and_sectors(week):
    sheet = week.fact_sheet("IDX")

    # 600 and 550 of 1150
    assert cells(sheet, "holdings") == [["A", "Alpha", "52.17%"], ["B", "Beta", "47.83%"]]
    assert cells(sheet, "sectors") == [["Tools", "52.17%"], ["Food", "47.83%"]]
    assert b"Back-test" not in sheet.content
    assert week.log()[-1].hash.encode() in sheet.content


def test_the_back_test_is_marked_apart(desk):
    securities(desk, "A")
    define(desk, live=WEDNESDAY)
    weights(desk, A=1)
    prices(desk, A=[100, 120, 90, 99, 108])
    desk.close("IDX")

    sheet = desk.fact_sheet("IDX")

    assert cells(sheet, "returns") == [
        ["Since going live", "20.00%", "", "n/a", "0.00%"],
        ["Since the start †", "8.00%", "", "n/a", "−25.00%"],
    ]
    paths = re.findall(r'<path class="[a-z-]+" d="([^"]*)"', sheet.content.decode())
    tested, live = (re.findall(r"[ML]([\d.]+ [\d.]+)", path) for path in paths[:2])
    assert (len(tested), len(live)) == (3, 3)
    assert tested[-1] == live[0]


def test_it_is_one_file_in_which_names_stay_text(desk, cli, tmp_path):
    attack = '<script src="x"></script>'
    securities(desk, "A", name=attack, sector=attack)
    define(desk, name=attack)
    weights(desk, A=1)
    prices(desk, A=[100])
    desk.close("IDX")

    cli("export", "factsheet", "IDX", "--to", MONDAY, "-o", tmp_path / "sheet.html")

    html = (tmp_path / "sheet.html").read_text("utf-8")
    assert html.count("&lt;script") == 4
    assert not re.search(r"<script|<link|<img|url\(|href=", html)


def test_it_needs_a_level(week):
    with pytest.raises(BadInput, match="no PR level by 2024-01-05"):
        week.fact_sheet("IDX", to="2024-01-05")
