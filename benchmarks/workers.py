"""Time a long sweep with one local worker and with two, start-up and plots included.

Run: python benchmarks/workers.py [--episodes 20000]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = """
agents = ["threshold", "framework", "framework-known", "half-wait", "greedy"]
arrivals = ["uniform", "normal", "clusters", "ratings"]
n = 1000
episodes = {episodes}
"""


def timed_sweep(folder: Path, episodes: int, workers: int) -> tuple[float, bytes]:
    """Return the seconds that the command takes, and its table."""
    file, out = folder / "sweep.toml", Path(tempfile.mkdtemp(dir=folder))
    file.write_text(SWEEP.format(episodes=episodes))
    command = [sys.executable, "-m", "linematch_env", "sweep", str(file), "--out", str(out)]
    start = time.perf_counter()
    subprocess.run([*command, "--workers", str(workers)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start, (out / "results.csv").read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=20_000)
    episodes = parser.parse_args().episodes
    with tempfile.TemporaryDirectory() as scratch:
        timed_sweep(Path(scratch), 2, 1)  # fills numba's cache
        one, alone = timed_sweep(Path(scratch), episodes, 1)
        two, together = timed_sweep(Path(scratch), episodes, 2)
    if alone != together:
        sys.exit("The tables of one worker and of two differ.")
    print(f"one worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
