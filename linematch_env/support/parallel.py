"""Running tasks on any `concurrent.futures.Executor`."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import cloudpickle

from .errors import LineMatchError, check_integer

MAX_WORKERS = 1024
MAX_PENDING = 256


@contextmanager
def workers_or(executor: Executor | None, workers: int) -> Iterator[Executor | None]:
    """Yield the given executor, else a pool of local processes, or None for one worker."""
    if check_integer("workers", workers, 1) > MAX_WORKERS:
        raise LineMatchError(f"workers must be at most {MAX_WORKERS}, not {workers}.")
    if executor is not None and workers > 1:
        raise LineMatchError("Give either workers or an executor, not both.")
    if workers == 1:
        yield executor
        return
    # Forking a process that has loaded torch or started threads can hang.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_end_with_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """Keep a worker from living on after its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def submit(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Submit a call by value, so that lambdas and classes from a script or notebook travel too."""
    try:
        payload = cloudpickle.dumps((function, arguments))
    except Exception as error:
        raise LineMatchError(f"Cannot send the work to other processes: {error}") from error
    return executor.submit(_call, payload)


def _call(payload: bytes) -> Any:
    function, arguments = cloudpickle.loads(payload)
    return function(*arguments)


def run_all(
    executor: Executor, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]
) -> Iterator[Any]:
    """Yield the result of each task, in order."""
    pending: deque[Future[Any]] = deque()
    try:
        for task in tasks:
            pending.append(submit(executor, function, *task))
            if len(pending) == MAX_PENDING:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
