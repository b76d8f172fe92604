"""Compiling several kernels on two cores."""

import pickle
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from numba.core import event

from ..support.parallel import usable_cores
from ..support.subprocesses import start_subprocess

Call = Callable[[], object]
WORTH_A_HELPER = 3  # with fewer calls left, a second process would not pay for its start


def precompile(calls: Sequence[Call]) -> None:
    """Make calls that compile kernels.

    At the first that the cache lacks, a helper process starts from the other end of the list, so
    this one finds the later kernels in the cache.
    """
    waiting = list(calls)
    with ExitStack() as stack:

        def start_helper() -> None:
            if len(waiting) >= WORTH_A_HELPER and usable_cores() > 1:
                # Without the helper, it only takes longer.
                with suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
                    stack.enter_context(start_subprocess(_make_calls, waiting[:0:-1]))

        stack.enter_context(event.install_listener("numba:compile", _Once(start_helper)))
        while waiting:
            _make_calls(waiting[:1])
            del waiting[0]


def _make_calls(calls: Sequence[Call]) -> None:
    for call in calls:
        call()


class _Once(event.Listener):
    """A listener that runs `action` when numba first starts to compile, and never again."""

    def __init__(self, action: Callable[[], None]) -> None:
        self.actions = [action]

    def on_start(self, _: event.Event) -> None:
        if self.actions:
            self.actions.pop()()

    def on_end(self, _: event.Event) -> None:
        pass
