"""What the two views have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from ..engine.jit import inlined
from ..problem.definition import Problem
from ..support.errors import LineMatchError

ILLEGAL = -2  # in place of a partner's id
ALL = slice(None)


@inlined
def _leave_as_it_is(buffers: Any, first: int, stop: int) -> None:
    pass


class View(ABC):
    """Turns games into observations, and says whom each action stands for.

    `observe(game, buffers, row)` is compiled. It fills one row of the *buffers*, a tuple of
    buffers whose `choices[row, action]` is a partner's id, WAIT or ILLEGAL. Then
    `finish(buffers, first, stop)` does what is quicker for several rows at once.
    """

    name: ClassVar[str]
    needs_past: ClassVar[bool]
    is_countdown: ClassVar[bool] = True  # if not, `remaining_in` tells only that an episode goes on
    bytes_per_request: int  # of memory, for each game
    observation_space: spaces.Space[Any]
    action_space: spaces.Discrete

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    @abstractmethod
    def observe(self) -> Callable[..., Any]: ...

    @property
    def finish(self) -> Callable[..., None]:
        return _leave_as_it_is

    @abstractmethod
    def new_buffers(self, count: int) -> Any: ...

    @abstractmethod
    def window(self, buffers: Any, rows: int | slice) -> Any:
        """Return an observation, or a batch, whose arrays look into the buffers."""

    @abstractmethod
    def is_same(self, observation: Any, window: Any) -> bool:
        """Compare bit for bit. This runs at every `act`, and may raise over a foreign object."""

    def whole(self, buffers: Any, rows: int | slice) -> Any:
        """Like `window`, with any parts that only repeat what the others tell."""
        return self.window(buffers, rows)

    @abstractmethod
    def copied(self, whole: Any) -> Any: ...

    def copy(self, buffers: Any, rows: int | slice) -> Any:
        """Return an observation, or a batch, in fresh arrays."""
        return self.copied(self.whole(buffers, rows))

    @abstractmethod
    def checked(self, observation: Any) -> Any:
        """Return a user's observation or batch in this view's own types, if it has its shape."""

    def check_raw(self, observations: Any) -> None:  # noqa: B027
        """Refuse checked observations that plainly are not as the env gave them."""

    @abstractmethod
    def could_have_shown(self, observations: Any) -> bool:
        """Whether a batch keeps the view's own rules, which most changes to it would break."""

    @abstractmethod
    def masks_of(self, observations: Any) -> np.ndarray:
        """Recover the legal actions from a batch."""

    @abstractmethod
    def remaining_in(self, observations: Any) -> np.ndarray:
        """Read the requests left from a batch, to about six digits."""

    @abstractmethod
    def starts_of(self, observations: Any) -> np.ndarray:
        """Tell which rows of a batch are the first of their episode."""

    def _new_choices(self, count: int) -> np.ndarray:
        return np.full((count, int(self.action_space.n)), ILLEGAL, np.int32)

    def _as_part(self, values: Any, space: Any, what: str) -> np.ndarray:
        try:
            given = np.asarray(values)
        except (TypeError, ValueError, RuntimeError):
            given = np.array(None)
        if given.dtype.kind not in "biuf":
            raise LineMatchError(f"{what} must be an array of numbers, not {values!r:.80}.")
        if space.shape not in (given.shape, given.shape[1:]) or not given.size:
            raise LineMatchError(
                f"{what} has shape {given.shape}, not {space.shape}, so it is from another env "
                f"than {self.problem.label} and the {self.name} view. "
                "Call make_agent with that env."
            )
        with np.errstate(all="ignore"):
            part = np.ascontiguousarray(given, space.dtype)
        if not (np.isfinite(part) if part.dtype.kind == "f" else part == given).all():
            kind = "finite" if part.dtype.kind == "f" else "small whole"
            raise LineMatchError(f"{what} must hold {kind} numbers.")
        return part


def changed_observation() -> LineMatchError:
    return LineMatchError(
        "This agent takes observations as the env gives them, and this one has negative features, "
        "as after StandardiseObservation or VecNormalize. Pass those of the unwrapped env. To "
        "score a policy under wrappers, use linematch_env.Evaluation."
    )


def family_of(observation: Any) -> str:
    """Tell the pool view from the others, which share the nearest view's actions."""
    if isinstance(observation, tuple):
        raise LineMatchError("Pass the observation alone: observation, info = env.reset().")
    return "pool" if hasattr(observation, "keys") else "nearest"


def leading_part(observation: Any) -> Any:
    """Return an array of either view that has one axis, or two in a batch."""
    return observation["request"] if hasattr(observation, "keys") else observation


def batch_size(observation: Any) -> int | None:
    """Count the rows of a batch of either view. One observation gives None."""
    try:
        shape = np.shape(leading_part(observation))
    except (KeyError, ValueError, TypeError):  # whoever reads it will say what is wrong
        return None
    return shape[0] if len(shape) == 2 else None


def row_of(observations: Any, row: int | None) -> Any:
    """Take one observation from a batch; or, with None, make a batch of one."""
    if hasattr(observations, "keys"):
        return {key: values[row] for key, values in observations.items()}
    return observations[row]
