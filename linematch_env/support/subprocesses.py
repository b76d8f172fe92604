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

from .errors import LineMatchError

# The child leaves Ctrl-C to its parent, and imports from the same places.
CHILD = """
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
answer, sys.stdout = sys.stdout.buffer, sys.stderr
sys.path[:] = pickle.load(sys.stdin.buffer)
function, arguments = pickle.load(sys.stdin.buffer)
pickle.dump(function(*arguments), answer)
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
        command, pipe = [sys.executable, "-P", "-c", CHILD], subprocess.PIPE
        with subprocess.Popen(command, stdin=call, stdout=pipe, stderr=pipe) as child:
            try:
                yield child
            finally:
                child.kill()


def call_in_subprocess(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the call's result. Ctrl-C stops it at once, whatever it is doing."""
    with start_subprocess(function, *arguments) as child:
        answer, complaint = child.communicate()
    if child.returncode:
        cause = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise LineMatchError(f"A helper process failed: {cause or 'memory may have run out'}.")
    return pickle.loads(answer)
