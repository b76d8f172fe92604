"""Record an expert with Minari, and clone it. The data set goes to a temporary folder.

Run: python examples/libraries/with_minari.py [EPISODES]
"""

import os
import sys
import tempfile

import gymnasium
import minari
import numpy as np
import torch
from torch import nn

import linematch_env

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 300
folder = tempfile.TemporaryDirectory()
os.environ["MINARI_DATASETS_PATH"] = folder.name

env = minari.DataCollector(gymnasium.make("LineMatchNearest-v0"), record_infos=True)
expert = linematch_env.make_agent("value", env)
for episode in range(EPISODES):
    (observation, _), terminated = env.reset(seed=1000 + episode), False
    while not terminated:
        observation, _, terminated, _, _ = env.step(expert.act(observation))
env.create_dataset("linematch/value-v0", algorithm_name="value", description="LineMatch's value")
env.close()

dataset = minari.load_dataset("linematch/value-v0")
steps = [(x.observations[:-1], x.infos["action_mask"][:-1], x.actions) for x in dataset]
seen, masks, actions = (torch.from_numpy(np.concatenate(part)) for part in zip(*steps, strict=True))

torch.set_num_threads(1)
torch.manual_seed(1)
clone = nn.Sequential(nn.Linear(18, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 3))
optimizer = torch.optim.Adam(clone.parameters(), 3e-3)
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, total_iters=10 * EPISODES)
for _ in range(10 * EPISODES):
    rows = torch.randint(len(seen), (512,))
    logits = clone(seen[rows]).masked_fill(masks[rows] == 0, -1e9)
    optimizer.zero_grad()
    nn.functional.cross_entropy(logits, actions[rows]).backward()
    optimizer.step()
    schedule.step()

agents = {"clone": clone, "value": "value", "threshold": "threshold", "greedy": "greedy"}
table = linematch_env.compare(agents, n=100, seed=2)
print(table[["agent", "ratio"]])
