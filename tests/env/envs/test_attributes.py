"""Arguments as attributes, per-env calls on a batch, time limits, and the Nearest ids."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from playing import ENV_IDS, LINE, assert_same, make, random_player, run
from queueing import QUEUE_IDS

from linematch_env import LineMatchError, make_agent

MODES = ["NextStep", "SameStep"]
PLAIN_IDS = ENV_IDS + QUEUE_IDS
NEAREST_IDS = [each.replace("-", "Nearest-") for each in PLAIN_IDS]
WAITS = np.zeros(3, int)


def both_kinds(env_id, mode="NextStep", **arguments):
    sync = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": mode}}
    return [
        gymnasium.make_vec(env_id, 3, autoreset_mode=mode, **arguments),
        gymnasium.make_vec(env_id, 3, **sync, **arguments),
    ]


def assert_alike(batches, calls):
    for _ in range(calls):
        actions = np.random.default_rng(calls := calls + 1).integers(3, size=3)
        assert_same(*(envs.step(actions) for envs in batches))


@pytest.mark.parametrize("change", [{"n": 8}, {"arrivals": "normal"}, {"wait_cost": 0.5}])
def test_a_changed_argument_holds_from_the_next_episode_on(change):
    arguments = {"n": 4, "view": "nearest"}
    env, old, new = make(**arguments), make(**arguments), make(**arguments | change)
    env.reset(seed=0), old.reset(seed=0)
    [(name, value)] = change.items()
    env.set_wrapper_attr(name, value)
    assert getattr(env, name) == value
    assert_same([env.step(0) for _ in range(4)], [old.step(0) for _ in range(4)])
    assert_same(run(env, random_player(env)), run(new, random_player(new)))


@pytest.mark.parametrize("mode", MODES)
def test_a_curriculum_on_a_batch_equals_one_on_sync_vector_env(mode):
    batches = both_kinds(LINE, mode, n=4, view="nearest")
    for envs in batches:
        envs.reset(seed=0)
        envs.step(WAITS)
        envs.set_attr("n", 10)
        assert envs.get_attr("n") == (10, 10, 10)
    assert_alike(batches, 20)
    assert batches[0].call("history")[0].problem.n == 10


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("n", 8, "spaces of the pool view"),
        ("n", 7, "must be even"),
        ("n", [4, 4, 6], "share n"),
        ("view", "nearest", "make a new env"),
        ("illegal_action", "ignore", "Unknown illegal_action"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_and_not_read_back(name, value, message):
    envs = gymnasium.make_vec(LINE, 3, n=4)
    before = envs.get_attr(name)
    with pytest.raises(LineMatchError, match=message):
        envs.set_attr(name, value)
    assert envs.get_attr(name) == before


def test_games_out_of_step_must_be_reset_together_for_a_new_n():
    envs = gymnasium.make_vec(LINE, 3, n=4, view="nearest")
    envs.reset(seed=0)
    envs.set_attr("n", 6)
    with pytest.raises(LineMatchError, match="start together"):
        envs.reset(options={"reset_mask": np.array([True, False, False])})
    assert np.allclose(np.expm1(envs.reset()[0][:, 0]), 6)


def test_an_agent_made_before_a_change_of_n_is_refused():
    env = make(n=4, view="nearest")
    agent, env.n = make_agent("threshold", env), 6
    with pytest.raises(LineMatchError, match="another n"):
        agent.act(env.reset()[0])


def test_per_env_calls_answer_as_sync_vector_env_does():
    batches = both_kinds(LINE, n=6, render_mode="ansi")
    for envs in batches:
        envs.reset(seed=[5, 9, 2])
    assert_alike(batches, 4)
    assert batches[0].np_random_seed == batches[1].np_random_seed == (5, 9, 2)
    for name in ("action_masks", "matching", "render", "n", "np_random_seed", "action_space"):
        assert_same(*(envs.call(name) for envs in batches))


def test_the_seeds_of_an_unseeded_batch_deal_it_again():
    envs = gymnasium.make_vec(LINE, 3)
    assert_same(envs.reset()[0], gymnasium.make_vec(LINE, 3).reset(seed=envs.np_random_seed)[0])


@pytest.mark.parametrize("env_id", [LINE, NEAREST_IDS[0]])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("limit", [1, 4, 6, 9])
def test_a_time_limit_truncates_as_in_sync_vector_env(limit, mode, env_id):
    batches = both_kinds(env_id, mode, n=6, max_episode_steps=limit)
    assert batches[0].max_episode_steps == limit
    assert_same(*(envs.reset(seed=0) for envs in batches))
    assert_alike(batches, 15)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", NEAREST_IDS)
def test_a_batch_of_a_nearest_id_equals_sync_vector_env(env_id, mode):
    batches = both_kinds(env_id, mode, n=4)
    assert_same(*(envs.reset(seed=0) for envs in batches))
    assert_alike(batches, 2)
    assert_same(*(envs.reset(options={"reset_mask": np.arange(3) == 1}) for envs in batches))
    assert_alike(batches, 12)


@pytest.mark.parametrize(("env_id", "plain_id"), list(zip(NEAREST_IDS, PLAIN_IDS, strict=True)))
def test_a_nearest_id_is_the_plain_one_with_fixed_info_keys(env_id, plain_id):
    env, plain = make(env_id), make(plain_id, view="nearest")
    (seen, first), spent = env.reset(seed=0), 0.0
    assert_same(seen, plain.reset(seed=0)[0])
    for _ in range(100):
        (*ours, info), (*theirs, plain_info) = env.step(1), plain.step(1)
        assert_same(ours, theirs)
        assert {key: type(x) for key, x in info.items()} == {k: type(x) for k, x in first.items()}
        assert_same(info["action_mask"], plain.action_masks().astype(np.int8))
        assert info["total_cost"] == (spent := spent - ours[1])
        assert info["optimal_cost"] == plain_info.get("optimal_cost", 0)
    check_env(env, skip_render_check=True)


def test_a_viewer_of_ones_own_draws_the_history():
    class Counting:
        def __init__(self, render_mode, fps):
            self.render = lambda history: len(history.partners)

        def close(self):
            pass

    env = make(n=4, render_mode="ansi", viewer=Counting)
    env.reset(), env.step(0)
    assert env.render() == 1
