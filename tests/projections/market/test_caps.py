from __future__ import annotations

import random
from math import fsum

import pytest
from scipy.optimize import linprog

from ledger.errors import Stopped
from ledger.rulebook.weights import Cap
from projections.market.caps import capped, measured


def cap(cap, **more):
    return Cap(method="cap", cap=cap, **more)


def letter(attribute, id_):
    """An id spells its sector and its country."""
    return id_[("sector", "country").index(attribute)]


def percent(weights, *limits):
    if not isinstance(weights, dict):
        weights = {f"N{nth:02}": weight for nth, weight in enumerate(weights)}
    found = capped(weights, {f"L{nth}": each for nth, each in enumerate(limits)}, letter)
    return pytest.approx([100 * weight for weight in found.values()], abs=1e-9)


def test_the_excess_goes_pro_rata_until_the_cap_holds():
    # 50 falls to 35, which lifts 30 to 39, so that falls too. The last 30 are shared 3 to 1.
    assert percent([50, 30, 15, 5], cap(35)) == [35, 35, 22.5, 7.5]
    assert percent([50, 30, 15, 5], cap(25)) == [25] * 4


def test_a_group_is_scaled_pro_rata():
    assert percent({"Ax": 45, "Ay": 15, "Bx": 30, "Cx": 10}, cap(40, per="sector")) == [30, 10, 40, 20]


def test_a_trigger_acts_only_once_it_is_passed():
    assert percent([24, 19, 19, 19, 19], cap(20, trigger=24)) == [24, 19, 19, 19, 19]
    assert percent([25, 15, 15, 15, 15, 15], cap(20, trigger=24)) == [20, 16, 16, 16, 16, 16]


def test_caps_by_rank():
    assert percent([40, 30, 10, 10, 5, 5], cap([33, 19])) == [33, 19, 16, 16, 8, 8]


def test_two_stages():
    # 36 falls to 20, and the others grow by a quarter. Then 20 + 20 + 10 pass 48, fall by a fifth, and 50 become 60.
    limits = cap(20, trigger=24), cap(40, trigger=48, above=4.5)
    assert percent([36, 16, 8, *[2] * 20], *limits) == [16, 16, 8, *[3] * 20]


def test_a_name_that_would_fall_through_the_line_stops_at_it():
    # Four sharing 36 would leave the fourth 4. So three share it, and the small ones have 64 - 4.5.
    assert percent([16, 12, 12, 5, *[2.75] * 20], cap(36, above=4.5)) == [14.4, 10.8, 10.8, 4.5, *[2.975] * 20]


def test_the_largest_are_cut_together_and_keep_their_order():
    assert percent([45, 30, *[5] * 5], cap(50, largest=2)) == [30, 20, *[10] * 5]
    assert percent([60, 11, 10, 10, 9], cap(40, largest=2)) == [20] * 5


def test_overlapping_groups():
    # With Ax = a, both caps give Ay = Bx = 50 - a and By = a. The odds ratio stays 4, so a / (50 - a) = 2.
    found = percent({"Ax": 4, "Ay": 1, "Bx": 1, "By": 1}, cap(50, per="sector"), cap(50, per="country"))
    assert found == [100 / 3, 50 / 3, 50 / 3, 100 / 3]


def test_only_the_limits_in_conflict_are_named():
    limits = {"wide": cap(90, per="country"), "name": cap(30), "sector": cap(60, per="sector")}
    with pytest.raises(Stopped, match=r"limits name \(30% for each name\) and sector \(.*\) cannot all hold with 4"):
        capped({"Ax": 1, "Ay": 1, "Az": 1, "Bx": 1}, limits, letter)


def test_what_is_measured():
    weights = {"Ax": 4, "Ay": 3, "Bx": 2, "Cx": 1}
    limits = cap(5), cap(5, per="sector"), cap(5, above=20), cap(5, largest=3)
    assert [measured(weights, each, letter) for each in limits] == pytest.approx([40, 70, 70, 90])


def sums(weights, per):
    names = {id_: id_ if per == "id" else letter(per, id_) for id_ in weights}
    return {name: [id_ for id_ in weights if names[id_] == name] for name in set(names.values())}


def room(weights, limits):
    """The most that the caps let the names hold, by a linear programme. Sums of the largest two are written out."""
    rows, most = [], []
    for limit in limits:
        groups = list(sums(weights, limit.per).values())
        if limit.largest and len(groups) > 1:
            groups = [one + other for nth, one in enumerate(groups) for other in groups[:nth]]
        rows += [[id_ in group for id_ in weights] for group in groups]
        most += [float(limit.cap)] * len(groups)
    return -linprog([-1] * len(weights), rows, most).fun


@pytest.mark.parametrize("seed", range(3))
def test_caps_hold_or_a_linear_programme_agrees_that_they_cannot(seed):
    draw, outcomes = random.Random(seed), set()
    for _ in range(40):
        count = draw.randint(5, 16)
        weights = {f"{draw.choice('ABCD')}{draw.choice('xyz')}{n}": draw.lognormvariate(0, 1.5) for n in range(count)}
        limits = [cap(draw.randint(9, 40)), cap(draw.randint(26, 60), per="sector")]
        limits += [cap(draw.randint(35, 70), per="country"), cap(draw.randint(20, 60), largest=2)]
        limits = draw.sample(limits, draw.randint(1, 4))
        try:
            found = capped(weights, dict(zip("abcd", limits, strict=False)), letter)
        except Stopped:
            outcomes.add("stop")
            assert room(weights, limits) < 100 + 1e-6
            continue
        outcomes.add("hold")
        assert fsum(found.values()) == pytest.approx(1, abs=1e-12)
        for limit in limits:
            sizes = sorted(fsum(found[id_] for id_ in ids) for ids in sums(found, limit.per).values())
            assert 100 * fsum(sizes[-(limit.largest or 1) :]) <= float(limit.cap) + 1e-9
    assert outcomes == {"stop", "hold"}


def test_ten_forty_holds_in_order_whenever_there_are_names_enough():
    draw = random.Random(1)
    for _ in range(60):
        sizes = sorted((draw.lognormvariate(0, 1.5) for _ in range(draw.randint(16, 40))), reverse=True)
        weights, limits = {f"N{nth:02}": size for nth, size in enumerate(sizes)}, {"a": cap(9), "b": cap(36, above=4.5)}
        # Four names hold 36, and the other 64 take fifteen more at 4.5.
        if len(sizes) < 19:
            with pytest.raises(Stopped):
                capped(weights, limits, letter)
            continue
        found = list(capped(weights, limits, letter).values())
        assert fsum(found) == pytest.approx(1, abs=1e-12)
        assert found[0] <= 0.09 + 1e-12
        assert fsum(weight for weight in found if weight > 0.045 + 1e-12) <= 0.36 + 1e-12
        assert found == pytest.approx(sorted(found, reverse=True), abs=1e-12)


def test_a_smaller_name_stays_above_the_line_if_the_largest_are_in_a_full_sector():
    # A and B hold 40 each, so the only name of C must have the 20 that may be above the line.
    weights = {"Aa": 30, "Ab": 20, "Ac": 10, "Ad": 10, "Ae": 10, "Bx": 4, "By": 4, "Bz": 4, "Bw": 4, "Cx": 4}
    found = capped(weights, {"few": cap(20, above=10), "sector": cap(40, per="sector")}, letter)
    assert (found["Cx"], found["Bx"]) == pytest.approx((0.2, 0.1))
