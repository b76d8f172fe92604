"""Nothing that Python hands to compiled code can crash it or make it read garbage."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
from children import output, start
from playing import BIPARTITE_LINE, METRIC, make, run

from linematch_env import LineMatchError, compare, make_agent
from linematch_env.toolkit import CompiledAgent, inlined

FUZZER = Path(__file__).parents[1] / "helpers" / "fuzzing.py"


def test_wrong_shapes_types_and_ranges_never_crash_or_hang():
    returned, refused = map(int, output(start(FUZZER, "60")))
    assert min(returned, refused) > 250


def path_metric(nodes):
    return np.abs(np.subtract.outer(np.arange(nodes), np.arange(nodes)))


@pytest.mark.parametrize("node", [2, -1, 0.5, 10**9, np.nan])
def test_distances_from_a_node_that_the_matrix_lacks_are_refused(node):
    with pytest.raises(LineMatchError, match="node numbers from 0 to 1"):
        make(METRIC, metric=path_metric(2)).problem.metric.distances([node], [0, 1])


def test_points_of_another_dimension_are_not_reshaped_to_fit():
    with pytest.raises(LineMatchError, match="2 coordinate"):
        make(METRIC).problem.metric.distances(np.zeros((2, 3)), np.zeros((1, 2)))


@pytest.mark.parametrize("name", ["greedy", "reduction", "reduction:one_sided=soar"])
def test_sides_recoded_as_signs_are_refused(name):
    env = make(BIPARTITE_LINE, n=4, sides="alternating")
    observation = env.reset(seed=0)[0]
    observation["side"][:] = -1
    with pytest.raises(LineMatchError, match="'side' must hold only 0 and 1"):
        make_agent(name, env).act(observation)


@pytest.mark.parametrize("wrap", [dict, lambda observation: observation])
def test_an_agent_for_a_smaller_matrix_refuses_a_larger_one(wrap):
    agent = make_agent("greedy", make(METRIC, metric=path_metric(30)))
    with pytest.raises(LineMatchError, match=r"another n, metric|node numbers from 0 to 29"):
        run(make(METRIC, metric=path_metric(150)), lambda seen: agent.act(wrap(seen)))


@inlined
def _nobody(seeds, row, game):
    return game.status.t + 10**6


class Lawless(CompiledAgent):
    decision = property(lambda self: _nobody)


def test_a_compiled_agents_illegal_partner_is_refused():
    env = make(n=4)
    with pytest.raises(LineMatchError, match="neither WAIT nor"):
        compare([Lawless], n=4)
    with pytest.raises(LineMatchError, match="neither WAIT nor"):
        make_agent(Lawless, env).act(env.reset()[0])


@pytest.mark.parametrize(
    ("count", "arguments", "culprit"),
    [
        (10**12, {}, "num_envs = 1,000,000,000,000 is too large"),
        (1, {"dim": 10**13}, "dim = 10,000,000,000,000 is too large"),
        (4, {"n": 2 * 10**9, "dim": 10**4}, "n = 2,000,000,000 is too large"),
    ],
)
def test_memory_guards_name_the_argument_at_fault(count, arguments, culprit):
    with pytest.raises(LineMatchError, match=culprit):
        gymnasium.make_vec(METRIC, count, optimum=False, **arguments)


def test_a_failed_allocation_becomes_a_message(linematch, monkeypatch):
    def refusing(*_):
        raise MemoryError("Unable to allocate 9 GiB")

    monkeypatch.setattr("linematch_env.engine.state.aligned_zeros", refusing)
    with pytest.raises(LineMatchError, match=r"9 GiB\). Lower num_envs or n"):
        gymnasium.make_vec(METRIC, 2)
    for command in ("compare --agents greedy", "show"):
        outcome = linematch(command)
        assert (outcome.status, outcome.err[:21]) == (2, "Error: Memory ran out")
