import numpy as np
import pandas
import vectorbt
from workload import measure


def prepare(days, ids, closes, rows, weights):
    prices, targets = pandas.DataFrame(closes, days, ids), np.full(closes.shape, np.nan)
    targets[rows] = weights

    def calculate():
        options = {"group_by": True, "cash_sharing": True, "call_seq": "auto", "init_cash": 1e9, "engine": "rust"}
        return vectorbt.Portfolio.from_orders(prices, targets, size_type="targetpercent", **options).value() / 1e6

    return calculate


measure(prepare)
