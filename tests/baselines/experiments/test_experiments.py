import csv
import subprocess
import sys

import pytest

from linematch_baselines.experiments import (
    beta,
    bipartite,
    gap,
    optimum_bound,
    paper_constants,
    random_order,
    scaling,
)
from linematch_baselines.experiments.command import EXPERIMENTS, choose
from linematch_baselines.experiments.report import Table
from linematch_baselines.experiments.run import Run, select
from linematch_env.cli import main
from linematch_env.problem.arrivals.named import make_arrivals

QUICK = Run(quick=True, learned=False)


def curve(agent, ratios):
    return [{"agent": agent, "n": n, "ratio": ratio} for n, ratio in ratios.items()]


def reproduce(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["reproduce", *map(str, arguments)])
    return stopped.value.code


def test_the_exponent_is_fitted_to_the_last_two_decades():
    assert scaling.exponent(curve("a", {1: 99, 100: 10, 10_000: 100})) == pytest.approx(0.5)


def test_an_agent_overtakes_only_where_it_stays_ahead():
    rival = curve("half-wait", {10: 5, 20: 5, 30: 5, 40: 5})
    assert scaling.overtaking_n(rival + curve("a", {10: 4, 20: 6, 30: 4, 40: 4}), "a") == 30
    assert scaling.overtaking_n(rival + curve("a", {10: 4, 20: 4, 30: 4, 40: 6}), "a") is None


def test_scaling_shows_the_three_rates_of_growth_above_the_floor(monkeypatch):
    monkeypatch.setattr(scaling, "QUICK", {100: (100, 2), 10_000: (10, 2)})
    rows = scaling.measure(QUICK)
    growth, largest = scaling.report(rows).tables
    exponents = {line[0]: float(line[-1]) for line in growth.rows}
    assert exponents["greedy"] == pytest.approx(1, abs=0.02)
    assert exponents["half-wait"] == pytest.approx(0.5, abs=0.08)
    assert exponents["framework"] < 0.2
    assert largest.rows[-1][1] == "10,000"
    cheapest = min(select(rows, arrivals="uniform", n=100), key=lambda row: row["ratio"])
    assert cheapest["agent"] == "floor"


def test_the_default_beta_is_typically_the_cheapest(monkeypatch):
    monkeypatch.setattr(beta, "QUICK", {100: 20, 3000: 3})
    costs, _ = beta.report(beta.measure(QUICK)).tables
    for typical in (line[1:] for line in costs.rows if line[0].endswith("typical")):
        assert beta.BETAS[typical.index(min(typical, key=float))] == beta.DEFAULT_BETA


@pytest.mark.parametrize(
    ("arrivals", "n", "share"),
    [
        ("uniform", 4, 2 / 3),
        ("uniform", 100, 50 / 99),
        ("normal", 2, 1),
        ("grid:points=2", 4, 4 / 7),
    ],
)
def test_the_integral_gives_the_known_share_of_the_range(arrivals, n, share):
    assert optimum_bound.exact_share(make_arrivals(arrivals), n) == pytest.approx(share, abs=1e-4)


def test_the_simulated_optimum_agrees_with_the_integral_which_is_above_half():
    for row in optimum_bound.measure(QUICK):
        assert row["exact_share"] >= 0.5 - 1e-9
        assert row["share"] == pytest.approx(row["exact_share"], abs=0.04)


def test_in_random_order_patience_is_free_on_i1_and_ruinous_on_i2():
    (table,) = random_order.report(random_order.measure(QUICK)).tables
    verdicts = {line[0]: line[-1] for line in table.rows}
    assert verdicts.pop(random_order.PATIENT) == "I₂"
    assert all(verdict.startswith("I₁") for verdict in verdicts.values())
    assert random_order.verdict([0, 0], [2, 3]) == "neither"
    assert float(table.rows[-1][3]) > random_order.proven_ratio(0.01) == pytest.approx(49 / 12)


def test_the_reduction_stays_level_where_greedy_grows(monkeypatch):
    monkeypatch.setattr(bipartite, "QUICK", {100: 50, 3000: 20})
    rows = bipartite.report(bipartite.measure(QUICK)).rows
    assert all(1 < row["ratio"] < 2.5 for row in select(rows, agent="reduction"))
    assert select(rows, agent="greedy", n=3000, sides="random")[0]["ratio"] > 6


def test_the_gap_is_taken_to_the_exact_online_optimum(monkeypatch):
    monkeypatch.setattr(gap, "QUICK", {("grid:points=3", 4): 2000})
    (framework,) = select(gap.report(gap.measure(QUICK)).rows, agent="framework")
    assert framework["optimal_cost"] == pytest.approx(46 / 81)
    # At n = 4 it has one bucket, and pays twice the mean distance of 4/9.
    assert framework["gap"] == pytest.approx(72 / 46 - 1, abs=0.07)


def test_the_run_on_request_reports_one_episode(monkeypatch):
    monkeypatch.setattr(paper_constants, "PAPER_LEAST_N", 10_000)
    monkeypatch.setattr(paper_constants, "AGENTS", ["framework:beta=50"])
    report = paper_constants.report(paper_constants.measure(Run()))
    assert report.tables[0].rows[0][:3] == ["framework:beta=50", "50", "1"]
    assert report.rows[0]["episodes"] == 1


def test_the_printed_constants_run_only_on_request():
    assert choose([], False, False) == list(EXPERIMENTS)
    assert choose([], True, False) == ["paper-constants"]
    assert choose(["gap,beta", "gap"], True, False) == ["gap", "beta", "paper-constants"]


def test_tables_are_markdown():
    assert Table("", ["agent", "n"], [["a", "1,000"]]).markdown().splitlines() == [
        "| agent |     n |",
        "| ----- | ----: |",
        "| a     | 1,000 |",
    ]


def test_the_command_prints_the_claim_and_writes_a_figure_and_its_data(tmp_path, capsys):
    assert reproduce("optimum-bound", "--quick", "--seed", 3, "--out", tmp_path / "new") == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("Claim:", "Measured:", "It cannot"))
    assert (tmp_path / "new/optimum-bound.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "new/optimum-bound.csv").open() as file:
        first = next(csv.DictReader(file))
    assert (first["arrivals"], first["n"], float(first["share"])) == ("uniform", "2", 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scalling"], "Did you mean 'scaling'"),
        (["paper-constants"], "--paper-constants"),
        (["--quick", "--paper-constants"], "no quick form"),
        (["--seed", "-1"], "seed must be"),
        (["--out", __file__], "not a writable folder"),
    ],
)
def test_a_mistake_is_refused_before_any_experiment(capsys, arguments, message):
    assert reproduce(*arguments) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert message in printed.err


def test_the_command_itself_imports_no_plotting():
    code = "import sys, linematch_baselines.experiments.command; exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
