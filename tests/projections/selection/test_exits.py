"""For how long an exit keeps a security that still trades out of selections."""

from datetime import timedelta

import pytest
from pytest import approx  # noqa: PT013

from tests.selecting import by_rules, chosen, listing, quote, report, scores, share_counts, weekdays
from tests.story import MONDAY, action

DAYS = weekdays(300)


def ago(days):
    return MONDAY - timedelta(days)


@pytest.mark.parametrize(
    ("type", "days_ago", "silent_until", "is_candidate"),
    [
        *((type, 7, 7, False) for type in ("insolvency", "delisting", "nationalisation", "takeover", "merger")),
        ("insolvency", 0, 0, False),
        ("insolvency", -1, 0, True),
        ("insolvency", 365, 365, False),
        ("insolvency", 366, 366, True),
        # Its closes resume 30 or 31 days after the ex-date.
        ("delisting", 35, 5, False),
        ("delisting", 35, 4, True),
        ("insolvency", 35, 4, False),
    ],
)
def test_an_exit_stands_for_a_year_or_until_a_relisting(desk, type, days_ago, silent_until, is_candidate):
    listing(desk, ["ACME", "GONE"])
    quote(desk, DAYS, {"ACME": 10})
    quote(desk, [day for day in DAYS if not ago(days_ago) < day < ago(silent_until)], {"GONE": 20})
    action(desk, type, "GONE", ago(days_ago))

    assert ("GONE" in chosen(desk.preview(by_rules(desk)))) == is_candidate


def test_an_exit_that_the_index_ignores_keeps_nobody_out(desk):
    listing(desk, ["ACME", "GONE"])
    quote(desk, DAYS, {"ACME": 10, "GONE": 20})
    action(desk, "takeover", "GONE", ago(182))
    by_rules(desk)
    desk.treat("IDX", "GONE", ago(182), "ignore", reason="The bid failed")

    desk.close("IDX")

    assert chosen(desk.selection("IDX")) == {"ACME": 0.5, "GONE": 0.5}


def test_a_share_class_that_has_left_adds_nothing_to_its_company_despite_a_stray_close(desk):
    listing(desk, "AB", company="Twin")
    quote(desk, DAYS, {"A": 100})
    quote(desk, DAYS[:-19], {"B": 100})
    action(desk, "merger", "B", DAYS[-21], ratio=1, other_id="A")
    share_counts(desk, {"A": 15, "B": 5})
    desk.import_("fundamentals", [report("A", 2022, total_debt=900)])
    by_rules(desk, scores={"debt": {"method": "leverage"}}, pick={"method": "top", "by": "debt", "count": 1})

    assert scores(desk.preview("IDX"), "debt") == approx({"A": 900 / 1500})
