"""The envs against a plain referee, closed forms and the worked example."""

import math

import numpy as np
import pytest
from playing import VIEWS, assert_same, make, observations, random_player, rows, run
from queue_referee import LAST_CALL, nearest, referee
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES, episode, events_of, restricted

from linematch_env import LineMatchError, make_agent

each_case = pytest.mark.parametrize("case", QUEUE_CASES.values(), ids=QUEUE_CASES)


def test_the_worked_example():
    env = make(QUEUE, n=6, timeout=10, wait_cost=2, loss_cost=100)
    given = {"requests": [1500, 1900, 1510, 1880, 1200, 1230], "times": [0, 1, 3, 20, 50, 54]}
    _, steps = run(env, make_agent("greedy", env).act, **given)
    assert [step[1] for step in steps] == [-2, -400, -20, -100, -20, -100, -8, -30]
    assert_same(steps[-1][4], {"overridden": False, "total_cost": 680.0, "optimal_cost": 294.0})
    assert env.history.lost.tolist() == [2, 3]


@each_case
@pytest.mark.parametrize("seed", range(6))
def test_the_pool_view_shows_the_referees_turns_and_charges_its_cost(case, seed):
    env, rng = case.make(n=41), np.random.default_rng(seed)
    options, queue = episode(case, env, seed)
    if seed >= 4:
        options, queue = restricted(options, queue, seed)
    shown, rewards, ended = env.reset(options=options)[0], [], False

    def choose(turn):
        nonlocal shown, ended
        assert not ended
        assert (shown["time"], shown["last_call"]) == (turn.now, turn.kind == LAST_CALL)
        assert shown["request"].tolist() == queue.places[turn.request]
        assert shown["waited"] == pytest.approx(turn.now - queue.times[turn.request])
        order, size = turn.pool, len(turn.pool)
        if env.problem.on_line:
            order = sorted(order, key=lambda j: (queue.places[j], queue.sides and queue.sides[j]))
        assert shown["pool_size"] == size
        assert shown["pool"][:size].ravel().tolist() == [x for j in order for x in queue.places[j]]
        assert shown["pool_waited"][:size] == pytest.approx(
            [turn.now - queue.times[j] for j in order]
        )
        legal = [0] + [k + 1 for k, j in enumerate(order) if queue.may_pair(turn.request, j)]
        assert np.flatnonzero(shown["action_mask"]).tolist() == legal
        assert not np.r_[shown["pool"][size:].ravel(), shown["pool_waited"][size:]].any()
        action = int(rng.integers(size + 2)) if rng.random() < 0.3 else 0
        shown, reward, ended, _, info = env.step(action)
        assert info["overridden"] == (action not in legal)
        rewards.append(reward)
        return order[action - 1] if action in legal[1:] else None

    result = referee(queue, choose)
    assert ended
    assert events_of(env.history) == result.events
    assert sum(rewards) == -env.history.cost == pytest.approx(-result.cost)


@each_case
@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_views_actions_are_the_nearest_legal_partners(case, seed):
    env, rng = case.make(n=60, view="nearest"), np.random.default_rng(seed)
    options, queue = episode(case, env, seed)
    if seed >= 2:
        options, queue = restricted(options, queue, seed)
    env.reset(options=options)

    def choose(turn):
        here, ranked = (queue.places[turn.request], turn.request), []
        for _ in range(4):
            ranked.append(nearest(queue, turn, lambda j: j not in ranked))
        if env.problem.on_line:  # among equals, those of the other side all count as lower
            is_lower = lambda j: (queue.places[j], 0 if queue.sides else j) <= here  # noqa: E731
            ranked = [
                nearest(queue, turn, is_lower),
                nearest(queue, turn, lambda j: not is_lower(j)),
            ]
        assert env.action_masks().tolist() == [True] + [j is not None for j in ranked]
        action = int(rng.integers(1 + len(ranked))) if rng.random() < 0.3 else 0
        env.step(action)
        return [None, *ranked][action]

    assert referee(queue, choose).events == events_of(env.history)


@pytest.mark.parametrize("name", ["queue", "queue-sides", "queue-ties", "queue-plane"])
def test_a_full_pool_view_keeps_the_nearest_who_may_be_matched(name):
    case = QUEUE_CASES[name]
    small, large = (case.make(n=60, rate=3, pool_limit=limit) for limit in (3, 128))
    pairs = list(zip(*(observations(env, lambda _: 0) for env in (small, large)), strict=True))
    assert max(whole["pool_size"] for _, whole in pairs) > 8

    def gaps(seen):
        legal = seen["pool"][seen["action_mask"][1:] == 1].reshape(-1, len(seen["request"]))
        return sorted(case.distance(seen["request"], place) for place in legal)

    assert all(gaps(part) == gaps(whole)[:3] for part, whole in pairs)


@pytest.mark.parametrize(("rate", "timeout"), [(1, 1), (0.2, 2)])
def test_greedy_at_one_location_loses_and_waits_as_the_closed_form_says(rate, timeout):
    queue = {"env": QUEUE, "rate": rate, "timeout": timeout, "optimum": False}
    row = rows("greedy", 50_000, "grid:points=1", 4, **queue)["greedy"]
    q = math.exp(-rate * timeout)
    assert row["lost_share"] == pytest.approx(q / (2 - q), abs=0.004)
    assert row["mean_wait"] == pytest.approx((1 - q) / (rate * (2 - q)), rel=0.01)


def test_greedy_with_exponential_patience_loses_as_the_closed_form_says():
    queue = {"env": QUEUE, "timeout": 1e9, "patience": "expon:scale=2", "optimum": False}
    row = rows("greedy", 50_000, "grid:points=1", 4, **queue)["greedy"]
    assert row["lost_share"] == pytest.approx(0.5 / (2 + 0.5), abs=0.004)


@each_case
@pytest.mark.parametrize("view", VIEWS)
def test_nothing_shown_tells_n_or_the_future_or_a_patience(case, view):
    long = case.make(n=40, view=view, render_mode="ansi")
    short = case.make(n=27, view=view, render_mode="ansi")
    assert (short.observation_space, short.action_space) == (
        long.observation_space,
        long.action_space,
    )
    options = episode(case, long, 0)[0]
    other, now = {key: values[:27].copy() for key, values in options.items()}, options["times"][20]
    other["requests"][21:], other["times"][21:] = options["requests"][:6], now + 50
    other["patience"][other["times"] + other["patience"] > now] += 3  # those who outlast it

    def seen(env, given):
        frames, policy = [env.reset(options=given)[0]], random_player(env)
        while env.history.now < now:
            frames += [env.render(), env.step(policy(None))]
        return frames

    assert_same(seen(long, options), seen(short, other))


def test_a_factory_is_not_told_n():
    class Curious:
        def __init__(self, problem):
            self.told, self.act = (problem.n, problem.timeout), lambda _: 0

    assert make_agent(Curious, make(QUEUE)).told == (None, 60)


@pytest.mark.parametrize("view", VIEWS)
def test_extreme_settings_stay_inside_the_spaces(view):
    for arguments in (
        {"wait_cost": 0, "loss_cost": 0},
        {"max_distance": 0, "arrivals": "grid:points=1"},
        {"arrivals": "cauchy:scale=1e200", "rate": 1e9, "timeout": 1e-6},
        {"arrivals": "normal:scale=1e-200", "rate": 1e-6, "timeout": 1e15},
    ):
        for env in (make(each, n=9, view=view, **arguments) for each in (QUEUE, BIPARTITE_QUEUE)):
            frames = observations(env, random_player(env)) + observations(
                env, lambda _: 0, times=[5] * 9
            )
            assert all(frame in env.observation_space for frame in frames)


def test_the_nearest_view_is_the_same_in_other_units():
    case = QUEUE_CASES["queue-ticks"]
    usual = case.make(n=300, view="nearest")
    scaled = make(
        QUEUE, n=300, view="nearest", timeout=9 * 64, tick=128, loss_cost=300 / 8, wait_cost=2 / 512
    )
    options = episode(case, usual, 0)[0]
    other = {key: x / 8 if key == "requests" else x * 64 for key, x in options.items()}
    ours = observations(scaled, random_player(scaled), **other)
    assert np.allclose(ours, observations(usual, random_player(usual), **options), atol=1e-5)


@each_case
def test_a_branch_keeps_the_past_and_knows_nothing_of_the_true_future(case):
    envs = [case.make(n=30), case.make(n=30)]
    options = episode(case, envs[0], 0)[0]
    other = {key: values.copy() for key, values in options.items()}
    other["requests"][16:], other["times"][16:] = (
        options["requests"][:14],
        options["times"][16:] + 1,
    )
    other["patience"][other["times"] + other["patience"] > other["times"][15]] += 2
    ends = []
    for env, given in zip(envs, (options, other), strict=True):
        env.reset(options=given)
        while len(env.history.times) < 16:
            env.step(0)
        for twin in (env.branch(1), env.branch(2)):
            assert_same(twin.history.times, env.history.times)
            while not twin.step(0)[2]:
                pass
            assert (np.diff(twin.history.times) >= 0).all()
            ends.append([twin.history.requests, twin.history.times, twin.history.ends])
    assert_same(ends[:2], ends[2:])
    assert not np.array_equal(ends[0][1], ends[1][1])


def test_a_branch_draws_patience_that_outlasts_the_wait_so_far():
    env = make(QUEUE, n=2, patience="uniform:scale=40")
    env.reset(seed=4, options={"times": [0, 30]})
    assert env.step(0)[0]["pool_size"] == 1
    stays = []
    for seed in range(60):
        twin = env.branch(seed)
        while not twin.step(0)[2]:
            pass
        stays.append(twin.history.waits[0])
    assert min(stays) >= 30
    assert len(set(stays)) > 50


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ([0, 3, 1], [0, 3, 1]),
        ("0,3,1", [0, 3, 1]),
        (lambda t: 4 * (t > 57_600), [0, 0, 4]),
        (2, [2] * 3),
    ],
)
def test_rates_over_the_day(rate, expected):
    times = make(QUEUE, rate=rate).scenario.clock.times(np.random.default_rng(0), 600_000, 0.0)
    thirds = np.histogram(times[times < 3 * 86_400] % 86_400, 3, (0, 86_400))[0]
    assert thirds / 86_400 == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"timeout": 0}, "timeout must be"),
        ({"timeout": math.nan}, "timeout must be"),
        ({"timeout": -math.inf}, "timeout must be"),
        ({"tick": -1}, "tick must be"),
        ({"rate": 0}, "rate must be"),
        ({"rate": "swung"}, "Did you mean 'swing'"),
        ({"rate": [1, math.nan]}, "Rates must be"),
        ({"patience": "normal"}, "at least 0"),
        ({"patience": "gave_up_after"}, "--patience-column"),
        ({"loss_cost": math.nan}, "loss_cost must be"),
        ({"max_distance": -1}, "max_distance must be"),
        ({"view": "timed"}, "no timed view"),
        ({"n": 300_000}, "optimum=False"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(LineMatchError, match=cause):
        make(QUEUE, **arguments)


@pytest.mark.parametrize(
    "times", [[1, 0], [0, math.nan], [-1, 0], [0], np.array(["2026-01-01"] * 2, "M8[s]")]
)
def test_bad_times_are_refused(times):
    with pytest.raises(LineMatchError, match="times must"):
        make(QUEUE, n=2).reset(options={"times": times})


def test_the_papers_envs_refuse_a_queues_arguments():
    with pytest.raises(LineMatchError, match="use QueueMatch-v0"):
        make(timeout=5)


def test_a_new_timeout_holds_from_the_next_episode():
    env = make(QUEUE, n=1)
    env.timeout = 5
    assert (env.timeout, env.wait_cost) == (5, 2)
    assert run(env, lambda _: 0)[1][-1][4]["total_cost"] == pytest.approx(310)
