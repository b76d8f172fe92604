"""Turn a column of two labels into sides 0 and 1."""

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import clean, fold, is_missing, quote
from .table import Table, distinct


def parse_labels(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Give each row's position among the sorted labels, or -1 if it has none, and the labels."""
    if isinstance(cells.dtype, pd.CategoricalDtype):  # A null has code -1: the last text.
        codes, texts = cells.cat.codes.to_numpy(), [*cells.cat.categories, ""]
    else:
        codes, originals = distinct(cells)
        texts = originals.tolist()
    spellings = [clean(text) for text in texts]
    keys = [None if is_missing(text) else _label_key(text) for text in spellings]
    shown = dict(zip(keys, spellings, strict=True))
    ordered = sorted(key for key in shown if key is not None)
    position: dict[object, int] = {key: at for at, key in enumerate(ordered)}
    labels = np.array([position.get(key, -1) for key in keys], dtype=np.min_scalar_type(-len(keys)))
    return labels[codes], [shown[key] for key in ordered]


def to_sides(cells: pd.Series, codes: np.ndarray, labels: list[str], table: Table) -> np.ndarray:
    """Check that the rows use exactly two labels, and make the one that sorts first side 0."""
    used = np.unique([codes.min(), codes.max()])
    if used[-1] - used[0] > 1:
        used = np.unique(codes)
    if len(used) == 1:
        raise LineMatchError(
            f"Column {cells.name!r} holds only {quote(labels[used[0]])}, "
            "but --side-column needs exactly two labels."
        )
    if len(used) > 2:
        commonest = np.argsort(-np.bincount(codes), kind="stable")[:2]
        table.refuse(
            cells,
            ~np.isin(codes, commonest),
            f"besides {' and '.join(quote(labels[at]) for at in commonest)}, but --side-column "
            f"needs exactly two labels, not {len(used):,}. Correct it, or choose another column.",
        )
    table.notes.append(
        f"In column {cells.name!r}, {quote(labels[used[0]])} is side 0 "
        f"and {quote(labels[used[1]])} is side 1."
    )
    return (codes == used[1]).astype(np.int8)


def _label_key(text: str) -> tuple[float, str]:
    """Make Red and red one label, and 1 and 1.0 too."""
    try:
        number = float(text)
    except ValueError:
        number = np.nan
    return (number, "") if np.isfinite(number) else (np.inf, fold(text))
