"""Running tasks on any `concurrent.futures.Executor`."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any

import cloudpickle

from .errors import LineMatchError, check_integer

MAX_WORKERS = 1024
WINDOWS_WORKERS = 61  # the most that a process pool takes there
WORKERS_PER_CORE = 2  # more only take memory: each loads its own libraries
MAX_PENDING = 256
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
_environment_lock = threading.Lock()


class _OneThreadProcess(SpawnProcess):
    """A worker process whose numerical libraries are limited to one thread each."""

    def start(self) -> None:
        # Libraries read these on import, which is before a pool's initializer runs.
        with _environment_lock:
            before = {name: os.environ[name] for name in THREAD_LIMITS if name in os.environ}
            os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
            try:
                super().start()
            finally:
                for name in THREAD_LIMITS:
                    del os.environ[name]
                os.environ.update(before)


class _Context(SpawnContext):
    """A multiprocessing context that lists the processes it makes, so that they can be killed.

    It spawns, because forking a process that has loaded torch or started threads can hang.
    """

    def __init__(self) -> None:
        self.processes: list[SpawnProcess] = []

    def Process(self, *arguments: Any, **keywords: Any) -> SpawnProcess:  # type: ignore[override]
        self.processes.append(_OneThreadProcess(*arguments, **keywords))
        return self.processes[-1]


class _LocalPool(ProcessPoolExecutor):
    """A pool of one-thread worker processes on this machine, which end if their parent dies."""

    def __init__(self, workers: int) -> None:
        self.context = _Context()
        super().__init__(processes_for(workers), self.context, initializer=_end_with_parent)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def processes_for(workers: int) -> int:
    """Start no more processes than can help. Results do not depend on their number."""
    most = WINDOWS_WORKERS if sys.platform == "win32" else MAX_WORKERS
    return min(workers, WORKERS_PER_CORE * usable_cores(), most)


def check_workers(executor: Executor | None, workers: int) -> None:
    """Refuse a bad number of workers, something that is no executor, or both at once."""
    if check_integer("workers", workers, 1) > MAX_WORKERS:
        raise LineMatchError(f"workers must be at most {MAX_WORKERS}, not {workers}.")
    if executor is not None and workers > 1:
        raise LineMatchError("Give either workers or an executor, not both.")
    if hasattr(executor, "get_executor"):
        raise LineMatchError("A Dask client is no executor: pass client.get_executor().")
    if executor is not None and not hasattr(executor, "submit"):
        raise LineMatchError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")


@contextmanager
def workers_or(executor: Executor | None, workers: int) -> Iterator[Executor | None]:
    """Yield the given executor, else a pool of local processes, or None for one worker."""
    check_workers(executor, workers)
    if workers == 1:
        yield executor
        return
    with local_pool(workers) as pool:
        yield pool


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """Yield a pool of one-thread processes, which an error or Ctrl-C stops at once."""
    pool = _LocalPool(workers)
    try:
        yield pool
    except BaseException as error:
        for process in pool.context.processes:
            if process.is_alive():
                process.kill()
        if isinstance(error, BrokenProcessPool):
            raise LineMatchError(
                "A worker process died. A script that uses workers must be a file that makes the "
                'call under `if __name__ == "__main__":`. Otherwise, memory may have run out.'
            ) from error
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """Leave Ctrl-C to the parent, and do not live on if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def pack(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Pickle a call by value, so that lambdas and classes from a script or notebook travel too."""
    try:
        return cloudpickle.dumps((function, arguments))
    except Exception as error:
        raise LineMatchError(f"Cannot send the work to other processes: {error}") from error


def call_packed(payload: bytes) -> Any:
    """Make a call that `pack` pickled."""
    function, arguments = cloudpickle.loads(payload)
    return function(*arguments)


def run_all(
    executor: Executor, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]
) -> Iterator[Any]:
    """Yield the result of each task, in order."""
    pending: deque[Future[Any]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(call_packed, pack(function, *task)))
            if len(pending) == MAX_PENDING:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        abandon(executor, pending)


def abandon(executor: Executor, futures: Iterable[Future[Any]]) -> None:
    """Cancel work that nobody waits for any more."""
    # Our own pool drops its work as it stops, and would trip over cancelled futures then.
    if not isinstance(executor, _LocalPool):
        for future in futures:
            future.cancel()
