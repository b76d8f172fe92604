"""Users' own policies get in `compare` the very costs of a plain loop over the same instances."""

import io
import pickle

import gymnasium
import numpy as np
import pandas as pd
import pytest
import torch
from playing import LINE, make, play, rows, run
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from linematch_env import LineMatchError, batched, compare, make_agent, make_sb3_vec_env
from linematch_env.evaluation.episodes import Block, generate_block
from linematch_env.wrappers import Float32Observation, StandardiseObservation

N, EPISODES = 20, 6
BRIEF = {"n_steps": N, "batch_size": N, "n_epochs": 1, "seed": 0}


def by_hand(new_policy, view="nearest"):
    """Return the mean cost of `new_policy()(observation, mask)`, made anew for each episode."""
    env, costs = make(n=N, view=view), []
    for requests in generate_block(env.scenario, Block(0, 0, EPISODES))[0].requests:
        policy = new_policy()
        run(env, lambda seen, policy=policy: policy(seen, env.action_masks()), requests=requests)
        costs.append(env.history.cost)
    return pytest.approx(np.mean(costs), rel=1e-12)


def cost_of(agent, **keywords):
    return rows({"it": agent}, N, episodes=EPISODES, **keywords)["it"]["mean_cost"]


def vec(view="nearest"):
    return make_sb3_vec_env(LINE, 2, n=N, view=view)


def trained(kind, policy, envs):
    model = kind(policy, envs, **BRIEF).learn(2 * N)
    with torch.no_grad():  # large weights make its choices hang on every input
        for weights in model.policy.parameters():
            weights.normal_()
    return model


def reloaded(model, **keywords):
    file = io.BytesIO()
    model.save(file)
    return type(model).load(io.BytesIO(file.getvalue()), **keywords)


def masked(model, change=lambda seen: seen):
    return lambda: (
        lambda x, mask: model.predict(change(x), deterministic=True, action_masks=mask)[0]
    )


@pytest.mark.parametrize("view", ["nearest", "pool"])
def test_a_model_is_scored_with_its_normaliser_and_refused_without(view):
    envs = VecNormalize(vec() if view == "nearest" else Float32Observation(vec("pool")))
    model = trained(MaskablePPO, "MlpPolicy" if view == "nearest" else "MultiInputPolicy", envs)
    before = pickle.dumps(envs.obs_rms)
    assert cost_of(model) == by_hand(masked(model, envs.normalize_obs), view)
    assert cost_of(model) != by_hand(masked(model), view)
    assert pickle.dumps(envs.obs_rms) == before
    assert cost_of(reloaded(model, env=envs)) == cost_of(model)
    for keywords in ({}, {"env": envs.venv}):
        with pytest.raises(LineMatchError, match=r"VecNormalize\.load"):
            cost_of(reloaded(model, **keywords))


def test_a_normaliser_travels_to_workers():
    model = trained(MaskablePPO, "MlpPolicy", VecNormalize(vec()))
    assert cost_of(model, workers=2) == cost_of(model)


def test_a_saved_model_whose_rewards_alone_were_normalised_is_scored():
    model = trained(MaskablePPO, "MlpPolicy", VecNormalize(vec(), norm_obs=False))
    assert cost_of(reloaded(model)) == by_hand(masked(model))


def test_our_standardising_is_saved_with_a_model():
    envs = StandardiseObservation(vec())
    model = trained(MaskablePPO, "MlpPolicy", envs)
    assert cost_of(reloaded(model)) == by_hand(masked(model, envs.observation_space.standardise))
    with pytest.raises(LineMatchError, match="changed observations"):
        cost_of(reloaded(trained(MaskablePPO, "MlpPolicy", VecNormalize(envs))))


def test_a_recurrent_model_gets_its_state_in_compare_and_in_a_loop():
    model = trained(RecurrentPPO, "MlpLstmPolicy", vec())

    def remembering():
        memory = [None]

        def policy(seen, _):
            action, memory[0] = model.predict(seen, memory[0], deterministic=True)
            return action

        return policy

    assert cost_of(model) == by_hand(remembering)
    assert cost_of(model) != by_hand(lambda: lambda x, _: model.predict(x, deterministic=True)[0])
    agent = make_agent(model, make(n=N, view="nearest"))
    assert cost_of(model) == by_hand(lambda: lambda seen, _: agent.act(seen))


def test_the_table_prints_its_notes_and_so_does_a_selection_from_it():
    table = compare({"<b>": trained(PPO, "MlpPolicy", vec())}, N, episodes=EPISODES)
    assert "illegal actions of <b> were repaired" in str(table[["agent", "ratio"]].round(2))
    assert "illegal actions of &lt;b&gt;" in table._repr_html_()
    stored = pickle.loads(pickle.dumps(table))
    assert (type(stored), stored.attrs) == (pd.DataFrame, table.attrs)
    assert stored.equals(table)


def network():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(18, 64), nn.Dropout(), nn.Tanh(), nn.Linear(64, 3))


def best_legal(module):
    def policy(seen, mask):
        scores = module.eval()(torch.from_numpy(seen)).detach().numpy()
        return np.where(mask, scores, -np.inf).argmax()

    return lambda: policy


class Around(nn.Module):
    def __init__(self, finish):
        super().__init__()
        self.network, self.finish = network(), finish

    def forward(self, seen):
        return self.finish(self.network(torch.as_tensor(seen)))


@pytest.mark.parametrize(
    "finish",
    [
        lambda scores: scores,
        lambda scores: (scores.sum(-1), scores),
        lambda scores: torch.distributions.Categorical(logits=scores),
    ],
)
def test_a_module_plays_its_best_legal_action_without_dropout(finish):
    module = Around(finish)
    assert cost_of(module) == by_hand(best_legal(network()))
    assert module.network[1].training


def test_a_module_that_takes_one_observation_is_still_called_with_one():
    module = Around(lambda scores: int(scores.argmax())).eval()
    module.view = "nearest"
    assert cost_of(module) == by_hand(lambda: lambda seen, _: module(seen))


class Recurrent(nn.Module):
    def __init__(self):
        super().__init__()
        self.cell = nn.GRUCell(18, 3)

    def forward(self, seen):
        return self.cell(seen)


@pytest.mark.parametrize(
    ("module", "message"),
    [
        (Recurrent(), "state kept"),
        (nn.Linear(7, 3), "in the nearest view, RuntimeError"),
        (Around(lambda scores: scores * np.nan), "NaN"),
    ],
)
def test_a_module_that_cannot_be_played_right_is_refused(module, message):
    with pytest.raises(LineMatchError, match=message):
        cost_of(module)


class EveryThird:
    """Waits twice, then matches, counting from each episode's start."""

    batched, view = True, "nearest"

    def reset(self, seed=None):
        self.steps = 0

    def act(self, observations, masks, starts):
        self.steps = np.where(starts, 0, self.steps + 1)
        return np.where(self.steps % 3 == 2, masks[:, 1:].argmax(axis=1) + 1, masks.argmax(axis=1))


class EveryThirdAlone:
    def reset(self, seed=None):
        self.steps = -1

    def act(self, observation):
        self.steps += 1
        return int(self.steps % 3 == 2)


def test_a_batched_policy_keeps_state_on_the_same_instances_as_the_baselines():
    def counting():
        steps = iter(range(N))
        return lambda _, mask: mask[1:].argmax() + 1 if next(steps) % 3 == 2 else mask.argmax()

    assert cost_of(EveryThird()) == by_hand(counting)

    @batched
    def only_one(observations):
        return np.sign(observations["pool_size"][:, 0])

    found = rows([only_one, "greedy"], 100, episodes=1300, seed=3)  # several blocks and batches
    assert found["only_one"]["extra_cost_ci"] == (0, 0)
    assert (
        found["greedy"]["mean_cost"]
        == rows("greedy", 100, episodes=1300, seed=3)["greedy"]["mean_cost"]
    )


@pytest.mark.parametrize(("kind", "view"), [(EveryThird, "nearest"), (EveryThirdAlone, "pool")])
def test_state_is_kept_for_each_row_through_the_resets_of_a_batch(kind, view):
    envs, single = gymnasium.make_vec(LINE, 3, n=N, view=view), make(n=N, view=view)
    agent, observations = make_agent(kind, envs), envs.reset(seed=0)[0]
    agent.reset(seed=0)
    for _ in range(2 * N + 1):
        observations = envs.step(agent.act(observations))[0]
    for history in envs.call("history"):
        assert play(kind, single, requests=history.requests) == history.matching.tolist()


def test_a_policy_with_state_that_is_asked_row_by_row_warns():
    envs = gymnasium.make_vec(LINE, 2, n=N, view="nearest")
    agent, _ = make_agent(EveryThird, envs), envs.reset(seed=0)
    agent.reset()
    first, second = envs.step(np.zeros(2, int))[0]
    agent.act(first)
    with pytest.warns(RuntimeWarning, match="does not follow"):
        agent.act(second)


def test_view_is_for_agents_that_name_none(linematch):
    def by_features(seen):
        return int(seen[7] < 1)

    expected = by_hand(lambda: lambda seen, _: by_features(seen))
    assert cost_of(by_features, view="nearest") == expected
    assert cost_of(by_features, env="LineMatchNearest-v0") == expected
    assert cost_of("half-wait:one_sided=soar", view="nearest") == cost_of(
        "half-wait:one_sided=soar"
    )
    assert "Did you mean 'nearest'" in linematch("compare --view near").err


@pytest.mark.parametrize("answer", [0, np.zeros(EPISODES), np.zeros((EPISODES, 1), int)])
def test_a_batched_answer_of_the_wrong_form_is_refused(answer):
    with pytest.raises(LineMatchError, match=f"Actions must be {EPISODES} integers"):
        cost_of(batched(lambda observations: answer))
