"""Standardised features of the nearest view.

Saved models hold their space, so `StandardisedBox` must stay importable from here.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from gymnasium import spaces

from ..problem.scenario import Scenario
from ..variants import generate_episodes
from ..views.base import ALL
from .simulator import make_simulator

SAMPLE = 20_000  # observations of each scenario
LONGEST = 100_000  # steps of an episode that are sampled
LEAST_SCALE = 0.1  # a feature that hardly varies is not blown up


class StandardisedBox(spaces.Box):
    """The space of standardised features. It holds the constants, so they travel with a model.

    Args:
        raw: The space of the features before they are standardised.
        centres: What is subtracted from each feature.
        scales: What each feature is then divided by.
        ceilings: The value to which each raw feature is cut first.

    Example:
        >>> raw = spaces.Box(0, 100, (1,))
        >>> centres, scales, ceilings = np.array([[4], [2], [10]], np.float32)
        >>> space = StandardisedBox(raw, centres, scales, ceilings)
        >>> space.standardise(np.array([[6], [50]])).tolist()
        [[1.0], [3.0]]
    """

    def __init__(
        self, raw: spaces.Box, centres: np.ndarray, scales: np.ndarray, ceilings: np.ndarray
    ) -> None:
        self.raw, self.centres, self.scales, self.ceilings = raw, centres, scales, ceilings
        super().__init__(self.standardise(raw.low), self.standardise(raw.high), dtype=np.float32)

    @classmethod
    def fitted(cls, scenarios: Sequence[Scenario], view: str, rng: np.random.Generator) -> Self:
        """Measure each feature's mean, deviation and maximum in random play."""
        samples = []
        for scenario in scenarios:
            n = scenario.problem.n
            simulator = make_simulator(scenario.problem, view, max(SAMPLE // n, 4))
            simulator.load_episodes(
                np.arange(simulator.count), generate_episodes(scenario, rng, simulator.count)
            )
            # Odds of matching that differ from game to game show pools of every size.
            odds = np.linspace(0.2, 0.8, simulator.count)
            for _ in range(min(n, LONGEST)):
                samples.append(simulator.view.copy(simulator.buffers, ALL))
                matches = rng.integers(1, 3, simulator.count) * (rng.random(simulator.count) < odds)
                simulator.step_all(matches)
        sample, raw = np.concatenate(samples), simulator.view.observation_space
        centres, scales = (each(sample, 0, np.float64).astype("f4") for each in (np.mean, np.std))
        ceilings = sample.max(axis=0)
        return cls(raw, centres, np.maximum(scales, LEAST_SCALE), ceilings)  # type: ignore[arg-type]

    def without_ceilings(self, features: list[int]) -> Self:
        """Return the space in which these features are not clipped."""
        ceilings = self.ceilings.copy()
        ceilings[features] = self.raw.high[features]
        return type(self)(self.raw, self.centres, self.scales, ceilings)

    def __eq__(self, other: object) -> bool:
        """Leave out the upper bounds, so that models saved with lower ones still load."""
        if not isinstance(other, StandardisedBox):
            return super().__eq__(other)
        pairs = (self.centres, other.centres), (self.scales, other.scales)
        return self.raw == other.raw and all(np.allclose(*pair, atol=1e-6) for pair in pairs)

    def standardise(self, observations: np.ndarray) -> np.ndarray:
        """Cut raw features to the range that was measured, then centre and scale them."""
        return (np.minimum(observations, self.ceilings) - self.centres) / self.scales

    def restored(self, observations: np.ndarray) -> np.ndarray:
        """Undo `standardise`, but for its clipping."""
        return observations.astype(float) * self.scales + self.centres
