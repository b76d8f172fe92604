"""Observations whose env is out of reach: recordings, other processes, changed copies."""

import numpy as np
import pytest
from playing import COMPILED_PAIRINGS, make, observations, random_legal, run

from linematch_env import LineMatchError, make_agent

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def recorded(name, env_id="LineMatch-v0", arrivals="uniform", meddling=0.0):
    """Return an agent, an episode's observations, and its answers while the env was there."""
    env = make(env_id, n=40, arrivals=arrivals, optimum=False)  # it is gone on return
    agent, rng, answers = make_agent(name, env), np.random.default_rng(0), []
    agent.reset(seed=0)

    def policy(seen):
        answers.append(agent.act(seen))
        return random_legal(seen["action_mask"], rng) if rng.random() < meddling else answers[-1]

    seen = observations(env, policy, seed=987)[:-1]
    agent.reset(seed=0)
    return agent, seen, answers


@pytest.mark.parametrize(("arrivals", "meddling"), [("uniform", 0.3), ("grid:points=3", 0)])
@pytest.mark.parametrize(("name", "env_id"), COMPILED_PAIRINGS)
def test_a_recording_gets_the_answers_that_the_env_got(name, env_id, arrivals, meddling):
    agent, seen, answers = recorded(name, env_id, arrivals, meddling)
    assert [agent.act(each) for each in seen] == answers


def test_a_recording_that_a_paused_env_happens_to_show_is_followed_past_it():
    agent, seen, answers = recorded("value")
    paused = make(n=40)
    paused.reset(seed=987)
    for action in answers[:11]:
        paused.step(action)
    shown = [*seen[:11], paused.simulator.last_observation, *seen[12:]]
    assert [agent.act(each) for each in shown] == answers
    assert paused.simulator.steps_taken()[0] == 11


def test_observations_that_a_wrapper_has_rescaled_or_narrowed_are_followed():
    agent, seen, answers = recorded("threshold")
    changed = [x | {key: np.float32(4 * x[key]) for key in ("pool", "request")} for x in seen]
    assert [agent.act(each) for each in changed] == answers


def test_an_agent_that_has_missed_the_past_refuses_unless_it_needs_none():
    agent, seen, _ = recorded("threshold")
    with pytest.raises(LineMatchError, match="needs the episode's past"):
        agent.act(seen[20])
    agent, seen, answers = recorded("greedy", meddling=0.5)
    assert [agent.act(each) for each in seen[::-1]] == answers[::-1]


def test_an_agent_for_another_wait_cost_refuses():
    agent, free = make_agent("threshold", make(n=40)), make(n=40)
    run(free, agent.act)
    priced = make(n=40, wait_cost=0.1, optimum=False)
    with pytest.raises(LineMatchError, match="another n, metric or wait cost"):
        run(priced, agent.act)


def test_an_observation_changed_in_place_is_answered_as_it_now_is():
    env = make(n=6)
    agent = make_agent("greedy", env)
    env.reset(options={"requests": [1, 9, 2, 0, 0, 0]})
    shown = [env.step(0)[0] for _ in range(2)][-1]
    assert agent.act(shown) == 1
    shown["request"][0] = 8
    assert agent.act(shown) == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pool": [9.0, 1.0, 0.0]}, "not in the env's order"),
        ({"pool_size": [1]}, "cannot be that 1 wait"),
        ({"remaining": [60]}, "cannot be that 2 wait"),
        ({"request": [np.nan]}, "finite"),
    ],
)
def test_an_observation_that_no_env_could_give_is_refused(changes, message):
    shown = {"request": [2.0], "pool": [1.0, 9.0, 0.0], "pool_size": [2], "remaining": [4]}
    agent = make_agent("greedy", make(n=6))
    assert agent.act(shown) == 1
    with pytest.raises(LineMatchError, match=message):
        agent.act(shown | changes)
