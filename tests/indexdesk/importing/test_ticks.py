import pytest

from indexdesk import BadInput
from indexdesk.importing.formats.tables import Upload
from tests import story


def test_ticks_come_in_any_dialect_but_only_in_their_own_currency(desk):
    story.securities(desk, "A")
    story.define(desk, intraday={"opens": "09:00", "closes": "17:00", "timezone": "UTC"})
    story.prices(desk, A=[1000, 1000])
    story.weights(desk, A=1)
    desk.close("IDX")
    text = "Kurse\r\nZeit;Symbol;Kurs\r\n2024-01-10T10:00:00Z;A;1.012,50{}\r\n"

    with pytest.raises(BadInput, match="line 3: this is in €, but A is quoted in USD"):
        desk.ticks(Upload("ticks.csv", text.format(" €").encode("cp1252")))
    desk.ticks(Upload("ticks.csv", text.format("").encode("utf-16")))

    assert [str(row.level) for row in desk.intraday("IDX")] == ["1012.50"]
