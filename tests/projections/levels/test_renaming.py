"""No result depends on what the ids are called, however many exits and handouts meet at one open."""

import random

import pytest

from indexdesk import Desk
from tests.story import FRIDAY, MONDAY, TUESDAY, define, prices, securities

MEMBERS, OUTSIDERS, RESERVES = range(7), range(7, 10), range(10, 14)


def outcome(path, seed, names):
    """The same draws for any `names`. Gives the levels and each day's shares by role."""
    chance = random.Random(seed)
    policy = {
        "leavers": chance.choice(["pro-rata"] * 4 + ["freeze"]),
        "notice_days": chance.choice([0, 2]),
        "minimum_members": chance.choice([0, 5, 7]),
        "stock_merger": chance.choice(["keep-level", "exchange", "pro-rata"]),
    }
    with Desk(path, actor="operator") as desk:
        securities(desk, *names)
        define(desk, formula=chance.choice(["divisor", "shares", "price"]), actions=policy, rounding={"level": 6})
        prices(desk, **{id_: [round(chance.uniform(40, 60), 4) for _ in range(5)] for id_ in names})
        rows = [{"id": names[nth], "shares": chance.randint(10, 99)} for nth in MEMBERS]
        rows += [{"id": names[nth], "reserve": nth} for nth in RESERVES]
        desk.import_("weights", [{"date": MONDAY, "index": "IDX"} | row for row in rows])
        # Each hands over to one that comes later in this line, so that there are chains but no circles.
        line = [names[nth] for nth in chance.sample([*MEMBERS, *OUTSIDERS], 8)]
        handouts, exits = (
            [
                {"ex_date": TUESDAY, "id": line[nth], "type": chance.choice(types), "ratio": ratio}
                | {"other_id": chance.choice(line[nth + 1 : nth + 3]), "announced": chance.choice([None, TUESDAY])}
                for nth in chance.sample(range(6), 4)
            ]
            for types, ratio in ((["spin_off", "stock_distribution"], "1:20"), (["merger", "takeover"], "9:10"))
        )
        desk.import_("actions", handouts + exits)
        if chance.random() < 0.5:
            terms = {"type": exits[0]["type"], "successor": chance.choice(line[6:]), "reason": "The closest peer"}
            desk.treat("IDX", exits[0]["id"], TUESDAY, "replace", **terms)
        desk.close("IDX", through=FRIDAY)
        found = {}
        for row in desk.levels("IDX"):
            found[row.date] = float(row.level)
            found |= {(row.date, names.index(each.id)): float(each.shares) for each in desk.holdings("IDX", row.date)}
        return found


@pytest.mark.parametrize("seed", range(20))
def test_renaming_the_ids_changes_no_level_and_no_holding(new_ledger, seed):
    names = [f"S{nth:02}" for nth in range(14)]

    plain = outcome(new_ledger(), seed, names)

    assert FRIDAY in plain
    assert outcome(new_ledger(), seed, names[::-1]) == pytest.approx(plain, rel=1e-8)
