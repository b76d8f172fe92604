"""The agent and the rules of a live queue, which are made together and changed together."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

from ...engine.jit import current
from ...problem.arguments import ArrivalsLike
from ...problem.arrivals.named import make_arrivals
from ...problem.env_ids import make_scenario, parse_env_id
from ...problem.queue.definition import QueueProblem
from ...problem.queue.scale import FEWEST
from ...support.errors import LineMatchError
from ...support.plugins import plugins
from ...variants import variant_of_env
from ...variants.queue import QUEUE
from ..matchmaker import Undisclosed
from ..registry import build_agent, name_of
from ..types import AgentLike
from .agent import QueueAgent


@dataclass(frozen=True)
class Configuration:
    """An agent, the rules that it plays by, and what it takes to build it for other rules.

    Attributes:
        agent: The one that plays.
        problem: The rules, with the agent's tick.
        spec: Its name with all its constants, if it has one.
        source: What it is built from: a built-in agent's `spec`, or else what the caller gave.
        scenario, view, seed: What it was built with.
        decision: A compiled agent's, with the values that its globals had at the start.
    """

    agent: Any
    problem: QueueProblem
    spec: str | None
    source: Any
    scenario: Any
    view: str | None
    seed: int | None
    decision: Any

    @classmethod
    def of(
        cls,
        agent: AgentLike,
        env: str,
        arrivals: ArrivalsLike | None,
        seed: int | None,
        **arguments: Any,
    ) -> Self:
        """Check the arguments of `LiveQueue`, and build its agent."""
        if variant_of_env(env) is not QUEUE:
            raise LineMatchError(f"{env} has no clock: use Matchmaker, or a QueueMatch env.")
        expected = Undisclosed("LiveQueue") if arrivals is None else make_arrivals(arrivals)
        if arrivals is not None and not (arguments["rate"] or getattr(expected, "times", None)):
            raise LineMatchError("With arrivals, give their rate too, or a log with a time column.")
        if arrivals is None and arguments["patience"] is not None:
            raise LineMatchError(
                "patience= only describes the arrivals= that an agent tunes itself on, and makes "
                "no live request leave. Use timeout=, or call cancel."
            )
        scenario: Any = make_scenario(env, None, expected, **arguments)
        if arrivals is not None and scenario.log is None:
            scenario = scenario.with_costs_in_scale(scenario.typical_distance())
        scenario = replace(scenario, problem=replace(scenario.problem, is_endless=True))
        view = parse_env_id(env).view_for_agents
        built = build_agent(agent, scenario, view)
        lacking = [x for x in getattr(built, "costs_weighed", ()) if x in scenario.defaulted]
        is_short = scenario.log is not None and len(scenario.log.locations) < FEWEST
        if lacking and (arrivals is None or is_short):
            raise LineMatchError(
                f"{name_of(agent)} weighs a match against waiting, so give {' and '.join(lacking)} "
                "in the units of your locations; for ratings, wait_cost=2 and loss_cost=300 are "
                f"usual. Or give {FEWEST} or more arrivals=, and the costs follow their spread."
            )
        built.reset(seed=seed)
        decision = None
        if isinstance(built, QueueAgent):
            built.compile_all()
            decision = current(built.decision)
        spec = getattr(built, "spec", str(agent) if is_built_in(agent) else None)
        source = spec if is_built_in(agent) else agent
        problem = scenario.problem.played_by(built)
        return cls(built, problem, spec, source, scenario, view, seed, decision)

    def with_rule(self, name: str, value: object) -> Self:
        """Return this with another cost or limit. A built-in agent keeps its constants."""
        changes: dict[str, Any] = {name: value}
        scenario = replace(self.scenario, problem=replace(self.problem, **changes))
        spec, source, decision = self.spec, self.source, self.decision
        if scenario.problem.slow_tick and not self.problem.slow_tick and is_built_in(source):
            # With the last call out of sight, two who are alone need a tick for a second turn.
            spec = source = re.sub("tick=0$", f"tick={scenario.problem.slow_tick:g}", source)
        try:
            built = build_agent(source, scenario, self.view)
        except LineMatchError as error:
            raise type(error)(f"Cannot change {name}: {error}") from error
        if isinstance(getattr(self.source, "func", self.source), type | str):  # it is a new one
            built.reset(seed=self.seed)
        if decision is not None and built.decision is not self.agent.decision:
            decision = current(built.decision)
        problem = scenario.problem.played_by(built)
        return type(self)(built, problem, spec, source, scenario, self.view, self.seed, decision)


def is_built_in(spec: Any) -> bool:
    """A file must not choose code to import, as `module:name` would."""
    name, _, options = str(spec).partition(":")
    return (
        isinstance(spec, str) and name in plugins(QUEUE.agent_group) and not options.isidentifier()
    )
