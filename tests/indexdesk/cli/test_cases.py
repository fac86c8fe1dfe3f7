"""Inputs whose answers come from a separate calculator, or were published."""

import csv
from decimal import Decimal
from itertools import pairwise
from statistics import median

import pytest

from tests.story import load_case


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("case", "index"),
    [
        ("basket", "BASKET"),
        ("basket-shares", "BASKETS"),
        ("actions", "ACTIONS"),
        ("actions-shares", "ACTIONSS"),
        ("dow", "DJIA"),
    ],
)
def test_a_case_matches_to_the_last_digit(cli, shared, case, index):
    load_case(cli, shared / "cases" / case)
    cli("close", "--all")

    found, expected = cli("levels", index, "--format", "csv").rows(), table(shared / "cases" / case / "expected.csv")

    assert [(row["date"], row["variant"], row["level"]) for row in found] == [
        (row["date"], row["variant"], row["level"]) for row in expected
    ]
    for row, wanted in zip(found, expected, strict=True):
        if "divisor" in wanted:
            assert abs(Decimal(row["divisor"]) - Decimal(wanted["divisor"])) <= Decimal("0.00001")
    cli("verify")


def test_the_dow_is_within_a_median_of_072_bp_of_its_published_closes(cli, shared):
    load_case(cli, shared / "cases" / "dow")
    cli("close", "DJIA")

    ours = {
        row["date"]: float(row["level"]) for row in cli("levels", "DJIA", "--variant", "PR", "--format", "csv").rows()
    }
    gaps = [
        abs(ours[row["date"]] / float(row["level"]) - 1) * 10_000
        for row in table(shared / "cases/dow/published-levels.csv")
    ]

    assert len(gaps) == 1761
    assert median(gaps) <= 0.72


def test_the_overlays_match_to_six_places(cli, desk, shared):
    load_case(cli, shared / "cases" / "overlay")
    cli("close", "--all")

    ours = {(row["date"], row["variant"]): row["level"] for row in cli("levels", "SPY7ER", "--format", "csv").rows()}
    expected = table(shared / "cases/overlay/expected.csv")

    assert min(day for day, variant in ours if variant == "ER") == expected[0]["date"]
    for row in expected:
        for variant in ("BASE", "TR", "ER"):
            assert abs(Decimal(ours[row["date"], variant]) - Decimal(row[variant])) <= Decimal("0.000001")
    for before, row in list(pairwise(expected))[::97]:
        audit = desk.audit("SPY7ER", row["date"], variant="ER")
        weight = next(line.value for line in audit.workings if line.what == "TR: weight")
        assert audit.matches
        assert f"{weight:.6f}" == before["base_weight"]
