"""The paper's game: n requests, one step each, and everyone is matched in the end."""

from ..engine import generation, rules, state
from ..optima import paper as optimum
from ..problem.definition import Problem
from ..scoring.audit import audit
from ..scoring.statistics import summarise
from ..views.nearest import NearestView
from ..views.pool import PoolView
from ..views.timed import TimedView
from .record import Rules, Variant


def _default_agents(problem: Problem) -> list[str]:
    learned, papers = ["value", "ppo"], ["framework", "framework-known", "half-wait", "reduction"]
    names = [*learned, "threshold", *papers, "greedy", "random"]
    return [*names, "window"] if problem.wait_cost else names


PAPER = Variant(
    name="paper",
    problem_type=Problem,
    generate=generation.generate,
    resample_future=generation.resample_future,
    blank_games=state.blank_games,
    copy_games=state.copy_games,
    make_room=state.make_room,
    instances_of=state.instances_of,
    history_of=state.history_of,
    rules=Rules(
        game_at=state.game_at,
        with_constants=state.with_constants,
        restart=rules.restart,
        play_turn=rules.play_turn,
        begin_turn=rules.begin_turn,
        is_over=rules.is_over,
        prefetch_turn=rules.prefetch_turn,
    ),
    views={"pool": PoolView, "nearest": NearestView, "timed": TimedView},
    steps_taken=state.steps_taken,
    are_finished=state.are_finished,
    mark_finished=state.mark_finished,
    most_steps=lambda problem: problem.n,
    optimal_costs=optimum.optimal_costs,
    check_optimum_is_computable=optimum.check_optimum_is_computable,
    scored_on="episodes",
    audit=audit,
    summarise=summarise,
    agent_group="agents",
    default_agents=_default_agents,
    baseline="threshold",
    shown_agent="framework",
    has_shadow_env=True,
)
