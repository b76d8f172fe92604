"""What single and batched envs share: their arguments, and changing them on an env that is made."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Generic, Literal, Protocol, Self, TypeVar, overload

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..engine.any_game import AnyHistory, AnyInstances
from ..problem.arguments import (
    ArrivalsLike,
    MetricLike,
    PatienceLike,
    RateLike,
    RuleArguments,
    ScenarioArguments,
    SidesLike,
    ViewName,
)
from ..problem.arrivals.named import make_arrivals
from ..problem.definition import Problem
from ..problem.env_ids import make_scenario, parse_env_id
from ..problem.queue.restricting import AcceptsLike, AvoidLike, GroupsLike, PlayersLike
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, check_choice
from ..support.memory import blaming
from ..support.plugins import plugins
from ..variants import make_view, variant_of_env
from .simulator import Simulator, not_started

RENDER_MODES = ["ansi", "rgb_array", "human"]
SCENARIO_ARGUMENTS = tuple(ScenarioArguments.__annotations__)
# Where these are left out, reading them back gives their defaults in place of None.
FILLED_IN = ("n", "wait_cost", "timeout", "loss_cost", "pool_limit")
LARGEST_IN_A_SPEC = 100_000  # entries of an array
T = TypeVar("T")


class Viewer(Protocol):
    """What draws an env's episodes."""

    def render(self, history: AnyHistory, /) -> object:
        """Return or show the picture of an episode so far."""

    def close(self) -> None:
        """Release any window."""


MakeViewer = Callable[[str, float], Viewer]  # from the render mode and the frames a second


def first_episode(seed: int) -> int:
    """Return the number of a seed's first episode, which picks the window of ordered data."""
    return seed % 2**62


def _as_json_has_it(value: Any) -> Any:
    """Turn NumPy's numbers and arrays into Python's, unless that would take much memory."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= LARGEST_IN_A_SPEC:
        return value.tolist()
    if type(value) is dict:
        return {_as_json_has_it(key): _as_json_has_it(each) for key, each in value.items()}
    if type(value) in (list, tuple) and len(value) <= LARGEST_IN_A_SPEC:
        return type(value)(map(_as_json_has_it, value))
    return value


class _Argument(Generic[T]):
    """An env's argument as an attribute. Setting it is checked at once, and takes effect."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, env: None, owner: type) -> Self: ...

    @overload
    def __get__(self, env: "BaseEnv", owner: type) -> T: ...

    def __get__(self, env: "BaseEnv | None", owner: type) -> "T | Self":
        return self if env is None else env._arguments[self.name]

    def __set__(self, env: "BaseEnv", value: T) -> None:
        env._change(self.name, value)


class BaseEnv:
    """Holds an env's arguments, and the simulator that plays them. `MatchEnv` explains them.

    Attributes:
        variant: The record of the paper's game or of the queue.
        scenario: What the episodes that start from now on are generated from.
        simulator: Holds the games that are under way.
    """

    env_id: ClassVar[str]
    metadata: dict[str, Any]
    n = _Argument[int]()
    arrivals = _Argument[ArrivalsLike]()
    view = _Argument[ViewName]()
    illegal_action = _Argument[Literal["repair", "raise"]]()
    wait_cost = _Argument[float]()
    optimum = _Argument[bool]()
    sides = _Argument[SidesLike | None]()
    metric = _Argument[MetricLike | None]()
    dim = _Argument[int | None]()
    rate = _Argument[RateLike | None]()
    timeout = _Argument[float | None]()
    patience = _Argument[PatienceLike | None]()
    loss_cost = _Argument[float | None]()
    max_distance = _Argument[float | None]()
    tick = _Argument[float | None]()
    pool_limit = _Argument[int | None]()
    group = _Argument[GroupsLike | None]()
    accepts = _Argument[AcceptsLike | None]()
    avoid = _Argument[AvoidLike | None]()
    player = _Argument[PlayersLike | None]()
    _count = 1  # of games
    _is_copy = False
    _spec: EnvSpec | None = None

    def __init__(
        self,
        n: int | None = None,
        arrivals: ArrivalsLike | None = None,
        *,
        view: ViewName = "pool",
        illegal_action: Literal["repair", "raise"] = "repair",
        wait_cost: float | None = None,
        optimum: bool = True,
        sides: SidesLike | None = None,
        metric: MetricLike | None = None,
        dim: int | None = None,
        rate: RateLike | None = None,
        timeout: float | None = None,
        patience: PatienceLike | None = None,
        loss_cost: float | None = None,
        max_distance: float | None = None,
        tick: float | None = None,
        pool_limit: int | None = None,
        group: GroupsLike | None = None,
        accepts: AcceptsLike | None = None,
        avoid: AvoidLike | None = None,
        player: PlayersLike | None = None,
        render_mode: str | None = None,
        viewer: MakeViewer | None = None,
    ) -> None:
        given = RuleArguments(
            sides=sides,
            metric=metric,
            dim=dim,
            wait_cost=wait_cost,
            rate=rate,
            timeout=timeout,
            patience=patience,
            loss_cost=loss_cost,
            max_distance=max_distance,
            tick=tick,
            pool_limit=pool_limit,
            group=group,
            accepts=accepts,
            avoid=avoid,
            player=player,
        )
        if arrivals is None:
            arrivals = parse_env_id(self.env_id).default_arrivals(metric)
        self.variant = variant_of_env(self.env_id)
        self._source = make_arrivals(arrivals)
        self.scenario = make_scenario(self.env_id, n, self._source, **given).in_an_env()
        self._arguments: dict[str, Any] = {**given, "arrivals": arrivals, "view": view}
        self._arguments |= {name: getattr(self.problem, name, None) for name in FILLED_IN}
        if optimum:  # before the simulator takes any memory
            self.variant.check_optimum_is_computable(self.problem)
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        if not (viewer is None or callable(viewer)):
            raise LineMatchError(f"viewer must be a class or a function, not {viewer!r}.")
        self.render_mode, self._make_viewer = render_mode, viewer
        self._viewer: Viewer | None = None
        self.simulator = self._new_simulator()
        self.illegal_action, self.optimum = illegal_action, optimum
        self._set_up()

    def _set_up(self) -> None:
        """Finish making the env."""

    @property
    def arena(self) -> Simulator[Any]:
        """The earlier name of `simulator`."""
        return self.simulator

    @property
    def spec(self) -> Any:
        """What Gymnasium made the env from. Data sets store it as JSON."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs=_as_json_has_it(spec.kwargs))

    @property
    def problem(self) -> Problem:
        """The public facts of the episodes that start from now on."""
        return self.scenario.problem

    def _change(self, name: str, value: Any) -> None:
        if name == "illegal_action":
            self.simulator.refuses_illegal = (
                check_choice(name, value, ["repair", "raise"]) == "raise"
            )
        elif name == "optimum" and value:
            for problem in (self.problem, self.simulator.problem):
                self.variant.check_optimum_is_computable(problem)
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
            self.variant.check_optimum_is_computable(problem)
        problem.check_memory(self._count, view.bytes_per_request)
        return scenario

    def _new_simulator(self) -> Simulator[Any]:
        with blaming("num_envs or n" if self._count > 1 else "n"):
            return Simulator(self.variant, self.problem, self.view, self._count)

    @property
    def _is_simulator_outdated(self) -> bool:
        return self.simulator.problem is not self.problem

    def _renew_simulator(self) -> None:
        """Follow a change of problem, just before every game starts anew."""
        if self._is_simulator_outdated:
            simulator = self._new_simulator()
            simulator.refuses_illegal = self.simulator.refuses_illegal
            self.simulator = simulator

    def _instances_for(
        self,
        rows: np.ndarray,
        scenario: Scenario,
        rngs: list[np.random.Generator],
        episodes: list[int],
    ) -> AnyInstances:
        """Return the next episodes of these rows."""
        return self.variant.generate(scenario, rngs, episodes)

    def _without_given_sides(self, scenario: Scenario) -> Scenario:
        """Return what may be known of an episode's future: not the sides that `reset` gave."""
        return scenario if scenario.sides is self.scenario.sides else replace(scenario, sides=None)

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
        self.variant.resample_future(scenario, self.simulator.games, row, rng)

    def _check_started(self) -> None:
        if not self.simulator.has_started:
            raise not_started()

    def _render_row(self, row: int) -> Any:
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
