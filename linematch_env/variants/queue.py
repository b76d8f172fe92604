"""The queue: requests arrive in time, and may time out or give up."""

from ..engine.queue import generation, rollout, rules, state
from ..optima import queue as optimum
from ..problem.queue.definition import QueueProblem
from ..problem.queue.scenario import QueueScenario
from ..scoring.queue.audit import audit
from ..scoring.queue.summary import summarise
from ..views.queue_nearest import QueueNearestView
from ..views.queue_pool import QueuePoolView
from .record import Rules, Variant


def _default_agents(problem: QueueProblem) -> list[str]:
    return ["ppo", "radius", "window", "delay-greedy", "batch", "waves", "greedy"]


QUEUE = Variant(
    name="queue",
    problem_type=QueueProblem,
    generate=QueueScenario.generate,
    resample_future=generation.resample_future,
    blank_games=state.blank_queues,
    copy_games=state.copy_queues,
    make_room=rollout.make_room,
    instances_of=state.instances_of,
    history_of=state.history_of,
    rules=Rules(
        game_at=state.queue_at,
        with_constants=state.with_constants,
        restart=rules.restart,
        play_turn=rules.play_turn,
        begin_turn=rules.begin_turn,
        is_over=rules.is_over,
        prefetch_turn=rules.prefetch_turn,
    ),
    views={"pool": QueuePoolView, "nearest": QueueNearestView},
    steps_taken=state.steps_taken,
    are_finished=state.are_finished,
    mark_finished=state.mark_finished,
    most_steps=lambda problem: None,
    optimal_costs=optimum.optimal_costs,
    check_optimum_is_computable=optimum.check_optimum_is_computable,
    scored_on="runs",
    audit=audit,
    summarise=summarise,
    agent_group="queue_agents",
    default_agents=_default_agents,
    baseline="radius",
    shown_agent="radius",
    has_shadow_env=False,
)
