"""Running a sweep: find the missing cells, have them computed, and write the results."""

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path

from ..support.errors import LineMatchError
from ..support.parallel import check_workers
from ..support.progress import progress_bar
from .cells import Cells
from .cluster import check_address, dask_executor
from .engines import Job, run_jobs
from .outputs import check_outputs, write_outputs
from .plan import Plan
from .results import Results, gather
from .store import Store
from .sweepfile import locate
from .tasks import Outcome


def run_sweep(
    file: Path,
    out: Path,
    workers: int,
    executor: Executor | None,
    scheduler: str | None,
    progress: bool,
) -> Results:
    """Do what `linematch_env.sweep` describes."""
    check_workers(executor, workers)
    if scheduler is not None:
        check_address(scheduler)
        if workers > 1 or executor is not None:
            raise LineMatchError("Give either a scheduler or workers of your own, not both.")
    file = locate(file)
    plan = Plan(file)
    check_outputs(out, [file, *plan.loader.files])
    cells = Cells(plan, Store(out))
    with ExitStack() as stack:
        jobs = cells.missing()
        if jobs and scheduler is not None:
            executor = stack.enter_context(dask_executor(scheduler))
        while jobs:  # a second round scores the agents that the first one trained
            _run_round(jobs, cells, workers, executor, progress)
            jobs = cells.missing()
    results = gather(plan, cells)
    write_outputs(out, results)
    return results


def _run_round(
    jobs: Iterable[Job], cells: Cells, workers: int, executor: Executor | None, progress: bool
) -> None:
    # With the long jobs first, the workers end at about the same time.
    ordered = sorted(jobs, key=lambda job: -job.steps)
    total = sum(job.steps for job in ordered)
    with progress_bar(f"{len(ordered):,} cells", total, progress) as bar:

        def finish(job: Job, outcome: Outcome) -> None:
            cells.record(job, outcome)
            bar.advance(job.steps)

        run_jobs(ordered, finish, workers, executor)
