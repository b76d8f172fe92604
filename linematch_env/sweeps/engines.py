"""Where cells run: in this process, in local processes, or on an executor."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any, NamedTuple

from ..support.errors import LineMatchError
from ..support.parallel import MAX_PENDING, abandon, call_packed, local_pool, pack
from .tasks import Outcome, attempt, decisive_versions, failure

MAX_PENDING_BYTES = 1 << 30  # each cell that is sent holds its own copy of the data
WORKER_DIED = Outcome("failed", error="Its worker process died: it crashed, or ran out of memory.")


class Job(NamedTuple):
    """The work of computing one cell, as a call that can be sent to a worker.

    Attributes:
        settings: All that decides the result. The cell's file is named after their digest.
        steps: A rough size, to order the jobs and move the progress bar.
        work, arguments: The result is `work(*arguments)`.
    """

    settings: dict[str, Any]
    steps: int
    work: Callable[..., Any]
    arguments: tuple[Any, ...]

    def call(self) -> tuple[Any, ...]:
        """Return the arguments of `tasks.attempt` that do this job."""
        return decisive_versions(), self.work, *self.arguments


Finish = Callable[[Job, Outcome], None]


def run_jobs(jobs: Iterable[Job], finish: Finish, workers: int, executor: Executor | None) -> None:
    """Run the jobs, and call `finish` in this thread as soon as each one ends."""
    waiting = deque(jobs)
    if executor is not None:
        if _feed(executor, waiting, MAX_PENDING, finish):
            raise LineMatchError(
                "The executor or scheduler stopped. Finished cells are saved: run the sweep again."
            )
    elif workers > 1:
        _run_locally(waiting, finish, workers)
    else:
        for job in waiting:
            finish(job, attempt(*job.call()))


def _run_locally(waiting: deque[Job], finish: Finish, workers: int) -> None:
    while waiting:
        with local_pool(workers) as pool:
            suspects = deque(_feed(pool, waiting, workers + 1, finish))
        # A death takes the whole pool with it. Run alone, the guilty job shows itself.
        while suspects:
            with local_pool(1) as pool:
                pool.submit(int).result()  # if not even this runs, no job is to blame
                for job in _feed(pool, suspects, 1, finish):
                    finish(job, WORKER_DIED)


def _feed(executor: Executor, waiting: deque[Job], limit: int, finish: Finish) -> list[Job]:
    """Keep up to `limit` jobs going. If the executor breaks, stop and return those it lost."""
    running: dict[Future[Outcome], Job] = {}
    sizes: dict[Future[Outcome], int] = {}
    lost: list[Job] = []
    try:
        while running or (waiting and not lost):
            has_room = len(running) < limit and sum(sizes.values()) < MAX_PENDING_BYTES
            if waiting and has_room and not lost:
                job = waiting.popleft()
                payload = pack(attempt, *job.call())
                try:
                    future = executor.submit(call_packed, payload)
                except BrokenExecutor:
                    lost.append(job)
                else:
                    running[future], sizes[future] = job, len(payload)
                continue
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, _ = running.pop(future), sizes.pop(future)
                if future.cancelled() or isinstance(error := future.exception(), BrokenExecutor):
                    lost.append(job)
                else:
                    finish(job, failure(error) if error else future.result())
    finally:
        abandon(executor, running)
    return lost
