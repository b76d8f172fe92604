"""Algorithms that need no training, the exact online optimum, and bounds.

Agents are usually made by name: `linematch_env.make_agent("framework", env)`.
"""

from .framework.agent import Framework
from .limits.bounds import expected_uniform_optimum, uniform_online_floor
from .limits.exact import optimal_online_cost
from .limits.queue_floor import queue_online_floor

__all__ = [
    "Framework",
    "expected_uniform_optimum",
    "optimal_online_cost",
    "queue_online_floor",
    "uniform_online_floor",
]
