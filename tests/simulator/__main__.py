"""Simulates a desk from seeds. Prints each kind of failure once, shrunk, and exits with 1 if there is any."""

import argparse
import io
import multiprocessing
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from itertools import chain, count, islice
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(prog="scripts/simulate", description=__doc__)
    parser.add_argument("--seeds", type=span, nargs="+", metavar="SEED", help="play just these, such as 7 or 100-199")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the seed to count on from")
    parser.add_argument("--steps", type=int, default=1000, help="play seeds until they have made so many steps")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes share the seeds")
    parser.add_argument("--release", help="simulate this git revision, checkout or virtual environment instead")
    parser.add_argument("--only", nargs="+", metavar="CHECK", help="make these checks alone")
    parser.add_argument("--without", nargs="+", metavar="CHECK", default=(), help="leave these checks out")
    parser.add_argument("--show", choices=["shrunk", "whole", "seeds"], default="shrunk", help="how to tell a failure")
    parser.add_argument("--summary", action="store_true", help="count steps, events, refusals, corrections and stops")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.release:
            unpack(options.release, Path(folder), parser)
            sys.path.insert(0, folder)
        return simulate(options, parser)


def span(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def unpack(release, folder, parser):
    """All but the release's own tests, which would hide these."""
    for place in (Path(release), *Path(release).glob("lib/*/site-packages")):
        if (place / "indexdesk" / "__init__.py").is_file():
            for each in place.resolve().iterdir():
                if each.name != "tests":
                    (folder / each.name).symlink_to(each)
            return
    command = ["git", "archive", "--end-of-options", release, ":(exclude)tests"]
    archive = subprocess.run(command, capture_output=True, cwd=Path(__file__).parents[2])
    if archive.returncode:
        parser.error(f"{release} holds no indexdesk, and is no revision: {archive.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def simulate(options, parser):
    # Only now is it settled which release these import.
    from tests.simulator import simulation
    from tests.simulator.run import CHECKS

    if unknown := sorted({*(options.only or ()), *options.without} - {*CHECKS}):
        parser.error(f"there is no check {unknown[0]}; the checks are {', '.join(CHECKS)}")
    checks = [each for each in options.only or CHECKS if each not in options.without]
    seeds, played = chain(*options.seeds or [count(options.first)]), 0
    tally, failures = Counter(), defaultdict(dict)
    spawn = multiprocessing.get_context("spawn")
    processes = ProcessPoolExecutor(options.jobs, spawn, simulation.warm_up) if options.jobs > 1 else nullcontext()
    simulation.warm_up()
    with simulation.scratch_folder() as folder, processes as pool:
        play = partial(simulation.simulate, folder=folder, checks=checks, counts_events=options.summary)
        each = pool.map if pool else map

        def wanted():
            return options.seeds or simulation.total(tally, "steps") < options.steps

        while wanted() and (batch := list(islice(seeds, 25 * options.jobs))):
            for seed, (counts, failure) in zip(batch, each(play, batch), strict=True):
                tally, played = tally + counts, played + 1
                if failure:
                    failures[failure[:2]][seed] = failure
                    print(f"Seed {seed}, {failure.check}: {failure.what}", file=sys.stderr, flush=True)
                if not wanted():
                    break
        for (check, what), found in failures.items():
            print(f"\n# {check}: {what}. Seeds: {' '.join(map(str, found))}", flush=True)
            if options.show != "seeds":
                seed = min(found, key=lambda seed: len(found[seed].steps))
                print(simulation.told(seed, folder, found[seed], options.show == "shrunk"), flush=True)
    if options.summary:
        print(simulation.summary(tally))
    steps, seconds = simulation.total(tally, "steps"), simulation.total(tally, "seconds of CPU")
    failed = sum(map(len, failures.values()))
    cost = 1000 * seconds / max(steps, 1)
    commits = simulation.total(tally, "commits")
    print(f"\n{played:,} seed(s), {failed:,} failed. {steps:,} steps, of which {commits:,} made a commit.", end=" ")
    print(f"A step took {cost:.0f} ms of CPU.")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
