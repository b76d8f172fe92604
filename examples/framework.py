"""The paper's Algorithm 1 in plain Python, to copy and change.

It decides as the `framework` agent does, as long as no two locations are equal.
"""

import bisect
from collections.abc import Callable, Generator
from typing import Any

import linematch_env


def find_initial_buckets(T: list[float], b: int) -> Callable[[float], int]:
    """Algorithm 3. f¹ gives 0 for the left bucket, 1 to b, or b + 1 for the right one."""
    least, top = sorted(T)[:: len(T) // b], max(T)
    return lambda x: b + 1 if x > top else bisect.bisect_right(least, x)


def framework(n: int, beta: int = 2) -> Generator[float | None, float, None]:
    """Algorithm 1. Send it each request r_t; it yields the partner, or None to wait."""
    rho = max(k for k in range(1, 64) if beta**k <= n / (4 * beta))
    b = beta**rho
    t0 = b * max(1, beta // 8)
    unmatched: list[float] = []
    for _ in range(t0):  # the first t₀ requests wait
        unmatched.append((yield None))
    f1, partner, k = find_initial_buckets(unmatched, b), None, 1

    def f(x: float) -> int:  # f^k: β buckets merge after each phase, but never the outer two
        return f1(x) if f1(x) in (0, b + 1) else -(-f1(x) // beta ** (k - 1))

    def remoteness(r: float) -> tuple[int, bool, int]:  # our "arbitrary": fewest buckets away
        apart, age = f1(r) - f1(r_t), unmatched.index(r)
        return abs(apart), apart > 0, age if apart > 0 else -age

    for t in range(t0, n):
        r_t = yield partner
        while k <= rho and t >= n - 3 * beta ** (rho + 1 - k):  # t_k ends phase k
            k += 1
        anyone_will_do = k > rho or len(unmatched) == n - t  # the break, and the last line
        B_i = [r for r in unmatched if anyone_will_do or f(r) == f(r_t)]
        if B_i:
            partner = min(B_i, key=remoteness)
            unmatched.remove(partner)
        else:
            partner = None
            unmatched.append(r_t)
    yield partner


class PlainFramework:
    """Turns the algorithm into an agent."""

    def __init__(self, problem: Any, beta: int = 2) -> None:
        self.n, self.beta = problem.n, beta

    def reset(self, seed: int | None = None) -> None:
        self.algorithm = framework(self.n, self.beta)
        next(self.algorithm)

    def act(self, obs: Any) -> int:
        partner = self.algorithm.send(obs["request"][0])
        return 0 if partner is None else 1 + obs["pool"].tolist().index(partner)


if __name__ == "__main__":
    table = linematch_env.compare([PlainFramework, "framework"], n=100, episodes=100)
    print(table[["agent", "ratio"]])
