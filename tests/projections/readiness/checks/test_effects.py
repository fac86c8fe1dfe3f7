"""Each finding's effect on the level, and the floor. The figures are worked out in the comments."""

import pytest

from indexdesk import BadInput, Stopped
from tests.story import MONDAY, TUESDAY, WEDNESDAY, action, define, prices, securities, weekday, weights


def index(desk, closes, **checks):
    """ALFA is a tenth of the index at 100. REST stays at 100."""
    securities(desk, "ALFA", "REST")
    define(desk, checks=checks)
    weights(desk, ALFA=0.1, REST=0.9)
    prices(desk, ALFA=closes, REST=[100] * len(closes))


def effects(desk, **options):
    return {(row.id, row.check): round(float(row.effect_bp), 2) for row in desk.checks("IDX", **options)}


@pytest.mark.parametrize(
    ("closes", "check", "effect"),
    [
        # It weighs a thousandth afterwards, but the level has lost 99 of its 1000 points.
        ([100, 1], "jump", 990),
        # 100 of the level's 1100 points are in doubt.
        ([100, 200], "jump", 909.09),
        # Nothing tells how far it has moved, so 8% of a tenth.
        ([100, None], "missing", 80),
        # The next close tells: 15% of a tenth.
        ([100, None, 85], "missing", 150),
        ([100, 100, 88], "stale", 120),
    ],
)
def test_of_a_close(desk, closes, check, effect):
    index(desk, closes)

    assert effects(desk, to=weekday(len(closes) - 1)) == {("ALFA", check): effect}


def test_of_a_second_source(desk):
    index(desk, [100, 100])
    desk.import_("second-prices", [{"date": TUESDAY, "ALFA": 98}])

    assert effects(desk) == {("ALFA", "second-source"): 20}


def test_of_a_split_that_did_not_happen(desk):
    index(desk, [100, 100.0001])
    action(desk, "split", "ALFA", TUESDAY, ratio="2:1")

    # Twice the shares make 200 points of 1100, and half of them are in doubt.
    assert effects(desk) == {("ALFA", "action"): 909.09}


def test_of_a_large_dividend(desk):
    index(desk, [100, 70])
    action(desk, "dividend", "ALFA", TUESDAY, amount=30)

    assert effects(desk) == {("ALFA", "dividend"): 300}


def test_an_entrant_counts_with_the_weight_that_it_is_bought_at(desk):
    index(desk, [100, 101, 102])
    securities(desk, "NEW")
    prices(desk, NEW=[75, 100, 101])
    weights(desk, TUESDAY, NEW=0.2, REST=0.8)

    # A quarter of a fifth, whether or not the next day is known.
    assert effects(desk) == effects(desk, to=TUESDAY) == {("NEW", "jump"): 500}


def test_a_rate_weighs_what_the_members_in_its_currency_do(desk):
    securities(desk, "ONE", "TWO", currency="EUR")
    securities(desk, "REST")
    define(desk)
    weights(desk, ONE=0.1, TWO=0.2, REST=0.7)
    prices(desk, ONE=[10, 10], TWO=[10, 10], REST=[10, 10])
    rates = {MONDAY: 1, TUESDAY: 0.8}
    desk.import_("fx", [{"date": day, "base": "EUR", "quote": "USD", "rate": rate} for day, rate in rates.items()])

    assert effects(desk) == {("EUR/USD", "jump"): 600}


def broad(desk, falls, **checks):
    """Each small member weighs 2 bp, so a fall of 30% has an effect of 0.6 bp."""
    small = [f"S{nth}" for nth in range(len(falls))]
    securities(desk, "REST", *small)
    define(desk, checks=checks)
    weights(desk, REST=1 - 0.0002 * len(small), **dict.fromkeys(small, 0.0002))
    prices(desk, REST=[100, 100], **{id_: [100, 100 - fall] for id_, fall in zip(small, falls, strict=True)})


def test_a_finding_below_the_floor_neither_warns_nor_holds_but_is_counted(cli, desk):
    broad(desk, [30], min_bp=1, hold=["jump"])

    (closed,) = desk.close("IDX")

    assert closed.days == 2
    assert [each.split(":")[0] for each in closed.warnings] == ["1 finding(s) below `checks.min_bp` were left out"]
    listed = cli("checks", "IDX", "--format", "csv")
    assert (listed.rows(), listed.err[:12]) == ([], "1 finding(s)")
    (row,) = cli("checks", "IDX", "--all", "--format", "csv").rows()
    assert list(row)[-2:] == ["reason", "effect_bp"]
    assert (row["status"], row["effect_bp"]) == ("below floor", "0.6000")


def test_what_is_left_out_of_one_day_never_adds_up_to_the_floor(desk):
    # 0.42 and 0.44 bp are less than 1 together. With 0.6 or 0.8 they would not be.
    broad(desk, [30, 21, 40, 22], min_bp=1, hold=["jump"])

    with pytest.raises(Stopped, match=r"close:\n  S2 .* Effect: 0.80 bp.\n  S0 .* Effect: 0.60 bp.\nCorrect"):
        desk.close("IDX")

    desk.accept("IDX", TUESDAY, "S0", "S2", reason="A bad day")
    assert desk.close("IDX")[0].last == TUESDAY


def test_a_close_divided_by_a_hundred_is_not_hidden_by_its_new_weight(desk):
    broad(desk, [99], min_bp=1)

    assert effects(desk) == {("S0", "jump"): 1.98}


def test_findings_are_ranked_by_their_effect_and_not_by_their_move(cli, desk):
    securities(desk, "LIGHT", "HEAVY", "REST")
    define(desk)
    weights(desk, LIGHT=0.01, HEAVY=0.5, REST=0.49)
    prices(desk, LIGHT=[100, 10, 11], HEAVY=[100, 101, None], REST=[100, 101, 102])

    assert [each.split()[0] for each in desk.close("IDX", through=WEDNESDAY)[0].warnings] == ["HEAVY", "LIGHT"]
    assert [row.id for row in desk.checks("IDX", by="effect")] == ["HEAVY", "LIGHT"]
    assert [row.id for row in desk.checks("IDX")] == ["LIGHT", "HEAVY"]
    table = cli("checks", "IDX").out
    assert table.index("HEAVY") < table.index("LIGHT")
    with pytest.raises(BadInput, match="by date or by effect"):
        desk.checks("IDX", by="size")


def test_a_whole_file_of_yesterdays_closes_is_told_on_its_first_day(desk):
    ids = [f"S{nth}" for nth in range(20)]
    securities(desk, *ids)
    define(desk, checks={"min_bp": 50})
    weights(desk, **dict.fromkeys(ids, 0.05))
    prices(desk, **{id_: [100, 101, 101, 102] for id_ in ids})

    assert desk.close("IDX")[0].warnings == (
        "Nearly all members repeated their last closes on 2024-01-10: the prices may be an earlier day's.",
    )


def test_a_stale_run_over_the_end_of_a_quarter_is_one_warning(desk):
    securities(desk, "ALFA", "REST")
    define(desk)
    weights(desk, ALFA=0.1, REST=0.9)
    prices(desk, ALFA=[100] * 70, REST=list(range(100, 170)))

    (warning,) = desk.close("IDX")[0].warnings

    assert warning.startswith("ALFA on 2024-01-15 closed at 100 again")
    assert "through 2024-04-12" in warning
