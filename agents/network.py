"""Running small networks without torch: two hidden layers of rectified units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import DENSE_WIDTH, Games, Plan, dense_dot, dense_relu, inlined, trends

from .storage import Tensors

Layer = tuple[np.ndarray, np.ndarray]  # weights and biases, shaped as torch has them


class Network(NamedTuple):
    """The weights of a network with two hidden layers, laid out for compiled code.

    `first` and `second` have a row for each input, and then a row of biases. `last` has a row for
    each output, which ends with its bias.
    """

    first: np.ndarray
    second: np.ndarray
    last: np.ndarray


class TracingPlan(Plan):
    """The plan of an agent that watches for drift.

    A *trace* is the summary of a game's past that `toolkit.trends` keeps. It must see every step,
    so this plan rebuilds it when somebody else has moved. An agent that ignores drift passes none.
    """

    def __init__(self, state: tuple[object, ...], games: Games, traces: np.ndarray) -> None:
        super().__init__(state)
        self.games = games
        self.traces = traces

    def catch_up(self, rows: np.ndarray) -> None:
        if len(self.traces):
            trends.retrace(self.games, rows, self.traces)


def layers_of(tensors: Tensors, names: Sequence[str], inputs: int, outputs: int) -> list[Layer]:
    """Pick the weights and biases of three torch layers. Compiled code relies on their shapes."""
    layers = []
    sizes = (inputs, DENSE_WIDTH, DENSE_WIDTH, outputs)
    for name, before, after in zip(names, sizes, sizes[1:], strict=False):
        weight = tensor(tensors, f"{name}.weight", (after, before))
        layers.append((weight, tensor(tensors, f"{name}.bias", (after,))))
    return layers


def tensor(tensors: Tensors, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Return one tensor as float32, or raise if it is missing, misshapen or not finite."""
    if name not in tensors or tensors[name].shape != shape or not np.isfinite(tensors[name]).all():
        raise LineMatchError(f"The weights lack {name!r} as finite numbers of shape {shape}.")
    return tensors[name].astype(np.float32)


def as_network(layers: Sequence[Layer]) -> Network:
    """Lay out three layers for compiled code."""
    first, second, last = (np.vstack([weight.T, bias]) for weight, bias in layers)
    return Network(*(np.ascontiguousarray(each, np.float32) for each in (first, second, last.T)))


def new_scratch() -> np.ndarray:
    """Return room for the outputs of the two hidden layers."""
    return np.zeros((2, DENSE_WIDTH), np.float32)


@inlined
def run_hidden(network: Network, inputs: np.ndarray, scratch: np.ndarray) -> None:
    """Run both hidden layers. The second one's outputs are left in `scratch[1]`."""
    dense_relu(inputs, network.first, scratch[0])
    dense_relu(scratch[0], network.second, scratch[1])


@inlined
def read_output(network: Network, scratch: np.ndarray, output: int) -> float:
    """Return one output, after `run_hidden`."""
    return dense_dot(scratch[1], network.last[output]) + network.last[output, DENSE_WIDTH]
