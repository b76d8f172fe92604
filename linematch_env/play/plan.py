"""A compiled agent's memory, and the work that it leaves to Python.

A *label* is a value that Python works out for a request before its turn, such as its quantile, and
that `decide` then reads. Labels are kept for `WINDOW` steps at a time, so that a long episode needs
no more memory for them than a short one.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from ..engine.any_game import AnyGames
from ..engine.jit import inlined
from ..engine.state import Games
from ..problem.definition import MAX_N

WINDOW = 1 << 18  # the most steps that a plan is asked to prepare at once


class Plan:
    """An agent's memory for a batch of games, which `CompiledAgent.plan` returns.

    Subclass it only if some of the agent's work must be done in Python.

    Args:
        state: What `decide` receives as its first argument: a number, an array, or a tuple or named
            tuple of these. Change its arrays in place, and never replace it.

    Example:
        >>> from linematch_env import compare, toolkit
        >>> @toolkit.inlined
        ... def decide(limit, row, game):
        ...     slot = toolkit.nearest_slot(game)
        ...     is_near = toolkit.distance_at(game, slot) <= limit
        ...     return toolkit.partner_at(game, slot) if is_near else toolkit.WAIT
        >>> class WithinTwo(toolkit.CompiledAgent):
        ...     decision = property(lambda self: decide)
        ...     def plan(self, games, seeds):
        ...         return Plan(2.0)
        >>> compare(WithinTwo, n=4, arrivals=[0, 10, 1, 11])["mean_cost"].tolist()
        [2.0]
    """

    def __init__(self, state: Any) -> None:
        self.state = state

    def prepare(self, rows: np.ndarray, start: int, stop: int) -> int:
        """Do Python's work for the coming steps of the paper's game. By default there is none.

        This may read the requests before `stop`, but what it works out for one of them may depend
        only on that one and on those before it.

        Args:
            rows: The indices of the games to get ready.
            start: The step that they are about to play.
            stop: The step before which their requests are known.

        Returns:
            The first step that is not ready, which must be after `start`. It is called again at
            that step, if not sooner.

        Example:
            >>> class Signs(Plan):
            ...     def __init__(self, games):
            ...         super().__init__(new_labels(games, np.float64))
            ...         self.requests = games.requests
            ...     def prepare(self, rows, start, stop):
            ...         signs = np.sign(self.requests[rows, start:stop, 0])
            ...         write_labels(self.state, rows, start, signs)
            ...         return stop
        """
        return MAX_N

    def catch_up(self, rows: np.ndarray) -> None:
        """Bring the memory up to date with moves that `decide` has not seen, in the paper's game.

        It is called when a new episode has begun, or somebody else has moved. If a plan does not
        override it, its arrays are set back to those of a new plan when an episode begins.

        Args:
            rows: The indices of the games where that has happened.

        Example:
            >>> class Counts(Plan):
            ...     def catch_up(self, rows):
            ...         self.state[rows] = 0
            >>> plan = Counts(np.array([3, 4]))
            >>> plan.catch_up(np.array([1]))
            >>> plan.state.tolist()
            [3, 0]
        """

    def answer(self, row: int) -> None:
        """In a queue, do the work that `decide` has asked for by returning ASK.

        Leave the result in `state`. `decide` is then called again for the same turn.

        Args:
            row: The index of the queue that asks.

        Example:
            >>> class Solver(Plan):
            ...     def answer(self, row):
            ...         self.state[row] = 7  # such as the partner that SciPy has found
            >>> plan = Solver(np.array([-1, -1]))
            >>> plan.answer(0)
            >>> plan.state.tolist()
            [7, -1]
        """
        raise NotImplementedError("decide returned ASK, but the agent's plan has no `answer`.")


class _Planner(Protocol):
    """A compiled agent, as far as this module needs one."""

    def plan(self, games: Any, seeds: np.ndarray) -> Plan: ...


def renew_memory(
    agent: _Planner, plan: Plan, games: AnyGames, seeds: np.ndarray, rows: np.ndarray
) -> None:
    """Give rows where an episode begins the memory of a new plan, as whole episodes have.

    A plan with a `catch_up` of its own does that itself. If only some rows begin, this reaches the
    arrays that have a row for each game.
    """
    arrays = [each for each in _arrays_in(plan.state) if each is not seeds]
    if type(plan).catch_up is not Plan.catch_up or not (arrays and len(rows)):
        return
    fresh = [each for each in _arrays_in(agent.plan(games, seeds).state) if each is not seeds]
    for old, new in zip(arrays, fresh, strict=True):
        if old is new or not old.flags.writeable:
            continue
        if len(rows) == len(seeds):
            old[...] = new
        elif old.shape[:1] == seeds.shape:
            old[rows] = new[rows]


def _arrays_in(state: object) -> list[np.ndarray]:
    """Return the arrays in a plan's state, however deep its tuples are nested."""
    if isinstance(state, tuple):
        return [array for part in state for array in _arrays_in(part)]
    return [state] if isinstance(state, np.ndarray) else []


def horizon(games: Games, start: int) -> int:
    """Return the step up to which a plan may be asked to prepare."""
    return min((start // WINDOW + 1) * WINDOW, games.n)


def new_labels(games: Games, dtype: DTypeLike) -> np.ndarray:
    """Make room for a *label* for each request: a value that `Plan.prepare` works out in Python.

    Args:
        games: The batch that `plan` has received.
        dtype: The labels' type.

    Returns:
        An array of zeros with a row for each game. Put it in the plan's state, and use it only
        through `write_labels` and `label_at`, as a long episode reuses its columns.

    Example:
        >>> from linematch_env.engine.state import blank_games
        >>> from linematch_env.toolkit import Problem
        >>> games = blank_games(Problem(n=4), count=3, keeps_past=False)
        >>> new_labels(games, np.float64).shape
        (3, 4)
    """
    return np.zeros((len(games.status), min(games.n, WINDOW)), dtype)


def write_labels(labels: np.ndarray, rows: np.ndarray, start: int, values: np.ndarray) -> None:
    """Store the labels of consecutive requests, from within `Plan.prepare`.

    Args:
        labels: What `new_labels` has returned.
        rows, start: As `prepare` has received them.
        values: Of shape (len(rows), count), for the requests from `start` on. They must not go
            beyond the `stop` of `prepare`.

    Example:
        >>> labels = np.zeros((1, 4))
        >>> write_labels(labels, np.array([0]), 1, np.array([[0.5, 0.25]]))
        >>> labels.tolist()
        [[0.0, 0.5, 0.25, 0.0]]
    """
    labels[rows, start % WINDOW : start % WINDOW + values.shape[1]] = values


@inlined
def label_at(labels: np.ndarray, row: int, t: int) -> Any:
    """Read the label of a request, from within `decide`.

    Args:
        labels: What `new_labels` has returned.
        row: The game's row, as `decide` has received it.
        t: The request's id, usually `game.status.t`. In an episode of more than 262,144 requests,
            the labels of earlier ones may have been overwritten.

    Returns:
        What `write_labels` has stored for it.

    Example:
        >>> label_at(np.array([[0.0, 0.5, 0.25, 0.0]]), 0, 2)
        0.25
    """
    return labels[np.uint64(row), np.uint64(t) % np.uint64(WINDOW)]
