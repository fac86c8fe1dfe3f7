"""The family of benchmarks in examples/, on a made-up market of 1,040 names from one review to just past the next."""

from collections import Counter, defaultdict
from datetime import date

import numpy as np
import pytest

from indexdesk import Desk
from tests.selecting import EXAMPLES, listing, quote, share_counts, universe, walks, weekdays

FAMILY = [
    path
    for path in sorted(EXAMPLES.glob("*.toml"))
    if "\nextends = " in (text := path.read_text()) and '.toml"' in text
]
IDS = [f"S{nth:04}" for nth in range(1040)]
START, LISTS, TAKEN_OVER, SOARS = date(2024, 3, 15), date(2024, 4, 10), date(2024, 4, 17), date(2024, 5, 8)
SELECTION, LAST = date(2024, 6, 14), date(2024, 6, 24)
DAYS = weekdays(205, LAST)
SECTOR = {id_: ("Technology", "Banks", "Energy", "Health")[nth % 4] for nth, id_ in enumerate(IDS)} | {
    "NEW": "Technology"
}
COUNTRY = {id_: "US" if nth % 3 else "CA" for nth, id_ in enumerate(IDS)}
# A few giants, so that every cap has something to do.
COUNT = {id_: round(1e8 / (nth + 1) ** 0.7 * (3 if nth < 3 else 1)) for nth, id_ in enumerate(IDS)}
CARBON = {id_: 20 + nth * 37 % 400 for nth, id_ in enumerate([*IDS, "NEW"])}


@pytest.fixture(scope="module")
def closes():
    found = walks([*IDS, "NEW"], len(DAYS), volatility=0.008)
    found["NEW"][: DAYS.index(LISTS)] = found["S0030"][DAYS.index(TAKEN_OVER) :] = np.nan
    found["S0000"][DAYS.index(SOARS) :] *= 1.18
    return found


@pytest.fixture(scope="module")
def desk(new_ledger, closes):
    with Desk(new_ledger(), actor="operator") as desk:
        listing(
            desk,
            [*IDS, "NEW"],
            country=COUNTRY | {"NEW": "US"},
            sector=SECTOR,
            company={"S0010": "TWO", "S0011": "TWO"},
        )
        quote(desk, DAYS, closes)
        share_counts(desk, COUNT | {"NEW": 5_000_000}, DAYS[0])
        universe(desk, "MARKET", IDS, DAYS[0])
        universe(desk, "MARKET", [*IDS, "NEW"], LISTS)
        desk.import_("reference-prices", [{"date": LISTS, "id": "NEW", "price": 90}])
        dividends = [
            {"ex_date": date(year, 2, 1), "id": id_, "type": "dividend", "amount": (year - 2000) / 100}
            for id_ in [*IDS[:160:4], *IDS[101:140]]
            for year in range(2012, 2024)
        ]
        desk.import_("actions", [*{(each["id"], each["ex_date"]): each for each in dividends}.values()])
        desk.import_("actions", [{"ex_date": TAKEN_OVER, "id": "S0030", "type": "takeover"}])
        desk.import_(
            "estimates", [{"known": DAYS[0], "id": id_, "carbon_intensity": each} for id_, each in CARBON.items()]
        )
        desk.import_("rates", [{"date": day, "id": "OVERNIGHT", "rate": 3.6} for day in DAYS])
        for path in FAMILY:
            desk.define(path)
        desk.close(all=True)
        yield desk


def weights(desk, index, day=LAST):
    return {each.id: float(each.weight) for each in desk.holdings(index, day)}


def targets(desk, index):
    return {each.id: float(each.weight) for each in desk.selection(index).candidates if each.selected}


def summed(found, group):
    sums = defaultdict(float)
    for id_, weight in found.items():
        sums[group(id_)] += weight
    return sorted(sums.values(), reverse=True)


def company(id_):
    return "TWO" if id_ in ("S0010", "S0011") else id_


def test_all_are_short_and_run_to_the_end(desk):
    assert len(FAMILY) == 11
    assert max(len(path.read_text().splitlines()) for path in FAMILY) < 40
    assert {each.date for each in desk.indices()} == {LAST}


def test_the_benchmark_covers_85_percent_of_each_country_and_takes_a_new_listing(desk, closes):
    first = desk.selection("BROAD", START)
    values = {id_: COUNT[id_] * closes[id_][DAYS.index(first.selection_date)] for id_ in IDS}
    for country in ("US", "CA"):
        own = {id_: value for id_, value in values.items() if COUNTRY[id_] == country}
        covered = sum(own[each.id] for each in first.candidates if each.selected and each.id in own) / sum(own.values())
        assert 0.85 <= covered < 0.852
    assert "NEW" in weights(desk, "BROAD", LISTS).keys() & weights(desk, "TECHNOLOGY-10-40", LISTS).keys()


def test_fixed_counts_are_kept_through_a_takeover(desk):
    for index, count, group in (("BLUE-CHIP", 100, company), ("CAPPED-50", 50, str), ("LARGE-CAP", 500, str)):
        held = weights(desk, index, TAKEN_OVER)
        assert (len(summed(held, group)), "S0030" in held) == (count, False)


def test_the_quarterly_review_caps_the_same_fifty(desk):
    assert targets(desk, "CAPPED-50").keys() == weights(desk, "CAPPED-50", SELECTION).keys()
    assert max(targets(desk, "CAPPED-50").values()) == pytest.approx(0.1)


def test_the_two_stages_hold(desk):
    sums = summed(targets(desk, "TWO-STAGE"), company)

    assert sums[0] <= 0.24
    assert sum(each for each in sums if each > 0.045 + 1e-9) <= 0.48


def test_ten_forty_is_capped_again_after_a_breach(desk):
    breached, after = (weights(desk, "TECHNOLOGY-10-40", day)["S0000"] for day in DAYS[DAYS.index(SOARS) :][:2])

    assert breached > 0.1
    assert after == pytest.approx(0.09, abs=0.003)


@pytest.mark.parametrize("day", [START, TAKEN_OVER, LAST])
def test_no_name_is_both_large_and_small(desk, day):
    large, small = weights(desk, "LARGE-CAP", day), weights(desk, "SMALL-CAP", day)

    assert (len(small), large.keys() & small.keys()) == (500, set())


def test_the_growers_are_equal_within_a_sector_of_at_most_30_percent(desk):
    found = targets(desk, "GROWERS")

    assert found.keys() == {*IDS[:160:4], *IDS[101:140]}
    assert summed(found, SECTOR.get)[0] == pytest.approx(0.3)
    assert (
        max(Counter(sector for sector, _ in {(SECTOR[id_], round(each, 10)) for id_, each in found.items()}).values())
        == 1
    )


def test_the_tilt_multiplies_the_parents_weights(desk):
    parent, found = targets(desk, "BROAD"), [each for each in desk.selection("TILTED").candidates if each.selected]
    tilts = {each.id: 1 + z if (z := each.scores["z"]) > 0 else 1 / (1 - z) for each in found}
    whole = sum(parent[id_] * tilt for id_, tilt in tilts.items())

    assert targets(desk, "TILTED") == pytest.approx({id_: parent[id_] * tilt / whole for id_, tilt in tilts.items()})


def test_the_climate_index_has_at_most_half_its_parents_intensity(desk):
    parent, own = (
        sum(CARBON[id_] * each for id_, each in targets(desk, name).items()) for name in ("BROAD", "CLIMATE-PATH")
    )

    assert 0.45 * parent < own <= 0.505 * parent


def test_the_strategies_follow_the_benchmark(desk):
    def move(index, variant):
        before, after = (float(each.level) for each in desk.levels(index, variant=variant, from_=DAYS[-2]))
        return after / before - 1

    interest = 0.036 * 3 / 360
    assert move("BROAD-STRATEGIES", "LEV2") == pytest.approx(2 * move("BROAD", "GTR") - interest, abs=1.5e-4)
    assert move("BROAD-STRATEGIES", "SHORT") == pytest.approx(2 * interest - move("BROAD", "GTR"), abs=1.5e-4)
    assert desk.levels("BROAD-STRATEGIES", variant="RC10")[-1].date == LAST
