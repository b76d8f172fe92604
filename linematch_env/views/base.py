"""What all views have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, get_args

import numpy as np
from gymnasium import spaces

from ..engine.jit import inlined
from ..problem.arguments import ViewName
from ..problem.definition import Problem
from ..support.errors import LineMatchError

VIEW_NAMES: tuple[str, ...] = get_args(ViewName)
ILLEGAL = -2  # in place of a partner's id
ALL = slice(None)  # in place of one row of a batch
# A dict of arrays in the pool view, and else one array. A batch has a further first axis.
Observation = Any


class Buffers(Protocol):
    """A view's *observation buffers*: a named tuple of arrays, with a row for each game."""

    @property
    def choices(self) -> np.ndarray:
        """`choices[row, action]` is the id of the partner that it picks, or WAIT or ILLEGAL."""


Observe = Callable[[Any, Any, int], object]  # observe(game, buffers, row)
FinishRows = Callable[[Any, int, int], None]  # finish(buffers, first, stop)


@inlined
def _leave_as_it_is(buffers: Buffers, first: int, stop: int) -> None:
    pass


class View(ABC):
    """Turns games into observations, and says whom each action stands for.

    Compiled code writes the observations into buffers, with `observe` and then `finish`. The
    methods below copy them out, and check those that come back from users.

    Attributes:
        name: What `view=` calls it.
        needs_past: Whether the games must keep all their arrivals in sorted order.
        is_countdown: Whether `remaining_in` counts down. If not, it tells only that play goes on.
        bytes_per_request: The memory that it takes, in each game.
    """

    name: ClassVar[str]
    needs_past: ClassVar[bool]
    is_countdown: ClassVar[bool] = True
    bytes_per_request: int
    observation_space: spaces.Space[Any]
    action_space: spaces.Discrete

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    @abstractmethod
    def observe(self) -> Observe:
        """The compiled `observe(game, buffers, row)`, which fills one row of the buffers."""

    @property
    def finish(self) -> FinishRows:
        """The compiled `finish(buffers, first, stop)`, for work that is quicker on several rows."""
        return _leave_as_it_is

    @abstractmethod
    def new_buffers(self, count: int) -> Any:
        """Return blank buffers for `count` games."""

    def new_screen(self, count: int) -> Any:
        """The earlier name of `new_buffers`."""
        return self.new_buffers(count)

    def copy_buffers(self, buffers: Any) -> Any:
        return buffers._make([part.copy() for part in buffers])

    @abstractmethod
    def window(self, buffers: Any, rows: int | slice) -> Observation:
        """Return an observation or a batch without copying: its arrays are views of the buffers.

        It leaves out any part that only repeats what the others tell, such as the mask.
        """

    def whole(self, buffers: Any, rows: int | slice) -> Observation:
        """Like `window`, with every part."""
        return self.window(buffers, rows)

    @abstractmethod
    def copied(self, whole: Observation) -> Observation:
        """Return what `whole` gave, in fresh arrays."""

    def copy(self, buffers: Any, rows: int | slice) -> Observation:
        """Return an observation or a batch in fresh arrays."""
        return self.copied(self.whole(buffers, rows))

    @abstractmethod
    def is_same(self, observation: Observation, window: Observation) -> bool:
        """Compare bit for bit. This runs at every `act`, and may raise over a foreign object."""

    @abstractmethod
    def checked(self, observation: object) -> Observation:
        """Return a user's observation or batch in this view's own types, if it has its shape."""

    def check_raw(self, observations: Observation) -> None:  # noqa: B027
        """Refuse checked observations that plainly are not as the env gave them."""

    @abstractmethod
    def could_have_shown(self, observations: Observation) -> bool:
        """Return whether a batch keeps the view's own rules, which most changes would break."""

    @abstractmethod
    def masks_of(self, observations: Observation) -> np.ndarray:
        """Recover the legal actions from a batch."""

    @abstractmethod
    def remaining_in(self, observations: Observation) -> np.ndarray:
        """Read the requests left from a batch, to about six digits."""

    @abstractmethod
    def starts_of(self, observations: Observation) -> np.ndarray:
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
        part = given
        if not (given.dtype == space.dtype and given.flags.c_contiguous):
            with np.errstate(all="ignore"):
                part = np.ascontiguousarray(given, space.dtype)
        if part.dtype.kind == "f":  # counting takes a third of the time of `all`
            is_sound = np.count_nonzero(np.isfinite(part)) == part.size
        else:
            is_sound = part is given or bool((part == given).all())
        if not is_sound:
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
