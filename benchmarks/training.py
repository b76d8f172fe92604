"""Time `linematch train ppo` to a target ratio, beside Stable-Baselines3's own loop.

Run: python benchmarks/training.py [--seed 0]
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import linematch_env

TARGET = 3.25


def watch(folder: Path, seed: int) -> dict[float, Path]:
    """Run the command, and copy each new best agent. Return them by seconds since its start."""
    agent, copies, last = folder / "run" / "agent.safetensors", {}, b""
    command = [sys.executable, "-m", "linematch_env", "train", "ppo", "--seed", str(seed)]
    start = time.perf_counter()
    with subprocess.Popen([*command, "--out", agent.parent], stdout=subprocess.DEVNULL) as process:
        while True:
            is_done = process.poll() is not None
            if agent.exists() and ((content := agent.read_bytes()) != last or is_done):
                copy = folder / f"{len(copies)}.safetensors"
                copies[time.perf_counter() - start], last = shutil.copy(agent, copy), content
            if is_done:
                return copies
            time.sleep(0.1)


def ratio_of(agent: Path) -> float:
    return linematch_env.compare([agent], 100, episodes=20_000, seed=1)["ratio"][0]


def peer_speed(steps: int = 307_200) -> float:
    import torch
    from sb3_contrib import MaskablePPO

    torch.set_num_threads(1)
    envs = linematch_env.make_sb3_vec_env("LineMatchNearest-v0", 256, optimum=False)
    model = MaskablePPO("MlpPolicy", envs, n_steps=100, batch_size=1024, n_epochs=2)
    start = time.perf_counter()
    model.learn(steps)
    return steps / (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    with tempfile.TemporaryDirectory() as scratch:
        copies = watch(Path(scratch), parser.parse_args().seed)
        reached = next((t for t, agent in copies.items() if ratio_of(agent) <= TARGET), None)
        steps = int(Path(scratch, "run", "curve.csv").read_text().split()[-1].split(",")[0])
        end, speed = max(copies), steps / max(copies)
        final = ratio_of(copies[end])
    print(f"{TARGET} after {reached and round(reached)} s; {final:.3f} after {end:.0f} s")
    print(f"{speed:,.0f} steps/s, {speed / peer_speed():.1f} x MaskablePPO.learn, in like batches")


if __name__ == "__main__":
    main()
