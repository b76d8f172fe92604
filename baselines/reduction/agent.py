"""The agents `half-wait` and `reduction`."""

from linematch_env import UnsupportedError
from linematch_env.toolkit import Distribution, PoolView, Problem, agent_generator, check_choice

from .compiled import RULES, CompiledReduction
from .solvers import FairBias, Soar, SolverReduction, transport_costs

MAX_SOLVER_N = 400  # off the line, where every step solves a transport or an assignment
SAMPLE = 200
Reduction = CompiledReduction | SolverReduction


def half_wait(
    problem: Problem, distribution: Distribution | None, one_sided: str | None = None
) -> Reduction:
    """Section 3's reduction: the first half waits, then a one-sided algorithm matches."""
    if problem.bipartite:
        raise UnsupportedError(f"it does not play {problem.env_id}: use 'reduction'.")
    return _reduce(problem, distribution, one_sided)


def reduction(
    problem: Problem, distribution: Distribution | None, one_sided: str | None = None
) -> Reduction:
    """Algorithm 4: the first half waits, then a one-sided algorithm serves each side."""
    if not problem.bipartite:
        raise UnsupportedError(f"it plays bipartite envs, not {problem.env_id}: use 'half-wait'.")
    return _reduce(problem, distribution, one_sided)


def _reduce(problem: Problem, distribution: Distribution | None, name: str | None) -> Reduction:
    agent = _with_one_sided(problem, distribution, name)
    if not problem.metric.is_metric:
        agent.caveats = (
            "The bounds proved for half-wait and reduction need the triangle inequality, which "
            f"this cost ({problem.metric.label}) need not obey.",
        )
    return agent


def _with_one_sided(
    problem: Problem, distribution: Distribution | None, name: str | None
) -> Reduction:
    if name is None:
        name = "nearest" if distribution is None else "fair-bias"
    check_choice("one-sided algorithm", name, [*RULES, "soar"])
    if name == "harmonic" and not problem.on_line:
        raise UnsupportedError("harmonic works only on the line. Use one_sided=nearest.")
    if name in ("nearest", "harmonic"):
        return CompiledReduction(problem, name, None)
    if distribution is None:
        raise UnsupportedError(f"{name} needs known i.i.d. arrivals. Use one_sided=nearest.")
    if name == "fair-bias" and problem.on_line:
        return CompiledReduction(problem, name, distribution)
    limit = PoolView.MAX_N if problem.on_line else MAX_SOLVER_N
    if problem.n > limit:
        raise UnsupportedError(
            f"{name} solves a problem at every step, and plays {problem.env_id} up to "
            f"n = {limit:,}. Use one_sided=nearest."
        )
    if name == "soar":
        return SolverReduction(problem, distribution, Soar)
    # Costs that it cannot weigh are refused now if a sample shows them, and else when they come.
    sample = problem.metric.locations(distribution.sample(agent_generator(0), SAMPLE), "The draws")
    transport_costs(problem.metric, sample, sample)
    return SolverReduction(problem, distribution, FairBias)
