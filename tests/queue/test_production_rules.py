"""`window` set up as docs/queue-agents.md says, against plain versions of each system's rule."""

import itertools
import math

import numpy as np
import pytest
from playing import make, rows
from queue_referee import ARRIVAL, LAST_CALL, TICK, referee
from queue_rules import oldest, plain_rules, stepped, widening
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES, episode, played, streamed

import linematch_env
from linematch_env import LineMatchError, LiveQueue, UnsupportedError, compare, make_agent

STEPS = "window:gap=20,steps=100@5/200@15"
SHOWDOWN = "window:gap=100,steps=300@60/600@960,interpolate=1,partner=first,last_call=0"
each_seed = pytest.mark.parametrize("seed", range(2))


def traffic(seed, **arguments):
    """An env with its options for `reset`, and the same for the referee."""
    case = QUEUE_CASES["queue"]
    usual = {"n": 300, "tick": 1, "timeout": 40, "rate": 3, "arrivals": "normal:scale=2000"}
    env = case.make(optimum=False, **usual | arguments)
    return env, *episode(case, env, seed)


def check_system(spec, may_match, seed, is_first=True, **arguments):
    """`may_match(ratings, ages)` is the system's test of two tickets, the older one first."""
    env, options, queue = traffic(seed, **arguments)
    choices = []

    def choose(turn):
        def fits(other):
            pair = sorted((turn.request, other))
            ages = [turn.now - queue.times[each] + 1e-9 for each in pair]
            return may_match([queue.places[each][0] for each in pair], ages)

        fitting = list(filter(fits, turn.pool))
        choices.append(len(fitting))
        rank = (lambda j: j) if is_first else (lambda j: queue.gap(turn.request, j))
        return min(fitting, key=rank, default=None)

    assert played(spec, env, **options) == referee(queue, choose).events
    assert max(choices) > 1


@each_seed
@pytest.mark.parametrize(("age_selection", "wait_of"), [("newest", "newer"), ("oldest", "older")])
def test_flexmatch(age_selection, wait_of, seed):
    expansions = [{"waitTimeSeconds": 5, "value": 50}, {"waitTimeSeconds": 15, "value": 100}]

    def may_match(ratings, ages):
        age, max_distance = min(ages) if age_selection == "newest" else max(ages), 10
        for step in expansions:
            if age >= step["waitTimeSeconds"]:
                max_distance = step["value"]
        return all(abs(team - sum(ratings) / 2) <= max_distance for team in ratings)

    check_system(f"{STEPS},wait_of={wait_of},partner=first,last_call=0", may_match, seed)


@each_seed
@pytest.mark.parametrize(
    ("age_of", "wait_of"), [(max, "older"), (np.mean, "average"), (min, "newer")]
)
def test_unity(age_of, wait_of, seed):
    def may_match(ratings, ages):
        age = age_of(ages)
        return abs(ratings[0] - ratings[1]) <= (200 if age >= 15 else 100 if age >= 5 else 20)

    check_system(f"{STEPS},wait_of={wait_of},last_call=0", may_match, seed, is_first=False)


@each_seed
def test_playfab_with_a_linear_and_a_custom_expansion(seed):
    def linear(ratings, ages):
        difference, delta, limit, seconds_between = 20, 60, 250, 4
        expansions = int(max(ages) / seconds_between)
        return abs(ratings[0] - ratings[1]) <= min(difference + delta * expansions, limit)

    def custom(ratings, ages):
        overrides, seconds_between = [20, 150, 90], 4
        in_force = overrides[min(int(max(ages) / seconds_between), len(overrides) - 1)]
        return abs(ratings[0] - ratings[1]) <= in_force

    check_system("window:gap=20,widening=15,step=4,cap=250,last_call=0", linear, seed, False)
    check_system("window:gap=20,steps=150@4/90@8,last_call=0", custom, seed, False)


def showdown_range(seconds):
    allowed = 100 + seconds / 0.3
    return min(allowed if allowed <= 300 else 300 + (allowed - 300) / 10, 600)


@each_seed
@pytest.mark.parametrize("tick", [None, 20])
def test_showdown(tick, seed):
    def may_match(ratings, ages):
        return abs(ratings[0] - ratings[1]) <= showdown_range(max(ages))

    slow = {"rate": 0.05, "timeout": 1500, "arrivals": "normal:scale=4000"}
    check_system(SHOWDOWN, may_match, seed, tick=tick, **slow)


@pytest.mark.parametrize(("gap", "when"), [(100, 0), (201, 31), (300, 60), (451, 513), (600, 960)])
def test_showdowns_gap_has_two_slopes(gap, when):
    env = make(QUEUE, n=2, tick=1, timeout=2000)
    assert played(SHOWDOWN, env, requests=[0, gap], times=[0, 0]) == [("match", (0, 1), when)]
    assert played(SHOWDOWN, env, requests=[0, 601], times=[0, 0])[0][0] == "timeout"


def test_a_tick_of_first_fits_is_one_pass_over_the_tickets_from_the_oldest():
    env, options, queue = traffic(0)
    _, events, turns = referee(
        queue, widening(queue, lambda a, b: stepped(20, {5: 100, 15: 200}, min(a, b)), pick=oldest)
    )
    assert played(f"{STEPS},wait_of=newer,partner=first,last_call=0", env, **options) == events
    matched = 0
    for now, own in itertools.groupby((x for x in turns if x.kind == TICK), lambda x: x.now):
        first, pairs = next(own), []
        for i, j in itertools.combinations([first.request, *first.pool], 2):
            fits = queue.gap(i, j) <= stepped(20, {5: 100, 15: 200}, now - queue.times[j])
            if fits and not {i, j} & set(itertools.chain(*pairs)):
                pairs.append((i, j))
        assert pairs == [ids for kind, ids, when in events if (kind, when) == ("match", now)]
        matched += len(pairs)
    assert matched > 30
    assert {turn.kind for turn in turns} == {ARRIVAL, TICK, LAST_CALL}


@pytest.mark.parametrize(("name", "sides"), [("queue-sides", 0.1), ("queue-plane", None)])
def test_first_fits_in_a_large_pool(name, sides):
    case = QUEUE_CASES[name]
    crowded = {"n": 400, "rate": 100, "timeout": 5, "tick": 1, "pool_limit": 400, "loss_cost": 100}
    env = case.make(optimum=False, **crowded | ({"sides": sides} if sides else {}))
    options, queue = episode(case, env, 0)
    for spec, policy in plain_rules(queue).items():
        if "first" in spec:
            _, events, turns = referee(queue, policy)
            assert played(spec, env, **options) == events, spec
            assert max(len(turn.pool) for turn in turns) > 100


def test_a_first_fit_that_is_not_worthwhile_does_not_block_the_next():
    env = make(BIPARTITE_QUEUE, n=3, timeout=5, wait_cost=0, loss_cost=10)
    options = {"requests": [50, 5, 0], "times": [0, 1, 2], "sides": [0, 0, 1]}
    spec = "window:gap=100,widening=0,partner=first"
    assert played(spec, env, **options)[0] == ("match", (0, 2), 2)
    assert played(f"{spec},worthwhile=1", env, **options)[0] == ("match", (1, 2), 2)


def test_steps_as_a_keyword_print_a_spec_that_plays_the_same():
    env, options, queue = traffic(0)
    steps = {np.float64(1 / 3 + 5): 100, 15: np.int64(200), 30: math.inf}
    agent = make_agent("window", env, gap=20, steps=steps, partner="first", step=np.float64(1))
    assert agent.spec == (
        "window:gap=20,steps=100@5.333333333333333/200@15/inf@30,step=1,wait_of=older,"
        "partner=first,last_call=capped,tick=1"
    )
    events = played(agent, env, **options)
    assert played(agent.spec, env, **options) == events

    def restarted(live):
        return LiveQueue.from_json(live.to_json()) if len(live.waiting) == 12 else live

    assert streamed(LiveQueue(agent.spec, timeout=40), queue, restarted) == events
    table = rows(f"{agent.spec},greedy", 50, episodes=2, env=QUEUE, optimum=False)
    assert [row["spec"] for row in table.values()] == [agent.spec, "greedy"]


def test_a_first_fit_tunes_itself_and_says_so():
    table = linematch_env.compare("window:partner=first", 200, episodes=2, env=QUEUE, optimum=False)
    assert "partner=first" in table["spec"][0]
    assert table["knows_distribution"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gap": 1, "steps": 2}, "write steps=50@5/100@15"),
        ({"gap": 1, "steps": "50@5@7"}, "Cannot read"),
        ({"gap": 1, "steps": [(5, 50)]}, "Cannot read"),
        ({"gap": 1, "steps": {}}, "ages above 0"),
        ({"gap": 1, "steps": "50@0"}, "ages above 0"),
        ({"gap": 1, "steps": "50@5/60@5"}, "rising order"),
        ({"gap": 1, "steps": "50@inf"}, "age must be a finite"),
        ({"gap": 1, "steps": "nan@5"}, "gap, unless it is inf"),
        ({"gap": 1, "steps": {5: -1}}, "gap, unless it is inf"),
        ({"steps": "50@5"}, "before the first"),
        ({"gap": 1, "steps": "50@5", "widening": 2}, "either steps or widening"),
        ({"gap": 1, "steps": "inf@5", "interpolate": 1}, "finite"),
        ({"gap": 1, "widening": 1, "interpolate": 1}, "give those too"),
        ({"gap": 1, "widening": 1, "partner": "oldest"}, "first"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(LineMatchError, match=cause):
        make_agent("window", make(QUEUE, tick=1), **options)


@pytest.mark.parametrize(
    ("spec", "cap"), [("window:cap=100", 100), (STEPS, 200), ("batch:cap=70", 70)]
)
def test_a_cap_that_was_given_holds_also_in_the_spec_that_is_printed(spec, cap):
    options = {"env": QUEUE, "rate": 0.1, "episodes": 3, "optimum": False}
    first = compare([spec], **options).iloc[0]
    assert 0.9 * cap < first["max_distance"] <= cap
    assert compare([first["spec"]], **options)["mean_cost"][0] == first["mean_cost"]


def test_with_a_long_timeout_off_the_line_steps_are_still_noticed_in_time():
    live = LiveQueue(f"{STEPS},last_call=0", dim=2, timeout=3600)
    live.add("a", (0, 0), now=0.5)
    live.add("b", (0, 90), now=0.5)
    assert live.advance(100) == [("match", ("a", "b"), 6)]


def test_a_first_fit_that_the_view_has_no_action_for_is_refused():
    spec = "window:gap=100,widening=0,partner=first"
    options = {"requests": [90, 5, 0], "times": [0, 1, 2], "sides": [0, 0, 1]}
    nearest_view = make(BIPARTITE_QUEUE, n=3, view="nearest")
    with pytest.raises(UnsupportedError, match="plays the pool view"):
        make_agent(spec, nearest_view)
    agent = make_agent(spec, make(BIPARTITE_QUEUE, n=3))
    with pytest.raises(LineMatchError, match="plays the pool view"):
        agent.act(nearest_view.reset(options=options)[0])
    with pytest.raises(LineMatchError, match="raise pool_limit"):
        played(spec, make(BIPARTITE_QUEUE, n=3, pool_limit=1), **options)
