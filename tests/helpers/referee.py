"""The rules in plain Python, sharing no code with the product. A location is a list of floats."""

import math


def manhattan(a, b):
    return sum(abs(x - y) for x, y in zip(a, b, strict=True))


def great_circle(a, b):
    """Kilometres, from the chord between two points of the unit sphere."""

    def in_space(point):
        north, east = map(math.radians, point)
        return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)

    return 2 * 6371.0088 * math.asin(min(math.dist(in_space(a), in_space(b)) / 2, 1))


def squared(a, b):
    return math.dist(a, b) ** 2


def weighted_maximum(a, b):
    """Chebyshev's distance with the weights 1, 0 and 4."""
    return max(abs(a[0] - b[0]), 4 * abs(a[2] - b[2]))


def with_pick_up(a, b):
    """A cost that is no metric: even two at one location pay for their way to the origin."""
    return (a[0] - b[0]) ** 2 + 0.25 * min(abs(a[1]), abs(b[1]))


def by_matrix(matrix):
    return lambda a, b: matrix[int(a[0])][int(b[0])]


class Referee:
    """Follows one episode. Requests are named by their step, and None stands for waiting."""

    def __init__(self, requests, sides=None, distance=manhattan, wait_cost=0.0):
        self.requests, self.sides = requests, sides
        self.distance, self.wait_cost = distance, wait_cost
        self.t, self.cost, self.forced_matches = 0, 0.0, 0
        self.waiting, self.pairs = [], []

    @property
    def remaining(self):
        return len(self.requests) - self.t

    @property
    def forced(self):
        return len(self.waiting) == self.remaining

    @property
    def eligible(self):
        return [r for r in self.waiting if self._may_pair(r, self.t)]

    @property
    def waits(self):
        """The steps that each matched request waited."""
        return [wait for first, second in self.pairs for wait in (second - first, 0)]

    def distance_to(self, request):
        return self.distance(self.requests[self.t], self.requests[request])

    def step(self, partner):
        cost = 0.0
        if partner is None:
            assert not self.forced, f"request {self.t} waited although a match was forced"
            self.waiting.append(self.t)
        else:
            assert partner in self.eligible, f"request {self.t} may not match {partner}"
            cost = self.distance_to(partner)
            self.forced_matches += self.forced
            self.waiting.remove(partner)
            self.pairs.append([partner, self.t])
        cost += self.wait_cost * len(self.waiting)
        self.cost += cost
        self.t += 1
        return cost

    def moves(self, pairs):
        """Yield each step's partner in a finished matching, and then play it."""
        earlier = {second: first for first, second in pairs}
        while self.remaining:
            yield earlier.get(self.t)
            self.step(earlier.get(self.t))
        assert not self.waiting

    def replay(self, pairs):
        for _ in self.moves(pairs):
            pass
        return self

    def optimum(self, among=None):
        """Try every perfect matching."""
        among = list(range(len(self.requests))) if among is None else among
        if not among:
            return 0.0
        first, *rest = among
        return min(
            self.distance(self.requests[first], self.requests[other])
            + self.wait_cost * (other - first)
            + self.optimum([r for r in rest if r != other])
            for other in rest
            if self._may_pair(first, other)
        )

    def _may_pair(self, a, b):
        return self.sides is None or self.sides[a] != self.sides[b]
