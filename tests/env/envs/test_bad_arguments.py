import gymnasium
import numpy as np
import pytest
from playing import BIPARTITE_LINE, BIPARTITE_METRIC, LINE, METRIC, RING, make, run

from linematch_env import LineMatchError

REFUSED = [
    (LINE, {"n": 7}, "even"),
    (LINE, {"n": 0}, "at least 2"),
    (LINE, {"n": -4}, "at least 2"),
    (LINE, {"n": 4.5}, "whole number"),
    (LINE, {"n": True}, "whole number"),
    (LINE, {"n": 10**15}, "too large"),
    (LINE, {"n": 10**6}, 'view="nearest"'),
    (LINE, {"view": "neerest"}, "mean 'nearest'"),
    (LINE, {"illegal_action": "ignore"}, "raise, repair"),
    (LINE, {"arrivals": "unifrom"}, "mean 'uniform'"),
    (LINE, {"arrivals": [0, np.nan]}, "(?i)nan|missing"),
    (LINE, {"arrivals": [0, np.inf]}, "inf"),
    (LINE, {"arrivals": [0, 1], "n": 4}, "Too few rows"),
    (LINE, {"arrivals": np.zeros((4, 2))}, "MetricMatch"),
    (LINE, {"wait_cost": -1}, "wait_cost"),
    (LINE, {"wait_cost": np.nan}, "wait_cost"),
    (LINE, {"wait_cost": 10**400}, "wait_cost"),
    (LINE, {"wait_cost": 1, "n": 300_000}, "optimum=False"),
    (LINE, {"sides": "random"}, "Bipartite"),
    (LINE, {"metric": "manhattan"}, "MetricMatch"),
    (BIPARTITE_LINE, {"n": 4, "sides": [0, 0, 0, 1]}, "equal in size"),
    (BIPARTITE_LINE, {"n": 4, "sides": [0, 2, 0, 0]}, "0 or 1"),
    (BIPARTITE_LINE, {"n": 4, "sides": [0, [1, 1], 0, 1]}, "0 or 1"),
    (BIPARTITE_LINE, {"n": 4, "sides": ["a", "b", "a", "b"]}, "0 or 1"),
    (BIPARTITE_LINE, {"sides": "alternate"}, "mean 'alternating'"),
    (METRIC, {"metric": "euclid"}, "mean 'euclidean'"),
    (METRIC, {"metric": "great-circle", "dim": 3}, "dim=2"),
    (METRIC, {"metric": "great-circle", "arrivals": [[91, 0], [0, 0]]}, "latitude"),
    (METRIC, {"metric": RING, "arrivals": [0, 7]}, "0 to 6"),
    (METRIC, {"metric": RING, "arrivals": [0, 0.5]}, "node numbers"),
    (METRIC, {"metric": [[0, 1, 5], [1, 0, 1], [5, 1, 0]]}, "triangle"),
    (METRIC, {"metric": [[0, 1, 2.00001], [1, 0, 1], [2.00001, 1, 0]]}, "triangle"),
    (METRIC, {"metric": [[0, 1], [2, 0]]}, "symmetric"),
    (METRIC, {"metric": [[1, 1], [1, 0]]}, "diagonal"),
    (METRIC, {"metric": [[0, -1], [-1, 0]]}, "negative"),
    (METRIC, {"metric": [[0, 1, 2]]}, "square"),
    (METRIC, {"n": 250_002}, "up to n = 250,000"),
    (METRIC, {"n": 20_002, "dim": 9}, "such a cost is computed up to n = 20,000"),
    (BIPARTITE_METRIC, {"n": 50_002}, "up to n = 50,000"),
]


@pytest.mark.parametrize("maker", [gymnasium.make, gymnasium.make_vec])
@pytest.mark.parametrize(("env_id", "arguments", "message"), REFUSED)
def test_bad_arguments_are_refused_with_their_cause(maker, env_id, arguments, message):
    with pytest.raises(LineMatchError, match=message):
        maker(env_id, **arguments)


@pytest.mark.parametrize("maker", [gymnasium.make, gymnasium.make_vec])
def test_an_unknown_keyword_is_named(maker):
    with pytest.raises(TypeError, match="arivals"):
        maker(LINE, arivals="normal")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"requests": [0, 1, 2]}, "3 requests, but n is 4"),
        ({"requests": [0, 1, 2, np.nan]}, "NaN"),
        ({"requests": [0, 1, 2, 1e308]}, "within"),
        ({"requests": list("abcd")}, "real numbers"),
        ({"request": [0, 1, 2, 3]}, "mean 'requests'"),
        ({"sides": [0, 1, 0, 1]}, "Unknown reset option"),
    ],
)
def test_a_refused_reset_leaves_the_episode_under_way(options, message):
    env = make(n=4)
    env.reset(seed=0)
    with pytest.raises(LineMatchError, match=message):
        env.reset(options=options)
    assert env.step(0)[0]["remaining"] == 3


def test_beyond_its_size_limit_an_env_runs_without_the_optimum():
    env = make(METRIC, n=np.int32(250_002), view="nearest", optimum=False)
    assert run(env, lambda _: 1)[1][-1][4].keys() == {"overridden", "total_cost"}
