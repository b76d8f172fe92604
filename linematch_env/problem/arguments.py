"""The types of the arguments that say what is played. docs/environments.md explains the values."""

import os
from collections.abc import Callable, Sequence, Sized
from typing import Literal, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .arrivals.base import Arrivals
from .costs import MetricLike as MetricLike
from .queue.clocks import Clock
from .queue.restricting import AcceptsLike, AvoidLike, GroupsLike, PlayersLike


class SamplerFunction(Protocol):
    """A function that draws the n locations of one episode, using only the generator given."""

    def __call__(self, rng: np.random.Generator, n: int, /) -> ArrayLike: ...


class ScipyDistribution(Protocol):
    """A classic distribution of `scipy.stats`, such as `beta(2, 5)`."""

    @property
    def rvs(self) -> object: ...


class ScipyRandomVariable(Protocol):
    """A distribution of SciPy's newer kind, such as `Normal(mu=0, sigma=1)`."""

    @property
    def icdf(self) -> object: ...


ViewName = Literal["pool", "nearest", "timed"]
# A name such as "beta:a=2,b=5", a distribution, a function, a file, or data such as an array.
ArrivalsLike = (
    str
    | Arrivals
    | ScipyDistribution
    | ScipyRandomVariable
    | SamplerFunction
    | os.PathLike[str]
    | Sized
)
# The name of an order, or each request's side. A queue also takes the share of side 1.
SidesLike = str | float | np.ndarray | Sequence[int]
# Arrivals a second; those rates over a day, as a list or a function of the second; or a name.
RateLike = float | str | np.ndarray | Sequence[float] | Callable[[float], float] | Clock
# Seconds, or their distribution.
PatienceLike = float | str | Arrivals | ScipyDistribution | ScipyRandomVariable


class QueueArguments(TypedDict, total=False):
    """The keywords that only a queue takes. None leaves the default."""

    rate: RateLike | None
    timeout: float | None
    patience: PatienceLike | None
    loss_cost: float | None
    max_distance: float | None
    tick: float | None
    pool_limit: int | None
    group: GroupsLike | None
    accepts: AcceptsLike | None
    avoid: AvoidLike | None
    player: PlayersLike | None


class FixedArguments(QueueArguments, total=False):
    """The keywords that all tables of one comparison share."""

    sides: SidesLike | None
    metric: MetricLike | None
    dim: int | None


class RuleArguments(FixedArguments, total=False):
    """The keywords of a scenario, apart from `n` and `arrivals`."""

    wait_cost: float | None


class ScenarioArguments(RuleArguments, total=False):
    """All keywords that say what is played."""

    n: int | None
    arrivals: ArrivalsLike | None


class EnvArguments(ScenarioArguments, total=False):
    """The keywords of an env, which `MatchEnv` explains."""

    view: ViewName
    illegal_action: Literal["repair", "raise"]
    optimum: bool
    render_mode: str | None


QUEUE_ARGUMENTS = tuple(QueueArguments.__annotations__)
