"""The scenarios of a comparison: one for each size, or for each wait cost of a sweep."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from ..problem.arguments import ArrivalsLike
from ..problem.arrivals.named import make_arrivals
from ..problem.env_ids import make_scenario
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError
from ..variants import variant_of_env
from ..variants.queue import QUEUE
from .agents import training_records
from .held_out import unseen_part
from .queue.tradeoff import telling_wait_costs

Sizes = int | Iterable[int] | None
WaitCosts = float | Iterable[float] | Literal["auto"] | None


def make_scenarios(
    env: str, n: Sizes, arrivals: ArrivalsLike | None, **rules: Any
) -> list[Scenario]:
    """Return a scenario for each distinct size in `n`."""
    sizes: Any = n.tolist() if isinstance(n, np.ndarray) else n
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        sizes = [sizes]
    source = None if arrivals is None else make_arrivals(arrivals)
    made = [make_scenario(env, size, source, **rules) for size in sizes]
    if not made:
        raise LineMatchError("Give at least one n.")
    return list({scenario.problem.n: scenario for scenario in made}.values())


def scenarios_to_compare(
    agents: Any,
    env: str,
    n: Sizes,
    arrivals: ArrivalsLike | None,
    has_limit: bool,
    wait_cost: WaitCosts,
    **rules: Any,
) -> list[Scenario]:
    """Return a scenario for each size; or, in a sweep of a queue's wait cost, for each of those.

    Of data that any of `agents` was trained on, they have only the rows that training left out.
    """
    source = None if arrivals is None else make_arrivals(arrivals)
    if source is not None and agents is not None:
        source = unseen_part(source, training_records(agents, env))
    is_auto = wait_cost == "auto" if isinstance(wait_cost, str) else has_limit and wait_cost is None
    is_list = np.iterable(wait_cost) and not isinstance(wait_cost, str)
    if not (variant_of_env(env) is QUEUE and (is_auto or is_list)):
        return make_scenarios(env, n, source, wait_cost=wait_cost, **rules)
    first, *others = make_scenarios(env, n, source, wait_cost=0, **rules)
    prices: list[Any] = telling_wait_costs(first) if is_auto else list(wait_cost)  # type: ignore[arg-type]
    if others or not prices:
        raise LineMatchError("A sweep of the wait cost takes one n, and at least one wait cost.")
    made = [make_scenario(env, first.problem.n, source, wait_cost=x, **rules) for x in prices]
    return list({scenario.problem.wait_cost: scenario for scenario in made}.values())


def is_sweep(scenarios: list[Scenario]) -> bool:
    """Return whether the scenarios differ in their wait cost."""
    return len({scenario.problem.wait_cost for scenario in scenarios}) > 1
