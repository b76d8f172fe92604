"""The wrappers are ordinary classes, with twins for batches, and single ones still take a batch."""

import copy
import inspect
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import VectorWrapper
from stable_baselines3.common.vec_env import (
    VecEnv,
    VecMonitor,
    VecNormalize,
    sync_envs_normalization,
    unwrap_vec_normalize,
)

from linematch_env import LineMatchError, make_env, make_sb3_vec_env, make_vec_env, wrappers
from linematch_env.envs.wrapper_stack import core_among, foreign_layer, observation_changer

N = 6
BATCHES = ["vector", "sb3"]
KINDS = ["single", *BATCHES]
MODULES = {"single": wrappers, "vector": wrappers.vector, "sb3": wrappers.sb3}
BASES = {"single": gymnasium.Wrapper, "vector": VectorWrapper, "sb3": VecEnv}


def bare(kind, name=""):
    view = "pool" if name == "Float32Observation" else "nearest"
    if kind == "single":
        return make_env(n=N, view=view)
    if kind == "vector":
        return make_vec_env(num_envs=2, n=N, view=view, autoreset_mode="SameStep")
    return make_sb3_vec_env(num_envs=2, n=N, view=view)


def start(env):
    if isinstance(env, VecEnv):
        env.seed(0)
        return env.reset()
    return env.reset(seed=0)[0]


def wait(env):
    """Return the observation and the reward of a step that waits, where that is legal."""
    return env.step(0 if isinstance(env, gymnasium.Env) else np.zeros(2, int))[:2]


def episode(env):
    return [start(env), *(wait(env) for _ in range(N))]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", wrappers.__all__)
def test_a_wrapper_is_a_plain_class_that_can_be_copied_in_mid_episode(name, kind):
    wrapper = getattr(MODULES[kind], name)
    assert [each for each in KINDS if issubclass(wrapper, BASES[each])] == [kind]
    assert next(iter(inspect.signature(wrapper).parameters)) == "env"
    env = wrapper(bare(kind, name))
    start(env), wait(env)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert all(type(each) is wrapper for each in (env, *copies))
    expected = wait(env)
    assert all(data_equivalence(wait(each), expected, exact=True) for each in copies)


@pytest.mark.parametrize("kind", BATCHES)
@pytest.mark.parametrize("name", wrappers.__all__)
def test_a_single_envs_wrapper_given_a_batch_plays_as_its_twin(name, kind):
    env = getattr(wrappers, name)(env=bare(kind, name))
    twin = getattr(MODULES[kind], name)(bare(kind, name))
    assert isinstance(env, BASES[kind])
    assert not isinstance(env, gymnasium.Env)
    assert [each for each in wrappers.__all__ if isinstance(env, getattr(wrappers, each))] == [name]
    assert env.observation_space == twin.observation_space
    for each in (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert data_equivalence(episode(each), episode(twin), exact=True)


@pytest.mark.parametrize("kind", KINDS)
def test_a_subclass_overrides_any_method_with_super(kind):
    class Counting(MODULES[kind].ScaleReward):
        def __init__(self, env, bonus):
            super().__init__(env, factor=2)
            self.bonus, self.calls = bonus, []

        def reward(self, reward):
            return super().reward(reward) + self.bonus

        def observation(self, observation):
            return super().observation(observation) * 0

        def reset(self, **keywords):
            self.calls.append("reset")
            return super().reset(**keywords)

        def step(self, action):
            self.calls.append("step")
            return super().step(action)

    env = Counting(bare(kind), 5)
    assert not start(env).any()
    observation, reward = wait(env)
    assert not observation.any()
    assert np.all(reward == 5)
    assert env.calls == ["reset", "step"]


class FirstFeatures(wrappers.ScaleReward):
    def __init__(self, env, count):
        super().__init__(env, 1)
        self.count = count
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (count,))

    def observation(self, observation):
        return super().observation(observation)[..., : self.count]

    def reset(self, *, seed=None, options=None):
        observation, self.first_info = super().reset(seed=seed, options=options)
        return observation, self.first_info


@pytest.mark.parametrize("kind", BATCHES)
def test_a_subclass_given_a_batch_keeps_its_space_its_reset_and_its_class(kind):
    env = FirstFeatures(bare(kind), count=3)
    assert getattr(env, "single_observation_space", env.observation_space).shape == (3,)
    assert start(env).tolist() == start(bare(kind))[:, :3].tolist()
    assert wait(env)[0].shape == (2, 3)
    assert env.first_info == {}
    assert isinstance(env, FirstFeatures)
    assert not isinstance(wrappers.ScaleReward(bare(kind), 1), FirstFeatures)


@pytest.mark.parametrize(
    ("kind", "method"),
    [("vector", "step"), ("vector", "close"), ("sb3", "step"), ("sb3", "step_wait")],
)
def test_an_override_that_a_batch_would_ignore_is_refused(kind, method):
    parent = type("Parent", (wrappers.ShapeReward,), {method: lambda self: None})
    child = type("Child", (parent,), {})
    with pytest.raises(LineMatchError, match=rf"`{method}`.*wrappers\.{kind}\.ShapeReward"):
        child(bare(kind))


@pytest.mark.parametrize("kind", BATCHES)
def test_an_action_space_that_a_batch_would_ignore_is_refused(kind):
    class TwoActions(wrappers.ShapeReward):
        def __init__(self, env):
            super().__init__(env)
            self.action_space = gymnasium.spaces.Discrete(2)

    with pytest.raises(LineMatchError, match=rf"`action_space`.*wrappers\.{kind}\.ShapeReward"):
        TwoActions(bare(kind))


@pytest.mark.parametrize(
    ("twin", "kind"), [("vector", "single"), ("vector", "sb3"), ("sb3", "vector")]
)
def test_a_twin_names_the_module_for_another_kind_of_env(twin, kind):
    with pytest.raises(LineMatchError, match=rf"{MODULES[kind].__name__}\.$"):
        MODULES[twin].ScaleReward(bare(kind), 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_twin", [True, False])
def test_the_factor_can_be_read_and_set_also_by_its_released_name(kind, is_twin):
    env = (MODULES[kind] if is_twin else wrappers).ScaleReward(bare(kind), 2)
    assert env.factor == env.change.factor == 2
    assert env.change.space == bare("single").observation_space
    assert np.all(episode(env)[-1][1] < 0)
    env.factor = 0
    assert np.all(episode(env)[-1][1] == 0)
    assert not hasattr(env, "factr")


@pytest.mark.parametrize("kind", BATCHES)
@pytest.mark.parametrize("is_twin", [True, False])
def test_shaping_is_refused_after_either_form_of_scaling(kind, is_twin):
    scaled = (MODULES[kind] if is_twin else wrappers).ScaleReward(bare(kind), 2)
    for module in (wrappers, MODULES[kind]):
        with pytest.raises(LineMatchError, match="before scaling"):
            module.ShapeReward(scaled)


def test_specs_keep_the_paths_that_saved_data_sets_hold():
    env = wrappers.StandardiseObservation(wrappers.ScaleReward(bare("single")))
    assert [(each.entry_point, each.kwargs) for each in env.spec.additional_wrappers] == [
        ("linematch_env.envs.rewards:ScaleReward", {"factor": None}),
        ("linematch_env.envs.observations:StandardiseObservation", {}),
    ]


@pytest.mark.parametrize("module", [wrappers, wrappers.sb3])
def test_sb3_looks_through_a_wrapper_only_for_a_normaliser(module):
    inner = module.ScaleReward(bare("sb3"), 2)
    sync_envs_normalization(VecNormalize(inner), VecNormalize(bare("sb3")))

    normaliser = VecNormalize(bare("sb3"))
    outer = module.ScaleReward(module.ScaleReward(normaliser, 3), 2)
    assert unwrap_vec_normalize(outer) is normaliser
    assert VecMonitor(outer).factor == 2
    assert outer.obs_rms is normaliser.obs_rms
    for each in (copy.deepcopy(outer), pickle.loads(pickle.dumps(outer))):
        assert type(each) is type(outer)
        assert unwrap_vec_normalize(each) is each.venv.venv


@pytest.mark.parametrize("module", [wrappers, wrappers.sb3])
def test_a_models_wrappers_are_judged_by_what_they_override(module):
    def judged(parent, **methods):
        env = type("Mine", (parent,), methods)(bare("sb3"))
        return observation_changer(env), foreign_layer(env, core_among(env).problem)

    assert judged(module.ScaleReward, reward=lambda self, reward: reward) == (None, None)
    assert judged(module.StandardiseObservation) == ("Mine", None)
    assert judged(module.ScaleReward, observation=lambda self, seen: seen) == ("Mine", "Mine")
    assert judged(module.ScaleReward, reset=lambda self: None) == (None, "Mine")
    assert judged(module.ScaleReward, action_masks=lambda self: None) == (None, "Mine")


def test_only_the_sb3_twins_load_torch():
    script = """
import sys
from linematch_env import make_env, make_vec_env, wrappers
wrappers.ScaleReward(make_env(), 2)
wrappers.ScaleReward(make_vec_env(), 2)
wrappers.vector.ScaleReward(make_vec_env(), 2)
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
