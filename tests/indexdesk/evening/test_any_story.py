"""Whatever happens to a ledger, a client that keeps the highest version of each file has what `export` gives."""

import csv
import re
from contextlib import suppress

import pytest

from indexdesk import Stopped
from tests.indexdesk.evening.office import FUND, Office, rows
from tests.simulator.run import Run
from tests.simulator.stories import draw


def latest(folder, index, day, table):
    found = {
        int(match[1] or 0): path
        for path in folder.glob(f"{index}_{day}_*")
        if (match := re.fullmatch(rf"{index}_{day}_(?:v(\d+)_)?{table}\.csv", path.name))
    }
    return unstamped(rows(found[max(found)]))


def unstamped(table):
    return [{name: cell for name, cell in row.items() if name not in ("position", "hash")} for row in table]


@pytest.mark.parametrize("seed", [5, 11])
def test_a_client_ends_up_with_the_official_files(seed, tmp_path):
    story, compared = draw(seed), 0
    with Run(story.market, tmp_path, checks=()) as run:
        desk, office = run.desk, Office(run.desk, tmp_path)
        office.plan("[close]\nindices = []", FUND.replace('["IDX"]', '"*"'), "since = 2000-01-01")
        for start in range(0, len(story.steps), 7):
            assert run.play(story.steps[start : start + 7]) is None
            with suppress(Stopped):
                desk.evening(office.file)
            run.stepper.position = desk.position
            for index in (each.id for each in desk.indices()):
                official = {(str(each.date), each.variant): each.level for each in desk.levels(index)}
                days = sorted({day for day, _ in official})
                sent = [row for day in days for row in latest(office.fund, index, day, "levels")]
                assert {(row["date"], row["variant"]): row["level"] for row in sent} == {
                    key: "" if level is None else f"{level:f}" for key, level in official.items()
                }
                with suppress(Stopped):
                    for file in desk.daily_files(index, as_of=desk.position).files[1:3] if days else ():
                        table, compared = file.name[-11:-4], compared + 1
                        wanted = unstamped(csv.DictReader(file.content.decode().splitlines()))
                        assert latest(office.fund, index, days[-1], table) == wanted
    assert compared
