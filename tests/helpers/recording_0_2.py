"""Seeded behaviour that came with release 0.2.0: the queue, the timed view, wrappers and toolkit.

Like `recording`, it uses the public interface alone. A queue is recorded in `env.step` loops and
live, never by `compare`.
"""

import gymnasium
import numpy as np
from recording import RING, flat

import linematch_env
from linematch_env import LiveQueue, toolkit, wrappers
from linematch_env.toolkit import WAIT, distance_at, nearest_slot, partner_at, queues, remaining

QUEUE, SIDED = "QueueMatch-v0", "BipartiteQueueMatch-v0"
QUEUES = {
    "line": (QUEUE, {}),
    "ticks": (QUEUE, {"timeout": 9, "tick": 2, "patience": "expon:scale=9", "max_distance": 400}),
    "swing": (QUEUE, {"rate": "swing:period=60", "timeout": 86_400, "wait_cost": 1}),
    "varied": (QUEUE, {"rate": "varied", "patience": "varied", "arrivals": "varied"}),
    "sides": (SIDED, {"sides": 0.3, "timeout": 9, "tick": 1}),
    "plane": (QUEUE, {"dim": 2, "tick": 4}),
    "ring": (QUEUE, {"metric": RING, "timeout": 5, "loss_cost": 9}),
    "sides-globe": (SIDED, {"metric": "great-circle", "loss_cost": 9e3, "wait_cost": 500}),
}
QUEUE_AGENTS = [
    "greedy",
    "radius:factor=0.85,last_call=1",
    "window:gap=20,widening=9,cap=200,step=2,wait_of=newer,last_call=1",
    "delay-greedy:last_call=0",
    "batch:cap=150,last_call=0",
    "waves:period=4,crowd=5,last_call=0",
    "ppo:version=2",
]
# The agent of each saved live queue, and its arguments.
LIVE = {
    "radius": ("radius", {}),
    "window": ("window:gap=20,widening=3,cap=200", {"max_distance": 250, "timeout": 30}),
    "delay-greedy": ("delay-greedy", {"env": SIDED}),
    "batch": ("batch:cap=300,tick=3", {"dim": 2}),
    "waves": ("waves:crowd=5", {}),
    "ppo": ("ppo", {"tick": 4}),
    "ppo-sides-plane": ("ppo", {"env": SIDED, "metric": "manhattan", "dim": 2}),
}
SAVED_AFTER, STREAMED = 300, 500  # requests
WRAPPED = {
    "ScaleReward": "nearest",
    "ShapeReward": "nearest",
    "StandardiseObservation": "timed",
    "MaskInObservation": "nearest",
    "Float32Observation": "pool",
}
KINDS = {
    "value": ("LineMatch-v0", {"algorithm": "value"}),
    "ppo-timed": ("LineMatch-v0", {"algorithm": "ppo", "view": "timed"}),
    "ppo-queue": (QUEUE, {"algorithm": "ppo", "tick": 4}),
}


def _random_play(env, seed, every=1):
    rng, (observation, info), rows = np.random.default_rng(99), env.reset(seed=seed), []
    terminated = False
    while not terminated:
        mask = env.action_masks()
        action = 0 if rng.random() < 0.6 else int(rng.choice(np.flatnonzero(mask)))
        before, (observation, reward, terminated, _, info) = observation, env.step(action)
        figures = [info.get(key, 0) for key in ("overridden", "total_cost", "optimal_cost")]
        rows.append(np.r_[flat(before), mask, reward, figures])
    return [*rows[:-1:every], rows[-1]]


def queue_steps(setting, view):
    """Observations, masks, rewards and infos of a seeded episode and of the one after it."""
    env_id, arguments = QUEUES[setting]
    if view == "nearest":
        env = gymnasium.make(env_id.replace("-", "Nearest-"), n=300, **arguments)
    else:
        env = gymnasium.make(env_id, n=300, pool_limit=4, **arguments)
    return np.array(_random_play(env, 7, 15) + _random_play(env, None, 50))


def queue_batched_steps(setting):
    """Three queues, through the end of an episode and the automatic reset."""
    env_id, arguments = QUEUES[setting]
    envs = gymnasium.make_vec(env_id, 3, n=4, view="nearest", **arguments)
    rows, rng = [np.r_[flat(envs.reset(seed=7)[0]), 0, 0, 0]], np.random.default_rng(99)
    for _ in range(12):
        observations, rewards, *_ = envs.step(rng.integers(3, size=3))
        rows.append(np.r_[flat(observations), rewards])
    return np.array(rows)


def _totals(agent, env):
    player, totals = linematch_env.make_agent(agent, env), []
    player.reset(seed=3)
    for seed in (7, None):
        (observation, _), terminated = env.reset(seed=seed), False
        while not terminated:
            observation, _, terminated, _, info = env.step(player.act(observation))
        totals.append(info["total_cost"])
    return np.array(totals)


def queue_costs(setting, agent):
    """The costs of a seeded `act` loop and of the next one."""
    env_id, arguments = QUEUES[setting]
    return _totals(agent, gymnasium.make(env_id, n=300, optimum=False, **arguments))


def timed_steps(env_id):
    env = gymnasium.make(env_id, n=200, view="timed", arrivals="walk")
    return np.array(_random_play(env, 7, 10))


def wrapped_steps(name):
    env = gymnasium.make("LineMatch-v0", n=12, view=WRAPPED[name])
    return np.array(_random_play(getattr(wrappers, name)(env), 7))


@toolkit.inlined
def _near_enough(bar, row, game):
    slot = nearest_slot(game)
    return partner_at(game, slot) if distance_at(game, slot) * remaining(game) <= bar else WAIT


class NearEnough(toolkit.CompiledAgent):
    decision = property(lambda self: _near_enough)

    def plan(self, games, seeds):
        return toolkit.Plan(1.0)


@toolkit.inlined
def _within_reach(factor, row, queue):
    partner, length, _, _ = queues.two_nearest(queue)
    request = queue.status.t
    side = queues.partner_side(queue, request)
    radius = queues.reach(queue, request, queue.wait_cost, 0.0, side, 0.1)[0]
    return partner if length <= factor * radius + queues.waited_by(queue, request) else WAIT


class WithinReach(queues.QueueAgent):
    decision = property(lambda self: _within_reach)

    def plan(self, games, seeds):
        return toolkit.Plan(1.5)


def toolkit_costs(env_id):
    agent = WithinReach if env_id == QUEUE else NearEnough
    return _totals(agent, gymnasium.make(env_id, n=100, optimum=False))


def stream(live, name, start, stop):
    """Add and cancel some of a fixed stream's requests. Return the events, as rows of numbers."""
    rng, arguments, events = np.random.default_rng(5), LIVE[name][1], []
    times = 1.7e9 + rng.exponential(1, STREAMED).cumsum()
    places = rng.normal(1500, 300, (STREAMED, arguments.get("dim", 1))).round()
    sides = rng.integers(2, size=STREAMED).tolist()
    for index in range(start, stop):
        side = sides[index] if arguments.get("env") == SIDED else None
        events += live.add(index, places[index].squeeze()[()], side, now=times[index])
        if index % 7 == 0:
            events += live.cancel(index - 3, now=times[index])
    return np.array([[event.time - 1.7e9, event.ids[0], event.ids[-1]] for event in events])


def started_queue(name):
    agent, arguments = LIVE[name]
    live = LiveQueue(agent, **{"wait_cost": 2, "loss_cost": 300} | arguments)
    stream(live, name, 0, SAVED_AFTER)
    return live


def later_events(path):
    """What a saved queue goes on to."""
    return stream(LiveQueue.load(path), path.stem, SAVED_AFTER, STREAMED)


def trained_costs(run, env_id):
    tick = {"tick": 4} if env_id == QUEUE else {}
    return _totals(str(run), gymnasium.make(env_id, n=100, optimum=False, **tick))
