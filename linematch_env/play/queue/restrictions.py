"""Reading the restrictions of one live request into the columns of `problem/restrictions.py`."""

import enum
import math
import uuid
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from ...problem.restrictions import NO_CODE, UNBOUNDED, avoided_codes, code_of, text_of_player
from ...support.errors import LineMatchError

LASTING = (str, int, float, uuid.UUID, enum.Enum, bytes, Real, np.bool_, type(None))


def has_lasting_code(label: object) -> bool:
    """Return whether a label's code is the same in every process, so that it can be saved."""
    if isinstance(label, tuple):
        return all(map(has_lasting_code, label))
    return isinstance(label, LASTING) and bool(label == label)


def code_of_group(group: Hashable | None) -> float:
    return code_of(_checked_label("group", group))


def code_of_id(id: Hashable | None) -> float:
    """Return the code of a request's player, where that is its id. Others cannot name every id."""
    return code_of(_as_player(id)) if has_lasting_code(id) else NO_CODE


def columns_of(
    id: Hashable,
    group: Hashable | None = None,
    accepts: tuple[float | None, float | None] | None = None,
    avoid: Iterable[Hashable] | None = None,
    player: Hashable | None = None,
) -> list[float]:
    """Return a request's columns of restrictions, with no padding, or refuse its keywords."""
    own = code_of_id(id) if player is None else code_of(_checked_player(player))
    avoided = [] if avoid is None else avoided_codes(avoid, _checked_player)
    return [code_of_group(group), *_limits(accepts), own, *avoided]


def _checked_label(name: str, label: Any) -> Any:
    if not has_lasting_code(label):
        raise LineMatchError(
            f"A {name} must be a string, a number, a UUID, an enum or a tuple of these, and not "
            f"NaN, unlike {label!r}."
        )
    return label


def _as_player(label: Hashable | None) -> Hashable | None:
    return label if isinstance(label, str) else text_of_player(label)  # the first is far quicker


def _checked_player(player: Hashable) -> Hashable | None:
    return _as_player(_checked_label("player, or an id in avoid,", player))


def _limits(accepts: Any) -> tuple[float, float]:
    if accepts is None:
        return -UNBOUNDED, UNBOUNDED
    if (
        isinstance(accepts, tuple | list | np.ndarray)
        and np.iterable(accepts)
        and len(accepts) == 2
    ):
        low, high = _limit(accepts[0], -UNBOUNDED), _limit(accepts[1], UNBOUNDED)
        if low <= high:
            return low, high
    raise LineMatchError(
        f"accepts must be (low, high), each a number or None for no limit, not {accepts!r}."
    )


def _limit(value: Any, default: float) -> float:
    """Return a limit as a finite float, or NaN if it is no number."""
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)) or value != value:
        return math.nan
    number = value.item() if isinstance(value, np.generic) else value
    return float(min(max(number, -UNBOUNDED), UNBOUNDED))
