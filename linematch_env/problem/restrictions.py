"""Who may meet whom in a queue. A pair that may not meet costs infinity.

A request's restrictions are further columns of its row, after its coordinates. So they go wherever
its location goes, and whatever measures a pair with `Metric.between` or the engine's `distance`
respects them. A queue with no restrictions has no such columns.
"""

import enum
import hashlib
import uuid
from collections.abc import Callable, Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import LineMatchError

# The columns: the code of its group; the least and the most that its partner's first coordinate
# may be; the code of its player; and from there on, the codes of the players whom it avoids.
GROUP, LOWEST, HIGHEST, PLAYER, FIRST_AVOIDED = range(5)
NO_CODE = 0.0  # no group, an unnamed player, or the end of the avoided ones
UNBOUNDED = 1e308  # in place of infinity, which JSON cannot hold
MOST_AVOIDED = 1000  # by one request
SHORT_ROW = FIRST_AVOIDED + 2  # columns; any beyond are read only for the requests that use them


class Restrictions(NamedTuple):
    """The restrictions that the rows of a log have.

    Attributes:
        columns: A row of them for each request.
        group_names: The label of each group, by its code.
    """

    columns: np.ndarray
    group_names: dict[float, str]


def code_of_text(player: Hashable | None) -> float:
    """Return the code of a player as a file names it, where 17 can only be "17"."""
    if isinstance(player, Real) and (whole := _as_whole(player)) is not None:
        return code_of(str(whole))
    return code_of(str(player) if isinstance(player, uuid.UUID) else player)


def _as_whole(number: Any) -> int | None:
    """Return a whole number as an int, however large it is, and None for any other."""
    return (
        int(number) if isinstance(number, int | np.integer) or float(number).is_integer() else None
    )


def code_of(label: Hashable | None) -> float:
    """Return the number that stands for a group or a player, the same in every process.

    It is a hash of 52 bits, so two of 100,000 labels have one code with odds of one in a million.
    """
    if label is None:
        return NO_CODE
    digest = hashlib.blake2b(_text_of(label).encode(errors="surrogatepass"), digest_size=7).digest()
    return float((int.from_bytes(digest) >> 4) + 1)


def _text_of(label: object) -> str:
    """Give equal labels, such as 1 and 1.0, the same text."""
    if isinstance(label, str):
        return f"s{str.__str__(label)}"
    if isinstance(label, Real | np.bool_):
        if label != label:
            raise LineMatchError("A group or a player cannot be NaN. For none, give None.")
        whole = _as_whole(label)
        return f"n{float(label) if whole is None else whole}"
    if isinstance(label, tuple):
        return repr([_text_of(each) for each in label])
    if label is None or isinstance(label, uuid.UUID | enum.Enum | bytes):
        return repr(label)
    try:
        return f"h{type(label).__name__}{hash(label)}"  # this one holds in one process only
    except TypeError:
        raise LineMatchError(f"A group or a player must be hashable, unlike {label!r}.") from None


def unrestricted(count: int, avoided: int = 0) -> np.ndarray:
    """Return the columns of `count` requests that may meet anyone, with room for `avoided`."""
    columns = np.zeros((count, FIRST_AVOIDED + avoided))  # NO_CODE
    columns[:, LOWEST], columns[:, HIGHEST] = -UNBOUNDED, UNBOUNDED
    return columns


def widened(requests: np.ndarray, dim: int, width: int) -> np.ndarray:
    """Return rows of requests with `width` columns, of which the new ones restrict nothing."""
    if requests.shape[-1] >= width:
        return requests
    wider = np.zeros((*requests.shape[:-1], width))  # NO_CODE, in memory that is not yet touched
    wider[..., dim : dim + FIRST_AVOIDED] = unrestricted(1)[0]
    wider[..., : requests.shape[-1]] = requests
    return wider


def avoided_codes(
    players: Iterable[Hashable], code_of_player: Callable[[Any], float]
) -> list[float]:
    """Return the codes of those whom one request avoids."""
    if isinstance(players, Mapping):
        raise LineMatchError("One request's avoid is a list of ids, not a dict.")
    if isinstance(players, str | bytes) or not isinstance(players, Iterable):
        raise LineMatchError(f"avoid takes a list of ids, such as [{players!r}].")
    codes = list(dict.fromkeys(code_of_player(each) for each in players if each is not None))
    if len(codes) > MOST_AVOIDED:
        raise LineMatchError(f"A request can avoid {MOST_AVOIDED:,} ids, not {len(codes):,}.")
    return codes


def may_meet(a: np.ndarray, b: np.ndarray, dim: int) -> np.ndarray:
    """Return whether each pair of rows, which broadcast, may be matched.

    `engine/distances.py` has the same rule for one pair at a time.
    """
    allowed = a[..., dim + GROUP] == b[..., dim + GROUP]
    for own, other in ((a, b), (b, a)):
        rating, player = other[..., 0], other[..., dim + PLAYER]
        allowed = allowed & (own[..., dim + LOWEST] <= rating) & (rating <= own[..., dim + HIGHEST])
        for column in range(dim + PLAYER, own.shape[-1]):  # everyone avoids themself, too
            allowed = allowed & ((own[..., column] != player) | (player == NO_CODE))
    return allowed


def avoids_late(requests: np.ndarray, own: np.ndarray, other: np.ndarray, dim: int) -> np.ndarray:
    """Return whether each of the rows `own` names `other`'s player in a column beyond SHORT_ROW."""
    start = dim + SHORT_ROW
    goes_on = requests[own, start] != NO_CODE
    own, other, goes_on = np.broadcast_arrays(own, other, goes_on)
    is_named, places = np.zeros(own.shape, bool), np.flatnonzero(goes_on)
    while len(places) and start < requests.shape[1]:  # in doubling steps, as most lists end soon
        codes = requests[own.flat[places], start : 2 * start]
        players = requests[other.flat[places], dim + PLAYER, None]
        is_named.flat[places] |= ((codes == players) & (codes != NO_CODE)).any(axis=1)
        places, start = places[codes[:, -1] != NO_CODE], 2 * start
    return is_named
