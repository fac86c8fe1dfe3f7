"""A suspended stock's close, which the vendor repeats with a volume of 0 over an ex-date."""

from io import BytesIO
from zipfile import ZipFile

import pytest

from tests.story import TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weekday, weights


def traded(desk, days, **options):
    """ACME's closes and volumes by the number of the weekday."""
    rows = [{"date": weekday(nth), "id": "ACME", "close": close, "volume": n} for nth, (close, n) in days.items()]
    desk.import_("prices", rows, **options)


def index(desk, days, **rules):
    securities(desk, "ACME", "BOLT", "CRUX", "KID")
    define(desk, **{"checks": {"off": ["stale", "missing"]}} | rules)
    weights(desk, ACME=0.5, BOLT=0.25, CRUX=0.25)
    prices(desk, BOLT=[40] * (max(days) + 1), CRUX=[20] * (max(days) + 1))
    traded(desk, days)


@pytest.mark.parametrize(
    ("type", "terms"),
    [
        ("stock_dividend", {"ratio": "1:20"}),
        ("split", {"ratio": "21:20"}),
        ("special_dividend", {"amount": 5}),
        ("rights", {"ratio": "1:4", "price": 80}),
        ("spin_off", {"ratio": "1:2", "other_id": "KID", "price": 10}),
    ],
)
def test_the_last_price_is_adjusted_until_the_stock_trades(desk, type, terms):
    """Each takes 105 to 100."""
    index(desk, {0: (105, 900), 1: (105, 0), 2: (105, 0), 3: (100, 800)})
    action(desk, type, "ACME", TUESDAY, **terms)

    desk.close("IDX")

    assert levels(desk) == ["1000.00"] * 4
    assert [float(row.close) for row in desk.prices("ACME", adjusted="total-return")] == pytest.approx([100] * 4)


@pytest.mark.parametrize(
    ("tuesday", "wednesday", "expected"),
    [
        ((105, 10), (105, 0), ["1025.00", "1025.00"]),
        ((105, None), (105, None), ["1025.00", "1025.00"]),
        ((105, 0), (105, 10), ["1000.00", "1025.00"]),
        # The exchange's own reference price.
        ((102, 0), (102, 0), ["1010.00", "1010.00"]),
    ],
)
def test_a_close_that_traded_or_changed_stands(desk, tuesday, wednesday, expected):
    index(desk, {0: (105, 900), 1: tuesday, 2: wednesday})
    action(desk, "stock_dividend", "ACME", TUESDAY, ratio="1:20")

    desk.close("IDX")

    assert levels(desk)[1:] == expected


@pytest.mark.parametrize("every", [1, 12])
def test_closing_day_by_day_through_a_long_suspension_gives_the_same(desk, every):
    """The vendor repeats the close daily, or now and then."""
    index(desk, {0: (100, 900)} | dict.fromkeys(range(1, 30, every), (100, 0)) | {30: (55, 800)})
    action(desk, "split", "ACME", WEDNESDAY, ratio=2)

    for nth in range(31):
        desk.close("IDX", through=weekday(nth))

    assert levels(desk) == ["1000.00"] * 30 + ["1050.00"]
    assert desk.verify().ok


def test_an_index_that_starts_during_the_suspension_buys_at_the_adjusted_price(desk):
    index(desk, {-30: (100, 900)} | dict.fromkeys(range(-29, 1), (100, 0)) | {1: (55, 800)})
    action(desk, "split", "ACME", weekday(-25), ratio=2)

    desk.close("IDX")

    assert levels(desk) == ["1000.00", "1050.00"]


def test_a_volume_that_comes_late_is_a_correction(desk):
    index(desk, {0: (105, 900), 1: (105, None)})
    action(desk, "stock_dividend", "ACME", TUESDAY, ratio="1:20")
    desk.close("IDX")

    traded(desk, {1: (105, 0)})

    assert levels(desk) == ["1000.00", "1025.00"]
    assert desk.verify().ok
    desk.recalculate("IDX", reason="It was suspended")
    assert levels(desk) == ["1000.00", "1000.00"]
    assert desk.verify().ok


@pytest.mark.parametrize("volume", [0, 10, None])
def test_over_a_regular_dividend_a_check_tells(desk, volume):
    index(desk, {0: (100, 900), 1: (100, volume)}, variants=["GTR"], checks={})
    action(desk, "dividend", "ACME", TUESDAY, amount=2)

    found = [(row.date, row.check, row.finding.endswith("and 98 is carried")) for row in desk.checks("IDX")]

    assert found == [(TUESDAY, "action", True)] * (volume == 0)
    desk.retract("prices", [{"date": TUESDAY, "id": "ACME", "close": 100}], reason="It did not trade")
    desk.close("IDX")
    assert levels(desk) == ["1000.00", "1000.00"]


@pytest.mark.parametrize(("close", "kinds"), [(100, set()), (105, {"volumes"})])
def test_a_pack_needs_no_volumes_or_earlier_actions_unless_a_repeated_close_calls_for_them(desk, close, kinds):
    """So packs that were made without them still replay."""
    securities(desk, "ACME")
    define(desk)
    weights(desk, ACME=1)
    traded(desk, {-9: (208, 900), -8: (104, 900), -7: (104, 0), -2: (102, 9), -1: (103, 9), 0: (105, 9), 1: (close, 0)})
    action(desk, "split", "ACME", weekday(-8), ratio=2)
    action(desk, "stock_dividend", "ACME", TUESDAY, ratio="1:20")
    desk.close("IDX", through=TUESDAY)

    names = ZipFile(BytesIO(desk.evidence("IDX", TUESDAY, TUESDAY).content)).namelist()

    read = [name.rpartition(".")[2] for name in names]
    assert ({"volumes"} & {*read}, read.count("actions")) == (kinds, 1)


@pytest.mark.parametrize("closes", [[20], range(21)], ids=["at once", "day by day"])
def test_the_close_that_is_repeated_may_be_from_a_declared_halt(desk, closes):
    """The index goes by the close of 100 before the halt, which the split makes 50."""
    index(desk, {0: (100, 5), 1: (90, 1)} | dict.fromkeys(range(2, 21), (90, 0)))
    action(desk, "split", "ACME", WEDNESDAY, ratio=2)
    desk.disruption.declare(security="ACME", since=TUESDAY, lifted=weekday(4), reason="Halted")

    for nth in closes:
        desk.close("IDX", through=weekday(nth))

    assert levels(desk) == ["1000.00"] * 21
