"""Sweeps: comparisons over a grid of agents, arrivals and sizes, which a TOML file describes.

The work is divided into cells. A cell is one training run, or the offline optima of one point of
the grid, or one agent's scores there. Each is saved as it ends, so a stopped sweep resumes, and
cells can run in other processes or on a cluster. `driver.py` shows the steps in order.
"""

import warnings
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["sweep"]


def sweep(
    file: str | Path,
    out: str | Path,
    *,
    workers: int = 1,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Run a grid of comparisons from a TOML file, and write its tables and plots to a folder.

    Each piece of work, called a cell, is saved as it ends. A second call computes only the cells
    that are missing.

    Args:
        file: A TOML file as in docs/sweeps.md, or the benchmark `"standard-1"` or `"standard-2"`.
        out: The folder for cells, tables and plots.
        workers: The number of local processes.
        executor: Runs the cells instead of local processes.
        scheduler: The address of a Dask scheduler, to run them on its cluster.
        progress: Whether to show a progress bar, if standard error is a terminal.

    Returns:
        The rows of `compare`, with their setting and a `status`. A cell that fails gives a
        warning and a row with its `error`; `attrs["failures"]` lists these.

    Example:
        >>> lines = ['agents = ["greedy"]', "n = [4, 8]", "episodes = 5"]
        >>> _ = Path("grid.toml").write_text("\\n".join(lines))
        >>> table = sweep("grid.toml", "results", progress=False)
        >>> table[["agent", "n", "status"]].to_numpy().tolist()
        [['greedy', 4, 'ok'], ['greedy', 8, 'ok']]
    """
    from ..evaluation.results import Comparison
    from .driver import run_sweep

    results = run_sweep(Path(file), Path(out), workers, executor, scheduler, progress)
    if results.failures:
        warnings.warn("Cells failed:\n" + "\n".join(results.failures), RuntimeWarning, stacklevel=2)
    table = Comparison(results.rows, results.notes).frame()
    table.attrs["failures"] = results.failures
    return table
