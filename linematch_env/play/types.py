"""What an agent is, and what may be given in place of one, as types for editors and mypy."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypedDict

import gymnasium


class Agent(Protocol):
    """What `make_agent` returns, and the plainest thing to give `compare`.

    Example:
        >>> class NeverWaits:
        ...     def reset(self, seed: int | None = None) -> None: ...
        ...     def act(self, observation: Any) -> int:
        ...         return int(observation["pool_size"][0] > 0)
        >>> agent: Agent = NeverWaits()
    """

    def reset(self, seed: int | None = None) -> None:
        """Begin an episode. The seed fixes the agent's own random choices."""

    def act(self, observation: Any, /) -> Any:
        """Return the action for an observation, or an array of them for a batch."""


class SupportsAct(Protocol):
    """An object with `act`, which may lack `reset`, or may be marked as `batched`."""

    @property
    def act(self) -> Callable[..., object]: ...


class SupportsPredict(Protocol):
    """A Stable-Baselines3 model."""

    @property
    def predict(self) -> Callable[..., object]: ...


class SupportsGetAttr(Protocol):
    """A Stable-Baselines3 `VecEnv`."""

    @property
    def get_attr(self) -> Callable[..., object]: ...


# A name with options, or a run's folder.
AgentName = str | os.PathLike[str]
# The callables are functions of the observation, torch modules, and classes that are to be built.
AgentLike = AgentName | SupportsAct | SupportsPredict | Callable[..., object]
# One, several, or several by label. A list under one label holds one method's training seeds.
AgentsLike = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike | Sequence[AgentLike]]
EnvLike = gymnasium.Env[Any, Any] | gymnasium.vector.VectorEnv | SupportsGetAttr


class AgentOptions(TypedDict, total=False):
    """The options of all built-in agents. docs/baselines.md says which takes which."""

    beta: int | None
    constants: str
    find_initial_buckets: Callable[..., object]
    t0: int | None
    one_sided: str | None
    version: int | None
    c: float | None
    haste: float | None
    growth: float | None
    dimension: int | None
    gap: float | None
    widening: float | None
    cap: float | None
    step: float
    steps: str | Mapping[Any, float] | None
    interpolate: int
    wait_of: str | None
    partner: str
    factor: float | None
    quits: int | None
    period: float
    crowd: int
    tick: float | None
    last_call: int | str | None
    worthwhile: int | None
