"""Which requests of a run can be paired and at what cost, without trying every two of them."""

from collections.abc import Iterator

import numpy as np

from ...problem.metrics import Metric
from ...problem.queue.definition import QueueProblem
from ..matching import Bypass, Graph, OutOfReachError

MAX_COMPARISONS = 1_500_000_000  # of two requests, over all the searches in a run
MAX_PAIRS = 12_000_000  # in one graph
BYPASS_SHARE = 0.25  # of a pair's cost: the most that the length of its bypass may be
BLOCK = 1 << 15  # cells of a table of costs that stays in the CPU's cache
MARGIN = 1e-5  # covers rounding, and a distance matrix that is only nearly a metric


class PairFinder:
    """Finds the legal partners of requests, up to a given cost.

    The requests are sorted in two ways: by time, and by distance from one outlying request, the
    landmark. Two that differ much in either order are expensive to pair (in the second, by the
    triangle inequality). So a request's cheap partners lie in a window of each order, and only the
    shorter window is searched. A cost that is no metric has no landmark, so it is searched by time.

    Attributes:
        losses: The cost of leaving each request unmatched.
        overlaps: How many pairs of requests wait at the same time, legal or not.
        is_limited: Whether to refuse work that would take over about a minute.
    """

    def __init__(
        self,
        problem: QueueProblem,
        requests: np.ndarray,
        sides: np.ndarray,
        times: np.ndarray,
        stays: np.ndarray,
    ) -> None:
        self.problem = problem
        self.requests = requests
        self.sides = sides
        self.times = times
        self.stays = stays
        self.departures = times + stays
        self.losses = problem.loss_cost + problem.wait_cost * stays
        self.is_limited = True
        self.comparisons = 0

        # The window in time outside which no stay overlaps a request's own.
        self.overlap_starts = np.searchsorted(np.maximum.accumulate(self.departures), times)
        self.overlap_stops = np.searchsorted(times, self.departures, side="right")
        self.overlaps = int((self.overlap_stops - np.arange(len(times)) - 1).sum())

        self.from_landmark = _from_landmark(problem.metric, requests)
        by_landmark = np.argsort(self.from_landmark, kind="stable")
        self.sorted_from_landmark = self.from_landmark[by_landmark]
        self.both_orders = np.concatenate([np.arange(len(times)), by_landmark])

    def among(self, members: np.ndarray) -> "PairFinder":
        """Return a finder for only these requests, which are given by number, in order."""
        sides = self.sides[members] if self.problem.bipartite else self.sides
        finder = PairFinder(
            self.problem, self.requests[members], sides, self.times[members], self.stays[members]
        )
        finder.is_limited = self.is_limited
        return finder

    def costs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return each pair's cost, or infinity if it is illegal. The two arrays broadcast."""
        problem = self.problem
        distances = problem.metric.among(self.requests, first, second)
        first_times, second_times = self.times[first], self.times[second]
        is_illegal = first == second
        is_illegal |= first_times > self.departures[second]
        is_illegal |= second_times > self.departures[first]
        is_illegal |= distances > problem.max_distance
        if problem.bipartite:
            is_illegal |= self.sides[first] == self.sides[second]
        costs = distances + problem.wait_cost * np.abs(second_times - first_times)
        return np.where(is_illegal, np.inf, costs)

    def bypass(self, access_costs: np.ndarray) -> Bypass:
        """Lay a bypass along the time or the distance from the landmark, whichever spans more."""
        waits = self.problem.wait_cost * (self.times - self.times[0])
        axis = waits if waits[-1] >= self.from_landmark.max() else self.from_landmark
        return Bypass(access_costs, BYPASS_SHARE * axis)

    def graph(self, losses: np.ndarray, bypass: Bypass | None = None) -> Graph:
        """Return the legal pairs that cost less than their two losses, and than the bypass."""
        count = len(losses)
        # Each pair is found from the end with the greater radius.
        radii = 2 * losses
        if bypass is not None:
            radii = np.minimum(2 * bypass.access_costs / (1 - BYPASS_SHARE), radii.max())
        ranks = np.argsort(np.argsort(radii, kind="stable"))
        blocks, total = [np.zeros(0, np.int64)], 0
        for rows, others, costs in self.tables(np.arange(count), radii):
            is_kept = ranks[others] < ranks[rows, None]
            is_kept &= costs < losses[rows, None] + losses[others]
            if bypass is not None:
                is_kept &= costs < bypass.costs(rows[:, None], others)
            first, second = rows.repeat(is_kept.sum(axis=1)), others[is_kept]
            blocks.append(np.minimum(first, second) * count + np.maximum(first, second))
            total += len(first)
            if total > MAX_PAIRS:
                raise OutOfReachError(
                    f"The exact optimum would have to weigh over {MAX_PAIRS:,} possible pairs."
                )
        first, second = np.divmod(np.sort(np.concatenate(blocks)), count)
        return Graph(np.column_stack([first, second]), self.costs(first, second), losses)

    def tables(
        self, requests: np.ndarray, radii: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Search around each request, by number, for the partners that cost at most its radius.

        Yields:
            Some of the requests; a table of candidates with a row for each; and a table of their
            costs. A row has each partner within the radius once, and may have others. Its unused
            cells cost infinity.
        """
        starts, widths = self._windows(requests, radii)
        self.comparisons += int(widths.sum())
        if self.is_limited and self.comparisons > MAX_COMPARISONS:
            raise OutOfReachError(
                f"The exact optimum would have to compare over {MAX_COMPARISONS:,} pairs of "
                "requests that wait at the same time."
            )
        widest_first, done = np.argsort(-widths, kind="stable"), 0
        while done < len(requests):
            width = widths[widest_first[done]]
            block = widest_first[done : done + max(BLOCK // width, 1)]
            done += len(block)
            rows, columns = requests[block], np.arange(width)
            others = self.both_orders.take(starts[block, None] + columns, mode="clip")
            costs = self.costs(rows[:, None], others)
            costs[columns >= widths[block, None]] = np.inf
            yield rows, others, costs

    def _windows(self, requests: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where each request's shorter window starts in `both_orders`, and its width."""
        starts, stops = self.overlap_starts[requests], self.overlap_stops[requests]
        if self.problem.wait_cost:
            with np.errstate(over="ignore"):
                seconds = radii * (1 + MARGIN) / self.problem.wait_cost
            earliest, latest = _window(self.times, self.times[requests], seconds)
            starts, stops = np.maximum(starts, earliest), np.minimum(stops, latest)

        own = self.from_landmark[requests]
        distances = np.minimum(radii, self.problem.max_distance)
        distances += MARGIN * (distances + own)
        nearest, farthest = _window(self.sorted_from_landmark, own, distances)

        is_time_shorter = stops - starts <= farthest - nearest
        return (
            np.where(is_time_shorter, starts, len(self.times) + nearest),
            np.minimum(stops - starts, farthest - nearest),
        )


def _from_landmark(metric: Metric, requests: np.ndarray) -> np.ndarray:
    """Return a number for each request, such that no pair costs less than their difference."""
    if not metric.is_metric:
        return np.zeros(len(requests))
    locations = requests[:, : metric.dim]  # restrictions never make a pair cheaper
    landmark = locations[metric.between(locations[:1], locations).argmax()]
    return metric.between(landmark[None], locations)


def _window(
    values: np.ndarray, centres: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and stop of the sorted values that lie within each radius of its centre."""
    return (
        np.searchsorted(values, centres - radii, side="left"),
        np.searchsorted(values, centres + radii, side="right"),
    )
