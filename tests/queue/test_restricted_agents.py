"""The queue's agents under restrictions on who may meet whom, and under costs of the user's own."""

import math

import numpy as np
import pytest
from playing import Case, generate, make, rows
from queue_referee import referee
from queue_rules import check_batch, check_waves, plain_rules
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES, RULE_TICKS, episode, played, restricted

import linematch_env
from linematch_env import UnsupportedError, check_agent, make_agent
from linematch_env.play.env_lookup import LookAlikesError
from linematch_env.toolkit import Practice, queues

pytestmark = pytest.mark.filterwarnings("ignore:The network was trained")
# No metric: it has a diagonal, forbidden pairs, and short cuts.
MATRIX = [[90, 10, 400, math.inf], [10, 0, 20, 250], [400, 20, math.inf, 5], [math.inf, 250, 5, 60]]


def squared(a, b):
    return sum((x - y) * (x - y) for x, y in zip(a, b, strict=True))


def walled(a, b):
    return math.inf if abs(a[1] - b[1]) > 400 else abs(a[0] - b[0]) + 10


USUAL = {"timeout": 9, "tick": 1, "rate": 2}
OWN_COSTS = {
    "squared": Case(
        QUEUE,
        USUAL | {"metric": "sqeuclidean", "dim": 1, "loss_cost": 4e4, "wait_cost": 900},
        squared,
    ),
    "weighted": Case(
        BIPARTITE_QUEUE,
        USUAL | {"metric": "chebyshev:weights=1,0.25"},
        lambda a, b: max(abs(a[0] - b[0]), abs(a[1] - b[1]) / 4),
    ),
    "function": Case(QUEUE, USUAL | {"metric": walled, "dim": 2}, walled),
    "matrix": Case(
        QUEUE,
        USUAL | {"metric": linematch_env.Cost(MATRIX, is_metric=False)},
        lambda a, b: MATRIX[int(a[0])][int(b[0])],
    ),
}
NAMES = ["queue-ticks", "queue-sides", "queue-ties", "queue-plane"]
CASES = {name: QUEUE_CASES[name] for name in NAMES} | OWN_COSTS
GROUPS = {"eu": 3, "us": 2, "asia": 1}
WITHIN_200 = (lambda rating: rating - 200, lambda rating: rating + 200)


def setting(name, seed, **arguments):
    """An env, its options and the referee's queue. Seed 0 with an own cost restricts nobody."""
    env = CASES[name].make(optimum=False, **arguments)
    options, queue = episode(CASES[name], env, seed)
    if seed or name not in OWN_COSTS:
        options, queue = restricted(options, queue, seed)
    return env, options, queue


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("seed", range(2))
def test_greedy_delay_greedy_and_window_are_their_plain_rules(name, seed):
    env, options, queue = setting(name, seed, n=80, rate=3)
    for spec, policy in plain_rules(queue).items():
        assert played(spec, env, **options) == referee(queue, policy).events, spec


@pytest.mark.parametrize("name", ["queue-sides", "queue-ticks", "queue-plane", *OWN_COSTS])
@pytest.mark.parametrize("seed", range(2))
def test_batch_makes_the_most_allowed_pairs_at_the_least_cost(name, seed):
    env, options, queue = setting(name, seed, n=200, tick=3, rate=1.5)
    cap = 2 * queue.loss_cost
    check_batch(queue, played(f"batch:cap={cap}", env, **options), cap)


def waves_traffic(env_id, n, seed):
    arguments = {"tick": 1, "timeout": 40, "arrivals": "normal:loc=1500,scale=900"}
    case = Case(env_id, arguments | {"optimum": False, "rate": n / 300})
    env = case.make(n=n)
    return case, env, *episode(case, env, seed)


def test_waves_pair_only_those_who_may_meet():
    _, env, options, queue = waves_traffic(QUEUE, 120, 0)
    options, queue = restricted(options, queue, 0, kinds=("accepts", "avoid", "player"))
    check_waves(queue, played("waves:crowd=8", env, **options), crowd=8, have_ranges=True)


@pytest.mark.parametrize("env_id", [QUEUE, BIPARTITE_QUEUE])
def test_waves_play_each_group_as_a_queue_of_its_own(env_id):
    case, env, options, _ = waves_traffic(env_id, 300, 0)
    spec = "waves:crowd=9" if env_id == QUEUE else "waves:crowd=18"
    groups = np.random.default_rng(0).choice(["blitz", "rapid"], 300, p=[0.6, 0.4])
    together, apart = played(spec, env, **options, group=groups.tolist()), []
    for group in set(groups):
        ids = np.flatnonzero(groups == group)
        own = played(spec, case.make(n=len(ids)), **{key: x[ids] for key, x in options.items()})
        apart += [(kind, tuple(ids[list(who)].tolist()), when) for kind, who, when in own]
    assert sorted(together) == sorted(apart)
    assert sum(kind == "match" and when % 12 > 0 for kind, _, when in together) > 10


@pytest.mark.parametrize(("highest", "when"), [([1900, 2100], 12), ([1900, np.inf], 192)])
def test_waves_favour_two_who_both_gave_ranges(highest, when):
    env = make(QUEUE, n=2, tick=1, timeout=900)
    accepts = [1200, 1400 if when == 12 else -np.inf], highest
    events = played("waves", env, requests=[1500, 1800], times=[1, 2], accepts=accepts)
    assert events == [("match", (0, 1), when)]


def test_waves_keep_a_timer_for_each_of_many_crowded_groups():
    """Each pair sets off a wave as it joins, and is close enough once it has missed two."""
    env = make(QUEUE, n=120, tick=1, timeout=200, optimum=False)
    groups = np.arange(120) // 2
    options = {"requests": [1500, 1654] * 60, "times": groups + 0.5, "group": groups.tolist()}
    events = played("waves:crowd=2", env, **options)
    assert events == [("match", (2 * k, 2 * k + 1), k + 1 + 24) for k in range(60)]


@pytest.mark.parametrize("env_id", [QUEUE, BIPARTITE_QUEUE])
@pytest.mark.parametrize("dim", [None, 2])
@pytest.mark.parametrize(
    "spec",
    [
        "greedy",
        "window:gap=50,widening=30",
        "window:gap=50,widening=30,partner=first",
        "batch:cap=400",
    ],
)
def test_many_small_groups_are_played_as_queues_of_their_own(spec, dim, env_id):
    case = Case(env_id, {"tick": 1, "timeout": 20, "rate": 12, "dim": dim, "optimum": False})
    env = case.make(n=300, pool_limit=300)
    options, _ = episode(case, env, 0)
    options["requests"] = (
        np.round(options["requests"], -1) if spec == "greedy" else options["requests"]
    )
    groups = np.random.default_rng(0).zipf(1.3, 300) % 60
    together, apart = played(spec, env, **options, group=groups.tolist()), []
    for group in set(groups):
        ids = np.flatnonzero(groups == group)
        own = played(spec, case.make(n=len(ids)), **{key: x[ids] for key, x in options.items()})
        apart += [(kind, tuple(ids[list(who)].tolist()), when) for kind, who, when in own]
    differing = set(together) ^ set(apart)
    if differing:  # on the line, two sides often have plans that are equally good
        assert (spec, dim, env_id) == ("batch:cap=400", None, BIPARTITE_QUEUE)
        parting = min(when for _, _, when in differing)
        one, other = (
            [np.ptp(options["requests"][list(who)]) for _, who, when in events if when == parting]
            for events in (together, apart)
        )
        assert parting > 10
        assert (len(one), sum(one)) == pytest.approx((len(other), sum(other)))
    whole = make_agent(spec, env).play(env.simulator.instances(), [0])
    assert whole.status["cost"][0] == pytest.approx(env.history.cost)


@pytest.mark.parametrize(
    ("arguments", "limit"),
    [
        ({"wait_cost": 0.02, "rate": 4, "group": dict.fromkeys("abcd", 1)}, 0.2),  # u × 2u = 0.02
        ({"wait_cost": 0.002, "metric": "sqeuclidean", "dim": 1}, 0.02),  # u × 2√u = 0.002
    ],
)
def test_the_radii_count_only_possible_partners_and_follow_the_cost(arguments, limit):
    env = make(QUEUE, n=6000, arrivals="uniform", timeout=1e4, optimum=False, **arguments)
    agent, seen, tried = make_agent("radius:factor=1,last_call=0", env), env.reset(seed=0)[0], []
    for _ in range(6000):
        legal, action = seen["pool"].ravel()[seen["action_mask"][1:] == 1], agent.act(seen)
        if len(legal) and abs(seen["request"].item() - 0.5) < 0.2:
            gap = np.abs(legal - seen["request"].item()).min()
            tried.append(((gap**2 if "metric" in arguments else gap) / limit, action > 0))
        seen = env.step(action)[0]
    gaps, is_matched = np.array(tried).T
    assert is_matched[gaps < 0.6].mean() > 0.97
    assert 0.3 < is_matched[np.abs(gaps - 1) < 0.1].mean() < 0.7
    assert is_matched[(gaps > 1.4) & (gaps < 3)].mean() < 0.1


@pytest.mark.parametrize("spec", [*RULE_TICKS, "window:gap=30,steps=150@2/inf@5,partner=first"])
@pytest.mark.parametrize("name", ["queue-ticks", "queue-sides", "function", "matrix"])
def test_whole_runs_equal_the_envs_loop_in_each_view(spec, name):
    players = [index % 40 for index in range(200)]
    arguments = {"n": 200, "tick": RULE_TICKS.get(spec, 1), "rate": 3, "optimum": False}
    arguments |= {"group": GROUPS, "accepts": WITHIN_200, "player": players, "avoid": {1: [2, 3]}}
    env = CASES[name].make(**arguments)
    if "waves" in spec and name in OWN_COSTS:
        with pytest.raises(UnsupportedError, match="line only"):
            make_agent(spec, env)
        return
    agent, instances = make_agent(spec, env), generate(env, 1, 3)
    whole = agent.play(instances, [0]).partners[0]
    matched = np.flatnonzero(whole >= 0)
    groups = queues.groups_of(env.problem, instances.requests[0])
    assert len(matched) > 20
    assert (groups[matched] == groups[whole[matched]]).all()
    assert (matched % 40 != whole[matched] % 40).all()
    for view in agent.views:
        env = CASES[name].make(view=view, **arguments)
        played(spec, env, 3)
        assert env.history.partners.tolist() == whole.tolist()


@pytest.mark.parametrize(
    "agents", ["radius,window,ppo", pytest.param("batch", marks=pytest.mark.slow)]
)
def test_agents_do_as_well_on_groups_as_on_the_same_traffic_apart(agents):
    queue = {"env": QUEUE, "episodes": 10, "optimum": False}
    apart = rows(agents, 1000, rate=0.5, **queue)
    together = rows(agents, 1000, rate=2, group=dict.fromkeys("abcd", 1), **queue)
    for name, row in together.items():
        assert row["mean_cost"] == pytest.approx(apart[name]["mean_cost"], rel=0.06), name


@pytest.mark.parametrize("name", ["squared", "function", "matrix"])
def test_tuning_follows_the_cost(name):
    arguments = CASES[name].arguments | {"tick": None, "timeout": 30}
    table = rows("greedy,radius,window", 500, env=QUEUE, episodes=4, optimum=False, **arguments)
    for agent in ("radius", "window"):
        assert table[agent]["mean_cost"] < 0.95 * table["greedy"]["mean_cost"], agent


def test_tuning_ends_where_nobody_may_meet():
    everyone_apart = {"player": ["one"] * 100, "timeout": 5, "optimum": False}
    table = rows("radius,window,ppo", 100, env=QUEUE, episodes=2, **everyone_apart)
    assert [row["mean_cost"] for row in table.values()] == pytest.approx([100 * 310] * 3)


def test_fixed_requests_keep_their_restrictions_in_practice():
    ratings = np.arange(50) * 100.0
    groups = ["low"] * 25 + ["high"] * 25
    arrivals = linematch_env.FixedSequence(ratings)
    env = make(QUEUE, arrivals=arrivals, group=groups, accepts=(ratings - 150, ratings + 150))
    requests = Practice(env.scenario).runs(500)[0].instances.requests[0]
    gaps = np.abs(requests[:, 0, None] - requests[:, 0])
    is_low = requests[:, 0] < 2500
    may_meet = np.isfinite(env.problem.metric.between(requests[:, None], requests))
    assert (may_meet == ((gaps <= 150) & (is_low[:, None] == is_low))).all()


@pytest.mark.parametrize(
    "spec", ["ppo", "window:gap=30,steps=150@2,partner=first", "waves:crowd=8"]
)
def test_check_agent_takes_restrictions(spec):
    players = [index % 20 for index in range(50)]
    options = {"group": GROUPS, "accepts": WITHIN_200, "player": players, "avoid": {1: [2]}}
    report = check_agent(spec, QUEUE, timeout=15, episodes=2, **options)
    assert (report.ok, report.reads_future, report.differs_in_batch) == (True, False, False)


@pytest.mark.parametrize("name", OWN_COSTS)
def test_check_agent_takes_own_costs(name):
    report = check_agent("radius:factor=1", CASES[name].make(n=30, group=GROUPS), episodes=2)
    assert (report.ok, report.reads_future, report.differs_in_batch) == (True, False, False)


def test_queues_that_differ_only_in_their_restrictions_are_not_taken_for_each_other():
    """Forty have come and gone. Whether they were of the last two's group sets the radii."""
    requests, times = [*[1500] * 40, 1500, 1530], [*np.arange(40) / 10, 4, 4.1]
    agent, envs, seen = make_agent("radius:factor=1", make(QUEUE, n=42)), [], []
    for earlier in ("eu", "us"):
        envs.append(env := make(QUEUE, n=42))
        env.reset(
            options={"requests": requests, "times": times, "group": [earlier] * 40 + ["eu"] * 2}
        )
        seen.append([env.step(index % 2)[0] for index in range(41)][-1])
    assert [agent.act(each) for each in seen] == [0, 1]
    with pytest.raises(LookAlikesError):
        agent.act({key: value.copy() for key, value in seen[0].items()})
