"""Making a failure as small as it will go, and telling it as a story that can be pasted into a test."""

import time
from dataclasses import replace

from tests.simulator.rulebooks import REQUIRED
from tests.simulator.run import Run


def shrunk(market, folder, failure, seconds=30):
    """Drops steps, keys of rulebooks and rows of files, for as long as the same thing goes wrong and time remains."""
    steps, deadline = failure.steps, time.process_time() + seconds

    def fails(candidate):
        nonlocal failure, steps
        if time.process_time() > deadline:
            return False
        # Only the last step is checked, which is far quicker. But two checks must see them all.
        unchecked = 0 if failure.check in ("renaming", "whole") else len(candidate) - 1
        with Run(market, folder, ()) as run:
            if run.play(candidate[:unchecked]):
                return False
            run.checks = [failure.check]
            found = run.play(candidate[unchecked:])
        if found is None or found[:2] != failure[:2]:
            return False
        failure, steps = found, candidate
        return True

    _thin(steps, fails)
    for nth in range(len(steps)):
        _simplify(steps[nth], lambda simpler, nth=nth: fails([*steps[:nth], simpler, *steps[nth + 1 :]]))
    _thin(steps, fails, size=1)
    return failure


def _thin(items, still_fails, size=None):
    """Drops runs of items, ever shorter, from the last to the first."""
    size = size or max(len(items) // 4, 1)
    while size:
        for end in range(len(items), 0, -size):
            if still_fails(rest := [*items[: max(end - size, 0)], *items[end:]]):
                items = rest
        size //= 2


def _simplify(step, still_fails):
    if step.method == "define":
        rules = step.args[0]

        def keeping(keys):
            return {key: value for key, value in rules.items() if key in REQUIRED or key in keys}

        optional = [key for key in rules if key not in REQUIRED]
        _thin(optional, lambda keys: still_fails(replace(step, args=(keeping(keys),))), size=1)
    elif step.method == "import_" and len(step.args[1]) > 1 and step.args[0] not in ("weights", "securities"):
        kind, rows = step.args
        for column in ("id", "date", "type"):

            def fails_with(values, column=column):
                nonlocal rows
                kept = [row for row in rows if row.get(column) in values]
                if failed := bool(kept) and still_fails(replace(step, args=(kind, kept))):
                    rows = kept
                return failed

            _thin(list(dict.fromkeys(row.get(column) for row in rows)), fails_with)


def story(failure):
    needed = {name for call, _ in failure.calls for name in call.needs}
    lines = []
    for call, error in failure.calls:
        text = str(_wide(call if call.name in needed else call.named(None)))
        lines += [f"with suppress({type(error).__name__}):", f"    {text}"] if error else [text]
    return "\n".join(
        [*lines, f"# {failure.check}: {failure.what}", *(f"# {line}" for line in failure.detail.splitlines())]
    )


def _wide(call):
    """Closes are shorter to read with a row for each day."""
    if call.kind != "import_ prices" or any(len(row) > 3 for row in call.args[1]):
        return call
    days = {}
    for row in call.args[1]:
        days.setdefault(row["date"], {"date": row["date"]})[row["id"]] = row["close"]
    return replace(call, args=("prices", list(days.values())))
