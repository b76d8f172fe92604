import pytest

import linematch_env
from linematch_env import LineMatchError
from linematch_env.cli import main

GREEDY = 'agents = ["greedy"]\n'
MISTAKES = {
    'agent = ["greedy"]': "Did you mean 'agents'",
    'agents = ["greedy", "gredy"]': "Did you mean 'greedy'",
    'agents = ["framework:bta=3"]': "Did you mean 'beta'",
    'agents = ["threshold:c=-1"]': "c must be",
    'agents = ["mine:patint"]': "Did you mean 'patient'",
    'agents = ["nowhere:agent"]': "Cannot find the agent nowhere:agent",
    'agents = ["runs/none"]': "no trained agent",
    'agents = ["./data.csv"]': "data.csv",
    "agents = []": "agents is empty",
    "agents = [greedy]": "line 1",
    "agents = [“greedy”]": "curly quotes",
    "n = 10": "Give the agents",
    "": "is empty",
    GREEDY + "n = [10, 11]": "n must be even",
    GREEDY + 'n = "10"': "n must be a whole number",
    GREEDY + "seed = true": "seed must be a whole number",
    GREEDY + "episodes = 0": "at least 1",
    GREEDY + "n = [2, 4, 6]\nepisodes = [1, 2]": "one for each n",
    GREEDY + 'arrivals = ["uniform", "unifrm"]': "Did you mean 'uniform'",
    GREEDY + 'arrivals = "data.csv"': '{ file = "data.csv" }',
    GREEDY + 'file = "data.csv"': "belongs in a table of data",
    GREEDY + 'arrivals = { file = "none.csv" }': "There is no file",
    GREEDY + 'arrivals = { file = "data.csv", colum = "id" }': "Did you mean 'column'",
    GREEDY + '[[grid]]\n[[grid]]\nenv = "Line"': "[[grid]] 2: Unknown env",
    GREEDY + "[[grid]]\nseed = 1\n[[grid]]\nseed = 2": "appears twice",
    GREEDY + '[[train]]\nalgorithm = "pop"': "[[train]] 1: Unknown algorithm",
    GREEDY + '[[train]]\nalgorithm = "ppo"\nseed = 1': "Did you mean 'seeds'",
    GREEDY + '[[train]]\nalgorithm = "ppo"\nname = "greedy"': "is taken",
    GREEDY + '[[train]]\nalgorithm = "ppo"\nenv = "MetricMatch-v0"': "No grid scores",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_in_the_file_exits_with_2_before_any_work(project, capsys, text):
    project.write("grid.toml", text)
    with pytest.raises(SystemExit, match="2"):
        main(project.arguments())
    assert MISTAKES[text] in capsys.readouterr().err
    assert not project.out.exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(project, encoding, line_end):
    text = line_end.join(['title = "Café"', 'agents = ["greedy"]', "n = 1e1", "wait-cost = 1"])
    project.file.write_bytes(text.encode(encoding))
    results = project.run()
    assert (results.title, results.rows[0]["n"], results.rows[0]["wait_cost"]) == ("Café", 10, 1)


def test_a_legacy_code_page_is_not_guessed(project):
    project.file.write_bytes(f'{GREEDY}title = "Café"'.encode("cp1252"))
    with pytest.raises(LineMatchError, match=r"not UTF-8 \(see line 2\)"):
        project.run()


def test_results_never_replace_the_data(project):
    project.write("results.csv", "1\n2\n")
    with pytest.raises(LineMatchError, match="would replace your data"):
        project.run(GREEDY + 'arrivals = { file = "results.csv" }', out=".")


def test_failing_agents_fail_their_own_cells_and_the_status_is_1(project, capsys):
    project.write("grid.toml", 'agents = ["mine:raises", "mine:exits", "greedy"]\nn = 10')
    with pytest.raises(SystemExit, match="1"):
        main(project.arguments())
    message = "mine:raises on LineMatch-v0, uniform, n = 10: RuntimeError: no idea what to do"
    assert message in capsys.readouterr().err
    assert "in raises" in (project.out / "failures.txt").read_text()
    [kept] = project.cells("play")
    saved = kept.stat().st_mtime_ns

    with pytest.warns(RuntimeWarning, match="mine:exits"):
        table = linematch_env.sweep(project.file, project.out)
    assert table["status"].tolist() == ["failed", "failed", "ok"]
    assert table["ratio"][2] == linematch_env.compare(["greedy"], 10)["ratio"][0]
    assert kept.stat().st_mtime_ns == saved

    project.run(GREEDY + "n = 10")
    assert not (project.out / "failures.txt").exists()
