"""Small markets for selections, and what came of them."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ledger.errors import Stopped
from tests.story import MONDAY, define

EXAMPLES = Path(__file__).parents[1] / "examples"
# Selects on each Wednesday for the Friday.
WEEKLY = {
    "rebalance": {"method": "every", "days": 7, "anchor": date(2024, 1, 12)},
    "selection": {"method": "offset", "days": -2},
}


def weekdays(count, last=MONDAY):
    return list(pd.bdate_range(end=last, periods=count).date)


def listing(desk, ids, currency="USD", country="US", **attributes):
    """An attribute is one value for all, or a value by id."""
    attributes |= {"currency": currency, "country": country}
    rows = [
        {"id": id_} | {name: each.get(id_) if isinstance(each, dict) else each for name, each in attributes.items()}
        for id_ in ids
    ]
    desk.import_("securities", rows)


def quote(desk, days, closes, volumes=None, correct=False):
    """By id, a close for each day or one for all days. NaN leaves a day out."""
    frames = [
        pd.DataFrame({"date": pd.to_datetime(days), "id": id_, "close": np.round(np.array(series, float), 6)})
        for id_, series in closes.items()
    ]
    frame = pd.concat(frames, ignore_index=True).dropna()
    if volumes:
        frame["volume"] = frame["id"].map(volumes)
    desk.import_("prices", frame, correct=correct, reason="The vendor's correction" if correct else "")


def walks(ids, count, seed=1, volatility=0.01):
    """Random prices that start near 100. `volatility` is daily: one for all, or one for each."""
    steps = np.random.default_rng(seed).normal(size=(count, len(ids))) * volatility
    return dict(zip(ids, np.round(100 * np.exp(steps.cumsum(axis=0)), 4).T, strict=True))


def universe(desk, name, members, day=date(2020, 1, 1)):
    """`members` are ids, or weights by id."""
    weights = members if isinstance(members, dict) else dict.fromkeys(members)
    desk.import_("universe", [{"date": day, "universe": name, "id": id_, "weight": w} for id_, w in weights.items()])


def share_counts(desk, counts, day=date(2020, 1, 1), free_float=1):
    floats = free_float if isinstance(free_float, dict) else dict.fromkeys(counts, free_float)
    desk.import_(
        "shares", [{"date": day, "id": id_, "shares": n, "free_float": floats.get(id_)} for id_, n in counts.items()]
    )


def report(id, year, **figures):
    """A row for the calendar year, known on the next 1 March."""
    return {"id": id, "period_end": date(year, 12, 31), "known": date(year + 1, 3, 1)} | figures


def by_rules(desk, id="IDX", schedule=WEEKLY, **composition):
    return define(desk, id, schedule=schedule, composition={"method": "rules"} | composition)


def chosen(selection):
    return {each.id: float(each.weight) for each in selection.candidates if each.selected}


def scores(selection, name):
    """In the order of the ids."""
    return dict(sorted((each.id, each.scores[name]) for each in selection.candidates if name in each.scores))


def verdicts(selection):
    return {each.id: (each.rule, each.reason) for each in selection.candidates}


def stop(desk, index="IDX", through=None):
    """Why `close` stops."""
    with pytest.raises(Stopped) as stopped:
        desk.close(index, through=through)
    return str(stopped.value)
