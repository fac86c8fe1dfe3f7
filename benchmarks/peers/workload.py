"""What each peer's script shares: it is handed the workload's file, and writes its levels and its time beside it."""

import sys
import time

import numpy as np


def measure(prepare):
    """`prepare` gets the workload into the peer's own form, and returns the calculation that is timed."""
    workload, result, repeats = sys.argv[1:]
    with np.load(workload) as data:
        calculate = prepare(data["days"], data["ids"].tolist(), data["closes"], data["rows"], data["weights"])
    seconds = []
    for _ in range(int(repeats)):
        began = time.perf_counter()
        levels = calculate()
        seconds.append(time.perf_counter() - began)
    np.savez(result, levels=np.asarray(levels, float), seconds=min(seconds))
