"""Games that show the same observation after different pasts, as tied locations make them."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from playing import LINE, make
from queueing import QUEUE

from linematch_env import LineMatchError, make_agent
from linematch_env.toolkit import WAIT, CompiledAgent, inlined, nearest_slot, partner_at, queues

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
# After a first pair, both leave 5 waiting and 6 to be decided.
LOW, HIGH = [0, 0, 5, 6, 7, 8], [9, 9, 5, 6, 7, 8]
OPENING = (0, 1, 0)
TIED = {"n": 30, "arrivals": "grid:points=2", "optimum": False}


@inlined
def match_if_the_first_was_high(seeds, row, game):
    return partner_at(game, nearest_slot(game)) if game.requests[0, 0] > 0 else WAIT


class ByThePast(CompiledAgent):
    decision = property(lambda self: match_if_the_first_was_high)


def paused(requests):
    env = make(n=6)
    env.reset(options={"requests": requests})
    return env, [env.step(action)[0] for action in OPENING][-1]


def test_an_agent_answers_for_the_env_that_handed_the_observation_out():
    (low, of_low), (high, of_high) = paused(LOW), paused(HIGH)
    assert all(np.array_equal(of_low[key], of_high[key]) for key in of_low)
    for env in (low, high):
        agent = make_agent(ByThePast, env)
        assert [agent.act(each) for each in (of_low, of_high, of_low, of_high)] == [0, 1, 0, 1]


def test_a_copied_observation_is_that_of_the_agents_own_env():
    (low, observation), (high, _) = paused(LOW), paused(HIGH)
    actions = [make_agent(ByThePast, env).act(copy.deepcopy(observation)) for env in (low, high)]
    assert actions == [0, 1]


def test_a_copy_that_could_be_from_either_of_two_other_envs_is_refused():
    own, (_low, observation), _high = make(n=6), paused(LOW), paused(HIGH)
    with pytest.raises(LineMatchError, match="Several games show this very observation"):
        make_agent(ByThePast, own).act(copy.deepcopy(observation))


def test_look_alikes_are_no_fault_if_the_action_is_the_same_in_all():
    own, (_one, observation), _other = make(n=6), paused(HIGH), paused([8, 8, *HIGH[2:]])
    assert make_agent(ByThePast, own).act(copy.deepcopy(observation)) == 1


def test_an_agent_that_plays_elsewhere_does_not_fall_back_on_its_own_paused_env():
    (own, _), other = paused(LOW), make(n=6)
    agent = make_agent(ByThePast, own)
    observation, _ = other.reset(options={"requests": HIGH})
    for action in OPENING:
        agent.act(observation)
        observation = other.step(action)[0]
    with pytest.raises(LineMatchError, match="Several games"):
        agent.act(copy.deepcopy(observation))


def test_a_pickled_agent_forgets_its_env_and_a_copied_one_does_not():
    (low, observation), _high = paused(LOW), paused(HIGH)
    agent = make_agent(ByThePast, low)
    assert copy.deepcopy(agent).act(copy.deepcopy(observation)) == 0
    assert pickle.loads(pickle.dumps(make_agent("greedy", low))).act(observation) == 1


def costs_alone(name, env_id, count, **arguments):
    """The plain loop: one env and one agent at a time."""
    costs = []
    for seed in range(count):
        env = make(env_id, **arguments)
        agent, (observation, _), terminated = make_agent(name, env), env.reset(seed=seed), False
        while not terminated:
            observation, _, terminated, _, info = env.step(agent.act(observation))
        costs.append(info["total_cost"])
    return costs


def costs_in_batch(envs, act):
    observations, _ = envs.reset(seed=0)
    costs, is_playing = np.zeros(envs.num_envs), np.ones(envs.num_envs, bool)
    while is_playing.any():
        observations, rewards, terminated, *_ = envs.step(act(observations, is_playing))
        costs -= rewards * is_playing
        is_playing &= ~terminated
    return costs


@pytest.mark.parametrize("name", [ByThePast, "value"])
@pytest.mark.parametrize("way", ["sync", "another sync", "async", "rows of the native batch"])
def test_each_row_of_a_batch_with_ties_plays_as_it_would_alone(name, way):
    arguments = TIED | {"arrivals": "grid:points=3"} if name == "value" else TIED
    mode = {"async": "async", "rows of the native batch": None}.get(way, "sync")
    count = 3 if mode == "async" else 16
    envs = gymnasium.make_vec(LINE, count, mode, **arguments)
    own = gymnasium.make_vec(LINE, count, mode, **arguments) if way == "another sync" else envs
    if mode == "async":  # games in this process that look like those in the others
        decoys = gymnasium.make_vec(LINE, 64, **arguments)
        decoys.reset(seed=100)
        for _ in range(4):
            decoys.step(np.ones(64, int))
    agent = make_agent(name, own)

    def act(observations, is_playing):
        if mode is not None:
            return agent.act(observations)
        rows = ({key: x[row] for key, x in observations.items()} for row in range(count))
        return [agent.act(row) for row in rows]

    played = costs_in_batch(envs, act)
    envs.close()
    assert played.tolist() == pytest.approx(costs_alone(name, LINE, count, **arguments))


@inlined
def match_in_a_queue_if_the_first_was_high(seeds, row, queue):
    return queues.two_nearest(queue)[0] if queue.requests[0, 0] > 0 else WAIT


class QueueByThePast(queues.QueueAgent):
    decision = property(lambda self: match_in_a_queue_if_the_first_was_high)


def test_queues_that_look_alike_are_told_apart_too():
    envs, observations = [make(QUEUE, n=6) for _ in range(2)], []
    for env, requests in zip(envs, (LOW, HIGH), strict=True):
        env.reset(options={"requests": requests, "times": range(6)})
        observations.append([env.step(action)[0] for action in OPENING][-1])
    assert all(np.array_equal(observations[0][key], x) for key, x in observations[1].items())
    agents = [make_agent(QueueByThePast, env) for env in envs]
    assert [agent.act(copy.deepcopy(observations[0])) for agent in agents] == [0, 1]
    assert [agents[0].act(each) for each in observations * 2] == [0, 1, 0, 1]
