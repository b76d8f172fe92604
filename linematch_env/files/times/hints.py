"""What is known of a time column before it is read."""

from typing import NamedTuple

from ..seconds import Times


class Hints(NamedTuple):
    """The user's options for a time column, and what other columns tell of it.

    Attributes:
        formats, order, zone: The user's --time-format, --date-order and --time-zone.
        is_joined: Whether the date stood in a column of its own. Its clock may then pass 24:00.
        arrivals: For the times of leaving, when each row arrived. They are put on the same clock.
    """

    formats: tuple[str, ...] = ()
    order: str | None = None
    zone: str | None = None
    is_joined: bool = False
    arrivals: Times | None = None
