"""A policy for the pool view, which scores each waiting request with the same weights."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import nn

from .network import tensor
from .storage import Tensors

WIDTH = 32
SHARED_INPUTS = 5
OWN_INPUTS = 4


def _two_layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU())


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
        self.wait = nn.Sequential(_two_layers(SHARED_INPUTS + WIDTH, 64), nn.Linear(64, 1))
        self.value = nn.Sequential(_two_layers(SHARED_INPUTS + WIDTH, 64), nn.Linear(64, 1))

    def forward(self, observation: Mapping[str, torch.Tensor]) -> torch.Tensor:
        left, size = observation["remaining"].clamp(min=1), observation["pool_size"]
        request, pool = observation["request"], observation["pool"]
        position = torch.asinh(4 * (request - self.centre) / self.scale)
        slack = torch.log1p((left - size).clamp(min=0) / 2)
        shared = torch.cat([position, size / left, left.log() / 2, slack / 2, 1 / left], dim=1)

        # Only requests that may be matched are scored, so padding costs nothing.
        rows, places = observation["action_mask"][:, 1:].nonzero(as_tuple=True)
        per_unit = left[rows, 0] / self.scale
        x, offset = pool[rows, places], pool[rows, places] - request[rows, 0]
        before, after = pool[rows, (places - 1).clamp(min=0)], pool.roll(-1, 1)[rows, places]
        lower = torch.where(places > 0, x - before, self.scale)
        upper = torch.where(places + 1 < size[rows, 0], after - x, self.scale)
        inward, outward = (
            torch.where(offset > 0, lower, upper),
            torch.where(offset > 0, upper, lower),
        )
        lengths = torch.stack([offset.abs(), inward, outward], dim=1)
        own = torch.cat([torch.log1p(lengths * per_unit[:, None]), offset.sign()[:, None]], dim=1)
        embedded = self.embed(torch.cat([own, shared[rows]], dim=1))

        summary = shared.new_zeros(len(shared), WIDTH).index_add(0, rows, embedded)
        summary = torch.cat([shared, summary / (size + 1)], dim=1)
        scores = self.match(torch.cat([embedded, own], dim=1))[:, 0]
        logits = torch.zeros_like(pool).index_put((rows, places), scores)
        return torch.cat([self.wait(summary), logits, self.value(summary)], dim=1)


class PoolAgent:
    """Plays a trained `PoolScorer`, at any n that the pool view serves."""

    batched = True

    def __init__(self, tensors: Tensors) -> None:
        self.scorer = PoolScorer()
        self.scorer.load_state_dict(
            {
                name: torch.from_numpy(
                    tensor(tensors, f"features_extractor.scorer.{name}", (*own.shape,))
                )
                for name, own in self.scorer.state_dict().items()
            }
        )

    def act(self, observations: Mapping[str, np.ndarray], masks: np.ndarray) -> np.ndarray:
        batch = {
            key: torch.tensor(value, dtype=torch.float32) for key, value in observations.items()
        }
        with torch.no_grad():
            logits = self.scorer(batch)[:, :-1].numpy()
        return np.where(masks, logits, -np.inf).argmax(axis=1)
