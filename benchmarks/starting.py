"""Time first runs, which compile, beside later ones; and how soon Ctrl-C is obeyed.

Run: python benchmarks/starting.py
"""

import os
import signal
import subprocess
import sys
import tempfile
import time

COMMAND = [sys.executable, "-m", "linematch_env"]
STEP = "import gymnasium; e = gymnasium.make('linematch_env:{}'); e.reset(); e.step(0)"
FIRST_RUNS = {
    "linematch compare": [*COMMAND, "compare"],
    "a step, pool view": [sys.executable, "-c", STEP.format("LineMatch-v0")],
    "a step, nearest view": [sys.executable, "-c", STEP.format("LineMatchNearest-v0")],
}
LONG_RUNS = [
    "--env MetricMatch-v0 --n 100000 --agents threshold --no-optimum",
    "--env MetricMatch-v0 --n 1000 --agents greedy",
    "--env BipartiteMetricMatch-v0 --n 10000 --agents greedy",
    "--env BipartiteLineMatch-v0 --n 2000 --wait-cost 0.001 --agents greedy --episodes 1000",
    "--n 1000000 --agents value",
]


def seconds(command: list[str], cache: str) -> float:
    start, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=variables)
    return time.perf_counter() - start


def seconds_to_stop(options: str, after: float) -> float:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, "compare", *options.split()], **quiet) as process:
        time.sleep(after)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - start


def main() -> None:
    for name, command in FIRST_RUNS.items():
        runs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                runs.append([seconds(command, cache) for _ in range(2)])
        cold, warm = map(min, zip(*runs, strict=True))
        print(f"{name}: first {cold:.1f} s, then {warm:.2f} s; {cold / warm:.1f} x", flush=True)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for options in LONG_RUNS:
        slowest = max(seconds_to_stop(options, after) for after in (7, 3))
        print(f"Ctrl-C stops compare {options} in {slowest:.2f} s", flush=True)


if __name__ == "__main__":
    main()
