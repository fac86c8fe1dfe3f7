"""A monthly top 50 by 250-day return, chosen with pandas and valued by vectorbt's Rust engine."""

import numpy as np
import pandas
import vectorbt
from workload import measure


def prepare(days, ids, closes, rows, _weights):
    prices = pandas.DataFrame(closes, days, ids)

    def calculate():
        gains = prices.pct_change(250).iloc[rows]
        chosen = gains.rank(axis=1, ascending=False, method="first") <= 50
        targets = np.full(closes.shape, np.nan)
        targets[rows] = chosen / 50
        options = {"group_by": True, "cash_sharing": True, "call_seq": "auto", "init_cash": 1e9, "engine": "rust"}
        live = slice(rows[0], None)
        held = vectorbt.Portfolio.from_orders(prices[live], targets[live], size_type="targetpercent", **options)
        return held.value() / 1e6

    return calculate


measure(prepare)
