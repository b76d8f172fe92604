"""What a match is worth beyond what the gap network sees: under drift, and when waiting costs.

A *correction* is taken off the distance to a neighbour, which makes that match more attractive.
Each comes from a network with one narrow hidden layer. The same weights serve the left and the
right neighbour: for the right one, the inputs describe the line turned over.

Here m is the number of requests left. The *unit* is the width in which one of them is expected to
land, and the *spread* is m units: the length that all arrivals would fill at the local density.
"""

import math
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    DENSE_WIDTH,
    NONE,
    FeatureSet,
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

HIDDEN = 16  # units in the hidden layer

MANY = 30.0  # the cap of ratios that have no natural limit
SPARE_DIVISOR = 8
SPARE_CAP = 4.0
SPARE_MEANING = "m − the pool's size, which is 0 when matches are forced"

# The drift network reads the timed view's features of time, and then these.
LONGEST_DRIFT = 8000  # more requests left look like this many
DRIFT_REMAINING_DIVISOR = 100
NOVELTY_GAIN = 6
NOVELTY_SCALE = 2
STRANDED_SCALE = 8
REACH_CENTRE = 2.5  # taken off the logarithm of the feature `reach`, to bring it near zero
RANGE_CENTRE = 1.5  # the same for `range`

DRIFT = FeatureSet(after=trends.FEATURES)
DRIFT_REMAINING = DRIFT.add(
    "remaining", f"m, up to {LONGEST_DRIFT:,}", divisor=DRIFT_REMAINING_DIVISOR
)
DRIFT_SPARE = DRIFT.add("spare", SPARE_MEANING, divisor=SPARE_DIVISOR, cap=SPARE_CAP)
FIRST_WITHOUT_LOG = DRIFT.stop
POSITION = DRIFT.add("position", "This request's place among all arrivals so far, from −1 to 1")
NOVELTY = DRIFT.add(
    "novelty",
    f"tanh({NOVELTY_GAIN} × d), where d is the share of the last {trends.SAMPLE} arrivals above "
    "the range of a while ago, less the share below it",
    scale=NOVELTY_SCALE,
)
STRANDED = DRIFT.add(
    "stranded", "`novelty` × the pool's size / (m + the pool's size)", scale=STRANDED_SCALE
)
NOVELTY_SIZE = DRIFT.add("novelty_size", "The absolute value of `novelty`")

# The waiting network's inputs. "This side" is the side of the neighbour that is being priced.
LONG = 600  # more requests left look like this many
REMAINING_DIVISOR = 30
EARLINESS_SCALE = 8
MOST_UNITS = 100.0  # the longest that the break-even distance counts as
BREAK_EVEN_DIVISOR = 3
PRICE_SCALE = 4
DISTANCE_CAP = 8.0
SHARE_SCALE = 4
OFF_CENTRE_SCALE = 8

WAITING = FeatureSet()
REMAINING = WAITING.add("remaining", f"m, up to {LONG}", divisor=REMAINING_DIVISOR)
SPARE = WAITING.add("spare", SPARE_MEANING, divisor=SPARE_DIVISOR, cap=SPARE_CAP)
EARLINESS = WAITING.add(
    "earliness", "1 / (2 + the requests seen before this one)", scale=EARLINESS_SCALE
)
SPARSENESS = WAITING.add("sparseness", "The spread / the range of the arrivals so far", cap=MANY)
TIES = WAITING.add("ties", "Arrivals expected at this very location", cap=MANY)
BREAK_EVEN = WAITING.add(
    "break_even",
    f"The break-even distance in units, up to {MOST_UNITS:g}",
    divisor=BREAK_EVEN_DIVISOR,
)
PRICE = WAITING.add("wait_price", "√(`wait_cost` / spread)", scale=PRICE_SCALE, cap=MANY)
NEAREST = WAITING.add(
    "distance", "The distance to the neighbour on this side, in yardsticks", cap=DISTANCE_CAP
)
SECOND = WAITING.add("second_distance", "The same to the next one beyond it", cap=DISTANCE_CAP)
OPPOSITE = WAITING.add(
    "opposite_distance", "The same to the neighbour on the other side", cap=DISTANCE_CAP
)
BEYOND = WAITING.add("beyond", "The share of arrivals that lie on this side", scale=SHARE_SCALE)
SKEW = WAITING.add(
    "skew", "The share of the density's window that lies on this side", scale=SHARE_SCALE
)
OFF_CENTRE = WAITING.add(
    "off_centre", "How far the share of arrivals on this side is from ½", scale=OFF_CENTRE_SCALE
)

WAITING_INPUTS = WAITING.stop
INPUTS = {"drift": DRIFT.stop, "waiting": WAITING_INPUTS}  # by the networks' names in a file

MOST_EXCESS = 4.0  # the logarithm of the most by which a correction may exceed its usual size
LARGEST_EXPONENT = 600.0  # well below where `exp` overflows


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
    """Correction networks, laid out for compiled code. Zeros pad each to `DENSE_WIDTH` units.

    The first axis counts the networks: one for all games, or one for each game while they are
    evolved, or none if the agent lacks this correction. In both layers the biases come last.
    """

    first: np.ndarray  # the hidden layer, with a row for each input
    last: np.ndarray  # the output layer


def as_narrow(rows: np.ndarray) -> Narrow:
    """Lay out networks that are given as a row of weights each, as `flattened` returns them."""
    count = len(rows)
    inputs = (rows.shape[1] - 1) // HIDDEN - 2
    weights, biases, last = np.split(rows, [HIDDEN * inputs, HIDDEN * (inputs + 1)], axis=1)
    network = Narrow(
        np.zeros((count, inputs + 1, DENSE_WIDTH), np.float32),
        np.zeros((count, DENSE_WIDTH + 1), np.float32),
    )
    network.first[:, :-1, :HIDDEN] = weights.reshape(count, HIDDEN, inputs).transpose(0, 2, 1)
    network.first[:, -1, :HIDDEN] = biases
    network.last[:, :HIDDEN] = last[:, :-1]
    network.last[:, -1] = last[:, -1]
    return network


@inlined
def _output(network: Narrow, row: int, inputs: np.ndarray, hidden: np.ndarray) -> float:
    """Run the network of game `row`. `hidden` is room for its hidden layer."""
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
    """Add what drift is worth to the left and the right entry of `corrections`.

    Nothing is added unless drift is noticeable. An output of 0 adds nothing either, and an output
    of 1 adds about the distance to recent arrivals. `trace` is the game's summary of its past,
    which `toolkit.trends` explains, and this must be called at every step to keep it up to date.
    """
    evidence = trends.follow(trace, game, around)
    if evidence <= trends.NOTICEABLE:
        return
    x = scratch[0]
    m = remaining(game)
    waiting = game.status.waiting
    reach = trends.describe_time(game, trace, around, evidence, x)
    x[DRIFT_REMAINING] = min(m, LONGEST_DRIFT) / DRIFT_REMAINING_DIVISOR
    x[DRIFT_SPARE] = min((m - waiting) / SPARE_DIVISOR, SPARE_CAP)
    for index in range(FIRST_WITHOUT_LOG):
        # A logarithm would spoil the symmetry of the inputs whose sign tells a direction.
        if not trends.FIRST_SIGNED <= index < trends.FIRST_PAIR:
            x[index] = math.log1p(x[index])
    x[trends.REACH] -= REACH_CENTRE
    x[trends.RANGE] -= RANGE_CENTRE
    x[POSITION] = 2 * around.below + around.tied - 1
    # Arrivals that keep leaving their earlier range are no cycle, and will not return to the pool.
    x[NOVELTY] = NOVELTY_SCALE * math.tanh(NOVELTY_GAIN * trends.novelty(game, trace))
    x[STRANDED] = x[NOVELTY] * STRANDED_SCALE * waiting / (m + waiting)
    x[NOVELTY_SIZE] = abs(x[NOVELTY])

    unit = around.spread / m
    log_reach = max(math.log(reach / unit), 1.0) if unit > 0 else 1.0
    for side in range(2):  # left, then right
        output = max(_output(network, row, x, scratch[1]), 0.0)
        exponent = min(output * log_reach, log_reach + MOST_EXCESS, LARGEST_EXPONENT)
        corrections[side] += unit * math.expm1(exponent)
        _turn_over(x)


@inlined
def _turn_over(x: np.ndarray) -> None:
    """Change the drift network's inputs to what they would be with left and right exchanged."""
    for index in range(trends.FIRST_SIGNED, trends.FIRST_PAIR):
        x[index] = -x[index]
    for index in range(trends.FIRST_PAIR, trends.TIME_FEATURES, 2):
        x[index], x[index + 1] = x[index + 1], x[index]
    x[POSITION] = -x[POSITION]
    x[NOVELTY] = -x[NOVELTY]
    x[STRANDED] = -x[STRANDED]


@inlined
def _distance(game: Game, side: int, skipped: int) -> float:
    """Return the distance to a waiting request on the left (0) or the right (1), or infinity.

    It is the nearest on that side, after `skipped` others.
    """
    offset = skipped if side else -1 - skipped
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
    """Add what the wait cost is worth to the left and the right entry of `corrections`.

    The *break-even* distance equals the cost of waiting for a request that near. The *yardstick*
    is that distance, shortened when it is only a few units. Each correction is a multiple of it.
    """
    x = scratch[0]
    m = remaining(game)
    price = game.wait_cost
    break_even = math.sqrt(price) * math.sqrt(around.spread) + price
    in_units = min(break_even * m / around.spread, MOST_UNITS)
    # With few steps left to wait, a small price matters in proportion, not by its root.
    yardstick = break_even * (in_units / (1 + in_units) + 1e-300)
    for side in range(2):  # left, then right
        beyond = 1 - around.below - around.tied if side else around.below
        x[REMAINING] = min(m, LONG) / REMAINING_DIVISOR
        x[SPARE] = min((m - game.status.waiting) / SPARE_DIVISOR, SPARE_CAP)
        x[EARLINESS] = EARLINESS_SCALE / (game.status.t + 2)
        x[SPARSENESS] = min(around.spread / extent(game), MANY)
        x[TIES] = min(around.tied * m, MANY)
        x[BREAK_EVEN] = in_units / BREAK_EVEN_DIVISOR
        x[PRICE] = min(PRICE_SCALE * math.sqrt(price / around.spread), MANY)
        x[NEAREST] = min(_distance(game, side, 0) / yardstick, DISTANCE_CAP)
        x[SECOND] = min(_distance(game, side, 1) / yardstick, DISTANCE_CAP)
        x[OPPOSITE] = min(_distance(game, 1 - side, 0) / yardstick, DISTANCE_CAP)
        x[BEYOND] = max(SHARE_SCALE * beyond, 0.0)
        x[SKEW] = SHARE_SCALE * abs(side - around.left_share)
        x[OFF_CENTRE] = OFF_CENTRE_SCALE * abs(beyond - 0.5)
        log1p_in_place(x[:WAITING_INPUTS])
        for index in range(WAITING_INPUTS):
            x[index] -= 1  # brings the inputs near zero
        output = _output(network, row, x, scratch[1])
        corrections[side] += yardstick * math.exp(min(output, MOST_EXCESS))
