import numpy as np
import pytest
from playing import CASES, generate, make, play
from scipy import stats

from linematch_env import make_agent


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_greedy_takes_the_nearest_whenever_it_can(case):
    env = case.make(n=40)
    pairs = play("greedy", env)
    referee = case.referee(env.history.requests, env.history.sides)
    for partner in referee.moves(pairs):
        assert (partner is None) == (not referee.eligible)
        if partner is not None:
            least = min(map(referee.distance_to, referee.eligible))
            assert referee.distance_to(partner) == pytest.approx(least)


def test_random_takes_each_legal_action_equally_often():
    env = make(n=6)
    partners = make_agent("random", env).play(generate(env, 6000), np.arange(6000)).partners
    both_wait = partners[partners[:, 1] > 1]
    assert len(both_wait) == pytest.approx(3000, abs=150)
    assert stats.chisquare(np.bincount(np.minimum(both_wait[:, 2], 2))).pvalue > 1e-3


@pytest.mark.parametrize(("env_id", "partner"), [("LineMatch-v0", 1), ("MetricMatch-v0", 0)])
def test_of_two_equally_near_greedy_takes_the_first_in_the_pool(env_id, partner):
    env = make(env_id, n=4, arrivals=[3, 1, 2, 0])
    observation = (env.reset(), env.step(0), env.step(0))[-1][0]
    env.step(make_agent("greedy", env).act(observation))
    assert env.matching.tolist() == [[partner, 2]]
