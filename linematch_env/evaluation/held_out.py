"""Keeping the rows that an agent was trained on out of its score."""

import copy
from collections.abc import Iterable
from typing import Any

from ..problem.arrivals.base import Arrivals
from ..problem.arrivals.provenance import rows_seen
from ..problem.arrivals.sequences import Data, held_out_part
from ..support.errors import UnsupportedError
from ..support.notes import Reading

FEWEST_ROWS = 2


def unseen_part(arrivals: Arrivals, records: Iterable[dict[str, Any]]) -> Arrivals:
    """Return the rows that come after all which the runs with these metadata were trained on."""
    if not isinstance(arrivals, Data) or arrivals.earlier is not None:
        return arrivals
    seen = max((rows_seen(record, arrivals) for record in records), default=0)
    if not 0 < seen <= len(arrivals.locations) - FEWEST_ROWS:
        return arrivals
    whole = copy.copy(arrivals)
    whole.hold_out = 1 - seen / len(whole.locations)
    part = held_out_part(whole)
    part.remarks = [*part.remarks, Reading("An agent was trained on the rows before those.")]
    return part


def check_is_unseen(name: str, agent: Any, arrivals: Arrivals) -> None:
    record = getattr(agent, "trained_on", None)
    if isinstance(record, dict) and rows_seen(record, arrivals):
        raise UnsupportedError(
            f"{name} was trained on rows that would be scored here, which flatters it. Score other "
            "data; or give --held-out (held_out=True), with the --time-column and the --hold-out "
            "of its training, which must be above 0."
        )
