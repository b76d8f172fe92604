"""The arguments that single and batched envs share, and changing them on an env that is made."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..engine.generation import draw, resample_future
from ..problem.arrivals.named import make_arrivals
from ..problem.definition import Problem
from ..problem.env_ids import QUEUE_ARGUMENTS, make_scenario, variant_of
from ..problem.optimum import check_optimum_is_computable
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, check_choice
from ..support.memory import blaming
from ..support.plugins import plugins
from .queue.simulator import make_simulator
from .simulator import Simulator, make_view, not_started

RENDER_MODES = ["ansi", "rgb_array", "human"]
SCENARIO_ARGUMENTS = ("n", "arrivals", "sides", "metric", "dim", "wait_cost", *QUEUE_ARGUMENTS)
FILLED_IN = (
    "n",
    "wait_cost",
    "timeout",
    "loss_cost",
    "pool_limit",
)  # read back with their defaults


class _Argument:
    """An argument as an attribute. Setting it is checked at once, and takes effect."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, env: Any, owner: type) -> Any:
        return self if env is None else env._arguments[self.name]

    def __set__(self, env: Any, value: Any) -> None:
        env._change(self.name, value)


class Configured:
    """Holds an env's arguments, and the simulator that plays them. `MatchEnv` describes them."""

    env_id: ClassVar[str]
    metadata: dict[str, Any]
    n, arrivals, sides, metric, dim, wait_cost = (_Argument() for _ in range(6))
    rate, timeout, patience, loss_cost, max_distance, tick = (_Argument() for _ in range(6))
    pool_limit, view, illegal_action, optimum = (_Argument() for _ in range(4))
    _count = 1
    _is_copy = False

    def __init__(
        self,
        n: int | None = None,
        arrivals: Any = None,
        *,
        view: str = "pool",
        illegal_action: str = "repair",
        wait_cost: float | None = None,
        optimum: bool = True,
        sides: Any = None,
        metric: Any = None,
        dim: int | None = None,
        render_mode: str | None = None,
        viewer: Callable[[str, float], Any] | None = None,
        **queue: Any,
    ) -> None:
        arrivals = variant_of(self.env_id).usual_arrivals(metric) if arrivals is None else arrivals
        self._source = make_arrivals(arrivals)
        given = {"n": n, "sides": sides, "metric": metric, "dim": dim, "wait_cost": wait_cost}
        given = dict.fromkeys(QUEUE_ARGUMENTS) | given | queue
        self.scenario = make_scenario(self.env_id, arrivals=self._source, **given).in_an_env()
        self._arguments: dict[str, Any] = given | {"arrivals": arrivals, "view": view}
        self._arguments |= {name: getattr(self.problem, name, None) for name in FILLED_IN}
        if optimum:  # before the simulator takes any memory
            check_optimum_is_computable(self.problem)
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        if not (viewer is None or callable(viewer)):
            raise LineMatchError(f"viewer must be a class or a function, not {viewer!r}.")
        self.render_mode, self._make_viewer = render_mode, viewer
        self._viewer: Any = None
        self.simulator = self._new_simulator()
        self.illegal_action, self.optimum = illegal_action, optimum
        self._set_up()

    def _set_up(self) -> None:
        """Finish making the env."""

    @property
    def problem(self) -> Problem:
        """The public facts of the episodes that start from now on."""
        return self.scenario.problem

    def _change(self, name: str, value: Any) -> None:
        if name == "illegal_action":
            self.simulator.is_strict = check_choice(name, value, ["repair", "raise"]) == "raise"
        elif name == "optimum" and value:
            for problem in (self.problem, self.simulator.problem):
                check_optimum_is_computable(problem)
        elif name == "view" and not (isinstance(value, str) and value == self.view):
            raise LineMatchError("Another view has other spaces: make a new env.")
        elif name in SCENARIO_ARGUMENTS:
            source = make_arrivals(value) if name == "arrivals" else self._source
            arguments = {each: self._arguments[each] for each in SCENARIO_ARGUMENTS}
            arguments |= {name: value, "arrivals": source}
            scenario = make_scenario(self.env_id, **arguments).in_an_env()
            self.scenario, self._source = self._fitted(scenario, name), source
            value = getattr(self.problem, name, None) if name in FILLED_IN else value
        self._arguments = self._arguments | {name: value}  # branches share the old dict

    def _fitted(self, scenario: Scenario, changed: str) -> Scenario:
        """Refuse a scenario that this env could not go on to."""
        problem, view = scenario.problem, self.simulator.view
        if problem.equals(self.simulator.problem):
            return replace(scenario, problem=self.simulator.problem)
        if make_view(self.view, problem).observation_space != view.observation_space:
            raise LineMatchError(
                f"Changing {changed} would change the spaces of the {self.view} view. "
                'Make a new env, or use view="nearest", whose spaces stay the same.'
            )
        if self.optimum:
            check_optimum_is_computable(problem)
        problem.check_memory(self._count, view.bytes_per_request)
        return scenario

    def _new_simulator(self) -> Simulator:
        with blaming("num_envs or n" if self._count > 1 else "n"):
            return make_simulator(self.problem, self.view, self._count)

    @property
    def _is_simulator_outdated(self) -> bool:
        return self.simulator.problem is not self.problem

    def _renew_simulator(self) -> None:
        """Follow a change of problem, just before every game starts anew."""
        if self._is_simulator_outdated:
            simulator = self._new_simulator()
            simulator.is_strict = self.simulator.is_strict
            self.simulator = simulator

    def _instances_for(
        self, rows: np.ndarray, scenario: Scenario, rngs: list[Any], episodes: list[int]
    ) -> Any:
        """Return the next episodes of these rows."""
        return draw(scenario, rngs, episodes)

    def _foreseeable(self, generated: Scenario) -> Scenario:
        """Return what may be known of an episode's future: not the sides that `reset` gave."""
        return (
            generated if generated.sides is self.scenario.sides else replace(generated, sides=None)
        )

    def _resample_future(self, scenario: Scenario, row: int, rng: np.random.Generator) -> None:
        """Let a generator that was swapped in mid-episode decide the rest of that episode."""
        if scenario.distribution is None:
            if not self._is_copy:  # nobody is looking ahead, so the given requests play on
                return
            warnings.warn(
                "This copy has a new np_random, and no distribution to draw from. So as not to "
                "replay the true future, it resamples the arrivals so far, as branch() does.",
                RuntimeWarning,
                stacklevel=4,
            )
        resample_future(scenario, self.simulator.games, row, rng)

    def _check_started(self) -> None:
        if not self.simulator.has_started:
            raise not_started()

    def _draw(self, row: int) -> Any:
        self._check_started()
        if self._viewer is None:
            make = self._make_viewer or plugins("viewers")["default"].load()
            self._viewer = make(str(self.render_mode), self.metadata["render_fps"])
        return self._viewer.render(self.simulator.history(row))

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None, "_is_copy": True}
