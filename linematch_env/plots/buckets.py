"""Finding the buckets of an agent that has some, such as the paper's Framework."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..problem.history import History
from .projection import project

PROBES = 1000  # along each axis, about one for each pixel
MAX_BORDERS = 200  # more would be a grey wash


class Phase(NamedTuple):
    """A run of steps in which an agent's buckets stay the same, and the `edges` to draw for it.

    It lasts from step `start` up to, but not including, step `stop`.
    """

    start: int
    stop: int
    edges: np.ndarray


def find_phases(agent: Any, history: History) -> list[Phase]:
    """Ask `agent.buckets_at(locations, t)`, if it has that, about the episode that it played."""
    if not hasattr(agent, "buckets_at") or not history.problem.on_line:
        return []
    scale, n = project(history.problem.metric, history.requests).scales[0], history.problem.n
    places = np.linspace(*scale.limits, PROBES)
    locations = places * scale.unit + scale.shift
    steps = np.unique(np.linspace(0, n, PROBES).astype(int)).tolist()
    phases: list[Phase] = []
    for start, stop in pairwise(steps):
        buckets = agent.buckets_at(locations, start)
        if buckets is None:
            continue
        changes = np.flatnonzero(np.diff(buckets))
        if not 0 < len(changes) <= MAX_BORDERS:
            continue
        edges = np.r_[places[0], (places[changes] + places[changes + 1]) / 2, places[-1]]
        if phases and phases[-1].stop == start and np.array_equal(phases[-1].edges, edges):
            start = phases.pop().start
        phases.append(Phase(start, stop, edges))
    return phases
