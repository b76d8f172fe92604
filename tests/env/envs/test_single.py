import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from playing import (
    BIPARTITE_LINE,
    CASES,
    ENV_IDS,
    VIEWS,
    assert_same,
    generate,
    make,
    observations,
    random_player,
    run,
)
from queueing import QUEUE_CASES, QUEUE_IDS

from linematch_env import LineMatchError


@pytest.fixture(params=[(i, view) for i in ENV_IDS + QUEUE_IDS for view in VIEWS], ids="-".join)
def env(request):
    return make(request.param[0], n=12, view=request.param[1])


def arrays_in(observation):
    return list(observation.values()) if isinstance(observation, dict) else [observation]


def test_gymnasiums_checker_passes_without_a_warning(env):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=True)


@pytest.mark.parametrize("case", (CASES | QUEUE_CASES).values(), ids=CASES | QUEUE_CASES)
@pytest.mark.parametrize("view", VIEWS)
def test_every_observation_lies_in_its_space(case, view):
    env = case.make(n=20, view=view)
    for policy in (random_player(env), lambda _: 0):
        assert all(seen in env.observation_space for seen in observations(env, policy))


def test_what_a_call_returned_is_never_changed_by_later_calls(env):
    kept, policy = [env.reset(seed=0), env.action_masks()], random_player(env)
    copies = copy.deepcopy(kept)
    for _ in range(12):
        kept += [env.step(policy(None)), env.action_masks()]
        copies += copy.deepcopy(kept[-2:])
    env.reset()
    assert_same(kept, copies)


def test_scribbling_on_an_observation_does_not_reach_the_env(env):
    def scribbling(observation):
        for array in [*arrays_in(observation), env.action_masks()]:
            array[:] = 1
        return 0

    assert_same(run(env, scribbling)[1][-1], run(env, lambda _: 0)[1][-1])


def test_steps_return_python_floats_and_bools_and_end_by_termination(env):
    _, steps = run(env, lambda _: 0)
    assert [step[2] for step in steps] == [False] * (23 if env.problem.is_queue else 11) + [True]
    for _, reward, terminated, truncated, info in steps:
        assert (type(reward), type(terminated), type(info["overridden"])) == (float, bool, bool)
        assert truncated is False
    assert type(info["total_cost"]) is type(info["optimal_cost"]) is float
    assert sum(step[1] for step in steps) == pytest.approx(-info["total_cost"], rel=1e-14)
    assert all(step[4].keys() == {"overridden"} for step in steps[:-1])


def test_zero_costs_are_floats_too():
    info = run(make(n=2, arrivals=[3, 3]), lambda _: 0)[1][-1][4]
    assert_same(info, {"overridden": True, "total_cost": 0.0, "optimal_cost": 0.0})


def test_the_last_mask_is_not_all_false(env):
    run(env, random_player(env))
    assert env.action_masks().tolist() == [True] + [False] * (env.action_space.n - 1)


@pytest.mark.parametrize("env_id", ENV_IDS + QUEUE_IDS)
def test_the_observed_mask_suits_the_action_spaces_sampler(env_id):
    env = make(env_id, n=20)
    env.action_space.seed(0)
    _, steps = run(env, lambda seen: env.action_space.sample(seen["action_mask"]))
    assert not any(step[4]["overridden"] for step in steps)


def test_masks_are_within_reach_through_wrappers(env):
    wrappers = gymnasium.wrappers
    wrapped = wrappers.RecordEpisodeStatistics(wrappers.FlattenObservation(env))
    wrapped.reset(seed=0)
    wrapped.step(0)
    assert_same(wrapped.get_wrapper_attr("action_masks")(), env.action_masks())


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_keeps_the_state_and_the_generator(env, clone):
    env.reset(seed=0)
    for _ in range(5):
        env.step(0)

    def carry_on(each):
        return [each.step(1) for _ in range(7)], each.reset(), each.step(0)

    twin = clone(env)
    assert_same(carry_on(env), carry_on(twin))


def test_a_seed_fixes_the_episode_and_no_seed_gives_a_new_one(env):
    first = run(env, lambda _: 0, seed=np.int64(3))
    assert run(env, lambda _: 0, seed=None)[1][-1][4] != first[1][-1][4]
    assert_same(run(env, lambda _: 0, seed=3), first)


def test_options_are_played_and_left_unchanged():
    env = make(BIPARTITE_LINE, n=4)
    options = {"requests": np.array([5.0, 1.0, 2.0, 7.0]), "sides": [1, 1, 0, 0]}
    before = copy.deepcopy(options)
    env.reset(options=options)
    assert [env.step(action)[1] for action in (0, 0, 1, 1)] == [0, 0, -1, -2]
    assert_same(options, before)
    assert env.reset(options={})[0]["request"] < 1


@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int64, np.array])
def test_numpy_integers_and_0d_arrays_are_actions(env, kind):
    assert_same(run(env, lambda _: kind(1)), run(env, lambda _: 1))


def test_future_requests_change_nothing_that_has_been_seen(env):
    requests, sides = (each[0] for each in generate(env, 1)[:2])
    other_requests, other_sides = requests.copy(), sides.copy()
    other_requests[7:], other_sides[7:] = 1e6 * requests[7:] - 50, sides[7:][::-1]
    views = []
    for given, order in ((requests, sides), (other_requests, other_sides)):
        options = {"requests": given} | ({"sides": order} if len(order) else {})
        seen = [env.reset(seed=0, options=options), *(env.step(t // 4) for t in range(6))]
        views.append([seen, env.action_masks(), env.history.requests, env.history.sides])
    assert_same(*views)


def test_spaces_do_not_depend_on_the_data():
    near, far = make(arrivals=[0, 1, 2, 3]), make(arrivals=[0, 1, 2, 1e9])
    assert near.observation_space == far.observation_space


def test_stepping_outside_an_episode_says_to_reset(env):
    with pytest.raises(gymnasium.error.ResetNeeded, match="reset"):
        env.step(0)
    run(env, lambda _: 0)
    with pytest.raises(gymnasium.error.ResetNeeded, match="ended"):
        env.step(0)


@pytest.mark.parametrize("action", [-1, 7, 10**30, 0.5, "1", None, np.array([0, 1])])
def test_an_action_outside_the_space_raises_and_plays_nothing(action):
    env = make(n=12)
    env.reset(seed=0)
    with pytest.raises(LineMatchError, match=r"out of range|one integer"):
        env.step(action)
    assert env.step(0)[0]["remaining"] == 11


def test_illegal_actions_raise_on_request():
    env = make(n=2, illegal_action="raise")
    env.reset(seed=0)
    with pytest.raises(LineMatchError, match="nobody"):
        env.step(1)
    env.step(0)
    with pytest.raises(LineMatchError, match="forced"):
        env.step(0)
    assert env.step(1)[2]
