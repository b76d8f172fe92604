"""What a compiled agent of the queue needs besides the toolkit: `toolkit.queues`."""

from ..engine.candidates import partner_side
from ..engine.queue.idle import is_alone
from ..engine.queue.neighbours import first_beside, next_beside, two_nearest
from ..engine.queue.rollout import ASK
from ..engine.queue.rules import (
    could_match_two,
    distance_between,
    is_worthwhile,
    may_match,
    may_pair,
    waited_by,
)
from ..engine.queue.state import Queue, Queues
from ..engine.queue.traffic import search_radius
from ..engine.state import RECENT, WAIT
from ..play.queue.agent import QueueAgent
from ..problem.queue.definition import QueueProblem
from ..problem.queue.history import ARRIVAL, LAST_CALL, TICK
from ..problem.queue.runs import Run, intervals_of
from ..views.queue_nearest import (
    QueueNearestView,
    keep_worthwhile,
    observe_queue_line,
    observe_queue_metric,
)
from .earlier_names import observe_line, observe_metric, reach
from .groups import differ_only_by_group, groups_of, have_limits
from .rounds import compile_most_pairs, most_pairs

__all__ = [
    "ARRIVAL",
    "ASK",
    "LAST_CALL",
    "RECENT",
    "TICK",
    "WAIT",
    "Queue",
    "QueueAgent",
    "QueueNearestView",
    "QueueProblem",
    "Queues",
    "Run",
    "compile_most_pairs",
    "could_match_two",
    "differ_only_by_group",
    "distance_between",
    "first_beside",
    "groups_of",
    "have_limits",
    "intervals_of",
    "is_alone",
    "is_worthwhile",
    "keep_worthwhile",
    "may_match",
    "may_pair",
    "most_pairs",
    "next_beside",
    "observe_line",
    "observe_metric",
    "observe_queue_line",
    "observe_queue_metric",
    "partner_side",
    "reach",
    "search_radius",
    "two_nearest",
    "waited_by",
]
