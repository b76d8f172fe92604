"""Arrivals that users build from others, which they may give by name."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import LineMatchError
from ..arguments import ArrivalsLike
from .base import Arrivals, Distribution, Draw, check_unrestricted
from .distributions import Blend
from .drifting import Patterned
from .named import make_arrivals, patterned


def _as_distribution(spec: ArrivalsLike, whole: str) -> Distribution:
    made = make_arrivals(spec)
    check_unrestricted(made, whole)
    if not isinstance(made, Distribution):
        raise LineMatchError(f"{made.name!r} is not a distribution. For data, use Empirical.")
    return made


class Mixture(Blend):
    """A distribution in which each request comes from one of several others, chosen at random.

    Args:
        components: The distributions, all of one dimension. Each is a name such as
            `"normal:loc=5"`, a `scipy.stats` object, or a `Distribution` such as an `Empirical`.
        weights: How likely each is, in proportion. By default they are equally likely.

    Example:
        >>> two_groups = Mixture(["uniform", "uniform:low=9,high=10"], weights=[3, 1])
        >>> two_groups.cdf(np.array([5.0]))
        array([0.75])
    """

    def __init__(
        self, components: Sequence[ArrivalsLike], weights: ArrayLike | None = None
    ) -> None:
        if isinstance(components, str) or not np.iterable(components):
            raise LineMatchError(f"A mixture takes a list of distributions, not {components!r}.")
        super().__init__([_as_distribution(each, "Mixture") for each in components], weights)


class Unknown(Arrivals):
    """Independent draws from a distribution that no agent is told: the "unknown i.i.d." model.

    Args:
        distribution: A name such as `"normal"`, a `scipy.stats` object, or a `Distribution`.

    Example:
        >>> from linematch_env import make_env
        >>> env = make_env(arrivals=Unknown("normal"), n=4)
        >>> env.unwrapped.scenario.distribution is None
        True
    """

    def __init__(self, distribution: ArrivalsLike) -> None:
        self.hidden = _as_distribution(distribution, "Unknown")
        self.name, self.dim = f"unknown {self.hidden.name}", self.hidden.dim

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Return `n` draws of the hidden distribution, and None for their sides."""
        return self.hidden.draw(rng, n, episode)


class Drifting(Patterned):
    """Arrivals whose distribution moves in the course of an episode. No agent is told how.

    Args:
        pattern: How it moves: `"trend"`, `"walk"`, `"regimes"`, `"cycles"` or `"bursts"`.
        base: The distribution that moves: a name, a `scipy.stats` object, or an `Empirical` of your
            data.
        **options: The pattern's constants. `trend` takes `size`; `walk` takes `step` and `jitter`;
            `regimes` takes `count` and `size`; `cycles` takes `count`, `size` and `phase`; and
            `bursts` takes `length`, `width` and `share`. Distances are in spreads of `base`, which
            for a normal are standard deviations. If `base` is a bare name, it gets any other
            options.

    Example:
        >>> rising = Drifting("trend", "normal", size=100)
        >>> locations, sides = rising.draw(np.random.default_rng(0), n=3, episode=0)
        >>> locations.round(-1)
        array([  0.,  50., 100.])
    """

    def __init__(self, pattern: str, base: ArrivalsLike = "normal", **options: float) -> None:
        # `patterned` checks the options and divides them between the pattern and its base.
        vars(self).update(vars(patterned(pattern, options, base)))
