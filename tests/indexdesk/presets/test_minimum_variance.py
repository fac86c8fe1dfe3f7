"""The minimum-variance block on four uncorrelated names, where each answer has a closed form.

A's variance is a quarter of the others', so that left alone the weights are as 4 : 1 : 1 : 1.
"""

import cvxpy
import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.linalg import hadamard

from tests.selecting import by_rules, chosen, listing, quote, report, stop, universe, verdicts, weekdays
from tests.story import MONDAY, WEDNESDAY, action, weekday, weights

DAYS = weekdays(11, WEDNESDAY)
# The columns of a Hadamard matrix are orthogonal, over any eight rows in a row once it repeats.
RETURNS = np.tile(hadamard(8)[:, 1:5], (2, 1))[:10] * [0.01, 0.02, 0.02, 0.02]
CLOSES = dict(zip("ABCD", 100 * np.vstack([np.ones(4), 1 + RETURNS]).cumprod(axis=0).T, strict=True))
EQUAL = dict.fromkeys("ABCD", 25)


def market(desk, parent=EQUAL, closes=CLOSES, tilt=None, **block):
    listing(desk, "ABCDE", sector={"A": "Tech", "B": "Tech", "C": "Oil", "D": "Oil", "E": "Oil"})
    quote(desk, DAYS, {"E": 100} | closes)
    universe(desk, "PARENT", parent)
    if tilt:
        desk.import_("fundamentals", [report(id_, 2022, tilt=tilt if id_ == "A" else 1) for id_ in "ABCD"])
    define(desk, **block)


def define(desk, **block):
    by_rules(
        desk,
        universe={"method": "imported", "name": "PARENT"},
        scores={"tilt": {"method": "figure", "name": "tilt"}},
        weights={"method": "minimum-variance", "days": 8} | block,
    )


def solved(desk, day=MONDAY):
    desk.close("IDX", through=day)
    selection = desk.selection("IDX")
    return selection, [chosen(selection).get(id_, 0) for id_ in "ABCD"]


def with_a(weight):
    return approx([weight, *[(1 - weight) / 3] * 3], abs=1e-4)


@pytest.mark.parametrize(
    ("rules", "expected", "binding"),
    [
        ({}, with_a(4 / 7), []),
        ({"cap": 40}, with_a(0.4), ["at most 40% in a name (A)"]),
        # 0.4² + 3 × 0.2² is 0.28.
        ({"hhi": 0.28}, with_a(0.4), ["HHI at most 0.28"]),
        ({"active": 10}, with_a(0.35), ["at most 10% above a name's weight in the universe (A)"]),
        (
            {"active": 10, "parent": {"A": 40, "B": 5, "C": 5, "D": 50}},
            approx([0.4, 0.1, 0.1, 0.4], abs=1e-4),
            ["at most 10% below a name's weight in the universe (D)"],
        ),
        # The band is a tenth of the sector's 50%.
        (
            {"sector_band": 10},
            approx([0.44, 0.11, 0.225, 0.225], abs=1e-4),
            ["sectors within 10% of their weight (Oil, Tech)"],
        ),
        (
            {"sector_band": 10, "sector_band_relative": False},
            approx([0.48, 0.12, 0.2, 0.2], abs=1e-4),
            ["sectors within 10 points of their weight (Oil, Tech)"],
        ),
        # The universe has 0.5, so 1 − 2a must reach 0.5, or 0.6.
        ({"tilt": -1, "exposures": {"tilt": {"at_least": 0}}}, with_a(0.25), ["tilt at least 0.5000"]),
        ({"tilt": -1, "exposures": {"tilt": {"at_least": 20}}}, with_a(0.2), ["tilt at least 0.6000"]),
        (
            {"tilt": -1, "exposures": {"tilt": {"at_least": 20, "relative": False}}},
            with_a(0.15),
            ["tilt at least 0.7000"],
        ),
        # It has −0.5, and 20% higher is −0.4.
        ({"tilt": -5, "exposures": {"tilt": {"at_least": 20}}}, with_a(7 / 30), ["tilt at least -0.4000"]),
        ({"tilt": 3, "exposures": {"tilt": {"at_most": -20}}}, with_a(0.1), ["tilt at most 1.2000"]),
        # There is nothing to turn over yet.
        ({"turnover": 1}, with_a(4 / 7), []),
    ],
)
def test_each_constraint(desk, rules, expected, binding):
    market(desk, **rules)

    selection, found = solved(desk)

    assert found == expected
    assert list(selection.binding) == binding
    assert f"cvxpy {cvxpy.__version__}" in selection.solver


def test_the_cap_wins_over_the_band_for_a_name_that_is_very_large_in_the_universe(desk):
    market(desk, {"A": 10, "B": 10, "C": 10, "D": 70}, cap=40, active=20)

    assert solved(desk)[1] == approx([0.3, 0.15, 0.15, 0.4], abs=1e-4)


def drifted(start):
    values = {
        id_: weight * (CLOSES[id_][-1] / CLOSES[id_][-3] if id_ in CLOSES else 1) for id_, weight in start.items()
    }
    return {id_: value / sum(values.values()) for id_, value in values.items()}


@pytest.mark.parametrize("start", [EQUAL, {"A": 15, "B": 25, "C": 25, "D": 25, "E": 10}])
def test_turnover_counts_both_ways_from_the_drifted_weights_and_with_leavers(desk, start):
    market(desk, turnover=30)
    weights(desk, **start)

    assert solved(desk, WEDNESDAY)[1][0] == approx(drifted(start)["A"] + 0.15, abs=1e-5)


def test_the_sector_band_and_turnover_relax_together_until_there_is_a_solution(desk):
    market(desk, turnover=30, sector_band=10, relax_turnover=5, relax_sector_band=1)
    # Selling E and reinvesting it turns over 42%.
    weights(desk, A=19, B=20, C=20, D=20, E=21)

    selection, found = solved(desk, WEDNESDAY)

    assert (
        "The constraints were relaxed by 3 steps, to sectors within 13% of their weight, turnover at most 45%."
        in selection.notes
    )
    outcomes = {each.step: each.outcome for each in selection.attempts}
    assert (outcomes[0], outcomes[2], outcomes[3]) == ("no solution", "no solution", "solved")
    assert found[0] + found[1] == approx(0.565, abs=1e-5)


def test_a_long_ladder_stops_at_its_first_rung_with_a_solution(desk):
    # Tech is 90% of the universe, but its two names can hold only 60%.
    market(desk, {"A": 45, "B": 45, "C": 5, "D": 5}, cap=30, sector_band=10, relax_sector_band=7)

    selection, found = solved(desk)

    # Oil must then rise from 10% to 40%, by 300%. The first rung past that is 10 + 42 × 7.
    assert "The constraints were relaxed by 42 steps, to sectors within 304% of their weight." in selection.notes
    assert found == approx([0.3, 0.296, 0.202, 0.202], abs=1e-4)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"hhi": 0.2, "cap": 50}, "relaxing cannot help: HHI at most 0.2."),
        (
            {"tilt": 3, "cap": 30, "exposures": {"tilt": {"at_most": -25}}, "sector_band": 10, "relax_sector_band": 1},
            "relaxing cannot help: at most 30% in a name; tilt at most 1.1250.",
        ),
        ({"cap": 20}, "Only 4 names are eligible, and at most 20% in a name needs 5: A, B, C, D."),
        ({"active": 2, "parent": "ABCD"}, "A, B, C, D lack a weight in the universe"),
        ({"days": 11}, "No eligible name has a history that reaches back to 2023-12-22"),
    ],
)
def test_a_problem_without_a_solution_stops_close_and_names_the_conflict(desk, cli, rules, message):
    market(desk, **rules)

    assert message in " ".join(cli("close", "IDX", expect=3).err.split())
    assert not desk.levels("IDX")


@pytest.mark.parametrize(
    ("answer", "broken"),
    [
        ([0.41, 0.19, 0.2, 0.2], "at most 40% in a name (A)"),
        ([0.4, 0.2, 0.2, 0.1], "weights of at least 0 that sum to 1"),
    ],
)
def test_an_answer_that_breaks_a_constraint_is_refused_though_the_solver_calls_it_optimal(
    desk, monkeypatch, answer, broken
):
    honest = cvxpy.Problem.solve

    def solve(problem, **options):
        honest(problem, **options)
        problem.variables()[0].value = np.array(answer)

    monkeypatch.setattr(cvxpy.Problem, "solve", solve)
    market(desk, cap=40)

    assert f"The solver's answer breaks: {broken}." in stop(desk)


def test_a_name_short_of_history_is_not_eligible(desk):
    market(desk, closes=CLOSES | {"B": [np.nan, *CLOSES["B"][1:]]})

    selection, found = solved(desk)

    assert found == approx([4 / 6, 0, 1 / 6, 1 / 6], abs=1e-4)
    assert verdicts(selection)["B"] == ("weights", "it lacks a history that reaches back to 2023-12-27")


@pytest.mark.parametrize(("band", "broken"), [(15, "B has 18.00%"), (11, "B has 18.00%, E has 12.00%"), (18, None)])
def test_the_notes_say_that_a_name_that_is_left_out_breaks_the_band(desk, band, broken):
    young = [np.nan, *CLOSES["B"][1:]]
    market(desk, {"A": 30, "B": 18, "C": 20, "D": 20, "E": 12}, CLOSES | {"B": young, "E": young}, active=band)

    notes = [note for note in solved(desk)[0].notes if "left out" in note]

    lead = "Without the names that are left out, the weights do not meet"
    assert notes == [f"{lead}: at most {band}% below a name's weight in the universe ({broken})."] * bool(broken)


def test_risk_is_of_total_returns_in_the_currency_of_the_index(desk):
    listing(desk, "ABCD", currency={"A": "GBp", "B": "EUR", "C": "USD", "D": "USD"})
    # A's quotes change from pence to pounds. B's risk is all in the euro, and C pays out half of itself.
    desk.import_("securities", [{"id": "A", "currency": "GBP", "from": DAYS[4]}])
    late = np.arange(11) >= 4
    quote(desk, DAYS, CLOSES | {"A": CLOSES["A"] * np.where(late, 1, 100), "B": 1, "C": CLOSES["C"] / (1 + late)})
    action(desk, "dividend", "C", DAYS[4], amount=round(CLOSES["C"][3] / 2, 6))
    rates = [
        {"date": day, "base": "EUR", "quote": "USD", "rate": round(rate, 6)}
        for day, rate in zip(DAYS, CLOSES["B"], strict=True)
    ]
    desk.import_("fx", [*rates, {"date": weekday(-20), "base": "GBP", "quote": "USD", "rate": 1.25}])
    universe(desk, "PARENT", EQUAL)
    define(desk)

    assert solved(desk)[1] == with_a(4 / 7)
