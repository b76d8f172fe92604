"""The timed view: the nearest view, then features of time. docs/environments.md lists them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ..engine import trends
from ..engine.candidates import dimension, distance_to
from ..engine.density import surroundings
from ..engine.jit import inlined
from ..engine.rules import remaining
from ..engine.state import Game
from ..problem.definition import Problem
from . import nearest
from .base import family_of
from .nearest import NearestView, observe_line, observe_metric

DIMENSION, NEARING, METRIC_FEATURES = range(3)
LATEST = 16  # arrivals, off the line
LOWEST = -3.0  # below log(1 + x) of any feature
SIZES = (
    nearest.LINE_FEATURES + trends.TIME_FEATURES,
    nearest.BIPARTITE_FEATURES + trends.TIME_FEATURES,
    nearest.METRIC_FEATURES + METRIC_FEATURES,
)


def view_name_of(observation: object) -> str:
    """Tell the view of an observation, a batch or a space by its type and shape."""
    is_timed = getattr(observation, "shape", ())[-1:] in [(size,) for size in SIZES]
    return "timed" if is_timed else family_of(observation)


class TimedBuffers(NamedTuple):
    choices: np.ndarray
    features: np.ndarray
    traces: np.ndarray


@inlined
def observe_line_in_time(game: Game, buffers: TimedBuffers, row: int) -> None:
    observe_line(game, buffers, row)
    if remaining(game):
        x, trace = buffers.features[row, -trends.TIME_FEATURES :], buffers.traces[row]
        around = surroundings(game, game.requests[game.status.t, 0], True)
        evidence = trends.follow(trace, game, around)
        if evidence > trends.NOTICEABLE:
            trends.describe_time(game, trace, around, evidence, x)
        else:
            for index in range(trends.TIME_FEATURES):
                x[index] = 0


@inlined
def observe_metric_in_time(game: Game, buffers: TimedBuffers, row: int) -> None:
    usual = observe_metric(game, buffers, row)
    if remaining(game):
        x, t, latest = buffers.features[row, -METRIC_FEATURES:], game.status.t, 0.0
        for earlier in range(max(t - LATEST, 0), t):
            latest += distance_to(game, earlier)
        nearing = 1 - latest / LATEST / usual if t > LATEST and latest else 0.0
        x[DIMENSION], x[NEARING] = 4 / dimension(game), max(nearing, -trends.SIGNED_LIMIT)


class TimedView(NearestView):
    name = "timed"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.untimed_size = self.size
        self.size += trends.TIME_FEATURES if problem.on_line else METRIC_FEATURES
        high = np.resize(self.observation_space.high[1:], self.size)
        high[0] = self.observation_space.high[0]
        low = np.where(np.arange(self.size) < self.untimed_size, 0, LOWEST).astype(np.float32)
        self.observation_space = spaces.Box(low, high, dtype=np.float32)

    @property
    def observe(self) -> Callable[..., Any]:
        return observe_line_in_time if self.problem.on_line else observe_metric_in_time

    def new_buffers(self, count: int) -> TimedBuffers:  # type: ignore[override]
        return TimedBuffers(*super().new_buffers(count), trends.new_traces(count))

    def without_time(self, observations: np.ndarray) -> np.ndarray:
        """Extend rows of the nearest view to what this one shows of i.i.d. arrivals."""
        extended = np.zeros((len(observations), self.size), np.float32)
        extended[:, : self.untimed_size] = observations
        if not self.problem.on_line:
            axes = 2 if self.problem.metric.matrix.size else self.problem.metric.dim
            extended[:, self.untimed_size + DIMENSION] = np.log1p(4 / axes)
        return extended
