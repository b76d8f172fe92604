"""A compiled agent's memory, and the work that it leaves to Python."""

from typing import Any

import numpy as np

from ..engine.jit import inlined
from ..engine.state import Games
from ..problem.definition import MAX_N

WINDOW = 1 << 18  # the most steps that a plan is asked to prepare at once


class Plan:
    """An agent's memory for a batch of games.

    `state` is what its `decide` receives. Change its arrays in place, and never replace it.
    """

    def __init__(self, state: Any) -> None:
        self.state = state

    def prepare(self, rows: np.ndarray, start: int, stop: int) -> int:
        """Get `rows` ready for the steps from `start`. Return the step at which to ask again.

        This may read the requests before `stop`, but what it works out for one of them may depend
        only on that one and on those before it.
        """
        return MAX_N

    def catch_up(self, rows: np.ndarray) -> None:
        """Forget `rows`: a new episode has begun there, or others have made moves."""

    def answer(self, row: int) -> None:
        """In a queue: do what `decide` has asked for by returning ASK. It is then called again."""
        raise NotImplementedError("decide returned ASK, but the agent's plan has no `answer`.")


def renew_memory(agent: Any, plan: Plan, games: Any, seeds: np.ndarray, rows: np.ndarray) -> None:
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


def _arrays_in(state: Any) -> list[np.ndarray]:
    if isinstance(state, tuple):
        return [array for part in state for array in _arrays_in(part)]
    return [state] if isinstance(state, np.ndarray) else []


def horizon(games: Games, start: int) -> int:
    """Return the step up to which a plan may be asked to prepare."""
    return min((start // WINDOW + 1) * WINDOW, games.n)


def new_labels(games: Games, dtype: Any) -> np.ndarray:
    """Make room for a value for each request that `prepare` may be asked about."""
    return np.zeros((len(games.status), min(games.n, WINDOW)), dtype)


def write_labels(labels: np.ndarray, rows: np.ndarray, start: int, values: np.ndarray) -> None:
    labels[rows, start % WINDOW : start % WINDOW + values.shape[1]] = values


@inlined
def label_at(labels: np.ndarray, row: int, t: int) -> Any:
    return labels[np.uint64(row), np.uint64(t) % np.uint64(WINDOW)]
