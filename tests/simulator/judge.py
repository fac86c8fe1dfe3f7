"""The levels that the separate calculator gives for the simulator's own account of the facts."""

from tests.calculator import Cannot, Declines, calculate
from tests.calculator.levels import closes_of
from tests.simulator.account import KEYS, memberships, parents


class Judge:
    def __init__(self, account):
        self.account, self._last = account, {}

    def levels(self, index, through, now):
        """The level and status by day and variant, and why the calculation stops or declines, if it does."""
        inputs = self.account.rulebooks[index], self._facts(index, now), through
        if self._last.get(index, [None])[0] != inputs:
            self._last[index] = inputs, _calculated(*inputs)
        return self._last[index][1]

    def members(self, index, through, now):
        """By day, as far as the calculation goes."""
        closes, _ = closes_of(self.account.rulebooks[index], self._facts(index, now), through, published=True)
        return {str(day): close.members for (day, _), close in closes.items() if close.shares}

    def _facts(self, index, now):
        account = self.account
        facts = {kind: account.rows(kind) for kind in KEYS}
        facts["weights"] = [row for row in facts["weights"] if row["index"] == index]
        facts["treatments"] = [row for row in account.treatments.values() if row["index"] == index]
        facts["disruptions"] = [_disruption(each) for each in account.disruptions.values()]
        # The account holds a settlement's weights as a composition, which later files can replace.
        facts["motions"] = [each | {"weights": None} for each in account.motions(index)]
        facts["memberships"] = [row for id_ in parents(account.rulebooks[index]) for row in memberships(now.desk, id_)]
        for id_ in sorted({row["id"] for row in facts["weights"]}):
            below, _, variant = id_.partition(":")
            if rules := account.rulebooks.get(below):
                facts["securities"].append({"id": id_, "currency": rules["currency"]})
                facts["prices"] += [
                    {"date": day, "id": id_, "close": row.level}
                    for (day, of), row in now.levels(below).items()
                    if of == (variant or rules.get("variants", ["PR"])[0]) and row.level is not None
                ]
        return facts


def _disruption(options):
    scope = next(each for each in ("security", "exchange", "all") if each in options)
    return options | {"scope": scope, "target": options[scope], "force_majeure": options.get("force_majeure")}


def _calculated(rulebook, facts, through):
    try:
        levels, declined = calculate(rulebook, facts, through, published=True), None
    except Declines as declines:
        levels, declined = declines.levels, declines
    except Cannot as cannot:
        return None, cannot
    return {(str(day), variant): found for (day, variant), found in levels.items()}, declined
