"""An agent's link to the env that `make_agent` was given."""

import weakref
from collections.abc import Sequence
from typing import Any, Self

from ..envs.base import BaseEnv
from ..envs.simulator import Simulator
from ..envs.wrapper_stack import core_among, layers_of


class EnvLink:
    """Refers to an agent's own envs, without keeping them alive. A pickled link has none.

    Args:
        envs: One single or native batched env; or the envs inside a vector env of another kind.
        is_remote: Whether the envs are in other processes, so that none in this one is theirs.
    """

    def __init__(self, envs: Sequence[BaseEnv] = (), is_remote: bool = False) -> None:
        self._envs, self.is_remote = [weakref.ref(env) for env in envs], is_remote

    @classmethod
    def to(cls, env: object) -> Self:
        """Return the link to all LineMatch envs that lie under `env` and its wrappers."""
        if hasattr(getattr(env, "unwrapped", env), "processes"):
            return cls(is_remote=True)
        lists = (vars(layer)["envs"] for layer in layers_of(env) if "envs" in vars(layer))
        cores = map(core_among, next(lists, [env]))
        return cls([core for core in cores if core is not None])

    def simulators(self) -> list[Simulator[Any]]:
        """Return the envs' present simulators, which change with arguments such as n."""
        return [env.simulator for each in self._envs if (env := each()) is not None]

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[()]]:
        return type(self), ()
