import re

import pytest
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


@pytest.mark.parametrize("command", ["compare", "compile", "inspect", "show", "sweep", "train"])
def test_help_has_every_option_in_a_section_and_ends_with_examples(linematch, command):
    *sections, others, examples = re.split(r"\n\n(?=\S)", linematch(command, "--help").out)
    assert others.split() == [
        "Other",
        "options:",
        "--help",
        "Show",
        "this",
        "message",
        "and",
        "exit.",
    ]
    assert examples.startswith("Examples:")
    assert f"linematch {command} " in examples
    assert not re.search(r"<list|<str|TEXT", "".join(sections))
