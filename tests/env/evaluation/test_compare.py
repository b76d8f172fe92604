import numpy as np
import pandas as pd
import pytest
from playing import ENV_IDS, LINE, make, play, rows
from referee import Referee

from linematch_env import LineMatchError, compare

LOG = np.random.default_rng(0).integers(50, size=65).astype(float)
RELATIVE = {"extra_cost", "extra_cost_ci", "differs_from_best"}


def test_figures_depend_on_the_seed_and_not_on_the_company():
    def own(agents, n, seed):
        table = compare(agents, n, episodes=450, seed=seed).query("agent == 'random' and n == 100")
        return table.drop(columns=list(RELATIVE)).to_dict("records")

    assert own("random", 100, 1) == own("framework,random,greedy", [10, 100], np.int64(1))
    assert own("random", 100, 1) != own("random", 100, 2)


@pytest.mark.parametrize("wait_cost", [0, 0.7])
@pytest.mark.parametrize("agent", ["greedy", "window:gap=3,widening=1", lambda seen: 0])
def test_every_column_is_what_plain_python_gives(agent, wait_cost):
    env, referees = make(n=8, wait_cost=wait_cost), []
    for window in LOG[:64].reshape(-1, 8, 1).tolist():
        referees.append(
            Referee(window, wait_cost=wait_cost).replay(play(agent, env, requests=window))
        )
    cost, optimum = np.mean([(each.cost, each.optimum()) for each in referees], axis=0)
    waits = sorted(wait for each in referees for wait in each.waits)
    expected = {
        "episodes": 8,
        "mean_cost": cost,
        "mean_opt": optimum,
        "ratio": cost / optimum,
        "mean_wait": sum(waits) / 64,
        "p95_wait": waits[-(-95 * 64 // 100) - 1],
        "mean_distance": (cost - wait_cost * sum(waits) / 8) / 4,
        "forced_share": sum(each.forced_matches for each in referees) / 32,
    }
    found = rows({"it": agent}, 8, LOG, wait_cost=wait_cost)["it"]
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_windows_are_never_repeated_and_spare_rows_are_reported():
    table = compare("greedy", 20, LOG, episodes=100)
    assert table["episodes"].tolist() == [3]
    notes = " ".join(table.attrs["notes"])
    assert "5 row(s) left over" in notes
    assert "never repeat" in notes


def test_windows_go_on_across_blocks():
    log = np.random.default_rng(0).random(50_000)
    assert rows("greedy", 1000, log)["greedy"]["mean_cost"] == pytest.approx(
        abs(log[::2] - log[1::2]).sum() / 50
    )


def test_one_window_gives_no_interval():
    for row in rows("greedy,random", 64, LOG).values():
        assert (row["ratio_ci"], row["differs_from_best"]) == (None, None)


def test_a_zero_optimum_gives_no_ratio():
    found = rows("greedy", 4, [0, 1, 0, 1])["greedy"]
    assert (found["mean_cost"], found["mean_opt"]) == (2, 0)
    assert pd.isna(found["ratio"])


def test_an_agent_differs_from_the_best_only_if_it_plays_differently():
    found = rows({"a": "threshold", "b": "threshold", "c": "greedy"}, 20, episodes=50)
    assert [row["differs_from_best"] for row in found.values()] == [False, False, True]


def test_repaired_actions_are_reported():
    notes = compare({"idle": lambda seen: 0}, 10, episodes=2).attrs["notes"]
    assert notes[:1] == [
        "At n = 10, 10 illegal actions of idle were repaired. That is 50% of its actions."
    ]


def test_a_failing_agent_is_named():
    with pytest.raises(LineMatchError, match=r"Agent wild.*out of range"):
        compare({"wild": lambda seen: 99}, 10)
    with pytest.raises(ZeroDivisionError, match="agent broken"):
        compare({"broken": lambda seen: 1 / 0}, 10)


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_default_agents_holds_the_agents_that_fit(env_id):
    found = rows(n=10, episodes=2, env=env_id)
    assert {"greedy", "random", "threshold"} <= found.keys()
    assert ("framework" in found) == (env_id == LINE)
    assert ("reduction" in found) == ("half-wait" not in found) == ("Bipartite" in env_id)
    assert all(row["ratio"] >= 1 - 1e-12 for row in found.values())


@pytest.mark.parametrize("n", [np.array([4, 6]), range(4, 8, 2), pd.Series([4, 6, 4])])
def test_sizes_may_come_in_any_collection(n):
    assert compare("greedy", n, episodes=np.int64(2))["n"].tolist() == [4, 6]


def test_one_size_may_be_a_0d_array():
    assert compare("greedy", np.array(4), episodes=2)["n"].tolist() == [4]


@pytest.mark.parametrize(
    "arguments",
    [{"episodes": 0}, {"episodes": 10**12}, {"seed": -1}, {"n": []}, {"n": [4, 5]}, {"agents": []}],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(LineMatchError, match=next(iter(arguments)).rstrip("s")):
        compare(**{"agents": "greedy"} | arguments)


def test_every_episode_has_its_own_requests_and_its_own_seed():
    class Spy:
        def __init__(self):
            self.firsts, self.seeds = [], []

        def reset(self, seed):
            self.seeds.append(seed)

        def act(self, seen):
            if seen["remaining"][0] == 100:
                self.firsts.append(seen["request"][0])
            return 1

    spy = Spy()
    for seed in (0, 1):
        compare([spy], 100, episodes=450, seed=seed)  # three blocks
    assert len(set(spy.firsts)) == len(set(spy.seeds)) == 900


def test_waits_forced_matches_and_repairs_are_counted_over_all_blocks():
    """Waiting until forced, on rising requests, matches step 100 - s with step s - 1."""
    table = compare([lambda seen: 0], 100, np.tile(np.arange(100.0), 250))
    [row] = table.to_dict("records")
    assert (row["episodes"], row["forced_share"], row["mean_wait"], row["p95_wait"]) == (
        250,
        1,
        25,
        89,
    )
    assert "12,500 illegal actions" in " ".join(table.attrs["notes"])
