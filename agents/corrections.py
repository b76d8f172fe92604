"""What a match is worth beyond what the gap network sees: under drift, and when waiting costs.

A *correction* is taken off the distance to a neighbour. Each comes from a network with one narrow
hidden layer, which reads both sides alike, as in a mirror.
"""

import math
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    DENSE_WIDTH,
    NONE,
    Game,
    Surroundings,
    dense_dot,
    dense_relu,
    extent,
    inlined,
    key_at,
    log1p_in_place,
    remaining,
    slot_near,
    subroutine,
    trends,
)

from .network import tensor
from .storage import Tensors

HIDDEN = 16
INPUTS = {"drift": trends.TIME_FEATURES + 6, "waiting": 13}
DRIFT_INPUTS, WAITING_INPUTS = INPUTS.values()
SIGNED = trends.TIME_FEATURES + 2  # from here, three more inputs that a mirror negates
LONG = 600  # more requests left look like this many
LONGEST_DRIFT = 8000


def layout(name: str) -> dict[str, tuple[int, ...]]:
    """The tensors of a network, in the order in which they are flattened."""
    shapes = [(HIDDEN, INPUTS[name]), (HIDDEN,), (1, HIDDEN), (1,)]
    parts = [f"{name}.{layer}.{kind}" for layer in (0, 2) for kind in ("weight", "bias")]
    return dict(zip(parts, shapes, strict=True))


def flattened(tensors: Tensors, name: str) -> np.ndarray:
    """Return a network's weights as one row; or no row, for an agent that lacks it."""
    if not any(key.startswith(f"{name}.") for key in tensors):
        return np.zeros((0, HIDDEN * (INPUTS[name] + 2) + 1), np.float32)
    parts = [tensor(tensors, key, shape).ravel() for key, shape in layout(name).items()]
    return np.concatenate(parts)[None]


class Narrow(NamedTuple):
    """A network for all games, or one for each, or none. Zeros pad it to `DENSE_WIDTH`."""

    first: np.ndarray
    last: np.ndarray


def as_narrow(rows: np.ndarray) -> Narrow:
    count, inputs = len(rows), (rows.shape[1] - 1) // HIDDEN - 2
    weights, biases, last = np.split(rows, [HIDDEN * inputs, HIDDEN * (inputs + 1)], axis=1)
    network = Narrow(
        np.zeros((count, inputs + 1, DENSE_WIDTH), np.float32),
        np.zeros((count, DENSE_WIDTH + 1), np.float32),
    )
    network.first[:, :-1, :HIDDEN] = weights.reshape(count, HIDDEN, inputs).transpose(0, 2, 1)
    network.first[:, -1, :HIDDEN] = biases
    network.last[:, :HIDDEN], network.last[:, -1] = last[:, :-1], last[:, -1]
    return network


@inlined
def _output(network: Narrow, row: int, inputs: np.ndarray, hidden: np.ndarray) -> float:
    own = min(row, len(network.last) - 1)
    dense_relu(inputs, network.first[own], hidden)
    return dense_dot(hidden, network.last[own]) + network.last[own, DENSE_WIDTH]


@subroutine
def for_drift(
    network: Narrow,
    row: int,
    game: Game,
    around: Surroundings,
    trace: np.ndarray,
    scratch: np.ndarray,
    corrections: np.ndarray,
) -> None:
    """Add to the left and the right correction, from one local unit up to the recent spread."""
    evidence = trends.follow(trace, game, around)
    if evidence <= trends.NOTICEABLE:
        return
    x, m = scratch[0], remaining(game)
    reach = trends.describe_time(game, trace, around, evidence, x)
    x[trends.TIME_FEATURES] = min(m, LONGEST_DRIFT) / 100
    x[trends.TIME_FEATURES + 1] = min((m - game.status.waiting) / 8, 4.0)
    for index in range(SIGNED):
        if not trends.FIRST_SIGNED <= index < trends.FIRST_PAIR:
            x[index] = math.log1p(x[index])
    x[trends.REACH] -= 2.5
    x[trends.RANGE] -= 1.5
    # A stream that keeps breaking new ground is no cycle, and has left its pool behind.
    novelty = trends.novelty(game, trace)
    x[SIGNED], x[SIGNED + 1] = 2 * around.below + around.tied - 1, 2 * math.tanh(6 * novelty)
    x[SIGNED + 2] = x[SIGNED + 1] * 8 * game.status.waiting / (m + game.status.waiting)
    x[SIGNED + 3] = abs(x[SIGNED + 1])
    unit = around.spread / m
    span = max(math.log(reach / unit), 1.0) if unit > 0 else 1.0
    for side in range(2):
        exponent = max(_output(network, row, x, scratch[1]), 0.0)
        corrections[side] += unit * math.expm1(min(exponent * span, span + 4, 600.0))
        for index in range(trends.FIRST_SIGNED, trends.FIRST_PAIR):
            x[index] = -x[index]
        for index in range(trends.FIRST_PAIR, trends.TIME_FEATURES, 2):
            x[index], x[index + 1] = x[index + 1], x[index]
        for index in range(SIGNED, SIGNED + 3):
            x[index] = -x[index]


@inlined
def _length(game: Game, offset: int) -> float:
    slot = slot_near(game.pools[0], game.status.gap, offset)
    here = game.requests[game.status.t, 0]
    return np.inf if slot == NONE else abs(key_at(game.pools[0], slot) - here)


@subroutine
def for_waiting(
    network: Narrow,
    row: int,
    game: Game,
    around: Surroundings,
    scratch: np.ndarray,
    corrections: np.ndarray,
) -> None:
    """Add a multiple of the distance that equals the price of waiting for someone that near."""
    x, m, price = scratch[0], remaining(game), game.wait_cost
    scale = math.sqrt(price) * math.sqrt(around.spread) + price
    relative = min(scale * m / around.spread, 100.0)
    # With few steps left to wait, a small price matters in proportion, not by its root.
    scale *= relative / (1 + relative) + 1e-300
    for side in range(2):
        x[0], x[1] = min(m, LONG) / 30, min((m - game.status.waiting) / 8, 4.0)
        x[2], x[3] = 8 / (game.status.t + 2), min(around.spread / extent(game), 30.0)
        x[4], x[5] = min(around.tied * m, 30.0), relative / 3
        x[6] = min(4 * math.sqrt(price / around.spread), 30.0)
        x[7] = min(_length(game, side - 1) / scale, 8.0)
        x[8] = min(_length(game, 3 * side - 2) / scale, 8.0)
        x[9] = min(_length(game, -side) / scale, 8.0)
        beyond = 1 - around.below - around.tied if side else around.below
        x[10], x[11] = max(4 * beyond, 0.0), 4 * abs(side - around.left_share)
        x[12] = 8 * abs(beyond - 0.5)
        log1p_in_place(x[:WAITING_INPUTS])
        for index in range(WAITING_INPUTS):
            x[index] -= 1
        corrections[side] += scale * math.exp(min(_output(network, row, x, scratch[1]), 4.0))
