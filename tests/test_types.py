"""The public interface is typed: mypy accepts right calls, and names each wrong one."""

import inspect
import os
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import linematch_agents
import linematch_baselines
import linematch_env
from linematch_env import hints
from linematch_env.play.registry import PROVIDED
from linematch_env.play.types import AgentOptions
from linematch_env.problem.arguments import ScenarioArguments
from linematch_env.support.plugins import plugins
from linematch_env.variants import VARIANTS

OPENING = """
from pathlib import Path
from typing import Any
import gymnasium
import numpy as np
from linematch_agents import train
from linematch_env import *
from linematch_env.envs.single import QueueMatch
from linematch_env.envs.vector import LineMatch as BatchedLineMatch

class Mine:
    def __init__(self, boldness: float = 1.0) -> None: ...
    def act(self, observation: Any) -> int: return 0

def sampler(rng: np.random.Generator, n: int) -> np.ndarray: return rng.random(n)
def no_sampler(n: int) -> list[float]: return [0.0] * n
env = make_env("QueueMatch-v0", n=10, view="nearest", timeout=30)
"""
RIGHT = [
    'compare(["greedy", Mine(), Mine, Path("runs/a"), lambda observation: 0], n=[10, 20])',
    'compare({"mine": [Mine(), Mine()], "rule": "threshold"}, arrivals=sampler)',
    'compare("radius", env="QueueMatch-v0", timeout=5, wait_cost="auto", limit={"p95_wait": 9})',
    "compare(arrivals=np.zeros(8), metric=[[0.0, 1.0], [1.0, 0.0]], sides=[0, 1])",
    "compare(arrivals=Empirical([1.0, 2.0])).per_episode()",
    'make_agent("framework", env, beta=3).reset(seed=1)',
    'make_agent(Mine, gymnasium.make("LineMatch-v0"), boldness=2).act(env.reset()[0])',
    'LiveQueue("radius", timeout=30, rate=[0.5, 2.0]).add("a", 1500)[0].ids',
    'Matchmaker(Mine(), 10, arrivals="uniform", metric="manhattan").offer(1, [0.5, 0.5])',
    'train("ppo", "runs/a", env="QueueMatch-v0", timeout=[30, 60], steps=1000).score',
    "Evaluation([], timeout=5).make_env().action_masks()",
    'make_vec_env("LineMatch-v0", 8, threads=2, n=10).action_masks()',
    "QueueMatch(n=10, patience=30).timeout = 5",
    "BatchedLineMatch(8, n=10, optimum=False)",
]
# Each wrong call, and a word of what mypy must say about it.
WRONG = {
    'compare(timeuot="soon")': "timeuot",
    'compare(timeout="soon")': "timeout",
    "compare(agents=3.5)": "agents",
    "compare(arrivals=no_sampler)": "arrivals",
    'compare(view="neerest")': "view",
    'make_agent("framework", env, betta=3)': "make_agent",
    'make_agent("greedy", "LineMatch-v0")': "make_agent",
    'make_agent("greedy", env).acts(0)': "acts",
    'LiveQueue("radius", timeuot=30)': "timeuot",
    "LiveQueue(3.5)": "LiveQueue",
    'Matchmaker("greedy", 10, wiat_cost=1)': "wiat_cost",
    'train("ppo", "runs/a", loss_cots=1)': "loss_cots",
    'train("pppo", "runs/a")': "train",
    "Evaluation(tik=1)": "tik",
    'check_agent("greedy", arivals="uniform")': "arivals",
    "make_env(arivals=sampler)": "arivals",
    "make_vec_env(thread=2)": "thread",
    'make_sb3_vec_env(n="many")': '"n"',
    "QueueMatch(patiense=30)": "patiense",
    "BatchedLineMatch(8, optimun=False)": "optimun",
    'env.n = "many"': "assignment",
}


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """Return what mypy says of each line of a user's script."""
    folder = tmp_path_factory.mktemp("typed")
    for package in (linematch_env, linematch_baselines, linematch_agents):
        (folder / package.__name__).symlink_to(Path(package.__file__).parent)
    lines = [*OPENING.splitlines(), *RIGHT, *WRONG]
    (folder / "script.py").write_text("\n".join(lines))
    # Reading these libraries would take a minute, and no public signature rests on them.
    skipped = (
        "torch.*,stable_baselines3.*,sb3_contrib.*,matplotlib.*,numba.*,pandas.*,distributed.*"
    )
    settings = "[mypy]\nignore_missing_imports = True\nfollow_imports = silent\n"
    (folder / "mypy.ini").write_text(f"{settings}[mypy-{skipped}]\nfollow_imports = skip\n")
    command = [sys.executable, "-m", "mypy", "script.py", f"--cache-dir={os.devnull}"]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    assert "checked 1 source file" in printed
    said = dict.fromkeys(lines, "")
    for number, text in re.findall(r"^script\.py:(\d+): error: (.*)", printed, re.MULTILINE):
        said[lines[int(number) - 1]] += text
    return said


def test_mypy_accepts_right_calls(complaints):
    assert {line: text for line, text in complaints.items() if text and line not in WRONG} == {}


@pytest.mark.parametrize(("call", "word"), WRONG.items())
def test_mypy_rejects_a_wrong_call(call, word, complaints):
    assert word in complaints[call]


@pytest.mark.parametrize(
    ("function", "left_out"),
    [
        (linematch_env.compare, set()),
        (linematch_env.Evaluation, set()),
        (
            linematch_env.LiveQueue,
            {"n", "group", "accepts", "avoid", "player"},
        ),  # `add` takes these
        (linematch_agents.train, set()),
        (hints.MatchEnv, set()),
    ],
)
def test_every_keyword_of_a_scenario_is_named_and_typed(function, left_out):
    parameters = inspect.signature(function).parameters
    assert ScenarioArguments.__annotations__.keys() - parameters.keys() == left_out
    for each in parameters.values():
        assert each.kind is not each.VAR_KEYWORD
        assert each.annotation not in (each.empty, typing.Any)


def test_the_typed_options_are_those_of_the_built_in_agents():
    entries = [entry for each in VARIANTS for entry in plugins(each.agent_group).values()]
    factories = [entry.load() for entry in entries if entry.module.startswith("linematch_")]
    options = {name for each in factories for name in inspect.signature(each).parameters}
    assert options - set(PROVIDED) == AgentOptions.__annotations__.keys()
