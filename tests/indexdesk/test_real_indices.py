"""Real indices, rebuilt through the command line and held to their providers' closes."""

import csv
from itertools import pairwise
from statistics import median

import pytest

KINDS = ("securities", "holidays", "rulebook", "prices", "fx", "rates", "actions", "weights")


def table(path):
    return {(row["date"], row["variant"]): float(row["level"]) for row in csv.DictReader(path.read_text().splitlines())}


def rebuilt(cli, folder):
    for kind in KINDS:
        if kind == "rulebook":
            cli("define", folder / "rulebook.toml")
        elif (folder / f"{kind}.csv").exists():
            cli("import", kind, folder / f"{kind}.csv")
    published = table(folder / "published-levels.csv")
    cli("close", "--all", "--through", last := max(published)[0])
    rows = cli("levels", "X", "--format", "csv").rows()
    assert "That equals the published level" in cli("audit", "X", last).out
    cli("verify")
    return {(row["date"], row["variant"]): float(row["level"]) for row in rows}, published


def worst_bp(ours, theirs):
    return max(abs(ours[key] / level - 1) for key, level in theirs.items()) * 10_000


@pytest.mark.parametrize(
    ("case", "days", "bp"),
    [
        ("sofr-index", 1250, 0.0001),
        ("sp500-risk-control-2019", 253, 1.62),
        ("sp500-risk-control-2023", 252, 0.07),
        ("nifty-leveraged", 745, 17),
        ("sp500-eur", 2393, 0.09),
        ("nifty50-equal-weight", 118, 0.017),
    ],
)
def test_a_real_index_is_rebuilt(cli, shared, case, days, bp):
    folder = shared / "cases" / case

    ours, published = rebuilt(cli, folder)

    assert len({day for day, _ in published}) == days
    # Each bound is the reference's gap, to the digits given.
    assert round(worst_bp(ours, published), len(str(bp).partition(".")[2])) <= bp
    if (folder / "expected.csv").exists():
        assert worst_bp(ours, table(folder / "expected.csv")) <= 0.001
    for variant in {variant for _, variant in published}:
        ratios = [ours[key] / level for key, level in sorted(published.items()) if key[1] == variant]
        assert median(abs(now / before - 1) for before, now in pairwise(ratios)) * 10_000 < 0.4
