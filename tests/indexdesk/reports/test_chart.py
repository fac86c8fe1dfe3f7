from decimal import Decimal

import pytest

from indexdesk.reports.chart import Chart, Series


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (["1000", "1050"], ["1,000", "1,010", "1,020", "1,030", "1,040", "1,050"]),
        (["99.91", "100.02"], ["99.90", "99.92", "99.94", "99.96", "99.98", "100.00", "100.02"]),
        (["100"], ["99.0", "99.5", "100.0", "100.5", "101.0"]),
        (["0"], ["−1.0", "−0.8", "−0.6", "−0.4", "−0.2", "0.0"]),
    ],
)
def test_a_charts_axis_spans_its_values_in_round_steps(values, labels):
    chart = Chart(["2024-01-08", "2024-01-09"][: len(values)], [Series("PR", "v0", [*map(Decimal, values)])], "")
    assert [text for _, text in chart.levels()] == labels


@pytest.mark.parametrize(("first", "top", "off_scale"), [("1080", "1,080", None), ("2750", "1,050", Decimal(2750))])
def test_a_wild_first_published_level_leaves_the_scale_to_the_official_ones(first, top, off_scale):
    was = Series("PR as first published", "was", [None, Decimal(first)], aside=True)
    chart = Chart(["2024-01-08", "2024-01-09"], [Series("PR", "v0", [Decimal(1000), Decimal(1050)]), was], "")
    assert (chart.levels()[-1][1], chart.off_scale(was)) == (top, off_scale)
