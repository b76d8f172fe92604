"""Turning a log's groups, limits and players into the restrictions of its rows."""

from typing import TYPE_CHECKING

import numpy as np

from ..restrictions import (
    GROUP,
    HIGHEST,
    LOWEST,
    PLAYER,
    UNBOUNDED,
    Restrictions,
    code_of,
    unrestricted,
)

if TYPE_CHECKING:
    from ...files.options import Labels, Records


def restrictions_of(records: "Records") -> Restrictions | None:
    """Return the restrictions of the rows, or None if no column of them was read."""
    from ...files.labels import NO_LABEL  # an env with no file starts sooner without the reader

    groups, players, accepts = records.groups, records.players, records.accepts
    if groups is None and players is None and accepts is None:
        return None
    columns, names = unrestricted(len(records.locations)), {}
    if groups is not None:
        columns[:, GROUP] = _codes(groups)
        used = (groups.texts[at] for at in np.unique(groups.codes))
        names = {code_of(label): label or NO_LABEL for label in used}
    if players is not None:
        columns[:, PLAYER] = _codes(players)
    if accepts is not None:
        columns[:, [LOWEST, HIGHEST]] = np.clip(accepts, -UNBOUNDED, UNBOUNDED)
    return Restrictions(columns, names)


def _codes(labels: "Labels") -> np.ndarray:
    return np.array([code_of(text) for text in labels.texts])[labels.codes]
