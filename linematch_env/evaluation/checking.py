"""Checking an agent for the faults that make its score differ from one loop to another."""

import copy
import random
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from typing import Any, Unpack

import cloudpickle
import numpy as np

from ..envs.simulator import FIRST_ROW, Simulator, make_simulator
from ..envs.wrapper_stack import core_among
from ..play.compiled import CompiledAgent
from ..play.protocol import BatchAgent, RowByRow, view_of
from ..play.registry import build_agent
from ..play.types import AgentLike, EnvLike
from ..problem.arguments import ScenarioArguments, ViewName
from ..problem.definition import taken
from ..problem.env_ids import make_scenario, parse_env_id
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, check_integer
from ..support.randomness import Stream, generator
from ..variants import generate_episodes, make_view
from ..views.base import ALL
from .generators import generators_in, numbers_in, restore, state_of, text_of

USUAL_N = 50
CUTS = 8  # in each episode, at which the future is drawn anew
SEED, OTHER_SEED = 1, 2
FINDINGS = {
    "reads_future": (
        "reads the future",
        "Its actions change with requests that have not arrived, or with a patience that has not "
        "run out. Its score is not that of an online policy.",
    ),
    "carries_state": (
        "carries state from one episode into the next",
        "The same episode and seed are played differently after another episode. Clear its memory "
        "in reset(seed=); a compiled agent should make its memory in plan.",
    ),
    "differs_in_batch": (
        "differs between single and batched play",
        "Its score depends on how many envs it plays at once. Keep memory and statistics for each "
        "row apart.",
    ),
    "ignores_seed": (
        "ignores its seed",
        "reset(seed=) does not decide its random choices. Make its generator from that seed.",
    ),
}


@dataclass(frozen=True)
class AgentReport:
    """What `check_agent` found. A field is True for a fault, or None if it was not tried."""

    reads_future: bool | None
    carries_state: bool | None
    differs_in_batch: bool | None
    ignores_seed: bool

    @property
    def faults(self) -> list[str]:
        """A sentence or two on each fault, with its remedy."""
        found = (FINDINGS[each.name] for each in fields(self) if getattr(self, each.name))
        return [f"The agent {fault}. {advice}" for fault, advice in found]

    @property
    def ok(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        answers = {True: "YES", False: "no", None: "could not be tried"}
        lines = (f"{FINDINGS[x.name][0]}: {answers[getattr(self, x.name)]}" for x in fields(self))
        return "\n".join(lines)


def check_agent(
    agent: AgentLike,
    env: str | EnvLike = "LineMatch-v0",
    *,
    episodes: int = 4,
    view: ViewName | None = None,
    warn: bool = True,
    **arguments: Unpack[ScenarioArguments],
) -> AgentReport:
    """Play an agent in several ways that should give the same actions, and report any that fail.

    It is a test, not a proof: a fault that changes no action in these episodes is missed.

    Args:
        agent: Anything that `compare` takes. Copies of it are played, if it can be copied.
        env: An env's id; or an env, whose arguments and view are then used.
        episodes: How many instances each check plays.
        view: What the agent is shown, unless it has a `view`.
        warn: Whether to give a warning for each fault.
        **arguments: With an id, those of the env, such as `n` (by default 50) and `arrivals`.

    Returns:
        A report, which prints as a line for each check. Its `ok` is true if none found a fault.

    Example:
        >>> check_agent("threshold").ok
        True
    """
    if isinstance(env, str):
        scenario = make_scenario(env, **ScenarioArguments(n=USUAL_N) | arguments)
        view = view or parse_env_id(env).view_for_agents
    elif (core := core_among(env)) is not None and not arguments:
        scenario, view = core.scenario, view or core.view
    else:
        raise LineMatchError("Give an env's id with its arguments, or a LineMatch env with none.")
    with _global_generators_kept():
        report = _Trials(agent, scenario, view, check_integer("episodes", episodes, 2)).report()
    for fault in report.faults if warn else ():
        warnings.warn(fault, stacklevel=2)
    return report


def _global_generators() -> list[Any]:
    torch = sys.modules.get("torch")
    return [random, np.random] + ([torch.default_generator] if torch else [])


@contextmanager
def _global_generators_kept() -> Iterator[None]:
    states = [(each, state_of(each)) for each in _global_generators()]
    try:
        yield
    finally:
        for each, state in states:
            restore(each, state)


class _Trials:
    """Plays copies of one agent on the same few instances."""

    def __init__(self, agent: Any, scenario: Scenario, view: str | None, episodes: int) -> None:
        self.scenario, self.rng = scenario, generator(0, Stream.VALIDATION)
        self.built = build_agent(agent, scenario, view)
        self.problem, self.view = scenario.problem.played_by(self.built), view_of(self.built)
        self.all_instances: Any = generate_episodes(scenario, self.rng, episodes)
        self.instances = [taken(self.all_instances, [row]) for row in range(episodes)]
        self.global_states = [(each, state_of(each)) for each in _global_generators()]
        self.own_states = list(map(state_of, generators_in(self.built)))

    def fresh(self) -> Any:
        """Return a copy of the agent as it was given. cloudpickle copies closures too."""
        for duplicate in (lambda x: cloudpickle.loads(cloudpickle.dumps(x)), copy.deepcopy):
            with suppress(Exception):  # it may hold anything
                return duplicate(self.built)
        return self.built

    def report(self) -> AgentReport:
        repeats = all(
            self.play(self.fresh(), x) == self.play(self.fresh(), x) for x in self.instances
        )
        if not repeats:
            # Copies start alike, so this is either chance, or memory that copies share.
            is_memory = self.changes_what_copies_share()
            return AgentReport(None, is_memory or None, None, ignores_seed=not is_memory)
        return AgentReport(
            self.reads_future(), self.carries_state(), self.differs_in_batch(), self.ignores_seed()
        )

    def start(self, agent: Any, seed: int) -> None:
        """Reset the agent, after putting back every generator that it might be using instead."""
        own = zip(generators_in(agent), self.own_states, strict=False)
        for each, state in (*self.global_states, *own):
            with suppress(TypeError, ValueError, RuntimeError):  # the agent has made a new kind
                restore(each, state)
        agent.reset(seed=seed)

    def play(self, agent: Any, instance: Any, seed: int = SEED) -> list[int]:
        """Return an episode's actions."""
        simulator = self.simulator_with(instance)
        self.start(agent, seed)
        return self.step(agent, simulator)

    def simulator_with(self, instances: Any) -> Simulator:
        simulator = make_simulator(self.problem, self.view, len(instances.requests))
        simulator.load_episodes(np.arange(simulator.count), instances)
        return simulator

    def step(self, agent: Any, simulator: Simulator, most: float = np.inf) -> list[int]:
        actions: list[int] = []
        while len(actions) < most and not simulator.are_finished()[0]:
            actions.append(int(agent.act(simulator.observation())))
            simulator.step_one(actions[-1])
        return actions

    def changes_what_copies_share(self) -> bool:
        """Whether playing one copy changes the next, as a counter in its class or module would."""
        numbers = []
        for instance in self.instances:
            agent = self.fresh()
            self.start(agent, SEED)
            numbers.append(numbers_in(agent))
            self.step(agent, self.simulator_with(instance))
        plays = [[self.play(self.fresh(), each) for each in self.instances] for _ in range(3)]
        return plays[1] == plays[2] or any(each != numbers[0] for each in numbers)

    def ignores_seed(self) -> bool:
        """Whether it draws from a generator whose state the seed does not set."""

        def states(agent: Any) -> list[str]:
            return [text_of(x) for x in (*_global_generators(), *generators_in(agent))]

        agent, before = self.fresh(), []
        for seed in (OTHER_SEED, SEED):
            self.start(agent, seed)
            before.append(states(agent))
        self.step(agent, self.simulator_with(self.instances[0]))
        triples = zip(*before, states(agent), strict=False)
        return any(other == start != end for other, start, end in triples)

    def carries_state(self) -> bool:
        used = self.fresh()
        self.play(used, self.instances[-1], OTHER_SEED)
        return any(self.play(used, x) != self.play(self.fresh(), x) for x in self.instances)

    def reads_future(self) -> bool:
        for instance in self.instances:
            actions = self.play(self.fresh(), instance)
            for cut in np.unique(np.linspace(0, len(actions) - 1, CUTS + 1)[:-1].astype(int)):
                simulator = self.simulator_with(instance)
                for action in actions[:cut]:
                    simulator.step_one(action)
                simulator.variant.resample_future(self.scenario, simulator.games, 0, self.rng)
                agent, other = self.fresh(), self.simulator_with(simulator.instances(FIRST_ROW))
                self.start(agent, SEED)
                if self.step(agent, other, cut + 1) != actions[: cut + 1]:
                    return True
        return False

    def differs_in_batch(self) -> bool | None:
        """Compare the matchings of single play, of a batch, and of whole compiled episodes."""
        count, alone = len(self.instances), []
        for row, instance in enumerate(self.instances):
            agent, simulator = self.fresh(), self.simulator_with(instance)
            self.start(agent, SEED + row)
            self.step(agent, simulator)
            alone.append(simulator.games.partners[0].copy())
        agent, simulator = self.fresh(), self.simulator_with(self.all_instances)
        if not isinstance(agent, CompiledAgent) and self.draws_from_one_stream():
            return None  # each row then has other luck, so the matchings differ anyway
        if not isinstance(agent, CompiledAgent | BatchAgent):
            if agent is self.built:
                return None  # a batch needs a copy for each row
            agent = RowByRow(agent, make_view(self.view, self.problem))
        self.start(agent, SEED)
        while not simulator.are_finished().all():
            simulator.step_all(agent.act(simulator.observation(ALL)))
        batches = [simulator.games.partners]
        if isinstance(agent := self.fresh(), CompiledAgent):
            batches.append(agent.play(self.all_instances, SEED + np.arange(count)).partners)
        return any(not np.array_equal(each, alone) for each in batches)

    def draws_from_one_stream(self) -> bool:
        """Whether the rows of a batch would share a generator."""
        agent = self.fresh()
        self.start(agent, SEED)
        before = list(map(text_of, _global_generators()))
        self.step(agent, self.simulator_with(self.instances[0]))
        if self.ignores_seed() or before != list(map(text_of, _global_generators())):
            return True
        plays = (
            [self.play(self.fresh(), x, seed) for x in self.instances]
            for seed in (SEED, OTHER_SEED)
        )
        return isinstance(self.built, BatchAgent) and next(plays) != next(plays)
