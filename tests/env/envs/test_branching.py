import copy

import gymnasium
import numpy as np
import pytest
from playing import BIPARTITE_LINE, CASES, LINE, VIEWS, assert_same, make, run
from scipy import stats

from linematch_baselines import uniform_online_floor
from linematch_env import Unknown, make_agent

N = 12


def paused(env, steps=5, seed=0, **options):
    env.reset(seed=seed, options=options)
    for _ in range(steps):
        env.step(0)
    return env


def finished(env):
    while not env.step(1)[2]:
        pass
    return env.history


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_branch_has_the_same_past_and_leaves_its_env_alone(case, view):
    env, untouched = (paused(case.make(n=N, view=view)) for _ in range(2))
    branch = env.branch(1)
    assert_same(branch.simulator.observation(), env.simulator.observation())
    imagined = finished(branch)
    assert np.array_equal(imagined.requests[:6], env.history.requests)
    assert np.array_equal(imagined.requests, finished(env.branch(1)).requests)
    assert not np.array_equal(imagined.requests, finished(env.branch(2)).requests)
    assert sorted(imagined.matching.ravel()) == list(range(N))
    assert imagined.sides is None or imagined.sides.sum() == N // 2
    assert_same([env.step(1) for _ in range(N - 5)], [untouched.step(1) for _ in range(N - 5)])
    assert_same(env.reset(), untouched.reset())


@pytest.mark.parametrize("arrivals", ["uniform", Unknown("uniform")])
def test_a_branch_does_not_depend_on_the_true_future(arrivals):
    env, futures = make(BIPARTITE_LINE, n=N, arrivals=arrivals), []
    for flip in (1, -1):
        games = paused(env).simulator.games
        games.requests[0, 6:] *= flip
        games.sides[0, 6:] = games.sides[0, 6:][::flip].copy()
        futures.append(finished(env.branch(0)))
    assert np.array_equal(futures[0].requests, futures[1].requests)
    assert np.array_equal(futures[0].sides, futures[1].sides)


def test_sides_given_to_reset_are_not_foreseen_but_a_rule_for_them_is():
    env = paused(make(BIPARTITE_LINE, n=N), sides=[0, 1] * 6)
    assert len({bytes(finished(env.branch(seed)).sides) for seed in range(9)}) > 1
    env = paused(make(BIPARTITE_LINE, n=N, sides="alternating"))
    assert finished(env.branch(0)).sides.tolist() == [0, 1] * 6


def test_the_future_follows_a_known_distribution_and_is_new_even_for_the_envs_own_seed():
    env = paused(make(n=2000, arrivals="normal", view="nearest"), seed=7)
    future = finished(env.branch(7)).requests[6:, 0]
    assert stats.kstest(future, "norm").pvalue > 0.01
    assert not np.isin(future, finished(env).requests).any()


@pytest.mark.parametrize("arguments", [{"arrivals": range(400)}, {"arrivals": Unknown("normal")}])
def test_with_no_known_distribution_the_future_is_drawn_from_the_arrivals_so_far(arguments):
    env = paused(make(n=400, **arguments))
    future = finished(env.branch(0)).requests[6:]
    values, counts = np.unique(future, return_counts=True)
    assert values.tolist() == sorted(env.history.requests[:, 0])
    assert stats.chisquare(counts).pvalue > 0.01


def test_a_copy_replays_the_future_until_it_gets_another_generator():
    env = paused(make(n=N))
    same, restored, reseeded = (copy.deepcopy(env) for _ in range(3))
    restored.np_random = copy.deepcopy(env.np_random)
    reseeded.np_random = np.random.default_rng(1)
    truth = finished(env).requests
    assert np.array_equal(finished(same).requests, truth)
    assert np.array_equal(finished(restored).requests, truth)
    assert np.isin(finished(reseeded).requests, truth).ravel().tolist() == [True] * 6 + [False] * 6


def test_a_new_generator_before_a_reset_deals_what_its_seed_would():
    env = paused(make(n=N))
    env.np_random = np.random.default_rng(3)
    assert_same(env.reset(), make(n=N).reset(seed=3))


def test_a_reseeded_copy_of_a_log_does_not_replay_it_and_the_env_itself_does():
    env = paused(make(n=N, arrivals=range(N)))
    twin = copy.deepcopy(env)
    env.np_random = twin.np_random = np.random.default_rng(1)
    with pytest.warns(RuntimeWarning, match="resamples the arrivals so far"):
        assert finished(twin).requests.max() == 5
    assert finished(env).requests.max() == N - 1


def test_a_reseeded_copy_of_a_batch_has_new_futures():
    envs = gymnasium.make_vec(LINE, 2, n=N)
    envs.reset(seed=0)
    twin = copy.deepcopy(envs)
    twin.np_random = np.random.default_rng(1)
    ours, theirs = (each.step(np.zeros(2, int))[0] for each in (envs, twin))
    assert np.array_equal(ours["pool"], theirs["pool"])
    assert not np.isin(ours["request"], theirs["request"]).any()


def by_branch(env, rng):
    return env.branch(0)  # the env's own seed, in the first episode


def by_reseeded_copy(env, rng):
    twin = copy.deepcopy(env)
    twin.np_random = copy.deepcopy(rng)
    return twin


def by_peeking(env, rng):
    return copy.deepcopy(env)


@pytest.mark.parametrize("imagine", [by_branch, by_reseeded_copy, by_peeking])
@pytest.mark.slow
def test_only_a_planner_that_sees_the_true_future_beats_the_floor(imagine):
    n, rng = 40, np.random.default_rng(99)
    env = make(n=n, view="nearest", optimum=False)
    agent = make_agent("threshold", env)

    def cost_after(action):
        future = imagine(env, rng)
        while not (step := future.step(action))[2]:
            action = agent.act(step[0])
        return step[4]["total_cost"]

    def planner(_):
        rng.random()
        return min(np.flatnonzero(env.action_masks()), key=cost_after)

    costs = [run(env, planner, seed)[1][-1][4]["total_cost"] for seed in range(40)]
    assert (np.mean(costs) < uniform_online_floor(n)) == (imagine is by_peeking)
