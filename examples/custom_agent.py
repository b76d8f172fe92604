"""Put an agent of your own in a comparison.

From this folder, the command line takes it too:
linematch compare --agents threshold,custom_agent:Spread
"""

import numpy as np

import linematch_env


class Spread:
    """Matches the nearest if it is close, given the range seen so far and the time left."""

    def reset(self, seed: int | None = None) -> None:
        self.low, self.high = np.inf, -np.inf

    def act(self, obs: dict[str, np.ndarray]) -> int:
        x, size, remaining = obs["request"][0], obs["pool_size"][0], obs["remaining"][0]
        self.low, self.high = min(self.low, x), max(self.high, x)
        if size == 0:
            return 0
        gaps = np.abs(obs["pool"][:size] - x)
        if size == remaining or gaps.min() * remaining <= self.high - self.low:
            return 1 + int(gaps.argmin())
        return 0


if __name__ == "__main__":
    table = linematch_env.compare([Spread(), "threshold", "greedy"], n=100, episodes=200)
    print(table[["agent", "ratio", "ratio_ci", "differs_from_best"]])
