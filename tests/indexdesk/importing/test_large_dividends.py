"""A spin-off that a vendor books as a regular dividend."""

import pytest

from tests.story import MONDAY, TUESDAY, action, prices, securities


def told(*imports):
    return [note for each in imports for note in each.notes if "If it is a spin-off" in note]


def test_abbotts_spin_off_of_abbvie(take, shared):
    found = take("prices", shared / "market/us-universe/prices/ABT.csv.gz", ids={"ABT": "USD"})

    # 34.6497 on a close of 65.50.
    assert "the dividend of ABT on 2013-01-02 (34.6497) is 53% of the last close" in found.notes
    assert "2012-10-11" not in found.notes


@pytest.mark.parametrize("order", ["together", "closes first", "dividend first"])
@pytest.mark.parametrize(("amount", "count"), [(10, 1), (9, 0)])
def test_a_tenth_of_the_close_is_told_whichever_arrives_first(desk, order, amount, count):
    securities(desk, "ALFA")
    rows = [{"date": MONDAY, "id": "ALFA", "close": 100}, {"date": TUESDAY, "id": "ALFA", "close": 90}]
    paid = "actions", [{"ex_date": TUESDAY, "id": "ALFA", "type": "dividend", "amount": amount}]
    imports = {
        "together": [("prices", [rows[0], rows[1] | {"dividend": amount}])],
        "closes first": [("prices", rows), paid],
        "dividend first": [paid, ("prices", rows)],
    }

    assert len(told(*(desk.import_(*each) for each in imports[order]))) == count


@pytest.mark.parametrize(("usual", "amount", "count"), [(1, 6, 1), (5, 6, 0), (0.5, 4, 0)])
def test_a_twentieth_is_told_if_the_last_dividends_were_far_smaller(desk, usual, amount, count):
    securities(desk, "ALFA")
    prices(desk, ALFA=[100])
    action(desk, "dividend", "ALFA", "2023-10-10", amount=usual)

    assert len(told(action(desk, "dividend", "ALFA", TUESDAY, amount=amount))) == count


@pytest.mark.parametrize(
    "terms",
    [{"amount": 2, "currency": "GBP"}, {"amount": 2.5, "currency": "USD"}, {"amount": 50, "per": "new"}],
)
def test_it_is_measured_in_the_currency_and_shares_of_the_close(desk, terms):
    securities(desk, "ALFA", currency="GBp")
    prices(desk, ALFA=[1000])
    desk.import_("fx", [{"date": MONDAY, "pair": "GBP/USD", "rate": 1.25}])
    action(desk, "split", "ALFA", TUESDAY, ratio=4)

    (note,) = told(action(desk, "dividend", "ALFA", TUESDAY, **terms))

    assert "is 20% of the last close" in note


def test_a_payout_on_record_as_a_spin_off_is_not_told(desk):
    securities(desk, "ALFA")
    prices(desk, ALFA=[100])

    spun = action(desk, "spin_off", "ALFA", TUESDAY, amount=40)
    closes = desk.import_("prices", [{"date": TUESDAY, "id": "ALFA", "close": 60, "dividend": 40}])

    assert (told(spun, closes), closes.actions) == ([], 0)
