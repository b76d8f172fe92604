"""Training on a user's rows: what is held out, what is recorded, and what is scored."""

import numpy as np
import pytest
from playing import rows

import linematch_agents
from linematch_agents.storage import read_agent
from linematch_env import LineMatchError, compare, load_arrivals, make_sb3_vec_env
from linematch_env.problem.env_ids import make_scenario
from linematch_env.variants import generate_episodes

LOG = np.random.default_rng(0).normal(size=1000).cumsum()


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    out = tmp_path_factory.mktemp("log")
    linematch_agents.train("ppo", out, n=20, arrivals=LOG, steps=4000, view="timed")
    return out


@pytest.mark.parametrize("order", ["file", "shuffle", "resample"])
def test_training_draws_only_from_the_first_rows_and_keeps_the_files_order(order):
    source = load_arrivals(np.arange(100.0), order).for_training(10)
    generated = generate_episodes(
        make_scenario(n=10, arrivals=source), np.random.default_rng(0), 900
    ).requests
    assert (generated.min(), generated.max()) == (0, 79)
    assert (np.diff(generated[:, :, 0]) == 1).all() == (order == "file")


def test_a_run_records_its_rows(trained):
    record = read_agent(trained).metadata["data"]
    assert (record["rows"], record["trained_on"], record["in_order"]) == (1000, 800, True)


def scored_rows(agent, data, **options):
    """Return the locations that another agent of the same comparison is shown."""
    seen = []

    def watcher(observation):
        seen.append(observation["request"].item())
        return 0

    table = compare({"it": agent, "watcher": watcher}, 20, load_arrivals(data, **options))
    assert not table["knows_distribution"].any()
    return set(seen)


@pytest.fixture(params=["run", "model"])
def learner(request, trained):
    if request.param == "run":
        return trained
    return linematch_agents.load_sb3(trained, make_sb3_vec_env(view="timed"))


GROWN = np.r_[LOG, LOG[::-1] + 0.5]


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (LOG, {}, LOG[800:]),
        (LOG, {"order": "resample"}, LOG[800:]),
        (LOG, {"held_out": True}, LOG[800:]),
        (GROWN, {}, GROWN[800:]),
        (GROWN, {"held_out": True}, GROWN[1600:]),
        (LOG[800:], {}, LOG[800:]),
        (LOG + 1, {}, LOG + 1),
    ],
)
def test_an_agent_is_scored_on_the_rows_that_it_has_not_seen(learner, data, options, expected):
    scored = scored_rows(learner, data, **options)
    assert scored <= set(expected)
    assert len(scored) > 0.95 * len(expected)  # in a changed file, the boundary is known roughly


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (LOG, {"held_out": True, "hold_out": 0.3}),
        (np.sort(LOG), {"held_out": True, "as_is": "sorted"}),
        (LOG[100:300], {}),
    ],
)
def test_rows_that_it_has_seen_are_refused(learner, data, options):
    with pytest.raises(LineMatchError, match="trained on rows that would be scored"):
        scored_rows(learner, data, **options)


def test_on_held_out_rows_practice_uses_only_the_others_and_earns_no_star():
    practised = []

    class Student:
        def __init__(self, practice):
            practised.append(practice(500).requests)

        def act(self, observation):
            return 0

    data = np.arange(100.0)
    assert rows([Student, "window"], 10, data)["window"]["knows_distribution"]
    found = rows([Student, "window"], 10, load_arrivals(data, held_out=True))
    assert [row["knows_distribution"] for row in found.values()] == [False, False]
    assert (practised[0].max(), practised[1].max(), found["window"]["episodes"]) == (99, 79, 2)


def test_the_commands_train_on_the_start_and_score_the_end(tmp_path, linematch):
    np.savetxt(file := tmp_path / "log.txt", LOG)
    trained = linematch("train value --n 20 --steps 2e4 --file", file, "--out", tmp_path / "run")
    assert trained.status == 0
    command = ("compare --n 20 --file", file, "--agents", tmp_path / "run")
    printed = linematch(*command).out
    assert "*" not in printed
    assert "the last 200 of 1,000" in printed
    assert (
        "is for compare"
        in linematch("train ppo --held-out --n 20 --file", file, "--out", tmp_path).err
    )


def test_too_few_rows_for_an_episode_in_order_are_resampled_with_a_warning():
    with pytest.warns(UserWarning, match="learns nothing of their order"):
        assert not load_arrivals(LOG[:20]).for_training(20).is_ordered
    for options in ({"hold_out": 1}, {"hold_out": 0, "held_out": True}):
        with pytest.raises(LineMatchError, match=r"hold.out"):
            load_arrivals(LOG, **options)
