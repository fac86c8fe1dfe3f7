"""Runs the benchmarks that are named, or all of them, and prints each figure beside its target."""

from __future__ import annotations

import compileall
import importlib
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import CORES, Measure

BENCHMARKS = (
    "replay",
    "history",
    "growth",
    "provider",
    "cluster",
    "importing",
    "ranking",
    "selecting",
    "broad_market",
    "serving",
    "faults",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"There is no benchmark {min(unknown)}. Choose from: {', '.join(BENCHMARKS)}.", file=sys.stderr)
        return 2
    print(f"Python {platform.python_version()}, {platform.machine()}, {CORES} cores")
    # As in an installed package, no command that is timed should have to compile its source.
    for package in ("indexdesk", "projections", "ledger"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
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
