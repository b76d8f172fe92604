"""The types of the public functions' arguments and results, for annotating your own code.

Example:
    >>> from linematch_env import compare
    >>> def best_ratio(agents: AgentsLike, arrivals: ArrivalsLike) -> float:
    ...     return compare(agents, n=4, arrivals=arrivals)["ratio"].min()
    >>> float(best_ratio(["greedy"], [0, 10, 1, 11]))
    10.0
"""

from .envs.single import MatchEnv
from .envs.vector import MatchVectorEnv
from .play.types import Agent, AgentLike, AgentsLike
from .problem.arguments import (
    ArrivalsLike,
    EnvArguments,
    MetricLike,
    PatienceLike,
    RateLike,
    SamplerFunction,
    ViewName,
)

__all__ = [
    "Agent",
    "AgentLike",
    "AgentsLike",
    "ArrivalsLike",
    "EnvArguments",
    "MatchEnv",
    "MatchVectorEnv",
    "MetricLike",
    "PatienceLike",
    "RateLike",
    "SamplerFunction",
    "ViewName",
]
