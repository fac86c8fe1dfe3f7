"""Two rows with equal terms may be one fact sent twice, or two that add up."""

import pytest

from indexdesk import BadInput
from indexdesk.importing.formats.tables import Upload
from tests.story import MONDAY, TUESDAY, define, levels, prices, securities, weights

ROW = f"{TUESDAY},ALFA,dividend,1"


@pytest.mark.parametrize(
    ("columns", "terms", "cells", "close"),
    [
        ("amount,pay_date", "dividend,1", ("2024-02-20", "2024-03-20"), 118),
        ("ratio,description", "stock_dividend,1:10", ("from earnings", "from reserves"), 100),
    ],
)
def test_two_actions_that_only_another_column_tells_apart(desk, columns, terms, cells, close):
    securities(desk, "ALFA")
    define(desk, variants=["GTR"])
    prices(desk, ALFA=[120, close])
    weights(desk, ALFA=1)
    text = "\n".join([f"ex_date,id,type,{columns}", *(f"{TUESDAY},ALFA,{terms},{cell}" for cell in cells)])
    file, other = Upload("actions.csv", text.encode()), columns.split(",")[1]

    with pytest.raises(BadInput, match=f"line 3: .* also on line 2, but {other} is {cells[1]} here .* its own ref"):
        desk.import_("actions", file)

    assert desk.import_("actions", file, columns={"ref": other}).new == 2
    desk.close("IDX")
    assert levels(desk) == ["1000.00", "1000.00"]


@pytest.mark.parametrize(
    ("column", "cells"), [("note", "aa"), ("Row No", "12"), ("Last Updated", "12"), ("source", "ab")]
)
def test_a_row_that_was_sent_twice_is_taken_once_with_a_warning(take, column, cells):
    found = take("actions", f"ex_date,id,type,amount,{column}\n{ROW},{cells[0]}\n{ROW},{cells[1]}")

    assert found.amounts() == [1]
    assert f"warning: line 3: the dividend of ALFA on {TUESDAY} is also on line 2. It was taken once" in found.notes


@pytest.mark.parametrize(("second", "is_told"), [("2024-02-20", False), ("2024-03-20", True)])
def test_files_that_overlap(take, second, is_told):
    found = take("actions", *(f"ex_date,id,type,amount,pay_date\n{ROW},{day}" for day in ("2024-02-20", second)))

    assert (found.amounts(), "taken once" in found.notes) == ([1], is_told)


def test_two_equal_dividends_in_a_price_file(take):
    found = take("prices", "date,id,close,dividend\n" + f"{TUESDAY},ALFA,50,1\n" * 2)

    assert (found.amounts(), "taken once" in found.notes) == ([1], True)


def test_two_equal_lots_of_one_holding(desk):
    securities(desk, "ALFA", "BETA")
    define(desk)

    def lots(unit):
        ids = ("ALFA", "ALFA", "BETA")
        return [{"date": MONDAY, "index": "IDX", "id": id_, unit: 50, "lot": nth} for nth, id_ in enumerate(ids)]

    with pytest.raises(BadInput, match=r"ALFA with shares 50 is also on .* add them up in one row"):
        desk.import_("weights", lots("shares"))
    # These sum to 100 only if ALFA's count once.
    assert "It was taken once" in desk.import_("weights", lots("weight")).notes[-1]
