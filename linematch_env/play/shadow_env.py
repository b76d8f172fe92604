"""Shadow envs: games of an agent's own, for pool-view observations whose env is out of reach.

That env may be in another process, or the observations may be a recording. A shadow env makes the
move that leads from each observation to the next, so it has the episode's whole past.
"""

from typing import Any, NamedTuple

import numpy as np

from ..engine.state import WAIT, Games
from ..envs.live_game import LiveGame
from ..envs.simulator import Simulator
from ..problem.definition import Problem
from ..support.errors import LineMatchError
from .binding import Binding, GameBinding

Observation = dict[str, np.ndarray]


class Move(NamedTuple):
    """An agent's choice of `action`, at `step` of one game of a simulator."""

    simulator: Simulator[Games]
    row: int
    step: int
    action: int


def last_move_of(binding: Binding[Any] | None) -> Move | None:
    """Return an agent's last move in a single game, if that episode is still there."""
    if not isinstance(binding, GameBinding) or not isinstance(row := binding.rows, int):
        return None
    last = binding.last_decisions[row]
    if last["stamp"] != binding.simulator.games.status["stamp"][row] or last["action"] < 0:
        return None
    return Move(binding.simulator, row, int(last["step"]), int(last["action"]))


def follow(problem: Problem, observation: Observation, last: Move) -> LiveGame | None:
    """Return a shadow env that has gone on from the last move's turn to `observation`.

    The agent's action may have been overruled. If no action leads there, this gives None.
    """
    origin, row, t, action = last
    if _step_of(problem, observation) != t + 1:
        return None
    if isinstance(origin, LiveGame) and origin.is_private:
        simulator = origin
        if simulator.t != t:
            return None
    else:  # an env's game is not ours to move, so its past is played again
        games = origin.games
        earlier = np.where(games.partners[row, :t] < np.arange(t), games.partners[row, :t], WAIT)
        simulator = _replayed(problem, games.requests[row, : t + 1], games.sides[row], earlier)
    before = _entries(simulator.view.copy(simulator.buffers, 0))
    after, legal = _entries(observation), simulator.masks()[0]
    if abs(len(after) - len(before)) != 1:
        return None
    if len(after) > len(before):
        action = 0
    else:
        differing = np.flatnonzero((before[:-1] != after).any(axis=1))
        gone = before[differing[0] if len(differing) else -1]
        # Off the line, equal requests may stand anywhere in the pool.
        alike = 1 + np.flatnonzero((before == gone).all(axis=1))
        fitting = [i for i in alike.tolist() if np.array_equal(np.delete(before, i - 1, 0), after)]
        if not fitting:
            return None
        action = action if action in fitting else fitting[-1]
    if not legal[action]:
        return None
    simulator.end_turn(simulator.partner_for(action))
    simulator.admit(observation["request"], _side_of(observation))
    return simulator if simulator.shows(observation, 0) else None


def rebuild(problem: Problem, observation: Observation) -> LiveGame:
    """Make a game that shows `observation`. Pairs that were never seen sit on those that wait."""
    t, entries = _step_of(problem, observation), _entries(observation)
    known = np.vstack([entries, np.r_[observation["request"], _side_of(observation)]])
    gone = np.arange(t - len(entries))
    unseen = known[gone // 2 % len(known)]
    unseen[:, -1] = gone % 2
    everyone = np.vstack([unseen, known])
    partners = np.r_[np.where(gone % 2, gone - 1, WAIT), np.full(len(entries), WAIT)]
    simulator = _replayed(problem, everyone[:, :-1], everyone[:, -1], partners)
    if not simulator.shows(observation, 0):
        raise LineMatchError(
            "The observation's pool is not in the env's order: sorted on the line, and side 0 "
            "first among equals."
        )
    return simulator


def _replayed(
    problem: Problem, requests: np.ndarray, sides: np.ndarray, partners: np.ndarray
) -> LiveGame:
    simulator = LiveGame(problem, "pool", is_private=True)
    simulator.replay(requests, sides[: len(requests)], partners)
    return simulator


def _side_of(observation: Observation) -> int:
    return observation["side"].item() if "side" in observation else 0


def _entries(observation: Observation) -> np.ndarray:
    """List those who wait, as rows of their coordinates and their side."""
    size, pool = observation["pool_size"].item(), observation["pool"]
    sides = observation.get("pool_sides", np.zeros(len(pool)))
    return np.column_stack([pool[:size], sides[:size]])


def _step_of(problem: Problem, observation: Observation) -> int:
    """Return the observation's step, once it is sure that the rules could have led to it."""
    left, size = observation["remaining"].item(), observation["pool_size"].item()
    t = problem.n - left
    if left == size == 0:
        raise LineMatchError("The episode has ended: there is no request to act on.")
    if not 0 <= size <= min(t, left) or (t - size) % 2:
        raise LineMatchError(
            f"With n = {problem.n}, it cannot be that {size} wait and {left} requests remain."
        )
    problem.metric.check(observation["request"])
    if size:
        problem.metric.check(observation["pool"][:size].reshape(size, -1))
    if problem.bipartite:
        ones = int(observation["pool_sides"][:size].sum()) + _side_of(observation)
        if max(ones, size + 1 - ones) + (t - size) // 2 > problem.n // 2:
            raise LineMatchError(f"The observation has more than n/2 = {problem.n // 2} on a side.")
    # Stale numbers in the padding change nothing, so they are no reason to lose track.
    for key in {"pool", "pool_sides"} & observation.keys():
        observation[key] = observation[key].copy()
        observation[key][size:] = 0
    return t
