"""The docs' Python snippets, the docstrings' examples and the example scripts all run."""

import doctest
import importlib
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = {
    "linematch_env": "linematch_env",
    "baselines": "linematch_baselines",
    "agents": "linematch_agents",
}
WITH_EXAMPLES = [
    ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])
    for folder, package in FOLDERS.items()
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda page: page.name)
def test_a_pages_snippets_run_in_order(page):
    names = {"__name__": "__main__"}
    for snippet in snippets(page):
        exec(compile(snippet, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples_hold(name):
    result = doctest.testmod(importlib.import_module(name.removesuffix(".__init__")))
    assert result.attempted > 0
    assert result.failed == 0


def run_example(name, capsys, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    return runpy.run_path(
        str(ROOT / "examples" / name), run_name="__main__"
    ), capsys.readouterr().out


def test_the_step_loop_makes_only_legal_moves(capsys, monkeypatch):
    names, _ = run_example("step_loop.py", capsys, monkeypatch)
    assert names["info"]["optimal_cost"] < names["info"]["total_cost"] < 5


@pytest.mark.parametrize("name", ["train_sb3.py", "custom_agent.py"])
def test_the_examples_agent_is_far_better_than_greedy(name, capsys, monkeypatch):
    ratios = run_example(name, capsys, monkeypatch)[0]["table"]["ratio"]
    assert ratios.iloc[0] < ratios.iloc[-1] / 3


def test_the_taxi_example_drops_outliers_and_measures_kilometres(capsys, monkeypatch):
    minutes = pd.date_range("2015-01-15", periods=41, freq="min")
    trips = {"tpep_pickup_datetime": minutes, "tpep_dropoff_datetime": minutes}
    trips |= {"pickup_latitude": 40.70, "dropoff_latitude": np.r_[0, np.full(40, 40.71)]}
    trips |= {"pickup_longitude": -74.0, "dropoff_longitude": -74.0}
    pd.DataFrame(trips).to_csv("trips.csv")
    _, printed = run_example("taxi.py", capsys, monkeypatch, "trips.csv", "--n", "20")
    assert "Dropped 1 of 41" in printed
    assert re.search(r"greedy +1\.0 +1\.11 ", printed)  # a hundredth of a degree of latitude
