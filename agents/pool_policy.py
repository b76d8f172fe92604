"""A policy for the pool view, which scores each waiting request with the same weights."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import nn

from . import pool_features as inputs
from .network import tensor
from .storage import Tensors

WIDTH = 32  # of the layers that read one waiting request
HEAD_WIDTH = 64  # of those that score waiting, and value the state
SHARED_INPUTS = len(inputs.SHARED.names)
OWN_INPUTS = len(inputs.OWN.names)


def _two_layers(size: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(size, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU())


def _head() -> nn.Sequential:
    """Return a network from the shared inputs and a summary of the pool to one number."""
    return nn.Sequential(_two_layers(SHARED_INPUTS + WIDTH, HEAD_WIDTH), nn.Linear(HEAD_WIDTH, 1))


def _in_order(columns: Mapping[int, torch.Tensor]) -> torch.Tensor:
    """Put columns side by side, in the order of their indices."""
    return torch.column_stack([columns[index] for index in sorted(columns)])


class PoolScorer(nn.Module):
    """Maps observations to a logit for each action, followed by the state's value.

    Locations are measured against `centre` and `scale`, which come from the training arrivals.
    """

    centre: torch.Tensor
    scale: torch.Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(1))
        self.register_buffer("scale", torch.ones(1))
        self.embed = _two_layers(SHARED_INPUTS + OWN_INPUTS, WIDTH)
        self.match = nn.Linear(WIDTH + OWN_INPUTS, 1)
        self.wait = _head()
        self.value = _head()

    def forward(self, observation: Mapping[str, torch.Tensor]) -> torch.Tensor:
        # Only requests that may be matched are scored, so padding costs nothing.
        rows, places = observation["action_mask"][:, 1:].nonzero(as_tuple=True)
        shared = self._shared_inputs(observation)
        own = self._own_inputs(observation, rows, places)
        embedded = self.embed(torch.cat([own, shared[rows]], dim=1))

        total = shared.new_zeros(len(shared), WIDTH).index_add(0, rows, embedded)
        summary = torch.cat([shared, total / (observation["pool_size"] + 1)], dim=1)
        scores = self.match(torch.cat([embedded, own], dim=1))[:, 0]
        logits = torch.zeros_like(observation["pool"]).index_put((rows, places), scores)
        return torch.cat([self.wait(summary), logits, self.value(summary)], dim=1)

    def _shared_inputs(self, observation: Mapping[str, torch.Tensor]) -> torch.Tensor:
        """Return a row of `pool_features.SHARED` for each observation."""
        remaining = observation["remaining"].clamp(min=1)
        size = observation["pool_size"]
        position = inputs.POSITION_SCALE * (observation["request"] - self.centre) / self.scale
        slack = (remaining - size).clamp(min=0) / 2
        return _in_order(
            {
                inputs.POSITION: torch.asinh(position),
                inputs.CROWDING: size / remaining,
                inputs.LOG_REMAINING: remaining.log() / inputs.LOG_DIVISOR,
                inputs.LOG_SLACK: torch.log1p(slack) / inputs.LOG_DIVISOR,
                inputs.INVERSE_REMAINING: 1 / remaining,
            }
        )

    def _own_inputs(
        self, observation: Mapping[str, torch.Tensor], rows: torch.Tensor, places: torch.Tensor
    ) -> torch.Tensor:
        """Return a row of `pool_features.OWN` for each waiting request `pool[rows, places]`."""
        pool = observation["pool"]
        location = pool[rows, places]
        offset = location - observation["request"][rows, 0]
        before = pool[rows, (places - 1).clamp(min=0)]
        after = pool.roll(-1, 1)[rows, places]
        # Beyond the outermost requests, a gap counts as one `scale` long.
        is_last = places + 1 >= observation["pool_size"][rows, 0]
        gap_below = torch.where(places > 0, location - before, self.scale)
        gap_above = torch.where(is_last, self.scale, after - location)
        lengths = _in_order(
            {
                inputs.DISTANCE: offset.abs(),
                inputs.INWARD: torch.where(offset > 0, gap_below, gap_above),
                inputs.OUTWARD: torch.where(offset > 0, gap_above, gap_below),
            }
        )
        per_unit = observation["remaining"].clamp(min=1)[rows] / self.scale
        return _in_order(
            {inputs.DISTANCE: torch.log1p(lengths * per_unit), inputs.DIRECTION: offset.sign()}
        )


class PoolAgent:
    """Plays a trained `PoolScorer`, at any n that the pool view serves."""

    batched = True

    def __init__(self, tensors: Tensors) -> None:
        self.scorer = PoolScorer()
        weights = {}
        for name, blank in self.scorer.state_dict().items():
            stored = tensor(tensors, f"features_extractor.scorer.{name}", tuple(blank.shape))
            weights[name] = torch.from_numpy(stored)
        self.scorer.load_state_dict(weights)

    def act(self, observations: Mapping[str, np.ndarray], masks: np.ndarray) -> np.ndarray:
        batch = {
            key: torch.tensor(value, dtype=torch.float32) for key, value in observations.items()
        }
        with torch.no_grad():
            logits = self.scorer(batch)[:, :-1].numpy()
        return np.where(masks, logits, -np.inf).argmax(axis=1)
