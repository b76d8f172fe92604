import numpy as np
import pytest
import transcription
from playing import generate, make, pairs_of

from linematch_env import make_agent
from linematch_env.engine.randomness import uniforms_at
from linematch_env.engine.state import history_of

SIZES = [(2, 16), (2, 30), (2, 64), (2, 1000), (3, 36), (3, 500), (7, 1400), (16, 1024), (25, 2600)]
QUANTILES = {
    "uniform": lambda x, tag: x,
    "grid:points=5": lambda x, tag: (4 * x + tag) / 5,
    "grid:points=1": lambda x, tag: tag,
}


def assert_same_decisions(name, beta, env, instances, subroutine, learns):
    seeds = np.arange(len(instances.requests))
    games = make_agent(name, env, beta=beta).play(instances, seeds)
    tags = uniforms_at(seeds, 0, env.problem.n).tolist()
    for row, locations in enumerate(instances.requests[:, :, 0].tolist()):
        expected = transcription.framework(locations, tags[row], beta, subroutine, learns)
        assert pairs_of(games.partners[row]) == expected
    return games


@pytest.mark.parametrize("arrivals", QUANTILES)
@pytest.mark.parametrize(("beta", "n"), SIZES)
def test_framework_decides_as_algorithms_1_and_3(beta, n, arrivals):
    env = make(n=n, arrivals=arrivals)
    instances = generate(env, 1 + 600 // n)
    assert_same_decisions("framework", beta, env, instances, transcription.ordinal_buckets, True)


@pytest.mark.parametrize("arrivals", QUANTILES)
@pytest.mark.parametrize(("beta", "n"), SIZES)
def test_framework_known_decides_as_algorithms_1_and_2(beta, n, arrivals):
    env, subroutine = make(n=n, arrivals=arrivals), transcription.known_buckets(QUANTILES[arrivals])
    assert_same_decisions(
        "framework-known", beta, env, generate(env, 1 + 600 // n), subroutine, False
    )


def test_two_phases_of_sixteen_decide_as_the_paper():
    env = make(n=4 * 16**3)
    assert_same_decisions(
        "framework", 16, env, generate(env, 1), transcription.ordinal_buckets, True
    )


def test_the_break_to_forced_matching_decides_as_the_paper():
    env = make(n=256)
    instances = generate(env, 1)
    instances.requests[0, 32:] += 2  # the right bucket takes them all, so the samples stay
    games = assert_same_decisions(
        "framework", 2, env, instances, transcription.ordinal_buckets, True
    )
    assert history_of(env.problem, games, 0).forced.sum() >= 32


def test_the_ends_of_the_unit_interval_go_to_the_end_buckets():
    env, subroutine = make(n=64), transcription.known_buckets(QUANTILES["uniform"])
    instances = generate(env, 4)
    instances.requests[:] = np.round(instances.requests * 16) / 16
    assert_same_decisions("framework-known", 2, env, instances, subroutine, False)
