"""How long requests are willing to wait."""

from numbers import Real
from typing import Any

import numpy as np

from ...support.errors import LineMatchError
from ..arrivals.base import Distribution
from ..arrivals.distributions import Empirical
from ..arrivals.named import make_arrivals
from .definition import as_patience

ADVICE = (
    "patience takes seconds, or a distribution such as expon:scale=30. For a file's column, use "
    "--patience-column (patience_column in load_arrivals)."
)
TRIALS = 4096  # draws among which those that outlast a wait are looked for


class Varied(Distribution):
    """Patience for training: unlimited in most episodes, and else exponential of a random mean."""

    name = "varied"

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        if rng.random() < 0.75:
            return np.full(size, np.inf)
        return rng.exponential(10 ** rng.uniform(0.7, 2.5), size)


def make_patience(spec: Any) -> Distribution | None:
    """Turn seconds, a name or a SciPy object into a distribution. None means unlimited patience."""
    distribution: Any = spec
    if isinstance(spec, str) and spec == "varied":
        distribution = Varied()
    elif isinstance(spec, Real) or (isinstance(spec, str) and spec[:1] in tuple("0123456789.-")):
        seconds = as_patience(spec, ())
        distribution = Empirical([seconds]) if seconds < np.inf else None
    elif isinstance(spec, str) or hasattr(spec, "rvs") or hasattr(spec, "icdf"):
        try:
            distribution = make_arrivals(spec)
        except LineMatchError as error:
            raise LineMatchError(f"{ADVICE} {error}") from error
    if distribution is not None:
        if not isinstance(distribution, Distribution) or (distribution.dim or 1) > 1:
            raise LineMatchError(ADVICE)
        # A trial draw makes a distribution of negative times fail now.
        draw_patience(distribution, np.random.default_rng(0), TRIALS)
    return distribution


def draw_patience(distribution: Distribution, rng: np.random.Generator, count: int) -> np.ndarray:
    return as_patience(distribution.sample(rng, count), (count,))


def outlasting(
    distribution: Distribution, rng: np.random.Generator, waited: np.ndarray
) -> np.ndarray:
    """Draw the patience of requests that are still there after `waited` seconds."""
    trials = np.r_[np.sort(draw_patience(distribution, rng, TRIALS)), np.inf]
    first = np.searchsorted(trials, waited)
    return trials[rng.integers(first, np.maximum(first + 1, TRIALS))]
