"""Threads that run compiled code, which lets go of the GIL."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from .errors import check_integer
from .parallel import usable_cores

Advance = Callable[[int], None]
_task = threading.local()


def threads_for(threads: int | None) -> int:
    """Use no more than the cores, and all of them for None. Results do not depend on it."""
    cores = usable_cores()
    return cores if threads is None else min(check_integer("threads", threads, 1), cores)


@cache
def _pool_of(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(usable_cores(), "linematch")


def shared_thread_pool() -> ThreadPoolExecutor:
    """Return this process's own threads. A forked child has none of its parent's."""
    return _pool_of(os.getpid())


def stop_if_cancelled() -> None:
    """In a task of `task_threads`, stop if nobody waits for the result any more.

    Only the main thread sees Ctrl-C, so long work calls this now and then.
    """
    if (is_over := getattr(_task, "is_over", None)) is not None and is_over.is_set():
        raise CancelledError


@contextmanager
def task_threads(
    threads: int, advance: Advance | None
) -> Iterator[Callable[..., Callable[[], Any]]]:
    """Yield `start(is_safe, work, *arguments)`, which returns a function that gives the result.

    `work(*arguments, advance)` runs on another thread if that is safe, and else when its result
    is asked for. After an error or Ctrl-C, it stops at its next call of `advance`.
    """
    lock, is_over = threading.Lock(), threading.Event()

    def report(steps: int) -> None:
        if is_over.is_set():
            raise CancelledError
        if advance and steps:
            with lock:
                advance(steps)

    def start(is_safe: bool, work: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        call = partial(work, *arguments, report)
        return pool.submit(call).result if is_safe and threads > 1 else call

    pool = ThreadPoolExecutor(threads, "linematch", partial(setattr, _task, "is_over", is_over))
    try:
        yield start
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
