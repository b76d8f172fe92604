import csv
import json
import sys

import numpy as np
import pytest
from children import start
from playing import RING, rows

FIELDS = "agent n episodes mean_cost mean_opt ratio ratio_ci mean_wait forced_share"
OWN_AGENTS = """
def eager(observation):
    return 1

class Eager:
    def reset(self, seed=None):
        pass

    def act(self, observation):
        return 1

built = Eager()
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("rating,twin\n0,0\n10,1\n1,0\n11,1\n")


def results(outcome):
    assert outcome.status == 0, outcome.err
    document = json.loads(outcome.out, parse_constant=pytest.fail)
    assert document.keys() == {"results"}
    return document["results"]


def test_json_has_a_row_for_each_agent_and_size_with_pythons_figures(linematch):
    agents = "greedy,window:gap=0.1,widening=0,random"
    found = results(linematch(f"compare --agents {agents} --n 10,2e1 --episodes 5 --seed 3 --json"))
    assert [row["n"] for row in found] == [10] * 3 + [20] * 3
    for row, expected in zip(found[3:], rows(agents, 20, "uniform", 5, 3).values(), strict=True):
        for field in FIELDS.split():
            assert np.array_equal(row[field], expected[field])


def test_csv_holds_the_same_figures_as_json(linematch):
    found = results(linematch("compare --agents greedy --n 10 --json --csv out/table.csv"))[0]
    with open("out/table.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert float(row["ratio"]) == found["ratio"]
    assert [float(row["ratio_ci_low"]), float(row["ratio_ci_high"])] == found["ratio_ci"]


def test_a_zero_optimum_is_null_in_json_and_words_in_the_table(linematch):
    command = "compare --agents greedy --file log.csv --column twin"
    assert results(linematch(command, "--json"))[0]["ratio"] is None
    assert "The optimum is zero" in linematch(command).out


def test_the_table_ranks_agents_marks_knowledge_and_keeps_standard_error_quiet(linematch):
    status, out, err = linematch("compare --agents greedy,framework-known --episodes 20")
    assert (status, err) == (0, "")
    assert out.index("framework-known *") < out.index("greedy")
    assert "greedy *" not in out


def test_the_size_chosen_for_a_file_is_announced(linematch):
    out = linematch("compare --agents greedy --file log.csv --column rating --verbose").out
    assert "this file is played with n = 4" in out
    assert "One episode gives no interval" in out


def test_the_chess_ratings_give_the_known_table(linematch, real_data):
    options = "--column white_rating --order file --n 8000"
    out = linematch("compare --file", real_data / "chess_games.csv", options).out
    assert "optimum 976\n" in out
    assert "614,412" in next(line for line in out.splitlines() if line.startswith("greedy"))


def test_a_users_own_agents_go_in_as_module_and_name(linematch, tmp_path):
    (tmp_path / "own_agents.py").write_text(OWN_AGENTS)
    agents = "own_agents:eager,own_agents:Eager,own_agents:built,greedy"
    found = results(linematch(f"compare --agents {agents} --n 6 --episodes 3 --json"))
    del sys.modules["own_agents"]
    assert [row["agent"] for row in found] == agents.split(",")
    assert len({row["mean_cost"] for row in found}) == 1


def test_a_distance_matrix_comes_from_a_file(linematch):
    np.save("ring.npy", RING)
    command = "compare --agents greedy --env MetricMatch-v0 --metric ring.npy --n 8 --episodes 9"
    expected = rows("greedy", 8, episodes=9, env="MetricMatch-v0", metric=RING)["greedy"]
    assert results(linematch(command, "--json"))[0]["ratio"] == expected["ratio"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--n 7", "even"),
        ("--n 0", "at least 2"),
        ("--n 1e15", "too large"),
        ("--n inf", "whole numbers"),
        ("--n 1,000", "thousands"),
        ("--episodes 0", "episodes"),
        ("--seed -1", "seed"),
        ("--wait-cost nan", "wait_cost"),
        ("--agents gredy", "mean 'greedy'"),
        ("--agents nowhere:agent", "Cannot import"),
        ("--agents framework:constants=paper", "238,084,900"),
        ("--agents reduction", "half-wait"),
        ("--arrivals nromal", "mean 'normal'"),
        ("--arrivals log.csv", "--file"),
        ("--env LineMatch", "mean 'LineMatch-v0'"),
        ("--env MetricMatch-v0 --n 300000", "--no-optimum"),
        ("--env MetricMatch-v0 --metric absent.npy", "absent.npy"),
        ("--env MetricMatch-v0 --dim 99999999999", "dim"),
        ("--file absent.csv", "absent.csv"),
        ("--file log.csv --column ratin", "rating"),
        ("--file log.csv --column rating --n 6", "Too few rows"),
        ("--file log.csv --column rating --order random", "shuffle"),
        ("--file log.csv --arrivals normal", "not both"),
        ("--file log.csv --column rating --csv log.csv", "replace your data"),
        ("--column rating", "needs --file"),
        ("--csv .", "folder"),
        ("--agnets greedy", "--agents"),
    ],
)
def test_a_mistake_exits_with_status_2_and_names_the_cause(linematch, options, message):
    status, out, err = linematch("compare --agents greedy", options)
    assert (status, out) == (2, "")
    assert message in err
    assert "Traceback" not in err


def test_an_agents_eof_error_is_shown_and_not_taken_for_a_closed_prompt(tmp_path):
    (tmp_path / "cut.py").write_text("def agent(observation):\n    raise EOFError('no weights')")
    child = start("-m", "linematch_env", "compare", "--agents", "cut:agent", PYTHONPATH=tmp_path)
    complaints = child.communicate()[1]
    assert "EOFError: no weights" in complaints
    assert "Aborted" not in complaints
