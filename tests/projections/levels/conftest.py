import pytest

from projections.history.official import OfficialHistory
from tests.story import FRIDAY, levels


@pytest.fixture
def closed(desk):
    """Closes IDX and gives its levels, once a replay that resumes on every day has given the same."""

    def close(through=FRIDAY):
        desk.close("IDX", through=through)
        history, replay, lines = OfficialHistory(desk._ledger.read(), "IDX"), None, []
        for day in history.index.days(history.index.start, through):
            replay = history.replay(day, resume=replay)
            lines += replay.lines()
        assert lines == history.replay(through).lines()
        return [level and float(level) for level in levels(desk)]

    return close
