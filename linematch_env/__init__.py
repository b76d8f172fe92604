"""Gymnasium environments for online min-cost matching with general arrivals.

Importing the package registers the env ids. The names below load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .envs.registration import make_env, make_sb3_vec_env, make_vec_env
from .envs.registration import register as _register
from .support.errors import LineMatchError, UnsupportedError

if TYPE_CHECKING:
    from . import hints, toolkit, wrappers
    from .evaluation.checking import check_agent
    from .evaluation.compare import compare
    from .evaluation.own_loop.evaluation import Evaluation
    from .play.matchmaker import Matchmaker
    from .play.protocol import batched
    from .play.queue.live import LiveQueue
    from .play.registry import make_agent
    from .problem.arrivals.base import Sampler
    from .problem.arrivals.composed import Drifting, Mixture, Unknown
    from .problem.arrivals.distributions import Empirical
    from .problem.arrivals.sequences import FixedSequence, RandomOrder, load_arrivals
    from .problem.costs import Cost
    from .sweeps import sweep

__version__ = "0.4.0"
__all__ = [
    "Cost",
    "Drifting",
    "Empirical",
    "Evaluation",
    "FixedSequence",
    "LineMatchError",
    "LiveQueue",
    "Matchmaker",
    "Mixture",
    "RandomOrder",
    "Sampler",
    "Unknown",
    "UnsupportedError",
    "batched",
    "check_agent",
    "compare",
    "hints",
    "load_arrivals",
    "make_agent",
    "make_env",
    "make_sb3_vec_env",
    "make_vec_env",
    "sweep",
    "toolkit",
    "wrappers",
]

_HOMES = {
    "Cost": ".problem.costs",
    "Drifting": ".problem.arrivals.composed",
    "Empirical": ".problem.arrivals.distributions",
    "Evaluation": ".evaluation.own_loop.evaluation",
    "FixedSequence": ".problem.arrivals.sequences",
    "LiveQueue": ".play.queue.live",
    "Matchmaker": ".play.matchmaker",
    "Mixture": ".problem.arrivals.composed",
    "RandomOrder": ".problem.arrivals.sequences",
    "Sampler": ".problem.arrivals.base",
    "Unknown": ".problem.arrivals.composed",
    "batched": ".play.protocol",
    "check_agent": ".evaluation.checking",
    "compare": ".evaluation.compare",
    "load_arrivals": ".problem.arrivals.sequences",
    "make_agent": ".play.registry",
    "sweep": ".sweeps",
}


def __getattr__(name: str) -> Any:
    if name in ("toolkit", "hints", "wrappers"):
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register()
