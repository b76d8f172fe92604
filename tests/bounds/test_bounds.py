"""Compiled code checks no index, so a separate process compiles it with the checks on."""

from pathlib import Path

import pytest
from children import start

from linematch_env import compare

CROSSING = Path(__file__).with_name("crossing.py")


@pytest.mark.slow
def test_no_option_of_any_env_makes_compiled_code_leave_its_arrays():
    # Where the rules are called through C, an IndexError can only be reported as unraisable.
    unraisable = "error::pytest.PytestUnraisableExceptionWarning"
    child = start("-m", "pytest", "-q", "-x", "-W", unraisable, CROSSING, NUMBA_BOUNDSCHECK=1)
    printed = "".join(child.communicate())
    assert child.returncode == 0, printed


def test_a_full_view_among_groups_and_a_limit_shows_the_nearest_that_may_be_matched():
    def waits(observation):
        shown = observation["action_mask"][1:].sum()
        assert shown <= observation["pool_size"].item() <= 128
        return 0

    options = {"rate": 100, "max_distance": 20, "group": {"a": 1, "b": 1}, "optimum": False}
    table = compare(waits, env="QueueMatch-v0", n=4000, episodes=1, **options)
    assert table["lost_share"].tolist() == [1]
