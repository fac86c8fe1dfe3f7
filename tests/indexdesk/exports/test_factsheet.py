import re
from datetime import date

import numpy as np
import pandas
import pytest
from markupsafe import escape

from indexdesk import BadInput
from projections.analytics.performance import Series
from tests.story import FRIDAY, MONDAY, WEDNESDAY, define, prices, securities, weekday, weights


@pytest.fixture(autouse=True)
def on_time(recording_on):
    recording_on(FRIDAY)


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
    securities(desk, attack, name=attack, sector=attack)
    define(desk, name=attack)
    weights(desk, **{attack: 1})
    prices(desk, **{attack: [100, 101]})
    desk.close("IDX")

    cli("export", "factsheet", "IDX", "--benchmark", attack, "-o", tmp_path / "sheet.html")

    html = (tmp_path / "sheet.html").read_text("utf-8")
    assert cells(desk.fact_sheet("IDX"), "contributors") == [[escape(attack), "1.00%"]] * 2
    assert not re.search(r"<script|<link|<img|url\(|href=", html)


def test_it_needs_a_level(week):
    with pytest.raises(BadInput, match="no PR level by 2024-01-05"):
        week.fact_sheet("IDX", to="2024-01-05")


@pytest.mark.parametrize("live", [None, MONDAY])
def test_days_that_were_calculated_afterwards_are_marked_whatever_the_rulebook_says(desk, cli, recording_on, live):
    securities(desk, "A")
    define(desk, live=live)
    weights(desk, A=1)
    prices(desk, A=[100, 120, 90, 99, 108])
    # Seven days after Wednesday, and eight after Tuesday
    recording_on(weekday(7))
    desk.close("IDX")
    recording_on(weekday(9))
    prices(desk, FRIDAY, correct=True, A=[117])
    prices(desk, weekday(3), correct=True, A=[108])
    desk.recalculate("IDX", reason="Wrong closes", on=FRIDAY)

    sheet = desk.fact_sheet("IDX")

    assert [row[:2] for row in cells(sheet, "returns")] == [
        ["Since going live", "30.00%"],
        ["Since the start †", "17.00%"],
    ]
    assert "2 of the levels were calculated afterwards" in " ".join(sheet.content.decode().split())
    # Thursday was restated eight days on, but first published in time.
    assert [desk.audit("IDX", weekday(nth)).calculated_afterwards for nth in range(5)] == [weekday(7)] * 2 + [None] * 3
    assert "Calculated afterwards: first published on 2024-01-17, 9 days later." in cli("audit", "IDX", MONDAY).out
    assert "afterwards" not in cli("audit", "IDX", WEDNESDAY).out
    assert [each.status for each in desk.levels("IDX")] == ["final"] * 3 + ["restated"] * 2


def test_a_lapse_in_the_middle_is_marked_too(week, recording_on):
    prices(week, weekday(3), A=[60] * 9, B=[22] * 9)
    recording_on(weekday(11))
    week.close("IDX")

    html = week.fact_sheet("IDX").content.decode()

    # Thursday, Friday and Monday are 12, 11 and 8 days back. Twelve days lie between 8 and 968.
    start, width = map(float, re.search(r'<rect x="([\d.]+)" y="\d+" width="([\d.]+)"', html).groups())
    assert (start, width) == pytest.approx((8 + 960 * 3 / 11, 960 * 3 / 11), abs=0.1)
    assert re.search(r'<path class="live" d="([^"]*)"', html)[1].count("M") == 2


def test_contributors_turnover_and_a_benchmark(desk):
    securities(desk, "A", "B", sector="Tools")
    securities(desk, "C", "BENCH", "YOUNG", sector="Food")
    define(desk)
    weights(desk, A=0.5, B=0.25, C=0.25)
    weights(desk, WEDNESDAY, A=1)
    prices(desk, A=[100, 110, 120, 120], B=[20, 20, 20, 20], C=[10, 10, 6, 6])
    prices(desk, BENCH=[50, 51, 52, 53], YOUNG=[None, 5, 5, 6])
    desk.close("IDX")

    sheet = desk.fact_sheet("IDX", benchmark="BENCH")

    members = [["A", "10.00%"], ["B", "0.00%"], ["C", "−10.00%"]]
    assert cells(sheet, "contributors") == [*members, ["Tools", "10.00%"], ["Food", "−10.00%"]]
    assert cells(sheet, "returns") == [["Since the start", "0.00%", "", "n/a", "−4.76%", "6.00%"]]
    # A goes from 60% to all, once in three days.
    assert f"Turnover a year <b>{0.4 * 365.25 / 3:.2%}".encode() in sheet.content
    assert sheet.content.count(b'<path class="benchmark"') == 2
    assert cells(desk.fact_sheet("IDX", benchmark="YOUNG"), "returns")[0][-1] == "n/a"
    with pytest.raises(BadInput, match="benchmark NOPE is no index or security"):
        desk.fact_sheet("IDX", benchmark="NOPE")
