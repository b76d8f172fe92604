"""The Gymnasium environments."""

from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from ..problem.history import History
from ..problem.optimum import check_optimum_is_computable, optimal_costs
from ..problem.scenario import make_scenario
from ..support.errors import LineMatchError, check_choice
from .arena import Arena

RENDER_MODES = ["ansi", "rgb_array", "human"]
_ONLY_ROW = np.zeros(1, np.int64)


class EpisodeOverError(ResetNeeded, LineMatchError):
    """The env was used with no episode under way."""


class MatchEnv(gymnasium.Env[Any, Any]):
    """Online min-cost matching with general arrivals. One class serves all four ids.

    ## Description
    n requests arrive one at a time. Each is matched at once to a waiting request or joins the
    pool. When as many wait as are left to come, every match is forced.

    ## Actions
    0 waits. In the pool view, i matches `pool[i - 1]`; in the nearest view, the other actions
    pick among the nearest waiting requests. `action_masks()` gives the legal ones.

    ## Observations
    The pool view is a dict of `request`, `pool`, `pool_size`, `remaining` and `action_mask`,
    with `side` and `pool_sides` in bipartite envs. The nearest view is a vector of unit-free
    features. docs/environments.md describes both.

    ## Rewards
    Minus the distance of the match, and minus `wait_cost` for each request left waiting.

    ## Episode end
    The episode terminates after n steps. The last info has `total_cost` and `optimal_cost`.

    ## Arguments
    Args:
        n: The number of requests, even. By default 100, or what suits the given data.
        arrivals: A name, a `scipy.stats` distribution, an arrivals object, a sampler or data.
        view: `"pool"` or `"nearest"`.
        illegal_action: `"repair"` waits if allowed and else matches the nearest; or `"raise"`.
        wait_cost: The charge for each waiting request at each step.
        optimum: Whether to compute `optimal_cost`.
        sides: Bipartite envs: `"random"`, `"alternating"`, `"one-sided"` or n zeros and ones.
        metric: Metric envs: `"euclidean"`, `"manhattan"`, `"great-circle"` or a matrix.
        dim: Metric envs: the number of coordinates, by default that of the arrivals, or 2.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.

    Example:
        >>> env = gymnasium.make("linematch_env:LineMatch-v0", n=2)
        >>> _ = env.reset(options={"requests": [1.0, 4.0]})
        >>> env.step(0)[1], env.step(1)[1]
        (0.0, -3.0)
    """

    metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012
    env_id: ClassVar[str]

    def __init__(
        self,
        n: int | None = None,
        arrivals: Any = "uniform",
        *,
        view: str = "pool",
        illegal_action: str = "repair",
        wait_cost: float = 0.0,
        optimum: bool = True,
        sides: Any = None,
        metric: Any = None,
        dim: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.scenario = make_scenario(
            self.env_id, n, arrivals, sides=sides, metric=metric, dim=dim, wait_cost=wait_cost
        )
        self.problem, self.view, self.optimum = self.scenario.problem, view, optimum
        if optimum:
            check_optimum_is_computable(self.problem)
        if render_mode is not None:
            check_choice("render_mode", render_mode, RENDER_MODES)
        self.render_mode, self.illegal_action = render_mode, illegal_action
        self._arena = Arena(self.problem, view, 1, illegal_action)
        self.observation_space = self._arena.view.observation_space
        self.action_space = self._arena.view.action_space
        self._viewer: Any = None
        self._next_episode = 0
        self._steps_left = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. `options` may give its `requests` and, if bipartite, its `sides`."""
        scenario = self.scenario.with_options(options)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        episode = self._next_episode if seed is None else 0
        self._arena.deal(_ONLY_ROW, scenario.draw([self.np_random], [episode]))
        self._next_episode, self._steps_left = episode + 1, self.problem.n
        if self.render_mode == "human":
            self.render()
        return self._arena.view.copy_row(self._arena.screen, 0), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._steps_left:
            self._check_started()
            raise EpisodeOverError("The episode has ended: call reset() before the next step.")
        arena = self._arena
        reward, overridden = arena.step_one(action)
        self._steps_left -= 1
        info: dict[str, Any] = {"overridden": overridden}
        if not self._steps_left:
            info["total_cost"] = float(arena.games.status["cost"][0])
            if self.optimum:
                instances = arena.instances(slice(None))
                info["optimal_cost"] = float(optimal_costs(self.problem, instances)[0])
        if self.render_mode == "human":
            self.render()
        return arena.view.copy_row(arena.screen, 0), reward, not self._steps_left, False, info

    def action_masks(self) -> np.ndarray:
        """Return a bool for each action: whether it is legal for the current request."""
        self._check_started()
        return self._arena.masks()[0]

    @property
    def history(self) -> History:
        """The episode so far: its requests, partners, pool sizes and cost."""
        self._check_started()
        return History.of(self.problem, self._arena.games, 0)

    @property
    def matching(self) -> np.ndarray:
        """The pairs made so far, as rows of the earlier and the later request's step."""
        return self.history.matching if self._next_episode else np.zeros((0, 2), np.int64)

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("render() draws nothing unless the env has a render_mode.")
            return None
        if self._viewer is None:
            from ..plots.viewer import Viewer

            self._viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        return self._viewer.render(self.history)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}

    def _check_started(self) -> None:
        if not self._next_episode:
            raise EpisodeOverError("No episode has started: call reset() first.")


class LineMatch(MatchEnv):
    """Anyone may match anyone, on the line."""

    env_id = "LineMatch-v0"


class BipartiteLineMatch(MatchEnv):
    """Two equal sides on the line; only opposite sides match."""

    env_id = "BipartiteLineMatch-v0"


class MetricMatch(MatchEnv):
    """Anyone may match anyone, in space, on the globe or by a distance matrix."""

    env_id = "MetricMatch-v0"


class BipartiteMetricMatch(MatchEnv):
    """Two equal sides in space, on the globe or by a distance matrix."""

    env_id = "BipartiteMetricMatch-v0"
