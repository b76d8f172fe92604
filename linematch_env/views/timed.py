"""The timed view: the nearest view, followed by features that tell how the arrivals drift.

On the line those come from `engine/trends.py`. The two for other metrics are declared here.
"""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..engine import trends
from ..engine.candidates import cost_dimension, distance_to
from ..engine.density import surroundings
from ..engine.jit import inlined
from ..engine.rules import remaining
from ..engine.state import RECENT, Game
from ..problem.definition import Problem
from ..support.features import FeatureSet
from . import nearest
from .base import Observe, family_of
from .nearest import NearestView, observe_line, observe_metric

LATEST = 16  # how many arrivals count as the latest, off the line
DIMENSION_SCALE = 4
MATRIX_DIMENSION = 2  # what a distance matrix counts as

IN_METRIC = FeatureSet()
DIMENSION = IN_METRIC.add(
    "inverse_dimension",
    f"1 / the dimension, which is {MATRIX_DIMENSION} for a matrix",
    scale=DIMENSION_SCALE,
)
NEARING = IN_METRIC.add(
    "nearing",
    f"1 − the mean distance to the last {LATEST} arrivals / that to the last {RECENT}. "
    f"It shows at least −{trends.SIGNED_LIMIT}",
)
METRIC_FEATURES = IN_METRIC.stop

LOWEST = -3.0  # below log(1 + x) of any feature
# The sizes that an observation of this view can have.
SIZES = (
    nearest.ON_LINE.stop + trends.TIME_FEATURES,
    nearest.WITH_SIDES.stop + trends.TIME_FEATURES,
    nearest.IN_METRIC.stop + METRIC_FEATURES,
)


def view_name_of(observation: object) -> str:
    """Tell the view of an observation, a batch or a space by its type and shape."""
    is_timed = getattr(observation, "shape", ())[-1:] in [(size,) for size in SIZES]
    return "timed" if is_timed else family_of(observation)


class TimedBuffers(NamedTuple):
    """The nearest view's observation buffers, and what each game's past says about drift."""

    choices: np.ndarray
    features: np.ndarray
    traces: np.ndarray  # `engine/trends.py` explains these


@inlined
def observe_timed_line(game: Game, buffers: TimedBuffers, row: int) -> None:
    """Write the timed view of a game on the line, from compiled code. Call this at every step.

    Args:
        game: The game. Its agent must set `reads_past`.
        buffers: From `TimedView.new_buffers`. `features[row]` receives each x, which
            `log1p_in_place` turns into the env's observation. `choices[row]` receives the partner
            of each action, or WAIT or ILLEGAL.
        row: The game's row in the buffers.

    Example:
        An agent that takes action 1, the left neighbour, whenever that is legal:

        >>> import linematch_env
        >>> from linematch_env import toolkit
        >>> @toolkit.inlined
        ... def decide(buffers, row, game):
        ...     observe_timed_line(game, buffers, row)
        ...     return max(buffers.choices[row, 1], toolkit.WAIT)
        >>> class Eager(toolkit.CompiledAgent):
        ...     reads_past = True
        ...     decision = property(lambda self: decide)
        ...     def plan(self, games, seeds):
        ...         return toolkit.Plan(TimedView(self.problem).new_buffers(len(seeds)))
        >>> env = linematch_env.make_env("LineMatch-v0", n=4)
        >>> agent = linematch_env.make_agent(Eager, env)
        >>> _ = env.reset(options={"requests": [10, 30, 12, 35]})
        >>> observation, *_ = env.step(0)
        >>> int(agent.act(observation))
        1
    """
    observe_line(game, buffers, row)
    if remaining(game):
        x = buffers.features[row, -trends.TIME_FEATURES :]
        trace = buffers.traces[row]
        around = surroundings(game, game.requests[game.status.t, 0], True)
        evidence = trends.follow(trace, game, around)
        if evidence > trends.NOTICEABLE:
            trends.describe_time(game, trace, around, evidence, x)
        else:
            for index in range(trends.TIME_FEATURES):
                x[index] = 0


@inlined
def observe_timed_metric(game: Game, buffers: TimedBuffers, row: int) -> None:
    """Write the timed view of a game in a metric other than the line, from compiled code.

    Args:
        game: The game. Its agent must set `reads_past`.
        buffers: From `TimedView.new_buffers`. `features[row]` receives each x, which
            `log1p_in_place` turns into the env's observation. `choices[row]` receives the partner
            of each action, or WAIT or ILLEGAL.
        row: The game's row in the buffers.

    Example:
        An agent that takes action 1, the nearest, whenever that is legal:

        >>> import linematch_env
        >>> from linematch_env import toolkit
        >>> @toolkit.inlined
        ... def decide(buffers, row, game):
        ...     observe_timed_metric(game, buffers, row)
        ...     return max(buffers.choices[row, 1], toolkit.WAIT)
        >>> class Eager(toolkit.CompiledAgent):
        ...     reads_past = True
        ...     decision = property(lambda self: decide)
        ...     def plan(self, games, seeds):
        ...         return toolkit.Plan(TimedView(self.problem).new_buffers(len(seeds)))
        >>> env = linematch_env.make_env("MetricMatch-v0", n=4)
        >>> agent = linematch_env.make_agent(Eager, env)
        >>> _ = env.reset(options={"requests": [[0, 0], [3, 4], [1, 1], [5, 5]]})
        >>> observation, *_ = env.step(0)
        >>> int(agent.act(observation))
        1
    """
    usual_distance = observe_metric(game, buffers, row)
    if remaining(game):
        x = buffers.features[row, -METRIC_FEATURES:]
        t = game.status.t
        total = 0.0
        for earlier in range(max(t - LATEST, 0), t):
            total += distance_to(game, earlier)
        nearing = 1 - total / LATEST / usual_distance if t > LATEST and total else 0.0
        x[DIMENSION] = DIMENSION_SCALE / cost_dimension(game)
        x[NEARING] = max(nearing, -trends.SIGNED_LIMIT)


class TimedView(NearestView):
    """The view of `view="timed"`: the nearest view's features, then features of time.

    The actions are those of the nearest view. docs/features.md lists the features.

    Args:
        problem: What is played, such as `env.problem`.

    Attributes:
        untimed_size: How many of the features are the nearest view's.

    Example:
        >>> import linematch_env
        >>> view = TimedView(linematch_env.make_env(view="timed").problem)
        >>> view.size, view.untimed_size
        (38, 18)
        >>> view.feature_names[17:20]
        ['left_share', 'drift_evidence', 'bursts']
    """

    name = "timed"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.untimed_size = len(super().feature_names)
        # Only features of time can be negative.
        low = np.where(np.arange(self.size) < self.untimed_size, 0, LOWEST).astype(np.float32)
        self.observation_space = spaces.Box(low, self.observation_space.high, dtype=np.float32)

    @property
    def feature_names(self) -> list[str]:
        """The name of each feature, in the order of an observation."""
        of_time = trends.FEATURES if self.problem.on_line else IN_METRIC
        return super().feature_names + of_time.names

    @property
    def observe(self) -> Observe:
        return observe_timed_line if self.problem.on_line else observe_timed_metric

    def new_buffers(self, count: int) -> TimedBuffers:  # type: ignore[override]
        return TimedBuffers(*super().new_buffers(count), trends.new_traces(count))

    def without_time(self, observations: np.ndarray) -> np.ndarray:
        """Extend rows of the nearest view to what this one shows of i.i.d. arrivals."""
        extended = np.zeros((len(observations), self.size), np.float32)
        extended[:, : self.untimed_size] = observations
        if not self.problem.on_line:
            metric = self.problem.metric
            axes = MATRIX_DIMENSION if metric.matrix.size else metric.cost_dimension
            extended[:, self.untimed_size + DIMENSION] = np.log1p(DIMENSION_SCALE / axes)
        return extended
