"""Arrivals that users build from others, which they may give by name."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import LineMatchError
from ..arguments import ArrivalsLike
from .base import Arrivals, Distribution, Draw
from .distributions import Blend
from .drifting import Patterned
from .named import make_arrivals, patterned


def _as_distribution(spec: ArrivalsLike) -> Distribution:
    made = make_arrivals(spec)
    if not isinstance(made, Distribution):
        raise LineMatchError(f"{made.name!r} is not a distribution. For data, use Empirical.")
    return made


class Mixture(Blend):
    """Each request comes from one of `components`, equally likely or by `weights`."""

    def __init__(
        self, components: Sequence[ArrivalsLike], weights: ArrayLike | None = None
    ) -> None:
        if isinstance(components, str) or not np.iterable(components):
            raise LineMatchError(f"A mixture takes a list of distributions, not {components!r}.")
        super().__init__([_as_distribution(component) for component in components], weights)


class Unknown(Arrivals):
    """Unknown i.i.d. arrivals: the draws of `distribution`, which no agent is told."""

    def __init__(self, distribution: ArrivalsLike) -> None:
        self.hidden = _as_distribution(distribution)
        self.name, self.dim = f"unknown {self.hidden.name}", self.hidden.dim

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        return self.hidden.draw(rng, n, episode)


class Drifting(Patterned):
    """A pattern in time over any distribution, such as `Drifting("trend", base, size=3)`.

    Args:
        pattern: `"trend"`, `"walk"`, `"regimes"`, `"cycles"` or `"bursts"`.
        base: A name, a `scipy.stats` object, or an `Empirical` of your data.
        **options: Those of the pattern. Sizes are in spreads of `base`.
    """

    def __init__(self, pattern: str, base: ArrivalsLike = "normal", **options: float) -> None:
        # `patterned` checks the options and divides them between the pattern and its base.
        vars(self).update(vars(patterned(pattern, options, base)))
