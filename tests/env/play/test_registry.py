from functools import partial

import gymnasium
import pytest
from playing import BIPARTITE_LINE, LINE, METRIC, make, play, rows

from linematch_env import LineMatchError, Unknown, UnsupportedError, make_agent


class Curious:
    def __init__(self, problem, distribution, patience=0):
        self.n, self.distribution, self.patience = problem.n, distribution, patience

    def act(self, observation):
        return 1


class Unseeded:
    resets = 0

    def reset(self):
        self.resets += 1

    def act(self, observation):
        return 1


class Needy(Unseeded):
    def __init__(self, patience):
        self.patience = patience


def test_a_class_is_told_what_it_declares_and_marked_for_it():
    assert make_agent(Curious, make(n=6)).act.__self__.n == 6
    assert rows([Curious], 4, "normal", 2)["Curious"]["knows_distribution"]
    assert not rows([Curious], 4, Unknown("normal"), 2)["Curious"]["knows_distribution"]


def test_functions_objects_classes_and_partials_all_play():
    agents = [lambda seen: 1, Unseeded(), Unseeded, partial(Needy, patience=1), "greedy"]
    found = rows(agents, n=10, episodes=3)
    assert list(found) == ["<lambda>", "Unseeded", "Unseeded (2)", "Needy", "greedy"]
    assert len({row["mean_cost"] for row in found.values()}) == 1
    assert agents[1].resets == 3


def test_options_go_in_the_name_or_as_keywords():
    env = make(n=100)
    by_keyword = play(make_agent("framework", env, beta=3), env)
    assert by_keyword == play("framework:beta=3", env) != play("framework:beta=2", env)


def test_agents_are_made_for_wrapped_and_batched_envs():
    wrapped = gymnasium.wrappers.RecordEpisodeStatistics(make(n=6))
    batches = [gymnasium.make_vec(LINE, 2, mode, n=6) for mode in (None, "sync")]
    assert [make_agent("greedy", env).problem.n for env in (wrapped, *batches)] == [6] * 3


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        ("gredy", "mean 'greedy'"),
        ("framework:bta=3", "mean 'beta'"),
        ("framework:beta", "key=value"),
        ("framework:beta=1", "at least 2"),
        ("framework:problem=1", "Unknown option"),
        ("threshold:c=-1", "at least 0"),
        ("window:gap=wide", "at least 0"),
        ("half-wait:one_sided=sore", "mean 'soar'"),
        ("no_such_module:agent", "Cannot import"),
        ("math:sqr", "mean 'sqrt'"),
        ("math:pi", "no agent"),
        (Needy, "patience"),
        (7, "no agent"),
    ],
)
def test_a_bad_agent_is_refused_with_its_cause(agent, message):
    with pytest.raises(LineMatchError, match=message):
        make_agent(agent, make(n=10))


@pytest.mark.parametrize(
    ("agent", "arguments", "message"),
    [
        ("framework", {"env_id": METRIC}, "only LineMatch-v0"),
        ("framework-known", {"arrivals": Unknown("uniform")}, "known i.i.d."),
        ("half-wait", {"env_id": BIPARTITE_LINE}, "use 'reduction'"),
        ("reduction", {}, "use 'half-wait'"),
        ("half-wait:one_sided=harmonic", {"env_id": METRIC}, "only on the line"),
        ("half-wait:one_sided=soar", {"arrivals": [1, 2]}, "known i.i.d."),
        ("random", {"view": "nearest"}, "view='pool'"),
    ],
)
def test_an_agent_that_does_not_fit_the_env_says_so(agent, arguments, message):
    with pytest.raises(UnsupportedError, match=message):
        make_agent(agent, make(**arguments))


def test_an_agent_made_for_another_problem_is_refused():
    with pytest.raises(UnsupportedError, match="another problem"):
        make_agent(make_agent("greedy", make(n=4)), make(n=6))


def test_a_foreign_env_is_refused():
    with pytest.raises(LineMatchError, match="needs a LineMatch env"):
        make_agent("greedy", gymnasium.make("CartPole-v1"))
