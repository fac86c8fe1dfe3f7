"""A price file's dividend on the day of a split may be per old or per new share."""

import pytest

from indexdesk import BadInput
from tests.story import MONDAY, TUESDAY, action, define, levels, securities, weights


@pytest.fixture(autouse=True)
def _index(desk):
    securities(desk, "ALFA")
    define(desk, variants=["GTR"])
    weights(desk, ALFA=1)


def file(before, after, dividend, split, adjusted=None):
    rows = [
        {"date": MONDAY, "id": "ALFA", "close": before, "dividend": 0, "split": 1},
        {"date": TUESDAY, "id": "ALFA", "close": after, "dividend": dividend, "split": split},
    ]
    return [row | {"adj_close": each} for row, each in zip(rows, adjusted, strict=True)] if adjusted else rows


def level(desk):
    desk.close("IDX")
    return levels(desk)[-1]


# A holder neither gains nor loses: (100 - 3) / 2, (250 - 50) / 0.8, (100 - 4) / 4 and 100 / 2 - 2.
@pytest.mark.parametrize(
    ("row", "per"),
    [((100, 48.5, 3, 2), "old"), ((250, 250, 50, 0.8), "old"), ((100, 24, 4, 4), "old"), ((100, 48, 2, 2), "new")],
)
@pytest.mark.parametrize("is_told", [True, False], ids=["by the option", "by the adjusted closes"])
def test_which_share_it_is_paid_on(desk, row, per, is_told):
    rows, options = (file(*row), {"values": {"per": per}}) if is_told else (file(*row, adjusted=[row[1]] * 2), {})

    notes = desk.import_("prices", rows, **options).notes

    assert (level(desk), "--set per" in str(notes)) == ("1000.00", False)


def test_untold_it_is_per_new_share_with_a_warning_and_can_be_corrected(desk):
    rows = file(100, 48.5, 3, 2)

    (note,) = desk.import_("prices", rows).notes
    assert "to be per new share" in note
    assert "--set per=old" in note

    with pytest.raises(BadInput, match="on record as per new, not per old"):
        desk.import_("prices", rows, values={"per": "old"})
    desk.import_("prices", rows, values={"per": "old"}, correct=True, reason="As declared")
    again = desk.import_("prices", rows)
    assert (again.commit, again.notes, level(desk)) == (None, (), "1000.00")


def test_beside_a_split_on_record_it_is_per_old_share_with_a_warning(desk):
    action(desk, "split", "ALFA", TUESDAY, ratio=2)

    (note,) = desk.import_("prices", file(100, 48.5, 3, 1)).notes

    assert ("to be per old share" in note, level(desk)) == (True, "1000.00")


def test_a_dividend_on_record_keeps_what_a_price_file_does_not_say(desk):
    action(desk, "split", "ALFA", TUESDAY, ratio=2)
    action(desk, "dividend", "ALFA", TUESDAY, amount=3, currency="USD", announced=MONDAY, tax_rate=15)

    taken = desk.import_("prices", file(100, 48.5, 3, 2))

    assert (taken.actions, taken.notes, level(desk)) == (0, (), "1000.00")


def test_one_that_is_left_out_as_too_large_names_the_option(desk):
    taken = desk.import_("prices", file(100, 24, 4, 4))

    assert (taken.actions, "unless it needs --set per=old" in taken.notes[0]) == (1, True)


def test_the_option_takes_old_or_new(desk):
    with pytest.raises(BadInput, match="--set per takes old or new"):
        desk.import_("prices", file(100, 48.5, 3, 2), values={"per": "both"})


def test_a_dividend_that_repeats_the_splits_figure(take, shared):
    found = take("prices", shared / "market/us-universe/prices/ROST.csv.gz", ids={"ROST": "USD"})

    assert "the dividend of ROST on 2015-06-12 (2, line 3929) is the same figure as that day's split" in found.notes
