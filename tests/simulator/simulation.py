"""Running many seeds, and summing up what they did."""

import gc
import tempfile
from collections import Counter, defaultdict
from contextlib import contextmanager
from pathlib import Path

from tests.simulator import shrinking
from tests.simulator.run import CHECKS, Run
from tests.simulator.stories import draw


@contextmanager
def scratch_folder():
    """In memory where that is possible, since every commit waits for the disk."""
    memory = Path("/dev/shm")
    with tempfile.TemporaryDirectory(prefix="simulator-", dir=memory if memory.is_dir() else None) as name:
        yield Path(name)


def warm_up():
    """Keeps the collector from going through the loaded modules again and again."""
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)


def simulate(seed, folder, checks=CHECKS, counts_events=False):
    """What the seed's story did, and its failure if it has one."""
    story = draw(seed)
    with Run(story.market, folder, checks) as run:
        failure = run.play(story.steps)
        if counts_events:
            run.count_events()
    return run.tally, failure and failure._replace(
        calls=[(call, error and type(error)(str(error))) for call, error in failure.calls]
    )


def told(seed, folder, failure, shrink=True):
    failure = shrinking.shrunk(draw(seed).market, folder, failure) if shrink else failure
    return f"# Seed {seed}\n{shrinking.story(failure)}"


def total(tally, heading):
    return sum(count for (of, _), count in tally.items() if of == heading)


def summary(tally):
    headings = defaultdict(Counter)
    for (heading, name), count in tally.items():
        headings[heading][name] = count
    lines = []
    for heading, counts in sorted(headings.items()):
        lines += ["", f"{heading.capitalize()}: {counts.total():,.0f}"]
        lines += [
            f"{count:>10,.{1 if isinstance(count, float) else 0}f}  {name}" for name, count in counts.most_common()
        ]
    return "\n".join(lines)
