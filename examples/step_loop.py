"""Play one episode with a rule of your own."""

import gymnasium
import numpy as np

env = gymnasium.make("linematch_env:LineMatch-v0", n=100, arrivals="uniform")
obs, info = env.reset(seed=0)
terminated = False
while not terminated:
    gaps = np.abs(obs["pool"][: obs["pool_size"][0]] - obs["request"])
    is_near = len(gaps) > 0 and gaps.min() * obs["remaining"][0] <= 1
    must_match = not obs["action_mask"][0]
    action = 1 + gaps.argmin() if is_near or must_match else 0
    obs, reward, terminated, truncated, info = env.step(action)
print(f"cost {info['total_cost']:.3f}, offline optimum {info['optimal_cost']:.3f}")
