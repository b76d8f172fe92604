import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from playing import (
    BIPARTITE_LINE,
    BIPARTITE_METRIC,
    LINE,
    METRIC,
    PAIRINGS,
    RING,
    generate,
    make,
    pairs_of,
    plain_case,
    play,
)
from scipy import stats

from linematch_env import Empirical, make_agent
from linematch_env.optima.paper import optimal_costs
from linematch_env.problem.definition import Instances, Problem

CORNERS = [[0, 0], [0, 1], [1, 0], [1, 1]]
REDUCTIONS = [pair for pair in PAIRINGS if "one_sided" in pair[0]]


def with_servers(env, servers, count):
    """Generate episodes whose first half is `servers`."""
    instances = generate(env, count)
    instances.requests[:, : len(servers)] = np.reshape(servers, (len(servers), -1))
    return instances


def matchings(name, env, instances):
    agent, seeds = make_agent(name, env), np.arange(len(instances.requests))
    if hasattr(agent, "play"):
        return [pairs_of(row) for row in agent.play(instances, seeds).partners.tolist()]
    return [play(agent, env, seed, requests=instances.requests[seed]) for seed in seeds]


def assert_orders_are_uniform(name, env, instances):
    """Three servers are taken in each of six orders alike: the free set is always uniform."""
    orders = Counter(tuple(pair[0] for pair in each) for each in matchings(name, env, instances))
    assert len(orders) == 6
    assert stats.chisquare(list(orders.values())).pvalue > 1e-3


@pytest.mark.parametrize(("name", "env_id"), REDUCTIONS)
def test_the_first_half_waits_and_serves_the_second(name, env_id):
    case = plain_case(env_id, n=20, illegal_action="raise")
    env = case.make()
    for seed in range(3):
        pairs = play(name, env, seed)
        case.referee(env.history.requests, env.history.sides).replay(pairs)
        assert all(first < 10 <= second for first, second in pairs)


@pytest.mark.parametrize("name", ["fair-bias", "soar"])
@pytest.mark.parametrize("arrivals", ["expon", Empirical([0, 1, 5], [6, 1, 3])])
@pytest.mark.parametrize("servers", [[5, 0, 1], [1, 1, 0]])
def test_every_free_server_is_equally_likely_on_the_line(name, arrivals, servers):
    env = make(n=6, arrivals=arrivals, optimum=False)
    instances = with_servers(env, servers, 6000 if name == "fair-bias" else 400)
    assert_orders_are_uniform(f"half-wait:one_sided={name}", env, instances)


@pytest.mark.parametrize("name", ["fair-bias", "soar"])
@pytest.mark.parametrize(
    ("space", "servers"), [({}, [[0, 0], [0.1, 0], [0.5, 0.5]]), ({"metric": RING}, [0, 1, 1])]
)
def test_every_free_server_is_equally_likely_in_a_metric(name, space, servers):
    env = make(METRIC, n=6, optimum=False, **space)
    assert_orders_are_uniform(f"half-wait:one_sided={name}", env, with_servers(env, servers, 300))


def test_fair_bias_follows_the_quantile_maps_on_the_line():
    env = make(n=8)
    instances = with_servers(env, [0.03, 0.01, 0.04, 0.02], 3000)
    instances.requests[:, 4:6, 0] = 0.9, 0.3
    taken = np.array(matchings("half-wait:one_sided=fair-bias", env, instances))[:, :2, 0]
    assert (taken[:, 0] == 2).all()
    # The second of four servers spans [1/4, 1/2], and the first of three free ones [0, 1/3].
    assert set(taken[:, 1]) == {1, 3}
    assert (taken[:, 1] == 1).mean() == pytest.approx(1 / 3, abs=0.03)


def test_fair_bias_in_a_metric_costs_what_it_does_on_the_line():
    def costs(env, count):
        agent = make_agent("half-wait:one_sided=fair-bias", env)
        return [play(agent, env, seed) and env.history.cost for seed in range(count)]

    arrivals = "grid:points=9"
    line, space = make(LINE, n=12, arrivals=arrivals), make(METRIC, n=12, arrivals=arrivals, dim=1)
    assert stats.ttest_rel(costs(line, 120), costs(space, 120)).pvalue > 1e-3


@pytest.mark.parametrize("env_id", [BIPARTITE_LINE, BIPARTITE_METRIC])
def test_soar_costs_the_sum_of_the_optima_per_server(env_id):
    env = make(env_id, n=8, sides="one-sided", optimum=False)
    agent, expected = make_agent("reduction:one_sided=soar", env), 0
    for k in range(1, 5):
        if env_id == BIPARTITE_LINE:
            expected += 2 ** (2 * k - 1) / (2 * k + 1) / math.comb(2 * k, k)
        else:
            smaller = generate(make(env_id, n=2 * k), 2000, seed=k)
            expected += optimal_costs(Problem(2 * k, True, env.problem.metric), smaller).mean() / k
    costs = [play(agent, env, seed) and env.history.cost for seed in range(700)]
    assert np.mean(costs) == pytest.approx(expected, abs=4 * stats.sem(costs))


@pytest.mark.parametrize(("request_at", "left"), [(1, 0.75), (0, 1), (4, 0), (-2, 1), (9, 0)])
def test_harmonic_goes_left_with_odds_inverse_to_the_distances(request_at, left):
    requests = np.tile([[0.0], [4.0], [request_at], [2.0]], (4000, 1, 1))
    instances = Instances(requests, np.zeros((4000, 0), np.int8))
    taken = np.array(matchings("half-wait:one_sided=harmonic", make(n=4), instances))[:, 0, 0]
    assert (taken == 0).mean() == pytest.approx(left, abs=0.1 * left * (1 - left))


@pytest.mark.parametrize(("name", "env_id"), [p for p in REDUCTIONS if "nearest" in p[0]])
def test_nearest_takes_the_nearest_free_server(name, env_id):
    case = plain_case(env_id, n=40)
    env = case.make()
    pairs = play(name, env)
    referee = case.referee(env.history.requests, env.history.sides)
    for partner in referee.moves(pairs):
        if referee.t >= 20:
            assert partner == min(referee.eligible, key=referee.distance_to)


@pytest.mark.parametrize(("arrivals", "rule"), [("normal", "fair-bias"), ("varied", "nearest")])
def test_the_default_is_fair_bias_where_the_distribution_is_known(arrivals, rule):
    env = make(BIPARTITE_LINE, n=60, arrivals=arrivals)
    assert play("reduction", env) == play(f"reduction:one_sided={rule}", env)


def test_soar_never_imagines_the_requests_of_an_env_with_its_seed():
    env = make(n=12)
    agent, imagined = make_agent("half-wait:one_sided=soar", env), []

    def sample(rng, size):
        imagined.extend(values := rng.random(size))
        return values

    agent.distribution = SimpleNamespace(sample=sample)
    play(agent, env, seed=3)
    assert len(imagined) == 5 + 4 + 3 + 2 + 1
    assert not np.isin(imagined, env.history.requests).any()


@pytest.mark.parametrize("name", ["fair-bias", "soar"])
@pytest.mark.parametrize("arrivals", ["uniform", Empirical(CORNERS)])
def test_off_the_line_a_request_in_a_corner_takes_the_server_there(name, arrivals):
    env = make(METRIC, n=8, arrivals=arrivals)
    taken = [
        play(f"half-wait:one_sided={name}", env, seed, requests=CORNERS + [CORNERS[seed % 4]] * 4)
        for seed in range(40)
    ]
    assert np.mean([pairs[0][0] == seed % 4 for seed, pairs in enumerate(taken)]) > 0.55


def test_each_side_of_the_reduction_counts_its_own_servers():
    env = make(BIPARTITE_LINE, n=16)
    instances = generate(env, 300)
    instances.sides[:] = [0] * 5 + [1] * 3 + [1, 0] + [1] * 4 + [0] * 2
    instances.requests[:, :10, 0] = [*np.arange(8) / 8, 0.5, 0.35]
    taken = np.array(matchings("reduction:one_sided=fair-bias", env, instances))[:, :2, 0]
    # 0.35 belongs to the second of three servers. With N = 5 it would often go to the first.
    assert (taken == [2, 6]).all()
