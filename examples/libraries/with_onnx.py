"""Export the shipped ppo to ONNX, and score the exported file with ONNX Runtime.

Run: python examples/libraries/with_onnx.py [EPISODES]
"""

import sys

import numpy as np
import onnxruntime
import torch

import linematch_agents
import linematch_env

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 1000

envs = linematch_env.make_sb3_vec_env(view="timed")
policy = linematch_agents.load_sb3("ppo", envs).policy
# These three turn a batch of raw observations into a score for each action.
actor = torch.nn.Sequential(
    policy.features_extractor, policy.mlp_extractor.policy_net, policy.action_net
)
torch.onnx.export(
    actor.eval(),
    (torch.zeros(2, *envs.observation_space.shape),),
    "ppo.onnx",
    input_names=["observations"],
    output_names=["scores"],
    dynamic_shapes=[{0: "batch"}],
    external_data=False,
    verbose=False,
)

session = onnxruntime.InferenceSession("ppo.onnx")


@linematch_env.batched(view="timed")
def exported(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
    (scores,) = session.run(["scores"], {"observations": observations})
    return np.where(masks, scores, -np.inf).argmax(axis=1)


table = linematch_env.compare([exported, "ppo", "greedy"], episodes=EPISODES)
print(table[["agent", "ratio", "extra_cost"]])
