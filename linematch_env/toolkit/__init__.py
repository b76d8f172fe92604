"""All that it takes to write a compiled agent. docs/compiled-agents.md explains it.

The built-in agents use nothing else of this package but its top level.
"""

from ..engine import pool as pools
from ..engine import trends
from ..engine.candidates import (
    cost_dimension,
    dimension,
    distance_at,
    eligible_pool,
    partner_at,
    side_of,
)
from ..engine.dense import DENSE_WIDTH, dense_dot, dense_relu
from ..engine.density import Surroundings, extent, local_unit, surroundings
from ..engine.fast_log import log1p_in_place
from ..engine.jit import allocating_kernel, entry_point, inlined, kernel, subroutine
from ..engine.past import location_at
from ..engine.pool import NONE, key_at, left_of, right_of, select, slot_near
from ..engine.projection import new_projections, unit_along_line
from ..engine.randomness import uniform_at, uniforms_at
from ..engine.rules import is_forced, nearest_slot, remaining
from ..engine.state import WAIT, Game, Games, game_at
from ..play.compiled import CompiledAgent
from ..play.plan import Plan, label_at, new_labels, write_labels
from ..play.practice import Practice
from ..problem.arrivals.base import Distribution
from ..problem.definition import Instances, Problem, check_n
from ..problem.metrics import LINE, Metric
from ..support.errors import NoSamplesError, check_choice, check_integer, check_nonnegative
from ..support.features import FeatureSet
from ..support.randomness import agent_generator
from ..views.base import ILLEGAL
from ..views.nearest import NearestView, recover_choices
from ..views.pool import PoolView
from ..views.timed import TimedView, observe_timed_line, observe_timed_metric
from . import queues
from .earlier_names import observe_line_in_time, observe_metric_in_time
from .testing import game_of

__all__ = [
    "DENSE_WIDTH",
    "ILLEGAL",
    "LINE",
    "NONE",
    "WAIT",
    "CompiledAgent",
    "Distribution",
    "FeatureSet",
    "Game",
    "Games",
    "Instances",
    "Metric",
    "NearestView",
    "NoSamplesError",
    "Plan",
    "PoolView",
    "Practice",
    "Problem",
    "Surroundings",
    "TimedView",
    "agent_generator",
    "allocating_kernel",
    "check_choice",
    "check_integer",
    "check_n",
    "check_nonnegative",
    "cost_dimension",
    "dense_dot",
    "dense_relu",
    "dimension",
    "distance_at",
    "eligible_pool",
    "entry_point",
    "extent",
    "game_at",
    "game_of",
    "inlined",
    "is_forced",
    "kernel",
    "key_at",
    "label_at",
    "left_of",
    "local_unit",
    "location_at",
    "log1p_in_place",
    "nearest_slot",
    "new_labels",
    "new_projections",
    "observe_line_in_time",
    "observe_metric_in_time",
    "observe_timed_line",
    "observe_timed_metric",
    "partner_at",
    "pools",
    "queues",
    "recover_choices",
    "remaining",
    "right_of",
    "select",
    "side_of",
    "slot_near",
    "subroutine",
    "surroundings",
    "trends",
    "uniform_at",
    "uniforms_at",
    "unit_along_line",
    "write_labels",
]
