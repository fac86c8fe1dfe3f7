"""Attribution, performance and back-tests, through the API and the console."""

import json
import re
from html import unescape

import pytest

from tests import story

RULES = """
id = "TRY"
name = "<b>Try</b>"
currency = "USD"
calendar = "weekdays"
start = 2024-01-08
base_level = 100
schedule.rebalance = "weekly"
composition = { method = "rules", universe = { method = "securities", ids = ["A", "B"] } }
"""


def text_of(html, label):
    section = re.search(f'aria-label="{label}">.*?</section>', html, re.DOTALL)[0]
    return " ".join(re.sub("<[^>]*>", " ", section.partition("<tbody>")[2]).split())


def test_attribution_and_performance(as_):
    viewer = as_("viewer")

    parts = viewer.api("/indices/IDX/attribution?from=2024-01-09&by=sector")["items"]
    figures = viewer.api("/indices/IDX/performance?benchmark=A")["items"]

    assert [(each["name"], float(each["points"])) for each in parts] == [("Energy", 40), ("Utilities", 0)]
    assert [(each["index"], each["return"]) for each in figures] == [("IDX", "5.00"), ("A", "10.00")]
    viewer.api("/indices/IDX/attribution?by=colour", expect=422)


def test_a_back_test_records_nothing(as_, desk):
    member, before = as_("committee"), desk.position
    body = {"rulebooks": [RULES], "set": {"schedule.rebalance": ["daily", "weekly"]}, "levels": True}

    done = member.api("/backtests", body)
    report = member.post("/api/v1/backtests", json=body | {"format": "html"})

    daily = 100 * 1.01 * (1 + 8 / 102 / 2) * (1 + 10 / 110 / 2) - 100
    assert [each["return"] for each in done["figures"]] == [f"{daily:.2f}", "10.00"]
    assert (done["levels"][-1]["level"], done["position"], desk.position) == ("110.00", before, before)
    assert "&lt;b&gt;Try" in report.text
    assert "<b>Try" not in report.text


def test_a_back_test_that_stops_answers_with_what_ran(as_):
    body = {"rulebooks": [RULES], "set": {"composition.universe.ids": [["A"], ["A", "C"]]}}

    error = as_("operator").api("/backtests", body, expect=409)["error"]

    assert [each["return"] for each in error["done"]["figures"]] == ["20.00"]
    assert error["done"].keys() == {"figures", "levels", "warnings", "position"}


@pytest.mark.parametrize("way", ["text", "extends", "set"])
def test_a_back_test_reads_no_file_of_the_server(as_, tmp_path, monkeypatch, way):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "house.toml").write_text(RULES)
    bodies = {
        "text": {"rulebooks": ["house.toml"]},
        "extends": {"rulebooks": ['extends = "house.toml"']},
        "set": {"rulebooks": [RULES], "set": {"extends": ["house.toml"]}},
    }

    as_("operator").api("/backtests", bodies[way], expect=422)


def test_the_tab_shows_gains_losses_and_a_benchmark_as_text(as_, desk):
    name = "<i>Odd</i>"
    story.securities(desk, name, sector=name, name=name)
    story.prices(desk, **{name: [10, 10, 10, 9]})
    story.define(desk, "MIX")
    story.weights(desk, index="MIX", A=0.5, **{name: 0.5})
    desk.close("MIX")
    viewer = as_("viewer")

    page = viewer.get("/indices/MIX/attribution", params={"by": "sector", "benchmark": name}).text
    refused = viewer.get("/indices/MIX/attribution", params={"by": '"><i>', "benchmark": "A"}).text

    assert text_of(page, "Largest gains") == "Energy +100.00 +10.00%"
    assert unescape(text_of(page, "Largest losses")) == f"{name} −50.00 −5.00%"
    assert re.findall(r"[+−][\d.]+%", text_of(page, "Return and risk"))[::2] == ["+5.00%", "−10.00%"]
    assert "Attribution is by security" in refused
    assert 'name="benchmark" value="A"' in refused
    assert "<i>" not in page + refused + viewer.get("/indices/MIX/attribution").text


def test_the_tab_waits_for_a_level(as_, desk):
    story.define(desk, "NEW")
    assert "until a day is published" in as_("viewer").get("/indices/NEW/attribution").text


@pytest.mark.parametrize("path", ["", "/attribution"])
def test_the_charts_mark_days_that_were_calculated_afterwards(as_, path):
    viewer = as_("viewer")

    chart = json.loads(unescape(re.search(r'data-chart="([^"]*)"', viewer.get(f"/indices/IDX{path}").text)[1]))

    assert chart["notes"] == {nth: ["Calculated afterwards"] for nth in "012"}
    assert "Calculated afterwards: first published" in viewer.get("/indices/IDX/audit?date=2024-01-09").text
