import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from playing import CASES, LINE, VIEWS, Case, assert_same
from queueing import QUEUE, QUEUE_CASES

from linematch_env import LineMatchError

WINDOWS = Case(LINE, {"arrivals": np.random.default_rng(0).random(20)})
ALL = CASES | QUEUE_CASES | {"windows": WINDOWS, "no-optimum": Case(LINE, {"optimum": False})}


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("case", ALL.values(), ids=ALL)
def test_the_batch_equals_sync_vector_env_step_for_step(case, view, mode):
    ours = case.make_vec(3, n=6, view=view, autoreset_mode=mode)
    theirs = SyncVectorEnv([lambda: case.make(n=6, view=view)] * 3, autoreset_mode=mode)
    assert not isinstance(ours, SyncVectorEnv)
    assert ours.metadata["autoreset_mode"] is mode
    assert ours.observation_space == theirs.observation_space
    assert ours.action_space == theirs.action_space

    def reset(mask, seed=None):
        both = [env.reset(seed=seed, options={"reset_mask": mask}) for env in (ours, theirs)]
        assert_same(*both)

    assert_same(ours.reset(seed=5), theirs.reset(seed=5))
    rng = np.random.default_rng(0)
    for t in range(22):
        if t in (8, 11):  # from here on, the games end at different steps
            reset(np.arange(3) == t % 2, seed=None if t == 8 else 9)
        assert_same(ours.action_masks(), np.array(theirs.call("action_masks")))
        actions = rng.integers(ours.single_action_space.n, size=3)
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        if mode is AutoresetMode.DISABLED and result[2].any():
            reset(result[2])
    assert_same(ours.reset(), theirs.reset())
    assert_same(ours.reset(seed=[4, None, 4]), theirs.reset(seed=[4, None, 4]))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_queues_that_end_or_are_cut_off_at_different_steps_equal_sync_vector_env(mode):
    arguments = {"n": 3, "max_episode_steps": 5, "view": "nearest"}
    ours = gymnasium.make_vec(QUEUE, 5, autoreset_mode=mode, **arguments)
    theirs = SyncVectorEnv([lambda: gymnasium.make(QUEUE, **arguments)] * 5, autoreset_mode=mode)
    assert_same(ours.reset(seed=1), theirs.reset(seed=1))
    endings = set()
    for actions in np.random.default_rng(0).integers(2, size=(40, 5)):
        assert_same(result := ours.step(actions), theirs.step(actions))
        endings |= set(zip(*result[2:4], strict=True))
    assert len(endings) == 4


def test_a_wide_batch_equals_sync_vector_env():
    ours = gymnasium.make_vec(LINE, 37, n=4, view="nearest")
    theirs = gymnasium.make_vec(LINE, 37, "sync", n=4, view="nearest")
    assert_same(ours.reset(seed=1), theirs.reset(seed=1))
    for actions in np.random.default_rng(0).integers(3, size=(11, 37)):
        assert_same(ours.step(actions), theirs.step(actions))


def test_the_autoreset_mode_belongs_to_the_instance():
    same_step = gymnasium.make_vec(LINE, 2, autoreset_mode="SameStep")
    assert gymnasium.make_vec(LINE, 2).metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert same_step.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_results_are_never_changed_by_later_steps(view, mode):
    batch = gymnasium.make_vec(LINE, 2, n=4, view=view, autoreset_mode=mode)
    kept = [batch.reset(seed=0)]
    copies = copy.deepcopy(kept)
    for _ in range(10):
        kept.append((batch.step([1, 0]), batch.action_masks()))
        copies.append(copy.deepcopy(kept[-1]))
    assert_same(kept, copies)


def test_a_pickled_batch_carries_on_alike():
    batch = gymnasium.make_vec(LINE, 2, n=4)
    batch.reset(seed=0)
    batch.step([0, 0])
    twin = pickle.loads(pickle.dumps(batch))
    assert_same(*([each.step([1, 0]) for _ in range(8)] for each in (batch, twin)))


def test_gymnasiums_vector_wrappers_count_the_return():
    wrappers = gymnasium.wrappers.vector
    batch = wrappers.RecordEpisodeStatistics(gymnasium.make_vec(LINE, 2, n=4, view="nearest"))
    batch = wrappers.DictInfoToList(wrappers.NormalizeObservation(batch))
    batch.reset(seed=0)
    infos = [batch.step(np.array([0, 1]))[4] for _ in range(9)][-1]
    assert [-i["episode"]["r"] for i in infos] == pytest.approx([i["total_cost"] for i in infos])


def test_options_reach_every_game_and_are_left_unchanged():
    batch = gymnasium.make_vec(LINE, 2, n=2)
    batch.reset(seed=0)
    options = {"requests": [7, 9], "reset_mask": np.array([True, True])}
    assert batch.reset(options=options)[0]["request"].tolist() == [[7], [7]]
    assert options.keys() == {"requests", "reset_mask"}


@pytest.mark.parametrize("actions", [[0], [0, 3], [0, -1], [0.0, 0.0], [0, 1]])
def test_one_bad_action_stops_the_whole_step(actions):
    batch = gymnasium.make_vec(LINE, 2, n=4, illegal_action="raise")
    batch.reset(seed=0)
    with pytest.raises(LineMatchError, match=r"2 integers|env 1"):
        batch.step(actions)
    assert (batch.step([0, 0])[0]["remaining"] == 3).all()


@pytest.mark.parametrize("seed", [-1, 0.5, "1", [1], [1, -2]])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(LineMatchError, match="seed"):
        gymnasium.make_vec(LINE, 2).reset(seed=seed)


def test_a_small_numpy_seed_does_not_wrap_around():
    batch = gymnasium.make_vec(LINE, 2)
    assert_same(batch.reset(seed=np.uint8(255)), batch.reset(seed=255))


def test_without_autoreset_an_ended_game_must_be_reset():
    batch = gymnasium.make_vec(LINE, 2, n=2, autoreset_mode=AutoresetMode.DISABLED)
    with pytest.raises(gymnasium.error.ResetNeeded):
        batch.step([0, 0])
    batch.reset(seed=0)
    batch.step([0, 0])
    batch.step([1, 1])
    with pytest.raises(gymnasium.error.ResetNeeded, match="reset_mask"):
        batch.step([0, 0])


@pytest.mark.parametrize("view", ["pool", "nearest", "timed"])
@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        ("LineMatchNearest-v0", {"arrivals": "trend"}),
        ("BipartiteMetricMatch-v0", {}),
        ("QueueMatch-v0", {"group": {"a": 1, "b": 1}, "tick": 2}),
    ],
)
def test_each_env_of_a_batch_branches_as_a_single_env_does(env_id, arguments, view):
    view = "nearest" if (env_id, view) == ("QueueMatch-v0", "timed") else view
    played = []
    for mode in ("vector_entry_point", "sync"):
        envs = gymnasium.make_vec(env_id, 3, mode, n=30, view=view, **arguments)
        envs.reset(seed=4)
        for step in range(12):
            envs.step(np.array([0, step % 2, step % 3]))
        steps = [twin.step(1) for twin in envs.call("branch", 1) for _ in range(9)]
        played.append([steps, envs.step(np.ones(3, int))[:2]])
    assert_same(*played)


@pytest.mark.parametrize("env_id", ["LineMatch-v0", "QueueMatch-v0"])
def test_the_seed_picks_the_window_of_data_in_its_own_order(env_id):
    arguments = {"n": 4, "arrivals": list(range(20)), "rate": 1 if "Queue" in env_id else None}
    env, envs = gymnasium.make(env_id, **arguments), gymnasium.make_vec(env_id, 3, **arguments)
    starts = [
        env.reset(seed=seed)[0]["request"].item() for seed in (None, 0, None, 3, None, None, 7)
    ]
    assert starts == [0, 0, 4, 12, 16, 0, 8]
    firsts = [envs.reset(seed=seed)[0]["request"].ravel().tolist() for seed in (None, 3, None)]
    assert firsts == [[0, 4, 8], [12, 16, 0], [16, 0, 4]]


def test_a_spec_with_numpys_values_goes_through_json():
    arguments = {"n": np.int64(4), "wait_cost": np.float32(0.5), "sides": np.array([0, 1, 1, 0])}
    for made in (
        gymnasium.make("BipartiteLineMatch-v0", **arguments),
        gymnasium.make_vec("BipartiteLineMatch-v0", np.int64(2), **arguments),
    ):
        kwargs = gymnasium.envs.registration.EnvSpec.from_json(made.spec.to_json()).kwargs
        assert [kwargs[name] for name in arguments] == [4, 0.5, [0, 1, 1, 0]]
