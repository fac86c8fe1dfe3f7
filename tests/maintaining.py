"""A market of three companies, and an index that follows it."""

from datetime import date

import pytest

from tests.selecting import share_counts, universe
from tests.story import MONDAY, define, securities, shares

# Reviews on Wednesday 10 January for the Friday, and then not for a year.
REVIEW = {
    "rebalance": {"method": "every", "days": 364, "anchor": date(2024, 1, 12)},
    "selection": {"method": "offset", "days": -2},
}
FOLLOWING = {"follow_shares": True, "follow_universe": True, "reference_prices": True}


def market(desk, counts=None, outside=None):
    """At 10 a share, A, B and C are worth 5,000, 3,000 and 2,000. N and O are not in the universe."""
    counts = counts or {"A": 500, "B": 300, "C": 200}
    securities(desk, *counts, *(outside or "NO"))
    share_counts(desk, counts | (outside or {}))
    universe(desk, "ALL", list(counts))


def benchmark(desk, id="IDX", maintenance=FOLLOWING, composition=None, **rules):
    by_value = {
        "method": "rules",
        "universe": {"method": "imported", "name": "ALL"},
        "weights": {"method": "proportional", "by": "free_float_cap"},
    }
    rules = {"rounding": {"level": 6}, "maintenance": maintenance} | rules
    return define(desk, id, composition=by_value | (composition or {}), **rules)


def child(desk, id, parent="IDX", composition=None, without=(), **rules):
    members = {"universe": {"method": "index", "id": parent, "without": without}}
    return benchmark(desk, id, composition=members | (composition or {}), **rules)


def count(desk, id_, day, number, correct=False, **more):
    row = {"date": day, "id": id_, "shares": number, **more}
    return desk.import_("shares", [row], correct=correct, reason="Restated" if correct else "")


def reference(desk, id_, day, price):
    return desk.import_("reference-prices", [{"date": day, "id": id_, "price": price}])


def assert_levels(desk, *expected, index="IDX", **options):
    found = [float(row.level) for row in desk.levels(index, **options)]
    assert found == pytest.approx(expected, abs=1e-6)
    assert desk.levels(index, fresh=True, **options) == desk.levels(index, **options)


def held(desk, day=MONDAY, index="IDX", **options):
    return shares(desk, day, index, **options)
