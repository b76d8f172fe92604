"""Functions under the names, and with the parameters, that earlier releases gave them.

Programs that were written for those releases call these. New code has no need of them.
"""

from ..engine.jit import inlined
from ..engine.queue.state import Queue
from ..engine.queue.traffic import search_radius
from ..engine.state import Game
from ..views.nearest import FeatureBuffers
from ..views.queue_nearest import observe_queue_line, observe_queue_metric
from ..views.timed import TimedBuffers, observe_timed_line, observe_timed_metric

reach = search_radius


@inlined
def observe_line_in_time(game: Game, screen: TimedBuffers, row: int) -> None:
    """The earlier name of `observe_timed_line`, whose `buffers` it calls `screen`."""
    observe_timed_line(game, screen, row)


@inlined
def observe_metric_in_time(game: Game, screen: TimedBuffers, row: int) -> None:
    """The earlier name of `observe_timed_metric`, whose `buffers` it calls `screen`."""
    observe_timed_metric(game, screen, row)


@inlined
def observe_line(queue: Queue, screen: FeatureBuffers, row: int) -> float:
    """The earlier name of `queues.observe_queue_line`, whose `buffers` it calls `screen`."""
    return observe_queue_line(queue, screen, row)


@inlined
def observe_metric(queue: Queue, screen: FeatureBuffers, row: int) -> float:
    """The earlier name of `queues.observe_queue_metric`, whose `buffers` it calls `screen`."""
    return observe_queue_metric(queue, screen, row)
