"""Running Python in another process."""

import os
import subprocess
import sys
from subprocess import PIPE


def start(*arguments, **variables):
    command, variables = [sys.executable, *arguments], {k: str(v) for k, v in variables.items()}
    return subprocess.Popen(
        command, stdout=PIPE, stderr=PIPE, text=True, env=os.environ | variables
    )


def output(process):
    text, complaints = process.communicate(timeout=300)
    assert process.returncode == 0, complaints
    return text.split()
