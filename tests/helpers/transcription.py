"""Algorithms 1 to 3 of the paper, line by line, with the gaps settled as the manual says.

A request is (location, tag, step), so that comparing two is the paper's strict order.
"""

import math

LEFT, RIGHT = "L", "R"


def known_buckets(quantile):
    """Algorithm 2."""

    def find_initial_buckets(samples, b):
        buckets = {i: [] for i in [LEFT, *range(1, b + 1), RIGHT]}
        return buckets, lambda request: max(math.ceil(quantile(*request[:2]) * b), 1)

    return find_initial_buckets


def ordinal_buckets(samples, b):
    """Algorithm 3."""
    ordered, size = sorted(samples), len(samples) // b
    buckets = {i: ordered[(i - 1) * size : i * size] for i in range(1, b + 1)}
    least = {i: min(bucket) for i, bucket in buckets.items()}

    def f(request):
        if request < ordered[0]:
            return LEFT
        if request > ordered[-1]:
            return RIGHT
        return max(j for j in least if least[j] <= request)

    return buckets | {LEFT: [], RIGHT: []}, f


def merged_mapping(f, beta):
    return lambda request: i if (i := f(request)) in (LEFT, RIGHT) else math.ceil(i / beta)


def framework(locations, tags, beta, find_initial_buckets, learns, pick=None):
    """Algorithm 1. Return the matching as [earlier step, later step], in order of matching."""
    n = len(locations)
    requests = list(zip(locations, tags, range(n), strict=True))
    rho = max(k for k in range(1, 64) if n / (4 * beta**2) <= beta**k <= n / (4 * beta))
    b = beta**rho
    t = b * max(1, beta // 8) if learns else 0
    buckets, f = find_initial_buckets(requests[:t], b)
    place = [{LEFT: 0, RIGHT: b + 1}.get(i, i) for i in map(f, requests)]
    matching = []

    def match(request, candidates):
        # "Arbitrary": fewest initial buckets away, the left first, then the adjacent one in the
        # order of (initial bucket, step).
        def remoteness(other):
            offset = place[other[2]] - place[request[2]]
            return abs(offset), offset > 0, other[2] if offset > 0 else -other[2]

        other = pick(candidates) if pick else min(candidates, key=remoteness)
        matching.append([other[2], request[2]])
        next(bucket for bucket in buckets.values() if other in bucket).remove(other)

    def must_break():
        return n - t == t - 2 * len(matching)

    for k in range(1, rho + 1):
        while t < n - 3 * beta ** (rho + 1 - k) and not must_break():
            request = requests[t]
            if bucket := buckets[f(request)]:
                match(request, bucket)
            else:
                bucket.append(request)
            t += 1
        if must_break():
            break
        buckets = {LEFT: buckets[LEFT], RIGHT: buckets[RIGHT]} | {
            j: [r for i in range((j - 1) * beta + 1, j * beta + 1) for r in buckets[i]]
            for j in range(1, beta ** (rho - k) + 1)
        }
        f = merged_mapping(f, beta)

    for request in requests[t:]:
        if unmatched := [r for bucket in buckets.values() for r in bucket]:
            match(request, unmatched)
        else:
            buckets[LEFT].append(request)
    return matching
