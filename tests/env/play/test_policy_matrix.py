"""Each kind of policy, under each wrapper and in each view, gets its own loop's score or none."""

import copy
import functools
import gc
import io
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.wrappers import TransformAction, TransformObservation
from playing import LINE, make, rows, run
from queueing import QUEUE
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from torch import nn

from linematch_agents import load_sb3
from linematch_env import Evaluation, LineMatchError, compare, make_agent, make_sb3_vec_env
from linematch_env.wrappers import Float32Observation, ScaleReward, StandardiseObservation

N, EPISODES = 12, 4
SCORED = {"n": N, "episodes": EPISODES}


class Doubling(gymnasium.Wrapper):
    """It changes observations without being an `ObservationWrapper`."""

    def step(self, action):
        seen, *rest = self.env.step(action)
        return changed(seen, lambda x: 2 * x), *rest


class Logging(gymnasium.Wrapper):
    def step(self, action):
        self.last_action = action
        return self.env.step(action)


class Capping(gymnasium.Wrapper):
    """It changes nothing at the n that it is trained on."""

    def step(self, action):
        seen, *rest = self.env.step(action)
        seen[0] = min(seen[0], np.log1p(N) + 1e-3)
        return seen, *rest


def never_wait_between_two(env):
    mask = env.unwrapped.action_masks()
    mask[0] &= not mask[1:3].all()
    return mask


def changed(seen, change):
    return seen | {"pool": change(seen["pool"])} if isinstance(seen, dict) else change(seen)


def transformed(change):
    return lambda env: TransformObservation(env, lambda x: changed(x, change), None)


def as_floats(env):
    return Float32Observation(env) if env.unwrapped.view == "pool" else env


def standardised(env):
    return (Float32Observation if env.unwrapped.view == "pool" else StandardiseObservation)(env)


def same(thing):
    return thing


# What wraps each env, what wraps their VecEnv, and whether the model itself must then be played.
WRAPPINGS = {
    "none": (same, same, True),
    "rewards": (lambda env: Monitor(ScaleReward(env, 2)), same, True),
    "logging": (Logging, same, True),
    "ours": (standardised, same, True),
    "normalised": (as_floats, VecNormalize, True),
    "ours, normalised": (standardised, VecNormalize, True),
    "rewards normalised": (same, lambda envs: VecNormalize(envs, norm_obs=False), True),
    "scaled": (transformed(lambda x: 3 * x), same, False),
    "clipped": (transformed(lambda x: x.clip(0, 5)), same, False),
    "scaled, normalised": (
        lambda env: transformed(lambda x: 3 * x)(as_floats(env)),
        VecNormalize,
        False,
    ),
    "doubling": (Doubling, same, False),
    "usual masks": (lambda env: ActionMasker(env, lambda x: x.action_masks()), same, True),
    "own masks": (lambda env: ActionMasker(env, never_wait_between_two), same, False),
    "actions": (lambda env: TransformAction(env, lambda a: 2 - min(a, 2), None), same, False),
    "stacked": (as_floats, lambda envs: VecFrameStack(envs, 2), False),
}


def how_played(table):
    (line,) = [note for note in table.attrs["notes"] if note.startswith("Played")]
    return line


def reloaded(model, **keywords):
    file = io.BytesIO()
    model.save(file)
    return type(model).load(io.BytesIO(file.getvalue()), **keywords)


def bare(view):
    return DummyVecEnv([lambda: as_floats(make(n=N, view=view))])


# The ways in which a user hands a model over. A saved one has no env, so it shows only a change
# that is plain in its last observation.
FORMS = {
    "model": lambda model, view: model,
    "policy": lambda model, view: model.policy,
    "with its env": lambda model, view: reloaded(model, env=model.env),
    "saved": lambda model, view: reloaded(model),
    "orphaned policy": lambda model, view: copy.deepcopy(model.policy),
    "norm_obs off": lambda model, view: reloaded(
        model, env=VecNormalize(bare(view), norm_obs=False)
    ),
    "new normaliser": lambda model, view: reloaded(model, env=VecNormalize(bare(view))),
}
UNSAVED = {"doubling", "actions", "own masks"}  # these leave no trace in a saved model


def own_score(model, view, inner, outer):
    """The author's loop: the same wrappers, with the statistics that training left."""
    evaluation = Evaluation([], view=view, **SCORED)
    envs = outer(DummyVecEnv([lambda: inner(evaluation.make_env())]))
    if isinstance(envs, VecNormalize) and envs.norm_obs:
        envs.obs_rms, envs.training = copy.deepcopy(model.env.obs_rms), False
    seen = envs.reset()
    while not evaluation.done:
        masks = {"action_masks": np.stack(envs.env_method("action_masks"))}
        options = masks if isinstance(model, MaskablePPO) else {}
        seen = envs.step(model.predict(seen, deterministic=True, **options)[0])[0]
    return evaluation.table()["mean_cost"][0]


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize(
    ("algorithm", "view"), [(MaskablePPO, "nearest"), (MaskablePPO, "pool"), (DQN, "timed")]
)
def test_a_model_gets_the_score_of_its_own_loop_or_is_refused(algorithm, view, wrapping):
    inner, outer, is_playable = WRAPPINGS[wrapping]
    envs = outer(DummyVecEnv([lambda: inner(make(n=N, view=view))]))
    options = {"n_steps": N, "batch_size": N, "n_epochs": 1}
    options = {"buffer_size": 50} if algorithm is DQN else options
    model = algorithm(
        "MultiInputPolicy" if view == "pool" else "MlpPolicy", envs, seed=0, **options
    )
    model.learn(N)
    with torch.no_grad():  # large weights make its choices hang on every input
        for weights in model.policy.parameters():
            weights.normal_()
    expected, played = own_score(model, view, inner, outer), set()
    for name, form in FORMS.items():
        is_traceless = wrapping in UNSAVED or (view == "pool" and wrapping in ("scaled", "clipped"))
        is_swapped = name in ("norm_obs off", "new normaliser") and "normalised" not in wrapping
        if (name == "saved" and is_traceless) or is_swapped:
            continue
        try:
            given = form(model, view)
        except (ValueError, RuntimeError):  # SB3 itself refuses: the spaces differ
            continue
        try:
            assert rows({"it": given}, **SCORED)["it"]["mean_cost"] == expected, name
            played.add(name)
        except LineMatchError as error:
            assert "Evaluation" in str(error), name  # noqa: PT017
    assert ({"model", "policy"} <= played) == is_playable


def test_a_policy_may_say_that_it_takes_raw_observations():
    model = PPO("MlpPolicy", make(n=N, view="nearest"), seed=0)
    policy, expected = model.policy, compare(model, **SCORED)["mean_cost"][0]
    del model
    gc.collect()
    with pytest.raises(LineMatchError, match=r"policy\.view"):
        compare(policy, **SCORED)
    policy.view = "nearest"
    policy.train()
    assert compare(policy, **SCORED)["mean_cost"][0] == expected
    assert all(part.training for part in policy.modules())


def test_a_queues_model_keeps_the_tick_of_its_env():
    model = PPO("MlpPolicy", make(QUEUE, view="nearest", tick=7), seed=0)
    assert compare(model, 10, episodes=1, env=QUEUE, optimum=False)["tick"][0] == 7
    model._last_obs = model.env.reset()
    with pytest.raises(LineMatchError, match="trained with a tick"):
        compare(reloaded(model), 10, episodes=1, env=QUEUE, optimum=False)
    table = compare(reloaded(model), 10, episodes=1, env=QUEUE, optimum=False, tick=7)
    assert "holds no env whose wrappers could be checked" in how_played(table)


def test_a_wrapper_is_tried_at_the_size_that_is_scored():
    model = PPO("MlpPolicy", Capping(make(n=N, view="nearest")))
    compare(model, **SCORED)
    with pytest.raises(LineMatchError, match="has Capping"):
        compare(model, 4 * N, episodes=2)
    with pytest.raises(LineMatchError, match="pass the model itself"):
        compare(model.predict, **SCORED)


def loop_cost(new_policy, view="nearest"):
    """A plain loop on the scored instances, with `new_policy()(seen, mask)` in each episode."""
    evaluation = Evaluation([], view=view, **SCORED)
    env = evaluation.make_env()
    while not evaluation.done:
        policy = new_policy()
        run(env, lambda seen, policy=policy: policy(seen, env.action_masks()))
    return evaluation.table()["mean_cost"][0]


def regularised():
    torch.manual_seed(0)
    layers = [nn.Linear(18, 32), nn.BatchNorm1d(32), nn.Dropout(), nn.Tanh(), nn.Linear(32, 3)]
    return nn.Sequential(*layers)


def best_legal(module):
    def policy(seen, mask):
        scores = module(torch.from_numpy(seen)[None])[0].detach().numpy()
        return np.where(mask, scores, -np.inf).argmax()

    return policy


class WithALayerNamedAct(nn.Module):
    def __init__(self):
        super().__init__()
        self.network, self.act = regularised(), nn.Tanh()

    def forward(self, seen):
        return self.act(self.network(seen) / 10)


class WithAnActMethod(WithALayerNamedAct):
    view = "nearest"

    def __init__(self):
        nn.Module.__init__(self)
        self.network = regularised()

    def act(self, seen):
        mask = np.array([seen[1] > 0, seen[7] < 7.5, seen[10] < 7.5])
        return best_legal(self.network)(seen, mask)


def quietly(convert, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of TorchScript's deprecation
        return convert(*arguments, **keywords)


MODULES = {
    "module": regularised,
    "scripted": lambda: quietly(torch.jit.script, regularised()),
    "traced": lambda: quietly(torch.jit.trace, regularised().eval(), torch.ones(2, 18)),
    "layer named act": WithALayerNamedAct,
    "act method": WithAnActMethod,
    "bound act": lambda: WithAnActMethod().act,
}


@pytest.mark.parametrize("make_module", MODULES.values(), ids=MODULES)
def test_a_module_is_played_in_evaluation_mode_and_left_as_it_was(make_module):
    given = make_module()
    module = getattr(given, "__self__", given)

    def state():
        tensors = [x.tolist() for x in module.state_dict().values()]
        return tensors, [part.training for part in module.modules()], torch.get_rng_state().tolist()

    expected, before = loop_cost(lambda: best_legal(regularised().eval())), state()
    table = compare({"it": given}, **SCORED)
    assert table["mean_cost"][0] == expected
    assert state() == before
    assert "in evaluation mode" in how_played(table)


class Averaging(nn.Module):
    """It scores the mean of the episode's observations so far."""

    def __init__(self):
        super().__init__()
        self.network, self.total, self.count = regularised().eval(), 0, 0

    def forward(self, seen):
        self.total, self.count = self.total + seen, self.count + 1
        return self.network(self.total / self.count)


class AveragingWithReset(Averaging):
    def reset(self):
        self.total = self.count = 0


class CountingCalls(nn.Module):
    """Its memory shows in no answer until it has been called often."""

    count = 0

    def forward(self, seen):
        self.count += 1
        return seen[:, :3] * (self.count < 40)


class Scriptable(nn.Module):
    def __init__(self):
        super().__init__()
        self.network, self.total, self.count = regularised().eval(), torch.zeros(1), 0

    @torch.jit.export
    def reset(self):
        self.total, self.count = torch.zeros(1), 0

    def forward(self, seen):
        self.total, self.count = self.total + seen, self.count + 1
        return self.network(self.total / self.count)


class Centring(nn.Module):
    def forward(self, seen):
        return (seen - seen.mean(dim=0))[:, :3]


def test_a_module_with_a_memory_is_reset_before_each_episode():
    table = compare([AveragingWithReset(), quietly(torch.jit.script, Scriptable())], **SCORED)
    assert table["mean_cost"].tolist() == [loop_cost(lambda: best_legal(Averaging()))] * 2


@pytest.mark.parametrize(
    ("make_module", "cause"),
    [
        (Averaging, "has a memory, but no reset"),
        (CountingCalls, "has a memory, but no reset"),
        (Centring, "other rows of a batch"),
        (lambda: quietly(torch.jit.trace, regularised(), torch.rand(4, 18)), "its own tensors"),
    ],
)
def test_a_module_that_a_batch_would_misplay_is_refused_unchanged(make_module, cause):
    module = make_module()
    before = [x.tolist() for x in module.state_dict().values()], getattr(module, "count", 0)
    with pytest.raises(LineMatchError, match=f"{cause}.*Evaluation"):
        compare(module, **SCORED)
    assert (
        [x.tolist() for x in module.state_dict().values()],
        getattr(module, "count", 0),
    ) == before


class EveryFifth:
    def reset(self):
        self.steps = 0

    def __call__(self, seen, period=5):
        self.steps += 1
        return int(self.steps % period == 0)

    choose = __call__


@pytest.mark.parametrize(
    "form",
    [
        same,
        lambda x: x.choose,
        lambda x: functools.partial(x.choose, period=5),
        lambda x: torch.no_grad()(x.choose),
    ],
)
@pytest.mark.parametrize("view", ["pool", "nearest"])
def test_a_callable_or_a_method_has_its_objects_reset_called(form, view):
    def counting():
        policy = EveryFifth()
        policy.reset()
        return lambda seen, _: policy(seen)

    table = compare({"it": form(EveryFifth())}, view=view, **SCORED)
    assert table["mean_cost"][0] == loop_cost(counting, view)
    assert how_played(table) == (
        f"Played it one observation at a time, on the {view} view, raw, with its reset before "
        "each episode."
    )


def test_a_missing_reset_is_pointed_out_and_one_that_needs_arguments_is_refused():
    assert "with no reset" in how_played(compare(lambda _: 0, **SCORED))
    assert compare("greedy,ppo", N, episodes=10).attrs["notes"] == []
    policy = EveryFifth()
    policy.reset = lambda batch_size: None
    with pytest.raises(LineMatchError, match="reset needs arguments.*Evaluation"):  # noqa: RUF043
        compare(policy, **SCORED)


@pytest.mark.parametrize("view", ["nearest", "timed"])
@pytest.mark.parametrize("wrap", [StandardiseObservation, transformed(lambda x: 2 * x)])
@pytest.mark.parametrize("agent", ["ppo", "value"])
def test_a_shipped_agent_refuses_changed_observations_and_plays_the_raw_ones(agent, wrap, view):
    env = wrap(make(n=N, view=view))
    player = make_agent(agent, env)
    with pytest.raises(LineMatchError, match="no wrapper's changes"):
        player.act(env.reset(seed=0)[0])
    assert player.act(env.unwrapped.reset(seed=0)[0]) == 0


def test_standardised_observations_are_refused_whatever_env_the_agent_was_made_for():
    env = make(n=N, view="timed")
    seen = StandardiseObservation(env).reset(seed=0)[0]
    for agent in ("ppo", PPO("MlpPolicy", StandardiseObservation(env))):
        with pytest.raises(LineMatchError, match="negative features"):
            make_agent(agent, env).act(seen)


@pytest.mark.parametrize("wrap", [StandardiseObservation, VecNormalize])
def test_load_sb3_refuses_an_env_whose_observations_are_changed(wrap):
    with pytest.raises(LineMatchError, match=f"would be wrong under {wrap.__name__}"):
        load_sb3("ppo", wrap(make_sb3_vec_env(LINE, n=N, view="timed")))


@pytest.mark.parametrize(
    ("name", "env_id", "view"),
    [("ppo", LINE, "timed"), ("ppo:version=1", LINE, "nearest"), ("ppo", QUEUE, "nearest")],
)
def test_load_sb3_opens_the_shipped_weights_by_name(name, env_id, view):
    model = load_sb3(name, make_sb3_vec_env(env_id, view=view))
    before = pickle.dumps([x.tolist() for x in model.policy.parameters()])
    table = compare([name, model], 100, episodes=5, env=env_id, optimum=False)
    assert table["mean_cost"][1] == pytest.approx(table["mean_cost"][0], rel=2e-3)
    assert pickle.dumps([x.tolist() for x in model.policy.parameters()]) == before
