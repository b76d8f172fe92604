"""Grids of agents, arrivals and sizes that survive a kill and scale out."""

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
    """Run the cells of a sweep file that `out` lacks, and write its tables and plots there.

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
    """
    from ..evaluation.results import Comparison
    from .driver import run_sweep

    results = run_sweep(Path(file), Path(out), workers, executor, scheduler, progress)
    if results.failures:
        warnings.warn("Cells failed:\n" + "\n".join(results.failures), RuntimeWarning, stacklevel=2)
    table = Comparison(results.rows, results.notes).frame()
    table.attrs["failures"] = results.failures
    return table
