"""Masked PPO with TorchRL.

Run: python examples/libraries/with_torchrl.py [UPDATES]
"""

import sys

import gymnasium
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import ActionMask, GymWrapper, TransformedEnv
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import linematch_env
from linematch_env.wrappers import MaskInObservation, ScaleReward, ShapeReward

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 60

torch.set_num_threads(1)
torch.manual_seed(1)
# TorchRL reads the mask from the observation's "action_mask".
inner = ScaleReward(ShapeReward(gymnasium.make("LineMatchNearest-v0", n=20)))
inner = MaskInObservation(inner, observation_key="observation", mask_key="action_mask")
env = TransformedEnv(GymWrapper(inner, categorical_action_encoding=True), ActionMask())
env.set_seed(1000)

features = env.observation_spec["observation"].shape[-1]
network = MLP(features, 3, num_cells=[64, 64])
actor = ProbabilisticActor(
    TensorDictModule(network, ["observation"], ["logits"]),
    in_keys={"logits": "logits", "mask": "action_mask"},
    distribution_class=MaskedCategorical,
    return_log_prob=True,
)
critic = ValueOperator(MLP(features, 1, num_cells=[64, 64]))
advantage = GAE(gamma=1.0, lmbda=0.9, value_network=critic)
objective = ClipPPOLoss(actor, critic, entropy_bonus=False, normalize_advantage=True)
optimizer = torch.optim.Adam(objective.parameters(), 3e-3)

for _ in range(UPDATES):
    with torch.no_grad():
        steps = advantage(env.rollout(1000, actor, break_when_any_done=False))
    for rows in torch.randperm(4 * len(steps)).remainder(len(steps)).split(250):
        losses = objective(steps[rows])
        optimizer.zero_grad()
        (losses["loss_objective"] + losses["loss_critic"]).backward()
        optimizer.step()

table = linematch_env.compare({"my ppo": network, "threshold": "threshold", "greedy": "greedy"}, 20)
print(table[["agent", "ratio"]])
