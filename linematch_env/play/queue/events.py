"""What the calls of a live queue return."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple


class Event(NamedTuple):
    """Something that has happened in a live queue.

    Attributes:
        kind: `"match"` or `"timeout"`.
        ids: The two who were matched, the earlier arrival first; or the one who timed out.
        time: When, in seconds.
    """

    kind: str
    ids: tuple[Hashable, ...]
    time: float


class Cancellation(list[Event]):
    """The list of events that `LiveQueue.cancel` returns, which also tells whether it took effect.

    Attributes:
        cancelled: True if the request still waited, and has now left. False if it was matched or
            timed out first, or was never there.
    """

    def __init__(self, events: Iterable[Event] = (), cancelled: bool = False) -> None:
        super().__init__(events)
        self.cancelled = cancelled
