"""A game of the paper whose requests are given one at a time."""

import numpy as np

from ..engine.past import withdraw
from ..engine.rollout import end_first_turn, illegal_partner, play_moves
from ..engine.state import WAIT, Games
from ..problem.definition import Problem
from ..variants.paper import PAPER
from .simulator import Simulator


class LiveGame(Simulator[Games]):
    """A simulator with one game and no future, for `Matchmaker` and for shadow envs.

    Each step is `admit`, which shows a request, and then `end_turn`.
    """

    def __init__(self, problem: Problem, view: str, is_private: bool = False) -> None:
        super().__init__(PAPER, problem, view, is_live=True, is_private=is_private)

    @property
    def t(self) -> int:
        """The number of turns that have ended."""
        return int(self.games.status["t"][0])

    def admit(self, location: np.ndarray | float, side: int) -> None:
        """Begin the turn of a checked request. It replaces one whose turn was never ended."""
        withdraw(self.games)
        t = self.t
        self.games.requests[0, t], self.games.sides[0, t : t + 1] = location, side
        self.show_next()

    def end_turn(self, partner: int) -> None:
        """Match the current request, or let it WAIT. A forced match goes to the nearest."""
        if not end_first_turn(self.games, partner):
            raise illegal_partner()

    def partner_for(self, action: object) -> int:
        """Return the id that an action stands for. An illegal action gives WAIT."""
        return max(int(self.buffers.choices[0, self.checked_action(action)]), WAIT)

    def replay(self, requests: np.ndarray, sides: np.ndarray, partners: np.ndarray) -> None:
        """Bring a new game to the turn of the last of `requests`, by these moves for the others."""
        t = len(partners)
        self.games.requests[0, :t] = requests[:t]
        if self.problem.bipartite:
            self.games.sides[0, :t] = sides[:t]
        play_moves(self.games, partners)
        self.admit(requests[t], sides[t] if self.problem.bipartite else 0)
