"""Reaching a Dask cluster that somebody else has started."""

import re
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from ..support.errors import LineMatchError, import_extra

CONNECT_SECONDS = 10
# Given no host, Dask would start a cluster of its own or probe the network for one.
_ADDRESS = re.compile(r"((tcp|tls|wss?)://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})")


def check_address(address: str) -> None:
    """Refuse anything but a host and a port, with an optional protocol."""
    match = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if not match or not 0 < int(match["port"]) < 2**16:
        raise LineMatchError(
            f"The scheduler needs a host and a port, as in tcp://127.0.0.1:8786, not {address!r}."
        )


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to the scheduler at `address`, which runs a lost worker's cells again itself."""
    distributed = import_extra("distributed", "dask", "A sweep on a scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError) as error:
        raise LineMatchError(
            f"Cannot reach a Dask scheduler at {address} ({error}). "
            "Check the address, or start one with `dask scheduler`."
        ) from error
    try:
        if not client.nthreads():
            print(f"Waiting for workers: the scheduler at {address} has none.", file=sys.stderr)
        with warnings.catch_warnings():
            # Data travels with its cell on purpose: scattered data is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield client.get_executor(pure=False)
    finally:
        client.close()
