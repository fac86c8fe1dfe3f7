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
        ("composition.fixing", {"selection"}),
        ("composition.scheduled", {True}),
        ("overlays.VC.method", {"volatility-control"}),
        ("id", {"X", "Y", "U"}),
    ],
)
def test_rulebooks_take_every_policy(stories, key, values):
    found = [each.args[0] for steps in stories for each in steps if each.method == "define"]
    for name in key.split("."):
        found = [each[name] for each in found if name in each]

    assert set(found) == values
