"""Real vendors' files, as they are. The expected values were read off the files."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.story import securities

# File, whether it names its security, the id, how many closes, and one of them.
PRICES = [
    ("layouts/bloomberg_bdh_SPX.xlsx", True, "SPX Index", 3543, "2000-10-03", 1426.46),
    ("layouts/bloomberg_terminal_export_CEOCINDX.xlsx", True, "CEOCINDX Index", 246, "2023-02-28", 6.33),
    ("layouts/german_ariva_DAX.csv", False, "DAX", 756, "2020-12-21", 13246.3),
    ("layouts/nasdaq_com_dollar_AAPL.csv", False, "AAPL", 20, "2020-05-22", 318.89),
    ("layouts/quandl_wiki_AAPL.csv", False, "AAPL", 1254, "2013-03-06", 425.662),
    ("layouts/yahoo_download_VIX.csv", False, "VIX", 5759, "2000-01-04", 27.01),
    ("layouts/yfinance_history_GSPC.csv", False, "GSPC", 251, "2022-12-30", 3839.5),
    ("layouts/yfinance_multirow_header_IEF.csv", True, "IEF", 3773, "2010-01-04", 88.81999969482422),
    ("benchmarks/SP500TR_yahoo.csv", False, "SPXT", 8598, "2022-02-11", 9271.80),
    ("benchmarks/SP500_fred.csv", True, "SP500", 2516, "2014-07-10", 1964.68),
    ("etf/lse/SGLN.L.csv", True, "SGLN.L", None, "2026-01-26", 7191),
    ("etf/us/SPY.csv", True, "SPY", None, "1999-11-01", 135.5625),
    ("europe/BA.L.csv", True, "BA.L", None, "2000-01-05", 401.25),
    ("us-universe/prices/AAPL.csv.gz", True, "AAPL", None, "1999-11-02", 80.25),
    ("vendor-errors/4063-T-1d-bad-stock-split.csv", False, "4063.T", 22, "2023-04-14", 4129),
    ("../cases/top-three/prices.csv", True, "Stock_B", 264, "2019-12-31", 101.1),
]


@pytest.fixture
def market(shared):
    return shared / "market"


def dollars(*ids):
    return dict.fromkeys(ids, "USD")


@pytest.mark.parametrize(("file", "is_named", "id_", "count", "day", "close"), PRICES)
def test_a_price_file(take, market, file, is_named, id_, count, day, close):
    ids = dollars(id_, *(f"Stock_{letter}" for letter in "ABCDEFGHIJ"))

    closes = take("prices", market / file, ids=ids, id=None if is_named else id_).of(id_)

    assert closes[day] == close
    assert count in (None, len(closes))


def test_datastream_has_a_sheet_for_each_security_and_only_adjusted_prices(take, market):
    found = take("prices", market / "layouts/datastream_wide_values_only.xlsx", ids=dollars("TH:BECL", "TH:BIGC"))

    assert (found.of("TH:BECL")["2015-05-11"], found.of("TH:BIGC")["2019-12-31"]) == (37.75, 198)
    assert "warning: there is no unadjusted close" in found.notes


def test_german_volumes_have_points_between_their_thousands(take, market):
    found = take("prices", market / "layouts/german_ariva_DAX.csv", id="BETA")

    assert found.of("BETA", "volumes")["2020-12-30"] == 1_469_980_545


def test_the_ecbs_rates_are_against_the_euro(take, market):
    daily, history = (
        take("fx", market / f) for f in ("layouts/ecb_daily_eurofxref.csv", "fx-rates/eurofxref-hist.csv")
    )

    assert daily.of("EUR/IDR", "fx") == {"2026-11-23": 19932.94}
    assert len(daily) == 29
    assert history.of("EUR/USD", "fx")["1999-01-04"] == 1.1789
    assert "2026-11-23" not in history.of("EUR/CYP", "fx")


def test_freds_rates_have_a_point_for_a_day_without_one(take, market):
    libor = take("rates", market / "layouts/fred_dot_missing_USD3MTD156N.csv", id="USD3M").of("USD3M", "rates")
    sofr = take("rates", market / "fx-rates/SOFR_2019_2024.csv", market / "fx-rates/SOFR_2021_2026.csv")

    assert libor["2015-10-26"] == 0.32315
    assert "2015-12-25" not in libor
    assert [sofr.of("SOFR", "rates")[day] for day in ("2019-08-29", "2026-06-23")] == [2.12, 3.62]


def test_dividends_and_splits_come_with_their_prices_in_one_commit(desk, market):
    securities(desk, "AAPL")

    first, again = (desk.import_("prices", market / "layouts/quandl_wiki_AAPL.csv", id="AAPL") for _ in range(2))

    assert (first.new, first.actions, first.commit, desk.position) == (1254, 19, 2, 2)
    assert (again.unchanged, again.actions, again.commit) == (1254, 0, None)


def test_the_terms_of_carried_actions(take, market):
    actions = take("prices", market / "layouts/quandl_wiki_AAPL.csv", id="ALFA").actions()

    assert actions["2014-06-09", "split"] == 7
    assert actions["2014-08-07", "dividend"] == Decimal("0.47")


def test_a_split_is_not_applied_to_closes_that_allow_for_it(take, market):
    file = market / "vendor-errors/4063-T-1d-bad-stock-split-fixed.csv"

    found = take("prices", file, id="7203")

    assert found.actions() == {("2023-03-30", "dividend"): 55}
    assert "left out the split of 7203 on 2023-03-30 (5:1, line 13)" in found.notes
    assert take("prices", file, id="7203", actions="all").actions()["2023-03-30", "split"] == 5
    assert take("prices", file, id="7203", actions="none").facts == []


def test_spin_offs_as_one_vendor_books_them(take, market):
    def read(id_):
        return take("prices", market / f"us-universe/prices/{id_}.csv.gz", ids=dollars(id_))

    hilton, metlife, kansas = read("HLT"), read("MET"), read("KSU")

    # A real reverse split, with the spin-off paid on each new share.
    assert [(each.ratio, each.per) for each in hilton.facts if each.ex_date == date(2017, 1, 4)] == [
        (None, "new"),
        (Fraction(1, 3), "old"),
    ]
    # One fall from 53.92 to 48.53, booked as a split of 1.122 and again as a dividend of 5.87.
    assert [each.type for each in metlife.facts if each.ex_date == date(2017, 8, 7)] == ["split"]
    assert "look like one event" in metlife.notes
    assert "the dividend of 181 is not below the price" in kansas.notes
    assert 181 not in kansas.amounts()


def test_an_etfs_holdings_are_securities_and_a_universe(take, market):
    file = market / "layouts/ishares_IVV_holdings.csv"

    listed = {each.id: each for each in take("securities", file).facts}
    members = take("universe", file, ids=dollars(*listed), id="IVV").facts

    assert (listed["AAPL"].name, listed["AAPL"].sector) == ("APPLE INC", "Information Technology")
    assert {(each.universe, each.date) for each in members} == {("IVV", date(2023, 4, 6))}
    weights = {each.id: each.weight for each in members}
    assert (len(weights), weights["MSFT"]) == (503, Decimal("6.31"))
    assert not {"ESM3", "UBFUT"} & weights.keys()


def test_membership_dates_become_a_list_for_each_day_of_change(take, market):
    file = market / "us-universe/sp500_membership_start_end.csv"

    found = take("universe", file, ids=dollars("A", "AABA"), id="SPX", skip_unknown=True)

    assert [(str(each.date), each.id) for each in found.facts] == [
        ("1999-12-08", "AABA"),
        ("2000-06-05", "A"),
        ("2000-06-05", "AABA"),
        ("2017-06-19", "A"),
    ]


def test_fundamentals_without_filing_dates_need_a_stated_lag(take, refusal, market):
    file = market / "us-universe/kaggle_nyse_fundamentals.csv"

    report = take("fundamentals", file, ids=dollars("AAL"), skip_unknown=True, known_after=90).facts[0]

    assert (report.period_end, report.known) == (date(2012, 12, 31), date(2013, 3, 31))
    assert (report.figures["accounts_payable"], report.figures["after_tax_roe"]) == (3_068_000_000, 23)
    assert "--known-after" in refusal("fundamentals", file)


def test_a_folder_of_files_named_after_their_securities(take, market):
    found = take("prices", market / "us-universe/senior_housing_extra", ids=dollars("BKD", "LTC"), skip_unknown=True)

    assert found.of("BKD")["2005-11-22"] == 25.43
    assert "Left out 4 unknown id(s): DHC, NHI, OHI, SBRA" in found.notes
