"""The queues that the suites run over, and their episodes in the referee's terms."""

import math

import numpy as np
from playing import RING, Case, generate, run
from queue_referee import Queue
from referee import by_matrix, great_circle, manhattan, squared

import linematch_env

QUEUE_IDS = QUEUE, BIPARTITE_QUEUE = ["QueueMatch-v0", "BipartiteQueueMatch-v0"]
RULES = ("timeout", "wait_cost", "loss_cost", "max_distance", "tick")
SMALL = {"timeout": 6, "wait_cost": 0.05, "loss_cost": 0.6}


def within_one_half(a, b):
    """A cost that forbids the pairs in different halves of the unit square."""
    return (a[0] - b[0]) ** 2 if (a[1] < 0.5) == (b[1] < 0.5) else math.inf


QUEUE_CASES = {
    "queue": Case(QUEUE, {"timeout": 9}),
    "queue-ticks": Case(QUEUE, {"timeout": 9, "tick": 2, "patience": "expon:scale=9"}),
    "queue-ties": Case(
        QUEUE, SMALL | {"arrivals": "grid:points=3", "tick": 1, "max_distance": 0.6}
    ),
    "queue-sides": Case(BIPARTITE_QUEUE, {"timeout": 9, "sides": 0.3, "max_distance": 400}),
    "queue-sides-ties": Case(
        BIPARTITE_QUEUE,
        SMALL | {"arrivals": "grid:points=3", "tick": 2, "patience": "poisson:mu=5"},
    ),
    "queue-plane": Case(QUEUE, {"dim": 2, "timeout": 9, "tick": 4, "max_distance": 600}, math.dist),
    "queue-ring": Case(QUEUE, {"metric": RING, "timeout": 5, "loss_cost": 9}, by_matrix(RING)),
    "queue-globe": Case(
        BIPARTITE_QUEUE,
        {"metric": "great-circle", "timeout": 9, "tick": 3, "loss_cost": 9e3, "wait_cost": 500},
        great_circle,
    ),
    "queue-squared": Case(
        QUEUE, {"metric": "sqeuclidean", "timeout": 9, "wait_cost": 5e3, "loss_cost": 2e5}, squared
    ),
    "queue-function": Case(
        QUEUE,
        SMALL | {"metric": within_one_half, "arrivals": "uniform", "tick": 2},
        within_one_half,
    ),
    "queue-manhattan": Case(
        BIPARTITE_QUEUE, {"metric": "manhattan", "dim": 3, "patience": 4, "rate": 2}, manhattan
    ),
}
# Baselines with their constants, and the tick that each goes by.
RULE_TICKS = {
    "greedy": None,
    "radius:factor=0.9": None,
    "delay-greedy": 1,
    "window:gap=20,widening=9,cap=200,step=2,wait_of=newer": 0.5,
    "batch:cap=150": 3,
    "waves:period=4,crowd=5": 1,
    "ppo": None,
}


def episode(case, env, seed):
    """Generate options for `reset`. With odd seeds, times are whole seconds, so many are equal."""
    requests, sides, times, patience = (each[0] for each in generate(env, 1, seed))
    times = times.round() if seed % 2 else times
    options = {"requests": requests, "times": times, "patience": patience}
    rules = {name: getattr(env.problem, name) for name in RULES}
    known = sides.tolist() if len(sides) else None
    queue = Queue(
        requests.tolist(), times.tolist(), case.distance, known, patience.tolist(), **rules
    )
    return options | ({"sides": sides} if known else {}), queue


def restricted(options, queue, seed, kinds=("group", "accepts", "avoid", "player")):
    """Add random restrictions to what `episode` gives, for the env and for the referee."""
    rng, n = np.random.default_rng(seed), len(queue.times)
    ratings = np.array(queue.places)[:, 0]
    players = [f"p{each}" for each in rng.integers(n // 3 + 1, size=n)]
    ids = players if "player" in kinds else list(range(n))
    below, above = rng.exponential(1.5 * ratings.std(), (2, n))
    drawn = {
        "group": rng.choice(["eu", "us", "asia"], n, p=[0.6, 0.3, 0.1]).tolist(),
        "accepts": (ratings - below, ratings + above),
        "avoid": [[ids[j] for j in rng.integers(n, size=rng.integers(n // 4 + 2))] for _ in ids],
        "player": players,
    }
    low, high = drawn["accepts"]

    def is_wanted(i, j):
        holds = {
            "group": drawn["group"][i] == drawn["group"][j],
            "accepts": low[i] <= ratings[j] <= high[i],
            "avoid": ids[j] not in drawn["avoid"][i],
            "player": players[i] != players[j],
        }
        return all(holds[kind] for kind in kinds)

    queue = queue._replace(may_meet=lambda i, j: is_wanted(i, j) and is_wanted(j, i))
    return options | {kind: drawn[kind] for kind in kinds}, queue


def events_of(history):
    """List what happened as the referee does."""
    events = []
    for i in history.departures.tolist():
        other, when = int(history.partners[i]), float(history.ends[i])
        if other >= 0:
            events.append(("match", tuple(sorted((i, other))), when))
        elif other == -2:
            events.append(("timeout", (i,), when))
    return events


def played(agent, env, seed=0, **options):
    run(env, linematch_env.make_agent(agent, env).act, seed, **options)
    return events_of(env.history)


def streamed(live, queue, between=lambda live: live):
    """Feed a live queue. `between` may put another in its place before each call."""
    calls = [(time, 0, i) for i, time in enumerate(queue.times)]
    calls += [(t + queue.stay(i), 1, i) for t, _, i in calls if queue.stay(i) < queue.timeout]
    events = []
    for now, is_cancel, i in sorted(calls):
        live, side = between(live), queue.sides[i] if queue.sides else None
        place = np.squeeze(queue.places[i])[()]
        events += live.cancel(i, now=now) if is_cancel else live.add(i, place, side, now=now)
    return [tuple(event) for event in events + live.advance(now + queue.timeout)]
