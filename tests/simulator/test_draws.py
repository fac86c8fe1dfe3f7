"""Whatever the product can record or be told, some seed draws."""

from collections import defaultdict
from typing import get_args

import pytest

from indexdesk.desk.internal import InternalDesk
from ledger.events.actions import ActionType
from tests.calculator import actions
from tests.simulator import market, simulation
from tests.simulator.rulebooks import TREATMENTS
from tests.simulator.stories import draw


@pytest.fixture(scope="module")
def stories():
    return [draw(seed).steps for seed in range(600)]


def test_every_kind_of_event_motion_and_treatment_reaches_a_ledger():
    missing = {
        *(("events", topic) for topic in InternalDesk.topics()),
        *(("motions approved", kind) for kind in InternalDesk.motion_terms()),
        *(("corrections", treatment) for treatment in TREATMENTS),
    }
    with simulation.scratch_folder() as folder:
        for seed in range(100):
            missing -= simulation.simulate(seed, folder, checks=(), counts_events=True)[0].keys()
            if not missing:
                break

    assert missing == set()


def test_the_simulator_and_the_calculator_know_every_type_of_action():
    assert {*market.TYPES} == {*actions.TYPES} == {*get_args(ActionType)}


def test_every_kind_of_fact_comes_twice_and_is_corrected_retracted_and_reverted(stories):
    fates = defaultdict(set)
    for steps in stories:
        reverted = {name for each in steps if each.method == "revert" for name in each.needs}
        for nth, each in enumerate(steps):
            if each.method in ("import_", "retract"):
                found = {
                    "twice": each.method == "import_" and each in steps[:nth],
                    "corrected": "correct" in each.options,
                    "retracted": each.method == "retract",
                    "reverted": each.name in reverted,
                }
                fates[each.args[0]] |= {fate for fate, is_so in found.items() if is_so}

    assert fates == {kind: {"twice", "corrected", "retracted", "reverted"} for kind in InternalDesk.import_kinds()}


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("formula", {"divisor", "shares", "price"}),
        ("base_at", {"open"}),
        ("actions.leavers", {"freeze"}),
        ("actions.minimum_members", {2, 3, 4}),
        ("actions.notice_days", {2}),
        ("actions.stock_merger", {"exchange", "pro-rata"}),
        ("actions.spin_off_on_rebalance", {"reinvest"}),
        ("disruption.method", {"carry", "suspend", "indicative"}),
        ("corrections.data.treatment", {*TREATMENTS, "committee"}),
        ("corrections.event.treatment", {"restate", "forward", "leave", "committee"}),
        ("composition.method", {"supplied", "rules"}),
        ("composition.rebalance_days", {2, 3}),
        ("composition.fixing", {"selection", "rebalance"}),
        ("composition.universe.id", {"X", "Y"}),
        ("composition.universe.without", {"Y"}),
        ("composition.pick.method", {"top", "coverage"}),
        ("composition.pick.per", {"company"}),
        ("composition.pick.enter", {1}),
        ("composition.screens.wanted.method", {"attributes", "threshold"}),
        ("composition.limits.most.per", {"company"}),
        ("composition.weights.by", {"market_cap", "free_float_cap", "universe_weight", "tilt"}),
        ("schedule.fixing.days", {-1}),
        ("schedule.also.again.review", {"weights"}),
        ("maintenance.follow_shares", {True, False}),
        ("maintenance.min_change", {0, 2.5, 5}),
        ("maintenance.follow_universe", {True, "exits", False}),
        ("maintenance.min_entry", {1, 12}),
        ("maintenance.replace_leavers", {True, False}),
        ("maintenance.reference_prices", {True, False}),
        ("maintenance.rights_shares", {"ex-date", "when-listed"}),
        ("maintenance.recap", {"most"}),
        ("fx_fixing", {"4PM"}),
        ("money_market.stale_days", {0, 4}),
        ("overlays.LEV.on", {"PR", "NTR", "GTR", "VC"}),
        ("overlays.DEC.on", {"PR", "NTR", "GTR", "VC", "LEV", "CASH"}),
        ("overlays.VC.windows", {2, 3}),
        ("overlays.VC.decays", {0.9}),
        ("composition.scheduled", {True}),
        ("overlays.VC.method", {"volatility-control"}),
        ("id", {"X", "Y", "Z", "U", "M", "W"}),
    ],
)
def test_rulebooks_take_every_policy(stories, key, values):
    found = [each.args[0] for steps in stories for each in steps if each.method == "define"]
    for name in key.split("."):
        found = [each[name] for each in found if name in each]

    assert {one for each in found for one in (each if isinstance(each, list | dict) else [each])} == values


def test_amendments_begin_and_end_maintenance(stories):
    found = set()
    for steps in stories:
        rulebooks = {each.args[0]["id"]: each.args[0] for each in steps if each.method == "define"}
        for each in steps:
            if keys := each.options.get("changes", {}).get("maintenance"):
                found.add(("maintenance" in rulebooks[each.args[1]], keys != {"method": "none"}))

    assert found == {(False, True), (True, True), (True, False)}
