"""Checking Conditions 1 to 3 of the paper's main lemma on episodes of the Framework."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import uniforms_at

from ..framework.agent import Framework
from ..framework.buckets import Mapping
from ..framework.schedule import Schedule

CHUNK = 1 << 20  # steps at a time, so that the longest episodes need little more memory
PROBES = 20_000
InitialBuckets = Callable[[int, int], np.ndarray]  # f¹ of the requests from start up to stop


class Usage(NamedTuple):
    """For one episode, each count that Conditions 1 and 2 limit, divided by its limit.

    A condition held in the episode if its value is at most 1.

    Attributes:
        pool: Condition 1, on the number of requests that wait during the phases.
        outside: Condition 2.1, on the arrivals in the two outer buckets.
        first_phase: Condition 2.2, on the arrivals in the busiest bucket of the first phase.
        later_phases: Condition 2.3, on the same in any later phase.
    """

    pool: float  # 1
    outside: float  # 2.1
    first_phase: float  # 2.2
    later_phases: float  # 2.3


class EpisodeCheck(NamedTuple):
    """What one episode shows of Conditions 1 to 3.

    Condition 3 compares the means of `length` and `spread` over many episodes.
    """

    usage: Usage
    length: float  # of the initial buckets together
    spread: float  # max - min


def check_episode(
    agent: Framework, locations: np.ndarray, partners: np.ndarray, seed: int
) -> EpisodeCheck:
    """Check the conditions on an episode in [0, 1] that `agent` played with `seed`."""
    schedule, t0 = agent.schedule, agent.t0

    def tags(start: int, stop: int) -> np.ndarray:
        return uniforms_at(np.array([seed]), start, stop)[0]

    mapping = agent.find_initial_buckets(locations[:t0], tags(0, t0), schedule.buckets)
    loads = bucket_loads(schedule, t0, lambda a, b: mapping(locations[a:b], tags(a, b)))
    usage = Usage(pool_usage(schedule, partners), *load_usage(schedule.beta, *loads))
    return EpisodeCheck(usage, covered_length(mapping, schedule.buckets), float(np.ptp(locations)))


def pool_usage(schedule: Schedule, partners: np.ndarray) -> float:
    """Condition 1: after each step t up to t_ρ, fewer than n - t - 1 requests may wait."""
    waiting, highest = 0, 0.0
    for start, stop in _chunks(0, schedule.phase_ends[-1]):
        t = np.arange(start, stop) + 1
        sizes = waiting + np.cumsum(np.where(partners[start:stop] >= t, 1, -1))
        waiting, highest = sizes[-1], max(highest, float(np.max(sizes / (schedule.n - t - 2))))
    return highest


def bucket_loads(schedule: Schedule, t0: int, initial: InitialBuckets) -> tuple[int, list[int]]:
    """Count the arrivals after t₀ in the two outer buckets, and in each phase's busiest bucket."""
    borders, outside, busiest = [t0, *schedule.phase_ends, schedule.n], 0, []
    for merges in range(schedule.rho + 1):
        counts = np.zeros(schedule.buckets + 2, np.int64)
        for start, stop in _chunks(borders[merges], borders[merges + 1]):
            counts += np.bincount(initial(start, stop), minlength=len(counts))
        outside += int(counts[0] + counts[-1])
        busiest.append(int(counts[1:-1].reshape(-1, schedule.beta**merges).sum(axis=1).max()))
    return outside, busiest[:-1]  # what follows t_ρ is no phase


def load_usage(beta: int, outside: int, busiest: list[int]) -> tuple[float, float, float]:
    """Condition 2: the limits are 32β² outside, 32β² in the first phase and 24β in later ones."""
    first, *later = busiest
    return outside / (32 * beta**2), first / (32 * beta**2), max(later, default=0) / (24 * beta)


def covered_length(mapping: Mapping, buckets: int) -> float:
    """Measure the part of [0, 1] in buckets 1 to b: being disjoint, their lengths' sum."""
    found = mapping((np.arange(PROBES) + 0.5) / PROBES, np.full(PROBES, 0.5))
    return float(np.mean((found >= 1) & (found <= buckets)))


def _chunks(start: int, stop: int) -> Iterator[tuple[int, int]]:
    return ((first, min(first + CHUNK, stop)) for first in range(start, stop, CHUNK))
