"""Masked PPO in plain torch on the batched env, in one file.

Run: python examples/ppo_torch.py [UPDATES]
"""

import sys

import gymnasium
import torch
from torch import nn

import linematch_env
from linematch_env.wrappers.vector import ScaleReward, ShapeReward, StandardiseObservation

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 80
ENVS, N, EPOCHS, MINIBATCH, LEARNING_RATE, LAMBDA, CLIP = 512, 100, 3, 2048, 3e-3, 0.9, 0.2

torch.set_num_threads(1)
torch.manual_seed(1)
envs = gymnasium.make_vec("LineMatchNearest-v0", ENVS, n=N)
envs = StandardiseObservation(ScaleReward(ShapeReward(envs)))
space = envs.single_observation_space


def network(outputs: int) -> nn.Module:
    hidden = (nn.Linear(space.shape[0], 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())
    return nn.Sequential(*hidden, nn.Linear(64, outputs))


def log_odds(observations: torch.Tensor, masks: torch.Tensor) -> torch.Tensor:
    return actor(observations).masked_fill(~masks, -1e9).log_softmax(dim=-1)


actor, critic = network(envs.single_action_space.n), network(1)
actor.observation_space = space  # so that `compare` standardises what the actor sees
parameters = [*actor.parameters(), *critic.parameters()]
optimizer = torch.optim.Adam(parameters, LEARNING_RATE, eps=1e-5)
envs.reset(seed=1_000_000)  # env i takes seed + i

for update in range(UPDATES):
    # Every episode has N steps, so a rollout is one whole episode in each env.
    steps, (observation, info) = [], envs.reset()
    with torch.no_grad():
        for _ in range(N):
            seen, mask = torch.from_numpy(observation), torch.from_numpy(info["action_mask"] == 1)
            odds = log_odds(seen, mask)
            action = odds.exp().multinomial(1)
            observation, reward, _, _, info = envs.step(action[:, 0].numpy())
            steps.append((seen, mask, action, odds.gather(1, action), torch.tensor(reward)))
        seen, masks, actions, old_odds, rewards = map(torch.stack, zip(*steps, strict=True))
        values, rewards = critic(seen), rewards.float()[..., None]
        advantages, ahead = torch.zeros_like(values), 0.0  # `ahead` is the next step's λ-return
        for t in reversed(range(N)):
            advantages[t] = rewards[t] + ahead - values[t]
            ahead = values[t] + LAMBDA * advantages[t]
    data = (seen, masks, actions, old_odds, advantages, advantages + values)
    data = [each.flatten(0, 1) for each in data]

    optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - update / UPDATES)
    for _ in range(EPOCHS):
        for rows in torch.randperm(ENVS * N).split(MINIBATCH):
            seen, masks, actions, old_odds, advantages, returns = (each[rows] for each in data)
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
            ratios = (log_odds(seen, masks).gather(1, actions) - old_odds).exp()
            gains = torch.min(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages)
            optimizer.zero_grad()
            (0.5 * (critic(seen) - returns).square().mean() - gains.mean()).backward()
            nn.utils.clip_grad_norm_(parameters, 0.5)
            optimizer.step()
    if update % 10 == 0:
        print(f"update {update}: {info['total_cost'].mean() / info['optimal_cost'].mean():.2f}")

agents = {"my ppo": actor, "threshold": "threshold", "greedy": "greedy"}
table = linematch_env.compare(agents, n=N, episodes=4000, seed=2)
print(table[["agent", "ratio", "ratio_ci", "differs_from_best"]])
