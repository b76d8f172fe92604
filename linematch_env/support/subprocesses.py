"""Calling one of our functions in a new Python process.

Unlike `multiprocessing`, this never runs the user's script again, and works inside a worker.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# The child leaves Ctrl-C to its parent, and imports from the same places.
CHILD = """
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = pickle.load(sys.stdin.buffer)
function, arguments = pickle.load(sys.stdin.buffer)
function(*arguments)
"""


@contextmanager
def start_subprocess(
    function: Callable[..., Any], *arguments: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """Start the call, and kill it on leaving if it is still at work."""
    with tempfile.TemporaryFile() as call:  # a pipe would make us wait until the child has read it
        pickle.dump(list(map(os.fspath, sys.path)), call)
        pickle.dump((function, arguments), call)
        call.seek(0)
        command, nowhere = [sys.executable, "-P", "-c", CHILD], subprocess.DEVNULL
        with subprocess.Popen(command, stdin=call, stdout=nowhere, stderr=nowhere) as child:
            try:
                yield child
            finally:
                child.kill()
