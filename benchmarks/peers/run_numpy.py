"""The floor: the bare sums, with no calendar, rounding, checks or record."""

import numpy as np
from workload import measure


def prepare(days, ids, closes, rows, weights):
    def calculate():
        levels = np.full(len(days), 1000.0)
        for first, last, target in zip(rows, [*rows[1:], len(days) - 1], weights, strict=True):
            levels[first + 1 : last + 1] = closes[first + 1 : last + 1] @ (target * levels[first] / closes[first])
        return levels

    return calculate


measure(prepare)
