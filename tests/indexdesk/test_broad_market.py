"""A whole market from its rulebook and facts, through the command line."""

import csv

import pytest

from tests.story import MONDAY, define, prices, securities, weights


def closes(text):
    return {row["date"]: float(row["level"]) for row in csv.DictReader(text.splitlines())}


def test_jakartas_composite_matches_every_published_close(cli, shared):
    case = shared / "cases/idx-composite"
    expected, published = (closes((case / f"{name}.csv").read_text()) for name in ("expected", "published-levels"))
    for kind in ("securities", "holidays"):
        cli("import", kind, case / f"{kind}.csv")
    cli("define", case / "rulebook.toml")
    cli("import", "prices", case / "prices.csv.gz")
    for kind in ("actions", "shares", "universe", "reference-prices"):
        cli("import", kind, case / f"{kind}.csv")

    cli("close", "--all", "--through", max(published))

    ours = closes(cli("levels", "IHSG", "--format", "csv").out)
    assert len(published) == 882
    assert ours == pytest.approx(expected, rel=0.001e-4)
    assert {day: ours[day] for day in published} == pytest.approx(published, rel=0.05e-4)


def test_a_long_close_reports_each_quarter(desk):
    securities(desk, "ALFA")
    define(desk)
    weights(desk, ALFA=1)
    prices(desk, MONDAY, ALFA=list(range(100, 230)))
    told = []

    desk.close("IDX", progress=lambda *step: told.append(step))

    assert told == [
        ("IDX: calculating through 2024-03-31", 0, 3),
        ("IDX: calculating through 2024-06-30", 1, 3),
        ("IDX: calculating through 2024-07-05", 2, 3),
        ("IDX: closed", 1, 1),
    ]
