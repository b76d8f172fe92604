"""Reading a queue's `group`, `accepts`, `avoid` and `player` into the columns of its requests."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import LineMatchError, as_floats, check_nonnegative
from ..restrictions import (
    FIRST_AVOIDED,
    GROUP,
    HIGHEST,
    LOWEST,
    NO_CODE,
    PLAYER,
    UNBOUNDED,
    Restrictions,
    avoided_codes,
    code_of,
    code_of_text,
    unrestricted,
)

# Each request's group; or the share of each group, for requests to get theirs at random.
GroupsLike = Collection[Hashable] | Mapping[Any, float]
# No limit, one for all, one for each request, or a function of an array of the ratings.
Limit = ArrayLike | Callable[[np.ndarray], ArrayLike] | None
AcceptsLike = tuple[Limit, Limit]
# Whom each request avoids; or whom each player does.
AvoidLike = Collection[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]]
PlayersLike = Collection[Hashable]
NAMES = ("group", "accepts", "avoid", "player")


@dataclass(frozen=True, eq=False)
class RestrictionRules:
    """What the keywords say about who may meet whom. They add to what a log says.

    A list has an entry for each request of an episode. In a longer run it is repeated.

    Attributes:
        groups, players: The code of each request's, or None.
        shares: For groups that are drawn at random, the share of each by its code.
        limits: The lower and the upper limit: each None, an array, or a function of the ratings.
        avoided: For each request, the codes of those whom it avoids, padded; or None.
        avoided_by: The same for each player, by the player's code.
        group_names: The label of each group, by its code.
    """

    groups: np.ndarray | None = None
    shares: dict[float, float] = field(default_factory=dict)
    limits: tuple[Any, Any] = (None, None)
    players: np.ndarray | None = None
    avoided: np.ndarray | None = None
    avoided_by: dict[float, list[float]] = field(default_factory=dict)
    group_names: dict[float, str] = field(default_factory=dict)

    @property
    def has_lists(self) -> bool:
        """Whether anything was given request by request."""
        arrays = (self.groups, self.players, self.avoided, *self.limits)
        is_listed = any(isinstance(each, np.ndarray) and each.ndim for each in arrays)
        return is_listed or bool(self.avoided_by)

    @property
    def most_avoided(self) -> int:
        listed = 0 if self.avoided is None else self.avoided.shape[1]
        return max([listed, *map(len, self.avoided_by.values())])

    def given(self, count: int, own: Restrictions | None, **keywords: Any) -> Self:
        """Return these rules with the keywords in place of their own, or refuse them.

        They are for `count` requests, to which a log may give `own` restrictions.
        """
        has_log_players = own is not None and own.columns[:, PLAYER].any()
        changes: dict[str, Any] = {}
        if (group := keywords.get("group")) is not None:
            changes |= _read_groups(group, count)
        if (accepts := keywords.get("accepts")) is not None:
            changes["limits"] = _read_limits(accepts, count)
        if (player := keywords.get("player")) is not None:
            changes["players"] = _player_codes(_one_each("player", player, count))
        if (avoid := keywords.get("avoid")) is not None:
            changes |= _read_avoided(avoid, count, code_of_text if has_log_players else code_of)
        rules = replace(self, **changes)
        if own is not None:
            rules._check_nothing_is_replaced(own)
        rules._check_avoided_are_known(count, own)
        return rules

    def columns(
        self,
        ratings: np.ndarray,
        places: np.ndarray,
        own: np.ndarray | None,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return the columns of restrictions for some requests.

        Args:
            ratings: Each one's first coordinate.
            places: Each one's index into the lists, which is also its id if it has no player.
            own: The columns that a log gives them, if any.
            rng: Draws the groups that are random.
        """
        avoided = max(self.most_avoided, 0 if own is None else own.shape[1] - FIRST_AVOIDED)
        columns = unrestricted(len(ratings), avoided)
        if own is not None:
            columns[:, : own.shape[1]] = own
        if self.groups is not None:
            columns[:, GROUP] = self.groups[places]
        elif self.shares:
            codes, shares = list(self.shares), list(self.shares.values())
            columns[:, GROUP] = rng.choice(codes, len(ratings), p=shares)
        for column, limit in zip((LOWEST, HIGHEST), self.limits, strict=True):
            if callable(limit):
                columns[:, column] = _as_limits(limit(ratings.copy()), len(ratings))
            elif limit is not None:
                columns[:, column] = limit[places] if limit.ndim else limit
        _check_order(columns[:, LOWEST], columns[:, HIGHEST])
        if self.players is not None:
            columns[:, PLAYER] = self.players[places]
        elif self.most_avoided and not columns[:, PLAYER].any():
            columns[:, PLAYER] = _codes_of_numbers(int(places.max(initial=0)) + 1)[places]
        if self.avoided is not None:
            columns[:, FIRST_AVOIDED:] = NO_CODE
            columns[:, FIRST_AVOIDED : FIRST_AVOIDED + self.avoided.shape[1]] = self.avoided[places]
        for row in np.flatnonzero(np.isin(columns[:, PLAYER], list(self.avoided_by))):
            codes = self.avoided_by[columns[row, PLAYER]]
            columns[row, FIRST_AVOIDED : FIRST_AVOIDED + len(codes)] = codes
        return columns

    def _check_nothing_is_replaced(self, own: Restrictions) -> None:
        has = (own.columns[:, : PLAYER + 1] != unrestricted(1)[:, : PLAYER + 1]).any(axis=0)
        low, high = (limit is not None for limit in self.limits)
        clashes = {
            "group or a group_column": has[GROUP] and (self.groups is not None or self.shares),
            "accepts or accepts_columns": (has[LOWEST] and low) or (has[HIGHEST] and high),
            "player or a player_column": has[PLAYER] and self.players is not None,
        }
        for both in filter(clashes.get, clashes):
            raise LineMatchError(f"Give either {both}, not both.")

    def _check_avoided_are_known(self, count: int, own: Restrictions | None) -> None:
        """Refuse an `avoid` that names nobody, as when ids and players have been mixed up."""
        if not self.most_avoided:
            return
        known, kind = self.players, "player"
        if known is None and own is not None and own.columns[:, PLAYER].any():
            known = own.columns[:, PLAYER]
        if known is None:
            known, kind = _codes_of_numbers(count), f"request's number from 0 to {count - 1}"
        named = [code for codes in self.avoided_by.values() for code in codes]
        is_named = np.isin(known, named if self.avoided is None else self.avoided).any()
        if not is_named or (self.avoided_by and not np.isin(known, list(self.avoided_by)).any()):
            raise LineMatchError(f"avoid forbids no pair, as its ids must each be a {kind}.")


def _one_each(name: str, values: Any, count: int) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Collection):
        raise LineMatchError(
            f"{name} must be a list with an entry for each request, not {values!r}."
        )
    if len(values) != count:
        raise LineMatchError(f"{name} has {len(values):,} entries, for {count:,} requests.")
    return list(values)


def _player_codes(players: Iterable[Hashable]) -> np.ndarray:
    return np.array(list(map(code_of, players)))


@lru_cache(maxsize=4)  # each episode asks again
def _codes_of_numbers(count: int) -> np.ndarray:
    return _player_codes(range(count))


def _read_groups(group: Any, count: int) -> dict[str, Any]:
    if isinstance(group, Mapping):
        labels = list(group)
        shares = np.array([check_nonnegative("A group's share", x) for x in group.values()])
        if not shares.sum():
            raise LineMatchError("group needs a share above 0, as in {'eu': 2, 'us': 1}.")
        by_code = dict(zip(map(code_of, labels), (shares / shares.sum()).tolist(), strict=True))
        changes: dict[str, Any] = {"groups": None, "shares": by_code}
    else:
        labels = _one_each("group", group, count)
        changes = {"groups": np.array(list(map(code_of, labels))), "shares": {}}
    return changes | {"group_names": {code_of(each): str(each) for each in dict.fromkeys(labels)}}


def _read_limits(accepts: Any, count: int) -> tuple[Any, Any]:
    if not isinstance(accepts, tuple | list) or len(accepts) != 2:
        raise LineMatchError(
            "accepts must be a pair (low, high), each None, a number, a list with a number for "
            "each request, or a function of the ratings."
        )
    low, high = (x if x is None or callable(x) else _as_limits(x, count) for x in accepts)
    if isinstance(low, np.ndarray) and isinstance(high, np.ndarray):
        _check_order(*np.broadcast_arrays(np.atleast_1d(low), high))
    return low, high


def _as_limits(values: Any, count: int) -> np.ndarray:
    limits = as_floats(values, "accepts")
    if limits.shape not in ((), (count,)) or np.isnan(limits).any():
        found = f"{values}" if isinstance(values, Real) else f"values of shape {limits.shape}"
        raise LineMatchError(
            f"A limit of accepts must be a number or {count:,} numbers, with no NaN, not {found}. "
            "For no limit, give infinity."
        )
    return np.asarray(np.clip(limits, -UNBOUNDED, UNBOUNDED))


def _check_order(low: np.ndarray, high: np.ndarray) -> None:
    if (is_reversed := low > high).any():
        index = is_reversed.argmax()
        raise LineMatchError(f"accepts must be (low, high), not ({low[index]:g}, {high[index]:g}).")


def _read_avoided(avoid: Any, count: int, code_of_player: Callable[[Any], float]) -> dict[str, Any]:
    def codes(players: Any) -> list[float]:
        return avoided_codes(() if players is None else players, code_of_player)

    if isinstance(avoid, Mapping):
        by_player = {code_of_player(key): codes(x) for key, x in avoid.items()}
        return {"avoided": None, "avoided_by": by_player}
    lists = [codes(each) for each in _one_each("avoid", avoid, count)]
    padded = np.full((count, max(map(len, lists))), NO_CODE)
    for row, own in zip(padded, lists, strict=True):
        row[: len(own)] = own
    return {"avoided": padded, "avoided_by": {}}
