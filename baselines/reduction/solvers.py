"""The reduction with the one-sided algorithms that call a solver at every step."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable

import numpy as np

from linematch_env.toolkit import (
    Distribution,
    Metric,
    PoolView,
    Problem,
    agent_generator,
    check_integer,
)

from .transport import transport

SAMPLES_PER_SERVER = 8  # how finely fair-bias discretises a continuous distribution
MAX_ATOMS = 5000  # beyond this, a discrete one is sampled too
TIE_BREAK = 1e-7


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
        self.stock = Counter(map(bytes, servers))

    @abstractmethod
    def serve(self, request: np.ndarray, free: np.ndarray) -> int:
        """Return the row of `free` that takes the request."""

    def _sample(self, count: int) -> np.ndarray:
        return self.distribution.sample(self.rng, count).reshape(count, self.metric.dim)


class Soar(OneSided):
    """The algorithm SOAR (simulate, optimise, assign, repeat).

    It draws the requests yet to come, solves the assignment of them and the real request to the
    free servers, and keeps only the real request's match.
    """

    def serve(self, request: np.ndarray, free: np.ndarray) -> int:
        if len(free) == 1:
            return 0
        # The real request takes a random place, so that the solver's tie-breaks cannot favour it.
        place = self.rng.integers(len(free))
        requests = np.insert(self._sample(len(free) - 1), place, request, axis=0)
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
        count = SAMPLES_PER_SERVER * len(self.servers)
        place = self.rng.integers(count)
        cloud = np.insert(self._sample(count - 1), place, request, axis=0)
        return transport(self._costs(cloud, self.servers), self._first_prices)[place]

    def _second_transport(self, free: np.ndarray) -> np.ndarray:
        if self._atoms is not None:
            return self._between_atoms(self.servers, None, free)
        keys = list(map(bytes, free))
        prices = np.array([self._second_prices.get(key, 0.0) for key in keys])
        plan = transport(self._costs(self.servers, free), prices)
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
        costs = self._costs(sources, targets)
        return ot.emd(masses, ot.unif(len(targets)), costs, numItermax=10**9)

    def _costs(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        costs = self.metric.distances(sources, targets)
        costs /= costs.max() or 1
        # On paths and trees many plans cost the least. This picks the one with the shortest
        # moves, as the quantile map does on the line.
        costs += TIE_BREAK * costs**2
        return costs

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

    def act(self, observation: dict[str, np.ndarray]) -> int:
        observation = self._view.one(observation)
        eligible = np.flatnonzero(self._view.masks_of(observation)[1:])
        if 2 * observation["remaining"].item() > self.problem.n:
            self.algorithms = []
            return 0
        if not len(eligible):
            return 0
        free = observation["pool"][eligible].reshape(len(eligible), -1)
        side = observation["side"].item() if self.problem.bipartite else 0
        return int(eligible[self._algorithm(side, free).serve(observation["request"], free)]) + 1

    def _algorithm(self, side: int, free: np.ndarray) -> OneSided:
        """Find the one that these servers belong to, as one agent may be shown several games."""
        wanted = Counter(map(bytes, free))
        for index, (its_side, algorithm) in enumerate(self.algorithms):
            if its_side == side and wanted <= algorithm.stock:
                self.algorithms.append(self.algorithms.pop(index))  # the next row's comes first
                return algorithm
        self.algorithms.append(
            (side, self.kind(self.problem.metric, self.distribution, free, self.rng))
        )
        return self.algorithms[-1][1]
