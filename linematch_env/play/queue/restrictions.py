"""Reading the restrictions of one live request into the columns of `problem/restrictions.py`."""

import enum
import math
import uuid
from collections.abc import Hashable, Iterable
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...problem.restrictions import NO_CODE, UNBOUNDED, avoided_codes, code_of, code_of_text
from ...support.errors import LineMatchError

_PLAYER = "player, or an id in avoid,"
LASTING = (str, int, float, uuid.UUID, enum.Enum, bytes, Real, np.bool_, type(None))
# Labels of these types need no checks, and their codes are kept, as hashing takes most of a call.
_USUAL = (str, int, type(None))
_code_of_usual = lru_cache(maxsize=4096)(code_of)


def has_lasting_code(label: object) -> bool:
    """Return whether a label's code is the same in every process, so that it can be saved."""
    if isinstance(label, tuple):
        return all(map(has_lasting_code, label))
    return isinstance(label, LASTING) and bool(label == label)


def code_of_group(group: Hashable | None) -> float:
    if type(group) in _USUAL:
        return _code_of_usual(group)
    return code_of(_checked_label("group", group))


class Names(NamedTuple):
    """How a queue turns ids and players into codes.

    Attributes:
        are_text: Whether 17 and "17" are one player. That holds only in a queue which goes on from
            a state of version 2, as its codes were made so and cannot be made again.
    """

    are_text: bool = False

    def code_of_id(self, id: Hashable | None) -> float:
        """Return the code of a request's player, where that is its id. Not every id can be one."""
        if type(id) in _USUAL and not self.are_text:
            return _code_of_usual(id)
        return (code_of_text if self.are_text else code_of)(id) if has_lasting_code(id) else NO_CODE

    def _code_of_player(self, player: Hashable) -> float:
        is_usual = type(player) in _USUAL
        return self.code_of_id(player if is_usual else _checked_label(_PLAYER, player))

    def columns_of(
        self,
        id: Hashable,
        group: Hashable | None = None,
        accepts: tuple[float | None, float | None] | None = None,
        avoid: Iterable[Hashable] | None = None,
        player: Hashable | None = None,
    ) -> list[float]:
        """Return a request's columns of restrictions, with no padding, or refuse its keywords."""
        own = self.code_of_id(id) if player is None else self._code_of_player(player)
        avoided = [] if avoid is None else avoided_codes(avoid, self._code_of_player)
        return [code_of_group(group), *_limits(accepts), own, *avoided]


def _checked_label(name: str, label: Any) -> Any:
    if not has_lasting_code(label):
        raise LineMatchError(
            f"A {name} must be a string, a number, a UUID, an enum or a tuple of these, and not "
            f"NaN, unlike {label!r}."
        )
    return label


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
    if type(value) is float and -UNBOUNDED <= value <= UNBOUNDED:
        return value
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)) or value != value:
        return math.nan
    number = value.item() if isinstance(value, np.generic) else value
    return float(min(max(number, -UNBOUNDED), UNBOUNDED))
