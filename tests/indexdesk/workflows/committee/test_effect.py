"""What a motion would change. `running` holds 5 A and 10 B, worth 600 and 400 at Tuesday's close."""

import io
import json
import zipfile
from datetime import date

import pytest

from indexdesk import Desk, Stopped
from indexdesk.workflows.committee.effect import past
from tests.governance import approve, committee
from tests.selecting import WEEKLY, by_rules, listing, quote, share_counts, weekdays
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, define, levels, prices, weekday, weights

TWO = {"composition": {"pick": {"count": 2}}}


def propose(desk, kind, on=TUESDAY, **terms):
    return desk.committee.propose(kind, "IDX", "As discussed", on=on, **terms)


def parts(desk, motion, **options):
    return {each.key: each for each in desk.committee.effect(motion, **options).parts}


def table(part):
    assert part.problem is None
    return {row.label: [value if value is None else float(value) for value in row.values] for row in part.rows}


def vote(desk, motion, *members, on=THURSDAY):
    for member in members:
        desk.committee.vote(motion, "for", member=member, on=on)


@pytest.fixture
def largest(desk):
    """IDX holds the largest company, A. Published through Thursday, by when A has risen by 10% and B by 30%."""
    listing(desk, "ABC")
    committee(desk)
    share_counts(desk, {"A": 30, "B": 20, "C": 10})
    prices(desk, A=[100, 100, 100, 110], B=[100, 100, 100, 130], C=[100, 100, 100, 100])
    by_rules(desk, pick={"method": "top", "by": "market_cap", "count": 1})
    desk.close("IDX")
    return propose(desk, "amend", THURSDAY, effective=weekday(30), changes=TWO)


@pytest.mark.parametrize(
    ("kind", "terms", "weights", "turnover", "level"),
    [
        ("add", {"id": "C", "weight": "0.2"}, {"C": [None, 20, 20], "A": [60, 48, -12], "B": [40, 32, -8]}, 20, None),
        # All of 1000 is in A, which goes from 120 to 130.
        ("remove", {"id": "B"}, {"B": [40, None, -40], "A": [60, 100, 40]}, 40, 1083.33),
        ("remove", {"id": "B", "price": 0}, {"B": [40, None, -40], "A": [60, 100, 40]}, 40, 650),
        ("replace", {"id": "B", "successor": "C"}, {"C": [None, 40, 40], "B": [40, None, -40]}, 40, 650 + 20 * 25),
    ],
)
def test_a_change_of_members(desk, running, kind, terms, weights, turnover, level):
    running()
    motion, position = propose(desk, kind, effective=WEDNESDAY, **terms), desk.position

    found = parts(desk, motion)

    assert (table(found["members"]), found["members"].turnover, desk.position) == (weights, turnover, position)
    if level:
        assert table(found["level"])["2024-01-10 PR"][:2] == [1090, level]


def test_a_day_without_prices_yet_is_valued_at_the_latest(desk, running):
    running()

    found = parts(desk, propose(desk, "remove", id="B", price=26, effective=weekday(20)))

    # Friday's closes give 750 and 520, and B leaves at half of its own.
    assert table(found["members"])["B"] == [40.94, None, -40.94]
    assert table(found["level"]) == {"2024-02-05 PR": [1270, 1010, -2047.24]}


def test_a_price_for_a_coming_day_and_for_a_published_one(desk, running):
    running()
    coming, published = (propose(desk, "set-price", id="B", price=50, effective=day) for day in (WEDNESDAY, TUESDAY))

    assert table(parts(desk, coming)["level"]) == {"2024-01-10 PR": [1090, 1150, 550.46]}
    assert table(parts(desk, published)["published"]) == {"2024-01-09 PR": [1000, 1100, 1000]}


def test_rescinding_undoes_the_effect_and_an_erratum_reaches_published_levels(desk, running):
    running()
    removal = approve(desk, "remove", on=TUESDAY, id="B", effective=WEDNESDAY)
    in_time = parts(desk, propose(desk, "rescind", motion=removal))
    desk.close("IDX", through=WEDNESDAY)
    too_late = parts(desk, propose(desk, "rescind", WEDNESDAY, motion=removal, erratum="Meant for another index"))

    assert table(in_time["members"]) == {"B": [None, 40, 40], "A": [100, 60, -40]}
    assert table(too_late["published"]) == {"2024-01-10 PR": [1083.33, 1090, 61.57]}
    assert table(too_late["members"])["B"] == [None, 40.37, 40.37]
    assert "that day is published" in parts(desk, "M2")["terms"].problem


@pytest.mark.parametrize(("treatment", "fate"), [("restate", "are published again"), ("forward", "and stand")])
def test_a_correction(desk, running, treatment, fate):
    running()
    prices(desk, TUESDAY, correct=True, A=[122])

    part = parts(desk, propose(desk, "correction", treatment=treatment))["published"]

    assert table(part) == {"2024-01-09 PR": [1000, 1010, 100]}
    assert fate in part.text[0]


def test_ending_or_withdrawing_names_the_indices_above(desk, running):
    running()
    define(desk, "ABOVE")
    weights(desk, index="ABOVE", IDX=1)

    ending = parts(desk, propose(desk, "terminate", effective=FRIDAY))["end"]
    withdrawal = parts(desk, propose(desk, "withdraw-days", effective=TUESDAY))["published"]

    assert "With it, it ends with 2024-01-12" in ending.text[0]
    assert table(withdrawal) == {"2024-01-09 PR": [1000]}
    assert ending.text[1] == withdrawal.text[1] == "It bears on the indices that are built on IDX: ABOVE."


def test_a_settlement(desk, running):
    running(schedule=WEEKLY, composition={"method": "supplied", "scheduled": True})

    part = parts(desk, propose(desk, "settle", effective=FRIDAY, weights={"A": 75, "C": 25}))["members"]

    assert (table(part), part.turnover) == ({"C": [None, 25, 25], "B": [40, None, -40], "A": [60, 75, 15]}, 40)


def test_an_amendment_has_both_rules_both_selections_and_both_pasts(desk, largest):
    position, effect = desk.position, desk.committee.effect(largest)
    selection, both = effect.parts

    [rule] = effect.rules
    assert ("2" in rule.old, "2" in rule.new) == (False, True)
    assert (table(selection), selection.turnover) == ({"B": [None, 50, 50], "A": [100, 50, -50]}, 50)
    assert selection.text[0] == "Entering: B."
    assert (table(both)["Return, %"], table(both)["Members, on average"]) == ([10, 20, 10], [1, 2, 1])
    assert desk.position == position


def test_a_change_of_procedure_needs_no_selection_and_no_back_test(desk, largest):
    motion = propose(desk, "amend", THURSDAY, effective=FRIDAY, changes={"governance": {"review_months": 6}})
    effect = desk.committee.effect(motion)

    assert "6 months" in effect.rules[0].new
    assert [(each.rows, "reads the rules that change" in each.text[0]) for each in effect.parts] == [((), True)] * 2


def test_the_back_test_is_of_the_last_years_alone(desk, monkeypatch):
    monkeypatch.setattr(past, "YEARS", 0)
    days = weekdays(30, THURSDAY)
    listing(desk, "AB")
    committee(desk)
    share_counts(desk, {"A": 30, "B": 10})
    quote(desk, days, {"A": [100] * 29 + [110], "B": [50 if day.year < 2024 else 75 for day in days]})
    rules = {"method": "rules", "pick": {"method": "top", "by": "market_cap", "count": 1}}
    schedule = {"rebalance": {"method": "business-day", "nth": 1, "months": [6]}}
    define(desk, start=days[0], schedule=schedule, composition=rules)
    desk.close("IDX")

    part = parts(desk, propose(desk, "amend", THURSDAY, effective=FRIDAY, changes=TWO))["past"]

    assert part.text[0].startswith(f"PR from {date(2023, 12, 29)} to {THURSDAY}")
    assert table(part)["Return, %"] == [10, 30, 20]


def test_a_part_that_fails_says_what_close_would_and_holds_nothing_up(desk, largest):
    lacking = {"composition": {"screens": {"listed": {"method": "threshold", "of": "traded", "min": 1}}}}
    lacking["composition"]["scores"] = {"traded": {"method": "traded-value", "calendar_days": 3}}
    motion = propose(desk, "amend", THURSDAY, effective=FRIDAY, changes=lacking)
    found = parts(desk, motion)
    vote(desk, motion, "chair", "member-a")

    assert desk.committee.decide(motion, on=THURSDAY) == "approved"
    assert parts(desk, motion) == found
    assert found["past"].problem.startswith("Under the new rules: 2024-01-08: The selection of 2024-01-08 cannot")
    prices(desk, FRIDAY, **{id_: [100] * 4 for id_ in "ABC"})
    with pytest.raises(Stopped, match="volume"):
        desk.close("IDX")
    assert "volume" in found["selection"].problem


def test_a_bug_in_a_part_holds_no_decision_up(desk, largest, monkeypatch):
    monkeypatch.setattr(past, "under_both", lambda *_: 1 / 0)
    vote(desk, largest, "chair", "member-a")

    assert desk.committee.decide(largest, on=THURSDAY) == "approved"
    assert "ZeroDivisionError" in parts(desk, largest)["past"].problem


def test_the_first_vote_fixes_the_figures_and_the_decision_keeps_them(desk, largest, tmp_path):
    before = desk.committee.effect(largest)
    desk.committee.minutes(largest, "Discussed", on=THURSDAY)
    vote(desk, largest, "chair")
    assert desk.committee.effect(largest).standing == "fixed"
    # C overtakes B before the second vote.
    prices(desk, FRIDAY, A=[110], B=[130], C=[300])
    desk.close("IDX")
    overtaken, latest = desk.committee.effect(largest), parts(desk, largest, latest=True)
    vote(desk, largest, "member-a", on=FRIDAY)
    desk.committee.decide(largest, on=FRIDAY)
    prices(desk, THURSDAY, correct=True, B=[1])

    recorded = desk.committee.effect(largest, latest=True)

    assert latest["selection"].text[0] == "Entering: C."
    assert [each.standing for each in (before, overtaken, recorded)] == ["current", "overtaken", "recorded"]
    assert len({(each.position, each.rules, each.parts) for each in (before, overtaken, recorded)}) == 1
    for confidential in (True, False):
        pack = desk.evidence("IDX", MONDAY, confidential=confidential)
        report = zipfile.ZipFile(io.BytesIO(pack.content)).read("report.html").decode()
        assert ("Entering: B." in report, "Members, on average" in report) == (confidential, confidential)
        assert Desk.verify_evidence(pack.save(tmp_path / "pack.zip")).ok


def test_a_back_test_is_run_once_and_not_for_a_motion_that_comes_with_its_votes(desk, largest, monkeypatch):
    runs, under_both = [], past.under_both
    monkeypatch.setattr(past, "under_both", lambda *given: runs.append(1) or under_both(*given))
    assert (parts(desk, largest, back_test=False)["past"].rows, runs) == ((), [])
    parts(desk, largest)
    vote(desk, largest, "chair", "member-a")
    desk.committee.decide(largest, on=THURSDAY)

    at_once = approve(
        desk, "amend", on=THURSDAY, effective=weekday(40), changes={"composition": {"pick": {"count": 3}}}
    )

    assert runs == [1]
    assert parts(desk, at_once)["past"].problem.startswith("No back-test was shown")
    assert parts(desk, at_once)["selection"].text[0] == "Entering: C."
    assert desk.committee.effect(at_once).position == desk.position - 1
    assert levels(desk)[-1] == "1100.00"


def test_a_motion_that_was_withdrawn_or_changes_nothing_has_no_effect(desk, largest):
    desk.committee.withdraw(largest, on=THURSDAY)

    for motion in (largest, propose(desk, "review")):
        assert (desk.committee.effect(motion).standing, parts(desk, motion)) == ("none", {})


def test_the_command_prints_text_rows_or_the_whole(cli, largest):
    text, rows, whole = (cli("committee", "effect", largest, "--format", each).out for each in ("table", "csv", "json"))

    assert "B 50.00 50.00 enters" in " ".join(text.split())
    assert 'selection,,"One-way turnover, %",50.00,' in rows
    assert json.loads(whole)["parts"][0]["rows"][0] == {"label": "B", "values": [None, 50, 50], "note": "enters"}
