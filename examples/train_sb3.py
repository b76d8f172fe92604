"""Train MaskablePPO for a few seconds with plain Stable-Baselines3. Needs the `rl` extra."""

from sb3_contrib import MaskablePPO

import linematch_env

env = linematch_env.make_sb3_vec_env("LineMatch-v0", num_envs=64, n=100, view="nearest")
model = MaskablePPO(
    "MlpPolicy", env, gamma=1.0, learning_rate=2e-3, n_steps=100, batch_size=800, n_epochs=3, seed=0
)
model.learn(200_000)
table = linematch_env.compare({"my ppo": model, "greedy": "greedy"}, n=100, episodes=20)
print(table[["agent", "ratio"]])
