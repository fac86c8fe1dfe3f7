"""Replay gives the same bits on any thread count and database, and with NumPy's CPU features switched off."""

import hashlib
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np

from indexdesk import Desk
from indexdesk.access.open_ledger import OpenLedger
from projections.history.official import OfficialHistory
from tests.story import define, prices, securities, weekday, weights

DAYS = 90
IDS = [f"S{nth:02}" for nth in range(70)]


def bits(location):
    """A hash of every level before rounding, every share count and divisor, and every overlay's position."""
    record, found = OpenLedger(location).read(), hashlib.sha256()
    for index in ("DIVISOR", "SHARES"):
        replay = OfficialHistory(record, index).replay(weekday(DAYS - 1))
        assert len(replay.days) == DAYS
        for period in replay.periods:
            for variant in period.variants:
                levels, divisors = period.levels(variant)
                found.update(levels.tobytes() + repr(divisors).encode())
                found.update(b"".join(basket.shares.tobytes() for _, basket in period.baskets(variant)))
            assert all(overlay.positions for overlay in period.overlays.values())
            found.update(repr([overlay.positions for overlay in period.overlays.values()]).encode())
    return found.hexdigest()


def features():
    """Those that NumPy uses beyond what it was built to need."""
    return np.show_config("dicts")["SIMD Extensions"].get("found", [])


def in_another_process(location, threads, **environment):
    environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONHASHSEED"), str(threads))
    command = [sys.executable, "-m", "tests.projections.levels.test_determinism", str(location)]
    options = {"cwd": Path(__file__).parents[3], "env": os.environ | environment, "text": True}
    return subprocess.check_output(command, **options).split()


def test_replay_is_bit_identical(db, desk, postgres):
    chance, days = random.Random(3), [weekday(nth) for nth in range(DAYS)]
    securities(desk, *IDS[:40])
    securities(desk, *IDS[40:], currency="EUR")
    prices(desk, **{id_: [round(chance.uniform(90, 110), 4) for _ in days] for id_ in IDS})
    desk.import_("fx", [{"date": day, "base": "USD", "quote": "EUR", "rate": chance.uniform(0.9, 1)} for day in days])
    desk.import_("rates", [{"date": weekday(nth), "id": "RATE", "rate": 4.37} for nth in range(DAYS)])
    desk.import_("taxes", [{"from": days[0], "country": "US", "rate": 26.375}])
    terms = [{"type": "dividend", "amount": 0.73}, {"type": "rights", "ratio": "2:7", "price": 61}]
    desk.import_("actions", [{"ex_date": chance.choice(days), "id": id_, **each} for id_ in IDS for each in terms])
    overlays = {
        "CAPPED": {"method": "volatility-control", "on": "GTR", "cap": 5},
        "ER": {"method": "excess-return", "on": "CAPPED", "deduction": 0.75},
    }
    define(desk, "DIVISOR", variants=["PR", "NTR", "GTR"])
    define(desk, "SHARES", formula="shares", variants=["NTR", "ER"], overlays=overlays, money_market={"rate": "RATE"})
    for index in ("DIVISOR", "SHARES"):
        for day in days[::30]:
            weights(desk, day, index, **{id_: round(chance.uniform(1.42, 1.437), 6) for id_ in IDS})
    with Desk(postgres) as other:
        other.restore(db)

    assert in_another_process(db, 1, NPY_DISABLE_CPU_FEATURES=" ".join(features())) == [bits(db)]
    assert in_another_process(postgres, 4) == [bits(db), *features()]


if __name__ == "__main__":
    print(bits(sys.argv[1]), *features())
