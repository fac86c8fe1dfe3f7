"""The levels that the separate calculator gives for the simulator's own account of the facts."""

from tests.calculator import Cannot, calculate
from tests.simulator.account import KEYS


def judged(run, index, through):
    """The level and status by day and variant, and why the calculation stops, if it does."""
    account = run.account
    facts = {kind: account.rows(kind) for kind in KEYS}
    facts["weights"] = [row for row in facts["weights"] if row["index"] == index]
    facts["treatments"] = [row for row in account.treatments.values() if row["index"] == index]
    facts["disruptions"] = list(account.disruptions.values())
    facts["motions"] = account.motions(index)
    try:
        levels = calculate(account.rulebooks[index], facts, through)
    except Cannot as cannot:
        return None, cannot
    return {(str(day), variant): found for (day, variant), found in levels.items()}, None
