"""The Gymnasium environments."""

import secrets
from typing import Any, Self, SupportsIndex

import gymnasium
import numpy as np

from ..engine.any_game import AnyHistory
from ..support.errors import check_integer
from ..support.memory import blaming
from ..support.randomness import branch_generator
from .base import RENDER_MODES, BaseEnv, first_episode
from .simulator import FIRST_ROW


class MatchEnv(BaseEnv, gymnasium.Env[Any, Any]):
    """Online min-cost matching with general arrivals. One class serves every id.

    ## Description
    n requests arrive one at a time. Each is matched at once to a waiting request or joins the
    pool. When as many wait as are left to come, every match is forced.

    ## Actions
    0 waits. In the pool view, i matches `pool[i - 1]`; in the nearest view, the other actions
    pick among the nearest waiting requests. `action_masks()` gives the legal ones.

    ## Observations
    The pool view is a dict of `request`, `pool`, `pool_size`, `remaining` and `action_mask`,
    with `side` and `pool_sides` in bipartite envs. The nearest view is a vector of unit-free
    features, to which the timed view adds a sense of time. docs/environments.md describes them.

    ## Rewards
    Minus the distance of the match, and minus `wait_cost` for each request left waiting.

    ## Episode end
    The episode terminates after n steps. The last info has `total_cost` and `optimal_cost`.

    Args:
        n: The number of requests, even. By default 100, or what suits the given data.
        arrivals: A name, a `scipy.stats` distribution, an arrivals object, a sampler or data.
        view: `"pool"`, `"nearest"` or `"timed"`.
        illegal_action: `"repair"` waits if allowed and else matches the nearest; or `"raise"`.
        wait_cost: The charge for each waiting request at each step.
        optimum: Whether to compute `optimal_cost`.
        sides: Bipartite envs: `"random"`, `"alternating"`, `"one-sided"` or n zeros and ones.
        metric: Metric envs: the cost of a pair. It is `"euclidean"`, `"sqeuclidean"`,
            `"manhattan"`, `"chebyshev"` or `"great-circle"`; a weight for each coordinate; a
            matrix; a function of two locations; or a `Cost`.
        dim: Metric envs: the number of coordinates, by default that of the arrivals, or 2.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.
        rate, timeout, patience, loss_cost, max_distance, tick, pool_limit: See `QueueMatch`.
        group, accepts, avoid, player: Likewise.
        viewer: Replaces our pictures. `viewer(render_mode, fps)` has `render(history)` and `close`.

    All but the last two are attributes as well, and a change holds from the next episode on.

    Example:
        >>> env = gymnasium.make("linematch_env:LineMatch-v0", n=2)
        >>> _ = env.reset(options={"requests": [1.0, 4.0]})
        >>> env.step(0)[1], env.step(1)[1]
        (0.0, -3.0)
    """

    metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012

    def _set_up(self) -> None:
        self.observation_space = self.simulator.view.observation_space
        self.action_space = self.simulator.view.action_space
        self._next_episode = 0
        self._episode_scenario, self._episode_rng = self.scenario, self._np_random

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: Fixes this episode and those that follow. Of data in its own order, it picks
                the window, with 0 the first.
            options: May give the episode's `requests` and `sides`, and in a queue their `times`
                and `patience`.

        Returns:
            The first observation, and an info.
        """
        scenario = self.scenario.with_options(options)
        gymnasium.Env.reset(self, seed=int(seed) if isinstance(seed, np.integer) else seed)
        episode = self._next_episode if seed is None else first_episode(int(seed))
        with blaming("n"):
            instances = self._instances_for(FIRST_ROW, scenario, [self.np_random], [episode])
        self._renew_simulator()
        self._episode_scenario, self._episode_rng = (
            self._without_given_sides(scenario),
            self._np_random,
        )
        self.simulator.load_episodes(FIRST_ROW, instances)
        self._next_episode = episode + 1
        if self.render_mode == "human":
            self.render()
        return self.simulator.observation(), {}

    def step(self, action: SupportsIndex) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Play one action for the current request.

        Args:
            action: 0 waits, and the others each pick a partner.

        Returns:
            The next observation, the reward, whether the episode has ended, False, and the info.
        """
        if self._np_random is not self._episode_rng:
            self._follow_new_generator()
        simulator = self.simulator
        reward, overridden, goes_on = simulator.step_one(action)
        info: dict[str, Any] = {"overridden": overridden}
        if not goes_on:
            info["total_cost"] = float(simulator.games.status["cost"][0])
            if self.optimum:
                info["optimal_cost"] = float(simulator.optimal_costs()[0])
        if self.render_mode == "human":
            self.render()
        return simulator.observation(), reward, not goes_on, False, info

    def _follow_new_generator(self) -> None:
        """A planner has set `np_random` in mid-episode, and expects a future from that."""
        old, new = self._episode_rng, self.np_random
        if old is not None and repr(old.bit_generator.state) != repr(new.bit_generator.state):
            self._resample_future(self._episode_scenario, 0, new)
        self._episode_rng = new

    def branch(self, seed: int | np.random.Generator | None = None) -> Self:
        """Return a copy with the same past and a freshly drawn future, to plan ahead in.

        The future comes from the distribution if that is known, and else from the arrivals so
        far. This env and its generator stay as they are.

        Args:
            seed: Fixes the future. Even the seed of `reset` does not give the true one.
        """
        self._check_started()
        if not isinstance(seed, np.random.Generator):
            number = secrets.randbits(128) if seed is None else check_integer("seed", seed, 0)
            seed = branch_generator(number)
        twin = object.__new__(type(self))
        vars(twin).update(self.__getstate__(), simulator=self.simulator.copy())
        twin._np_random, twin._episode_rng, twin._np_random_seed = seed, seed, -1
        if self.render_mode == "human":
            twin.render_mode = None
        self.variant.resample_future(self._episode_scenario, twin.simulator.games, 0, seed)
        return twin

    def action_masks(self) -> np.ndarray:
        """Return a bool for each action: whether it is legal for the current request."""
        self._check_started()
        return self.simulator.masks()[0]

    @property
    def history(self) -> AnyHistory:
        """The episode so far: its requests, partners, pool sizes and cost."""
        self._check_started()
        return self.simulator.history()

    @property
    def matching(self) -> np.ndarray:
        """The pairs made so far, as rows of the earlier and the later request's step."""
        return self.history.matching if self.simulator.has_started else np.zeros((0, 2), np.int64)

    def render(self) -> Any:
        """Return or show a picture of the episode so far, in the env's `render_mode`."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() draws nothing unless the env has a render_mode.")
            return None
        return self._render_row(0)

    def close(self) -> None:
        """Close the viewer's window, if there is one."""
        self._close_viewer()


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


class QueueMatch(MatchEnv):
    """A queue with a clock, timeouts and people who give up, on the line or in any metric.

    ## Description
    Requests arrive in time. A step is the turn of one: at its arrival, at each `tick`, and at its
    timeout, where waiting means leaving. Nothing is forced, and no observation tells n.

    ## Actions and observations
    As in the other envs, with the seconds waited. docs/queue.md describes them.

    ## Rewards
    Minus the distance of the match, `wait_cost` for each second of each wait until the next turn,
    and `loss_cost` for each request that leaves unmatched.

    ## Episode end
    The episode terminates when all n have been matched or have left.

    ## Arguments
    It takes those of the other envs, by default with 1,000 `"ratings"` and a `wait_cost` of 2.
    It also takes these.

    Args:
        rate: Poisson arrivals a second, by default 1; a list of rates over a day; or `"swing"`.
        timeout: The seconds after which a request leaves, by default 60; or `math.inf` for none.
        patience: Seconds, or their distribution: a request gives up then, unannounced.
        loss_cost: The charge for leaving unmatched, by default 300.
        max_distance: Longer matches are illegal.
        tick: The seconds between the turns of those who wait. By default there are none.
        pool_limit: The most requests that the pool view shows, by default 128.
        group: Only requests of one group meet. Give each request's, or each group's share.
        accepts: `(low, high)`, the ratings that a request accepts. Each limit is None, a number,
            a number for each request, or a function of the ratings.
        avoid: For each request, the ids that it never meets; or a dict of those by id. An id is a
            `player`, or else a request's number.
        player: Each request's player. Nobody meets themself.

    Example:
        >>> env = gymnasium.make("linematch_env:QueueMatch-v0", n=2)
        >>> _ = env.reset(options={"requests": [1500, 1510], "times": [0, 3]})
        >>> env.step(0)[1], env.step(1)[1]
        (-6.0, -10.0)
    """

    env_id = "QueueMatch-v0"


class BipartiteQueueMatch(MatchEnv):
    """A queue with a clock and two sides, which need not be equal in number."""

    env_id = "BipartiteQueueMatch-v0"
