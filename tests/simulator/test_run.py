"""A short run with every check. `scripts/simulate` makes longer ones."""

import pytest

from tests.simulator import simulation


@pytest.mark.parametrize("seed", range(10))
def test_a_simulated_desk_passes_every_check(seed):
    with simulation.scratch_folder() as folder:
        tally, failure = simulation.simulate(seed, folder)

        assert failure is None, simulation.told(seed, folder, failure)
        assert tally["commits", "close"]
