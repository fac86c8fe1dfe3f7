"""Ordinary slips in a notebook get a message, like those on the command line."""

import pandas
import pytest

from indexdesk import BadInput
from tests.story import define, securities


def test_a_position_from_a_data_frame_is_a_position(desk):
    securities(desk, "A")
    define(desk)

    assert len(desk.log(as_of=desk.log().to_pandas().position.iloc[0])) == 1


@pytest.mark.parametrize(
    ("slip", "told"),
    [
        (lambda desk: desk.close(["IDX"]), "an argument of its own"),
        (lambda desk: desk.levels("IDX", from_=pandas.NaT), "is not a date"),
        (lambda desk: desk.levels("IDX", as_of=0.5), "no position 0.5"),
        (lambda desk: desk.import_(pandas.DataFrame(), "prices"), "The kind comes first"),
        (lambda desk: desk.import_("prices", ["a.csv", "b.csv"]), "separate arguments"),
        (lambda desk: desk.restore("absent.db"), "no file absent.db to restore from"),
    ],
)
def test_a_slip_is_bad_input(desk, slip, told):
    define(desk)
    with pytest.raises(BadInput, match=told):
        slip(desk)
