import json
from pathlib import Path

import pandas as pd
import pytest
from playing import ENV_IDS

import linematch_env
from linematch_env.cli import main
from linematch_env.sweeps.plan import Plan
from linematch_env.sweeps.sweepfile import locate

BY_HAND = 'agents = ["greedy", "mine:patient"]\nn = 4\narrivals = { file = "four.csv" }'


@pytest.mark.parametrize("env", ["LineMatch-v0", "BipartiteLineMatch-v0"])
def test_every_figure_equals_that_of_compare(project, env):
    sides = "random" if env.startswith("Bipartite") else None
    project.write(
        "grid.toml",
        f"""
        env = "{env}"
        agents = ["greedy", "random", "threshold:c=2,haste=1"]
        arrivals = ["normal", {{ file = "data.csv", column = "rating", order = "shuffle" }}]
        wait_cost = [0, 0.01]
        n = [10, 60]
        episodes = 700
        seed = 5
        {f'sides = "{sides}"' if sides else ""}
        """,
    )
    table = linematch_env.sweep(project.file, project.out)
    data = linematch_env.load_arrivals(project.folder / "data.csv", "shuffle", column="rating")
    sources = {"normal": "normal", "data.csv rating shuffle": data}
    assert len(table) == 24
    for (arrivals, wait_cost), rows in table.groupby(["arrivals", "wait_cost"]):
        agents = ["greedy", "random", "threshold:c=2,haste=1"]
        expected = linematch_env.compare(
            agents, [10, 60], sources[arrivals], 700, 5, env=env, wait_cost=wait_cost, sides=sides
        )
        assert rows[expected.columns].to_dict("records") == expected.to_dict("records")


@pytest.mark.usefixtures("real_plots")
def test_the_command_prints_and_writes_one_table_and_its_plot(project, capsys):
    project.write("four.csv", "0\n10\n1\n11\n")
    project.write("grid.toml", BY_HAND)
    with pytest.raises(SystemExit, match="0"):
        main(project.arguments())
    assert "10.00" in capsys.readouterr().out
    assert pd.read_csv(project.out / "results.csv")["mean_cost"].tolist() == [20, 2]
    document = json.loads((project.out / "results.json").read_text())
    assert [row["ratio"] for row in document["results"]] == [10, 1]
    assert "| four.csv | 4 | 10.00 | **1.00** |" in (project.out / "results.md").read_text("utf-8")
    assert (project.out / "plots" / document["plots"][0]).read_bytes().startswith(b"\x89PNG")


def test_markdown_gives_the_longer_arm_rounded_up(project):
    [row] = project.run('agents = "greedy"\nn = 20\nepisodes = 50').rows
    line = (project.out / "results.md").read_text("utf-8").split("| uniform | 20 | **")[1]
    ratio, half = map(float, line.partition("**")[0].split(" ± "))
    assert ratio == round(row["ratio"], 2)
    assert 0 <= half - max(abs(end - row["ratio"]) for end in row["ratio_ci"]) < 0.01


def test_grids_override_the_shared_keys_and_merge_where_they_meet(project):
    results = project.run("""
        agents = ["greedy"]
        n = [4, 6]
        episodes = [3, 5]
        [[grid]]
        [[grid]]
        agents = ["random", "greedy"]
        n = 6
        episodes = 5
        """)
    found = [(row["agent"], row["n"], row["episodes"]) for row in results.rows]
    assert found == [("greedy", 4, 3), ("greedy", 6, 5), ("random", 6, 5)]


def test_an_agent_that_does_not_play_a_problem_is_no_failure(project):
    results = project.run("""
        agents = ["framework-known", "greedy"]
        arrivals = { file = "data.csv", column = "rating" }
        """)
    assert [row["status"] for row in results.rows] == ["unsupported", "ok"]
    assert not results.failures
    assert "| n/a |" in (project.out / "results.md").read_text("utf-8")


def test_without_the_optimum_the_table_shows_costs(project):
    project.write("four.csv", "0\n10\n1\n11\n")
    project.run(f"optimum = false\n{BY_HAND}")
    assert "| cost 20 | **cost 2** |" in (project.out / "results.md").read_text("utf-8")


def test_only_the_plots_of_dropped_settings_are_removed(project):
    project.run('agents = "greedy"\nn = 4\narrivals = ["uniform", "normal"]')
    project.write("out/plots/mine.png", "")
    project.run('agents = "greedy"\nn = 4\narrivals = ["normal"]')
    names = {path.name for path in (project.out / "plots").iterdir()}
    assert names == {"linematch-v0-normal.png", "mine.png"}


def test_the_standard_benchmark_has_six_distributions_at_three_sizes_in_two_envs():
    grid_points = Plan(locate(Path("standard"))).grid_points.values()
    assert len(grid_points) == 6 * 3 * 2
    assert {(each.columns["n"], each.columns["seed"]) for each in grid_points} == {
        (100, 0),
        (1000, 0),
        (10_000, 0),
    }
    assert sum(len(each.agents) for each in grid_points) == 18 * 7 + 18 * 4
    assert {"value:version=1", "ppo:version=1"} < set(next(iter(grid_points)).agents)


def test_its_second_version_has_drift_bursts_a_wait_cost_and_the_plane():
    columns = [each.columns for each in Plan(locate(Path("standard-2"))).grid_points.values()]
    assert {"trend", "bursts"} < {each["arrivals"] for each in columns}
    assert {each["env"] for each in columns} == set(ENV_IDS)
    assert any(each["wait_cost"] for each in columns)
