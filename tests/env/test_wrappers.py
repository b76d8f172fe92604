import copy
import dataclasses
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import DtypeObservation
from playing import BIPARTITE_LINE, LINE, METRIC, make
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.utils import check_for_correct_spaces
from stable_baselines3.common.vec_env import VecEnv, VecFrameStack, VecNormalize

from linematch_env import LineMatchError, make_sb3_vec_env
from linematch_env.envs.standardising import StandardisedBox
from linematch_env.support.randomness import Stream, generator
from linematch_env.views.base import row_of
from linematch_env.wrappers import (
    Float32Observation,
    MaskInObservation,
    ScaleReward,
    ShapeReward,
    StandardiseObservation,
)

N = 10
STACKS = {
    "nearest": lambda env: MaskInObservation(StandardiseObservation(ScaleReward(ShapeReward(env)))),
    "pool": lambda env: Float32Observation(ScaleReward(ShapeReward(env), 3)),
}


def assert_close(ours, theirs):
    for key in theirs:
        np.testing.assert_array_equal(ours[key], theirs[key])


@pytest.mark.parametrize("view", STACKS)
def test_single_batched_and_sb3_envs_are_wrapped_alike(view):
    wrap, arguments = STACKS[view], {"n": N, "view": view}
    single = wrap(make(BIPARTITE_LINE, **arguments))
    native = wrap(gymnasium.make_vec(BIPARTITE_LINE, 2, autoreset_mode="SameStep", **arguments))
    sb3 = wrap(make_sb3_vec_env(BIPARTITE_LINE, 2, **arguments))
    assert single.observation_space == native.single_observation_space == sb3.observation_space
    seeds = sb3.seed(0)
    single.reset(seed=seeds[1]), native.reset(seed=seeds[0]), sb3.reset()
    for actions in np.random.default_rng(0).integers(3, size=(2 * N, 2)):
        seen, reward, terminated, _, _ = single.step(actions[1])
        batch, rewards, _, _, infos = native.step(actions)
        sb3_batch, sb3_rewards, _, sb3_infos = sb3.step(actions)
        assert seen in single.observation_space
        assert [rewards[1], sb3_rewards[1]] == pytest.approx([reward] * 2, abs=1e-6)
        if terminated:
            assert_close(infos["final_obs"][1], seen)
            assert_close(sb3_infos[1]["terminal_observation"], seen)
            seen = single.reset()[0]
        assert_close(row_of(batch, 1), seen)
        assert_close(row_of(sb3_batch, 1), seen)
        assert native.action_masks()[1].tolist() == single.action_masks().tolist()


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("view", STACKS)
def test_a_wrapped_env_passes_the_checker_and_can_be_copied_and_made_from_its_spec(view):
    env = STACKS[view](make(n=N, view=view))
    check_env(env, skip_render_check=True)
    for twin in (copy.deepcopy(env), gymnasium.make(env.spec)):
        assert_close(twin.reset(seed=0)[0], env.reset(seed=0)[0])
        assert twin.step(0)[1] == env.step(0)[1]


def test_shaping_charges_for_waiting_at_once_and_keeps_every_return():
    envs = ShapeReward(gymnasium.make_vec(LINE, 50, n=N))
    envs.reset(seed=0)
    for _ in range(2):
        steps = [envs.step(np.full(50, t // 3 % 2)) for t in range(N)]
        assert (steps[1][1] < -1e-6).all()
        np.testing.assert_allclose(sum(step[1] for step in steps), -steps[-1][4]["total_cost"])
        assert not envs.step(np.zeros(50, int))[1].any()  # this call only resets


def test_the_call_that_resets_a_cut_off_game_earns_nothing():
    envs = ShapeReward(gymnasium.make_vec(LINE, 2, n=N, max_episode_steps=3))
    envs.reset(seed=0)
    assert [envs.step(np.zeros(2, int))[1].any() for _ in range(4)] == [True, True, True, False]


def test_rewards_are_scaled_to_the_optimum_in_any_units():
    env = ScaleReward(make(n=100, arrivals="uniform:low=0,high=5000"))
    assert 1 / env.factor == pytest.approx(5000 * 100 / 202, rel=0.03)
    env = ScaleReward(make(n=2), 0.5)
    env.reset(options={"requests": [1, 4]})
    assert [env.step(0)[1], env.step(1)[1]] == [0, -1.5]


def test_standardised_features_are_centred_and_of_unit_size():
    envs = StandardiseObservation(gymnasium.make_vec("LineMatchNearest-v0", 200))
    rng, _ = np.random.default_rng(0), envs.reset(seed=0)
    seen = np.concatenate([envs.step(rng.choice([0, 0, 1, 2], 200))[0] for _ in range(99)])
    assert np.abs(seen.mean(axis=0)).max() < 0.5
    assert 0.7 < np.median(seen.std(axis=0)) < 1.3


def test_features_beyond_the_measured_range_are_clipped_to_it():
    space = StandardiseObservation(make(n=N, view="nearest")).observation_space
    sparseness = np.zeros(space.shape, np.float32)
    sparseness[4] = space.raw.high[4]
    assert space.ceilings[4] < 0.9 * sparseness[4]
    assert space.standardise(sparseness)[4] == (space.ceilings - space.centres)[4] / space.scales[4]


@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning:gymnasium")  # in its check of a dtype
def test_wrappers_that_refuse_the_pool_view_take_its_float32_form():
    envs = Float32Observation(make_sb3_vec_env(BIPARTITE_LINE, 2, n=N))
    assert VecFrameStack(VecNormalize(envs), 2).reset()["pool_sides"].shape == (2, N)
    assert DtypeObservation(make("LineMatchNearest-v0"), np.float64).reset()[0].dtype == np.float64
    with pytest.raises(LineMatchError, match="does not fit float32"):
        Float32Observation(make(n=2)).reset(options={"requests": [1e40, 0]})


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda: ShapeReward(ScaleReward(make())), "before scaling"),
        (lambda: ShapeReward(VecNormalize(make_sb3_vec_env(view="nearest"))), "before scaling"),
        (lambda: ShapeReward(make(METRIC)), "line only"),
        (lambda: ShapeReward(make_sb3_vec_env(max_episode_steps=3)), "cut-off"),
        (lambda: StandardiseObservation(make()), "nearest view"),
        (lambda: ScaleReward(make(METRIC, n=30_000, dim=9, optimum=False)), "give a factor"),
        (lambda: ScaleReward(gymnasium.make_vec(LINE, 2, "sync")), "wrap each env inside"),
    ],
)
def test_a_wrapper_that_would_mislead_is_refused(wrap, message):
    with pytest.raises(LineMatchError, match=message):
        wrap()


class WithABonus(ScaleReward):
    def __init__(self, env, bonus):
        super().__init__(env, 2)
        self.bonus, self.resets = bonus, 0

    def reward(self, reward):
        return super().reward(reward) + self.bonus

    def reset(self, **keywords):
        self.resets += 1
        return super().reset(**keywords)


@pytest.mark.parametrize(
    ("make_env", "kind"),
    [
        (make, gymnasium.Wrapper),
        (gymnasium.make_vec, gymnasium.vector.VectorWrapper),
        (make_sb3_vec_env, VecEnv),
    ],
)
def test_a_subclass_holds_on_every_kind_of_env(make_env, kind):
    env = WithABonus(make_env(LINE, n=N), bonus=5)
    assert all(isinstance(env, each) for each in (WithABonus, ScaleReward, kind))
    assert isinstance(env, gymnasium.Env) == (kind is gymnasium.Wrapper)
    for each in (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        each.reset()
        assert (
            each.step(0 if kind is gymnasium.Wrapper else np.zeros(1, int))[1],
            each.resets,
        ) == (5, 1)


def test_a_wrapper_can_be_registered_with_an_env():
    spec = gymnasium.spec(LINE)
    spec = dataclasses.replace(spec, additional_wrappers=(ScaleReward.wrapper_spec(factor=3),))
    assert gymnasium.make(spec).factor == 3


def test_the_final_mask_of_a_cut_off_episode_is_that_of_its_last_observation():
    arguments = {"n": N, "max_episode_steps": 3}
    single = MaskInObservation(make(**arguments))
    native = MaskInObservation(gymnasium.make_vec(LINE, 2, autoreset_mode="SameStep", **arguments))
    sb3 = MaskInObservation(make_sb3_vec_env(LINE, 2, **arguments))
    single.reset(seed=1), native.reset(seed=0), sb3.seed(0), sb3.reset()
    for actions in np.array([[0, 0], [1, 0], [0, 0]]):
        seen, infos, sb3_infos = single.step(0)[0], native.step(actions)[4], sb3.step(actions)[3]
    assert seen["mask"].sum() == 4
    assert infos["final_obs"][1]["mask"].tolist() == seen["mask"].tolist()
    assert sb3_infos[1]["terminal_observation"]["mask"].tolist() == seen["mask"].tolist()


@pytest.mark.parametrize(
    "training",
    [lambda x: VecNormalize(ShapeReward(x)), lambda x: VecNormalize(ScaleReward(ShapeReward(x)))],
)
@pytest.mark.filterwarnings("ignore:.*Monitor")
def test_only_the_training_env_need_have_its_rewards_changed(training):
    envs, judged = (make_sb3_vec_env(LINE, 2, n=N, view="nearest") for _ in range(2))
    callback = EvalCallback(VecNormalize(judged, training=False), eval_freq=N, verbose=0)
    PPO("MlpPolicy", training(envs), n_steps=N, batch_size=N).learn(N, callback)
    assert callback.last_mean_reward < 0
    assert callback.eval_env.obs_rms.count > N


def test_sb3_finds_a_normaliser_under_our_wrappers():
    normaliser = VecNormalize(make_sb3_vec_env(LINE, 2, n=N, view="nearest"))
    assert PPO("MlpPolicy", ScaleReward(normaliser, 2)).get_vec_normalize_env() is normaliser


def test_a_curriculum_still_shows_how_many_requests_are_left():
    env = StandardiseObservation(make(n=20, view="nearest"))
    env.unwrapped.n = 200
    seen = np.array([env.reset(seed=0)[0], *(env.step(0)[0] for _ in range(200))])
    assert (np.diff(seen[:, 0]) < 0).all()
    assert all(each in env.observation_space for each in seen)
    again = StandardiseObservation(make(n=200, view="nearest"), env.observation_space)
    assert again.reset(seed=0)[0].tolist() == seen[0].tolist()


def test_a_model_that_was_saved_with_clipped_counts_still_takes_a_new_env():
    env = StandardiseObservation(make(n=N, view="nearest"))
    scenarios, rng = [env.unwrapped.scenario], generator(0, Stream.TUNING)
    clipped = StandardisedBox.fitted(scenarios, "nearest", rng)
    assert clipped.high[0] < env.observation_space.high[0]
    check_for_correct_spaces(env, clipped, env.action_space)
    assert clipped != StandardiseObservation(make(n=50, view="nearest")).observation_space
