"""What release 0.3.0 stored: runs, saved queues of version 2, SB3 models and the specs of envs.

Like `recording`, it uses the public interface alone.
"""

import math
import uuid

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from recording import RING, flat
from recording_0_2 import QUEUE, SIDED, _totals

import linematch_env
from linematch_env import Cost, LiveQueue, wrappers


def rating_and_latency(a, b):
    return abs(a[0] - b[0]) + 0.1 * max(a[1], b[1])


BROKEN_RING = [[math.inf if cost == 3 else cost for cost in row] for row in RING]
# The agent of each saved live queue, its arguments, and what its requests have besides a location.
LIVE = {
    "groups": ("radius:factor=0.85", {}, ("group", "accepts")),
    "numbered-avoid": ("window:gap=20,widening=3,cap=200", {"timeout": 30}, ("avoid", "since")),
    "named-players": ("greedy", {"max_distance": 15}, ("player", "avoid", "names")),
    "uuids": ("batch:cap=300,tick=3", {"metric": [1, 0.2], "grace": 1.0}, ("uuids", "group")),
    "tuples": ("delay-greedy", {"env": SIDED, "timeout": math.inf}, ("tuples", "avoid")),
    "matrix": ("ppo", {"metric": Cost(BROKEN_RING, is_metric=False), "loss_cost": 9}, ("nodes",)),
    "function": ("radius:factor=0.85", {"metric": rating_and_latency, "dim": 2}, ()),
    "waves": ("waves", {}, ("group",)),
}
SAVED_AFTER, STREAMED = 300, 500  # requests
# The env of each run, and the options of `train`.
KINDS = {
    "value": ("LineMatch-v0", {"algorithm": "value", "arrivals": "normal"}),
    "ppo-pool": ("LineMatch-v0", {"algorithm": "ppo", "view": "pool"}),
    "ppo-squared": ("MetricMatch-v0", {"algorithm": "ppo", "metric": "sqeuclidean"}),
    "ppo-function": ("MetricMatch-v0", {"algorithm": "ppo", "metric": rating_and_latency}),
    "ppo-groups": (QUEUE, {"algorithm": "ppo", "group": {"eu": 2, "us": 1}, "rate": "clumps"}),
    "dqn": ("BipartiteLineMatch-v0", {"algorithm": "dqn"}),
}
# The env of each saved SB3 model, and its view.
MODELS = {"standardised": "nearest", "from-ppo": "timed", "from-ppo-pool": "pool"}
WRAPPERS = (
    "ScaleReward",
    "ShapeReward",
    "StandardiseObservation",
    "MaskInObservation",
    "Float32Observation",
)


def _id_of(index, traits):
    if "uuids" in traits:
        return uuid.UUID(int=index)
    if "tuples" in traits:
        return ("ticket", index)
    return f"t{index}" if "names" in traits else index


def _restrictions(index, rating, traits):
    earlier = range(max(index - 6, 0), index, 2)
    keywords = {
        "group": ["eu", 7, None][index % 3],
        "accepts": (rating - 150, None if index % 2 else rating + 250),
        "player": index % 40,
        "avoid": [x % 40 if "player" in traits else _id_of(x, traits) for x in earlier],
    }
    return {name: value for name, value in keywords.items() if name in traits}


def stream(live, name, start, stop):
    """Add and cancel some of a fixed stream's requests. Return the events, as rows of numbers."""
    _, arguments, traits = LIVE[name]
    rng, events = np.random.default_rng(6), []
    times = 1.7e9 + rng.exponential(1, STREAMED).cumsum()
    dim = 2 if name in ("uuids", "function") else 1
    places = rng.normal(1500, 300, (STREAMED, dim)).round()
    places = places % len(RING) if "nodes" in traits else places
    sides = rng.integers(2, size=STREAMED).tolist()
    for index in range(start, stop):
        keywords = _restrictions(index, places[index, 0], traits)
        if "since" in traits and index % 11 == 0:
            keywords["since"] = times[index] - 10
        side = sides[index] if arguments.get("env") == SIDED else None
        place = places[index].squeeze()[()]
        events += live.add(_id_of(index, traits), place, side, now=times[index], **keywords)
        if index % 7 == 0 and index >= 3:
            events += live.cancel(_id_of(index - 3, traits), now=times[index])
    indices = {_id_of(index, traits): index for index in range(STREAMED)}
    return np.array([[x.time - 1.7e9, indices[x.ids[0]], indices[x.ids[-1]]] for x in events])


def started_queue(name):
    agent, arguments, _ = LIVE[name]
    live = LiveQueue(agent, **{"wait_cost": 2, "loss_cost": 300} | arguments)
    stream(live, name, 0, SAVED_AFTER)
    return live


def later_events(path):
    """What a saved queue goes on to."""
    metric = rating_and_latency if path.stem == "function" else None
    return stream(LiveQueue.load(path, metric=metric), path.stem, SAVED_AFTER, STREAMED)


def trained_costs(run, env_id):
    options = KINDS[run.name][1]
    arguments = {key: x for key, x in options.items() if key not in ("algorithm", "view")}
    agent = str(run)
    if env_id == QUEUE:
        table = linematch_env.compare([agent], 100, episodes=2, env=env_id, **arguments)
        return table["mean_cost"].to_numpy()
    return _totals(agent, gymnasium.make(env_id, n=100, optimum=False, **arguments))


def model_costs(path):
    """What a model that SB3 has saved pays in `compare`."""
    from sb3_contrib import MaskablePPO

    model = MaskablePPO.load(path)
    table = linematch_env.compare([model], 10, episodes=20, view=MODELS[path.stem])
    return table["mean_cost"].to_numpy()


def specs():
    """The specs that a Minari data set holds, which name the classes of the env and wrappers."""
    ids = [id for id, spec in gymnasium.registry.items() if "linematch" in str(spec.entry_point)]
    envs = {id: gymnasium.make(id, n=6) for id in ids}
    for name in WRAPPERS:
        view = "pool" if name == "Float32Observation" else "nearest"
        envs[name] = getattr(wrappers, name)(gymnasium.make("LineMatch-v0", n=6, view=view))
    return {name: env.spec.to_json() for name, env in envs.items()}


def recovered_play(text):
    """An episode of the env that a stored spec describes, and the start of its batched twin."""
    spec = EnvSpec.from_json(text)
    env = gymnasium.make(spec)
    numbers, terminated = [flat(env.reset(seed=7)[0])], False
    while not terminated:
        observation, reward, terminated, _, _ = env.step(0)
        numbers += [flat(observation), [reward]]
    if not spec.additional_wrappers:
        numbers.append(flat(gymnasium.make_vec(spec, 2).reset(seed=7)[0]))
    return np.concatenate(numbers)
