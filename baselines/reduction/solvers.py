"""The reduction with the one-sided algorithms that call a solver at every step."""

import copy
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Self

import numpy as np

from linematch_env import UnsupportedError
from linematch_env.toolkit import (
    Distribution,
    Metric,
    PoolView,
    Problem,
    agent_generator,
    check_integer,
    kernel,
)

from .transport import transport

SAMPLES_PER_SERVER = 8  # how finely fair-bias discretises a continuous distribution
MAX_ATOMS = 5000  # beyond this, a discrete one is sampled too
TIE_BREAK = 1e-7
TINY_SHARE = 1e-10  # of the greatest cost; the solvers' rounding is near 1e-13 of it


def _keys(locations: np.ndarray) -> list[bytes]:
    """Return each row's bytes, by which a server is known from step to step."""
    rows = np.ascontiguousarray(locations)
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()


@kernel
def _break_ties(costs: np.ndarray, greatest: float) -> bool:
    """On paths and trees many plans cost the least. Favour short moves, as a quantile map does.

    Returns:
        Whether any cost is tiny beside the greatest, and not 0.
    """
    is_any_tiny = False
    for index in range(len(costs)):
        share = costs[index] / greatest
        costs[index] = share + TIE_BREAK * (share * share)
        is_any_tiny |= 0 < share < TINY_SHARE
    return is_any_tiny


def transport_costs(metric: Metric, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the costs as shares of the greatest, or refuse them if rounding would decide."""
    costs = np.ascontiguousarray(metric.between(sources[:, None], targets))
    greatest = costs.max() or 1.0
    if _break_ties(costs.reshape(-1), greatest):
        shortest = np.quantile(costs.min(axis=0, where=costs > 0, initial=1.0), 0.25)
        if shortest < TINY_SHARE:
            raise UnsupportedError(
                f"fair-bias cannot weigh costs of {shortest * greatest:.3g} beside one of "
                f"{greatest:.3g}. Lower the greatest costs, or use one_sided=nearest."
            )
    return costs


class OneSided(ABC):
    """An online algorithm that gives each arriving request one of a fixed set of servers.

    The servers are the requests of the first half, as rows of coordinates. Each is used once.
    """

    def __init__(
        self,
        metric: Metric,
        distribution: Distribution,
        servers: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.metric = metric
        self.distribution = distribution
        self.servers = servers
        self.rng = rng
        self.stock = Counter(_keys(servers))

    @abstractmethod
    def serve(self, request: np.ndarray, free: np.ndarray) -> int:
        """Return the row of `free` that takes the request."""

    def has_all(self, wanted: Counter[bytes]) -> bool:
        """Return whether these are among its servers. The first test is only quicker."""
        return wanted.items() <= self.stock.items() or wanted <= self.stock

    def _among_draws(self, request: np.ndarray, count: int) -> tuple[np.ndarray, int]:
        """Return `count` locations, all drawn but the request, and the request's place.

        That place is random, so that a solver's tie-breaks cannot favour it.
        """
        place = int(self.rng.integers(count))
        drawn = self.metric.locations(self.distribution.sample(self.rng, count - 1), "The draws")
        return np.concatenate([drawn[:place], request[None], drawn[place:]]), place


class Soar(OneSided):
    """The algorithm SOAR (simulate, optimise, assign, repeat).

    It draws the requests yet to come, solves the assignment of them and the real request to the
    free servers, and keeps only the real request's match.
    """

    def serve(self, request: np.ndarray, free: np.ndarray) -> int:
        if len(free) == 1:
            return 0
        requests, place = self._among_draws(request, len(free))
        if self.metric.name == "line":  # the free servers are sorted, and rank pairs with rank
            line = requests[:, 0]
            return int((line < line[place]).sum() + (line[:place] == line[place]).sum())
        from scipy.optimize import linear_sum_assignment

        return int(linear_sum_assignment(self.metric.distances(requests, free))[1][place])


class FairBias(OneSided):
    """The algorithm fair-bias, under which every free server is equally likely to be taken.

    One optimal transport moves the request to a server, and a second moves that to a free one.
    """

    def __init__(
        self,
        metric: Metric,
        distribution: Distribution,
        servers: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(metric, distribution, servers, rng)
        atoms = distribution.atoms()
        self._atoms = atoms if atoms is not None and len(atoms[0]) <= MAX_ATOMS else None
        self._first_plan: np.ndarray | None = None
        # The last step's prices: by server in the first transport, and by location in the second.
        self._first_prices = np.zeros(len(servers))
        self._second_prices: dict[bytes, float] = {}

    def serve(self, request: np.ndarray, free: np.ndarray) -> int:
        if len(free) == 1:
            return 0
        server = self._draw(self._first_transport(request))
        return self._draw(self._second_transport(free)[server])

    def _first_transport(self, request: np.ndarray) -> np.ndarray:
        if self._atoms is not None:
            if self._first_plan is None:
                self._first_plan = self._between_atoms(*self._atoms, self.servers)
            return self._first_plan[self._atom_at(request, self._atoms[0])]
        # Among fresh draws the request is one of equals, so each server is exactly as likely.
        cloud, place = self._among_draws(request, SAMPLES_PER_SERVER * len(self.servers))
        costs = transport_costs(self.metric, cloud, self.servers)
        return transport(costs, self._first_prices)[place]

    def _second_transport(self, free: np.ndarray) -> np.ndarray:
        if self._atoms is not None:
            return self._between_atoms(self.servers, None, free)
        keys = _keys(free)
        prices = np.array([self._second_prices.get(key, 0.0) for key in keys])
        plan = transport(transport_costs(self.metric, self.servers, free), prices)
        self._second_prices = dict(zip(keys, prices.tolist(), strict=True))
        return plan

    def _atom_at(self, request: np.ndarray, atoms: np.ndarray) -> int:
        """Return the index of the atom that stands for the request: itself, or else the nearest."""
        if not self.metric.is_metric:  # another location may cost less than the request's own
            is_same = (atoms.reshape(len(atoms), -1) == request).all(axis=1)
            if is_same.any():
                return int(is_same.argmax())
        return int(self.metric.distances(request, atoms).argmin())

    def _between_atoms(
        self, sources: np.ndarray, masses: np.ndarray | None, targets: np.ndarray
    ) -> np.ndarray:
        """POT takes any masses, and its choice among equal plans owes nothing to earlier steps."""
        import ot

        masses = ot.unif(len(sources)) if masses is None else masses
        costs = transport_costs(self.metric, self.metric.locations(sources, "The atoms"), targets)
        return ot.emd(masses, ot.unif(len(targets)), costs, numItermax=10**9)

    def _draw(self, weights: np.ndarray) -> int:
        if not weights.any():  # a location that the distribution never gives
            return int(self.rng.integers(len(weights)))
        totals = weights.cumsum()  # this draws as `rng.choice` does, in a fraction of the time
        return int((totals / totals[-1]).searchsorted(self.rng.random(), "right"))


class SolverReduction:
    """An agent that lets the first half wait, and matches the rest by `Soar` or `FairBias`.

    This is the paper's Algorithm 4. With two sides, each has a one-sided algorithm of its own.
    """

    knows_distribution = True
    caveats: tuple[str, ...] = ()

    def __init__(
        self, problem: Problem, distribution: Distribution, kind: Callable[..., OneSided]
    ) -> None:
        self.problem = problem
        self.distribution = distribution
        self.kind = kind
        self.rng = np.random.default_rng()
        self.algorithms: list[tuple[int, OneSided]] = []  # for each game in play, and side
        self._view = PoolView(problem)

    def reset(self, seed: int | None = None) -> None:
        if seed is not None:
            self.rng = agent_generator(check_integer("seed", seed, 0))
        self.algorithms = []

    def copy_for_thread(self) -> Self:
        """Return an agent that another thread may play, once it is reset with a seed."""
        return copy.copy(self)

    def act(self, observation: dict[str, np.ndarray]) -> int:
        observation = self._view.one(observation)
        eligible = self._view.masks_of(observation)[1:].nonzero()[0]
        if 2 * observation["remaining"].item() > self.problem.n:
            self.algorithms = []
            return 0
        if not len(eligible):
            return 0
        free = self.problem.metric.locations(observation["pool"][eligible], "The pool")
        request = self.problem.metric.locations(observation["request"], "The request")[0]
        side = observation["side"].item() if self.problem.bipartite else 0
        return int(eligible[self._algorithm(side, free).serve(request, free)]) + 1

    def _algorithm(self, side: int, free: np.ndarray) -> OneSided:
        """Find the one that these servers belong to, as one agent may be shown several games."""
        wanted = Counter(_keys(free))
        for index, (its_side, algorithm) in enumerate(self.algorithms):
            if its_side == side and algorithm.has_all(wanted):
                self.algorithms.append(self.algorithms.pop(index))  # the next row's comes first
                return algorithm
        self.algorithms.append(
            (side, self.kind(self.problem.metric, self.distribution, free, self.rng))
        )
        return self.algorithms[-1][1]
