import re

from playing import ENV_IDS, PAIRINGS

from linematch_env import __version__
from linematch_env.problem.arrivals.named import NAMED


def test_list_describes_every_agent_arrivals_and_env(linematch):
    status, out, _ = linematch("list")
    assert status == 0
    assert "Cannot be loaded" not in out
    for name in {*(agent.partition(":")[0] for agent, _ in PAIRINGS), *NAMED, *ENV_IDS}:
        assert re.search(rf"^{name} +\w+", out, re.MULTILINE)


def test_the_version_is_printed(linematch):
    assert linematch("--version") == (0, f"linematch {__version__}\n", "")


def test_an_unknown_command_exits_with_status_2(linematch):
    status, _, err = linematch("compair")
    assert status == 2
    assert "compair" in err
