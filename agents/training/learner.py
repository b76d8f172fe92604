"""What the training loop needs from an algorithm."""

from abc import ABC, abstractmethod

import numpy as np
import torch

from ..storage import Tensors


class Learner(ABC):
    """A training algorithm, as the training loop sees it: it learns, and saves and restores itself.

    Attributes:
        network: The module whose weights become the agent.
        optimizer: Its optimizer, whose state goes into checkpoints too.
        steps_per_update: The env steps that one update plays.
    """

    network: torch.nn.Module
    optimizer: torch.optim.Optimizer
    steps_per_update: int

    @abstractmethod
    def learn(self, done: int, updates: int, rng: np.random.Generator) -> dict[str, float]:
        """Train on from `done` steps, with all randomness from `rng`. Return figures to log."""

    def weights(self) -> Tensors:
        return {name: _array(value) for name, value in self.network.state_dict().items()}

    def snapshot(self) -> Tensors:
        """Return the weights and the optimizer's moments."""
        moments = {
            f"optimizer/{index}/{name}": _array(value)
            for index, state in self.optimizer.state_dict()["state"].items()
            for name, value in state.items()
        }
        return {f"network/{name}": value for name, value in self.weights().items()} | moments

    def restore(self, snapshot: Tensors) -> None:
        weights, saved = {}, self.optimizer.state_dict()
        for key, value in snapshot.items():
            match key.split("/"):
                case "network", name:
                    weights[name] = torch.tensor(value)
                case "optimizer", index, name:
                    saved["state"].setdefault(int(index), {})[name] = torch.tensor(value)
        self.network.load_state_dict(weights)
        self.optimizer.load_state_dict(saved)


def _array(value: torch.Tensor) -> np.ndarray:
    return value.detach().cpu().numpy().copy()
