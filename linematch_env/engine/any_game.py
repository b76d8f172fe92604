"""The types that code for every variant takes. numba compiles such code once for each."""

from ..problem.definition import Instances
from ..problem.history import History
from ..problem.queue.definition import QueueInstances
from ..problem.queue.history import QueueHistory
from .queue.state import Queue, Queues
from .state import Game, Games

AnyGame = Game | Queue
AnyGames = Games | Queues
AnyInstances = Instances | QueueInstances
AnyHistory = History | QueueHistory
