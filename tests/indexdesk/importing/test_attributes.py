from datetime import date

import pytest

from ledger.errors import BadInput
from tests.selecting import by_rules, chosen, listing, quote, share_counts, stop, verdicts, weekdays
from tests.story import MONDAY

GREEN = {"green": {"method": "attributes", "keep": {"esg_rating": ["aa"]}}}


@pytest.fixture
def market(desk):
    listing(desk, "ABC", sector="Energy")
    quote(desk, weekdays(12, date(2024, 1, 19)), dict.fromkeys("ABC", 10))
    return desk


def table(tmp_path, text):
    (path := tmp_path / "attributes.csv").write_text(text)
    return path


def test_two_files_add_up_and_each_value_holds_from_its_day(market, tmp_path):
    assert market.import_("attributes", table(tmp_path, "id,ESG Rating,Rate\nA,AA,x\nB,AA,\nC,B,y\n")).new == 5
    market.import_("attributes", table(tmp_path, "ticker;date;ESG rating\nC;2024-01-10;AA\nB;2024-01-11;B\n"))
    by_rules(market, screens=GREEN)
    market.close("IDX", through=date(2024, 1, 17))
    assert [sorted(chosen(market.selection("IDX", on=day))) for day in (MONDAY, date(2024, 1, 10), None)] == [
        ["A", "B"],
        ["A", "B", "C"],
        ["A", "C"],
    ]
    assert verdicts(market.selection("IDX"))["B"] == ("green", "its esg_rating is B")


def test_a_lacking_attribute_names_the_import_and_a_corrected_one_outdates_a_selection(market):
    market.import_("attributes", [{"id": id_, "esg_rating": "AA"} for id_ in "AB"])
    by_rules(market, screens=GREEN)
    assert "C lacks its esg_rating (`indexdesk import attributes`)" in stop(market)
    market.import_("attributes", [{"id": "C", "attribute": "esg_rating", "value": "AA"}])
    market.close("IDX", through=date(2024, 1, 10))
    with pytest.raises(BadInput, match="attribute C esg_rating"):
        market.import_("attributes", [{"id": "C", "esg_rating": "B"}])
    market.import_("attributes", [{"id": "C", "esg_rating": "B"}], correct=True, reason="A typing error")
    assert "C out" in market.select_again("IDX", reason="A typing error")[0]
    assert market.retract("attributes", [{"id": "C", "esg_rating": "B"}], reason="Not rated").retracted == 1


def test_companies_are_capped_and_a_blank_company_is_its_own(market):
    share_counts(market, {"A": 40, "B": 40, "C": 20})
    market.import_("attributes", [{"id": id_, "company": "Twins"} for id_ in "AB"])
    limits = {"issuer": {"method": "cap", "cap": 60, "per": "company"}}
    by_rules(market, weights={"method": "proportional", "by": "free_float_cap"}, limits=limits)
    market.close("IDX", through=MONDAY)
    assert chosen(market.selection("IDX")) == pytest.approx({"A": 0.3, "B": 0.3, "C": 0.4})
    assert "its company Twins goes from 80.0000% to 60.0000%" in market.selection("IDX").candidates[1].workings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,region,Region\nA,x,y\n", "line 1: two columns would both be the region"),
        ("id,from\nA,2024-01-01\n", "line 1: has no column of attributes"),
        ("id,region\nA,x\nZ,y\n", "line 3: unknown id Z"),
        ("id,region\nA,x\nA,y\n", "line 3: the attribute A region is given twice"),
    ],
)
def test_refusals(market, tmp_path, text, cause):
    with pytest.raises(BadInput, match=cause):
        market.import_("attributes", table(tmp_path, text))


def test_two_spellings_of_a_group_are_pointed_out(market):
    notes = market.import_("attributes", [{"id": "A", "region": "Asia"}, {"id": "B", "region": "ASIA"}]).notes
    assert "the region ASIA is also spelt Asia" in notes[0]
