"""Runs the benchmarks that are named, or all of them, and prints each figure beside its target."""

from __future__ import annotations

import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import Measure

BENCHMARKS = ("replay", "history", "growth", "provider", "importing", "selecting", "broad_market", "serving", "faults")


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"There is no benchmark {min(unknown)}. Choose from: {', '.join(BENCHMARKS)}.", file=sys.stderr)
        return 2
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    measures: list[Measure] = []
    for name in names or BENCHMARKS:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            measures += importlib.import_module(f"benchmarks.{name}").run(Path(folder))
    width = max(len(each.name) for each in measures)
    print()
    for each in measures:
        verdict = f"{each.target:12} {'met' if each.is_met else 'MISSED'}" if each.target else ""
        print(f"{each.name:{width}} {each.figure:8.3g}  {verdict}".rstrip())
    return int(not all(each.is_met for each in measures))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
