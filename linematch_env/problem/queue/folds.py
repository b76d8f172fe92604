"""Cross-fitting: no row of a log is scored under constants that were chosen on it.

The rows are cut into consecutive *folds*. Tuning plays the log as it is, with its real traffic, but
leaves the costs of one fold out of its objective. That fold is then scored with what it has found.
"""

from typing import NamedTuple

import numpy as np

FOLDS = 5
NO_FOLD = -1


class Folds(NamedTuple):
    """What a practice run of a log knows of its folds.

    Attributes:
        of_request: The fold of each scored request's row.
        left_out: The fold that does not count, or NO_FOLD.
        known: Each fold's total cost, by the key of any agent that has played the run. The tunings
            for all folds try much the same constants, and share this.
    """

    of_request: np.ndarray
    left_out: int
    known: dict[object, np.ndarray]

    def totals(self, costs: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_request, costs, FOLDS)

    @property
    def is_counted(self) -> np.ndarray:
        return np.arange(FOLDS) != self.left_out


def fold_starts(rows: int) -> np.ndarray:
    """Return the first row of each fold, and then the number of rows."""
    return np.arange(FOLDS + 1) * rows // FOLDS


def folds_of(rows: np.ndarray, count: int) -> Folds:
    """Return the folds of a run that scores these of a log's `count` rows."""
    return Folds(np.searchsorted(fold_starts(count), rows, "right") - 1, NO_FOLD, {})
