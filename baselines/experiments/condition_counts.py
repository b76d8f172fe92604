"""Playing a Framework on uniform arrivals, and tabulating how often the conditions hold."""

import numpy as np

from linematch_env.evaluation.episodes import blocks, generate_block
from linematch_env.optima.paper import optimal_costs
from linematch_env.play.registry import build_agent
from linematch_env.problem.env_ids import make_scenario
from linematch_env.scoring.audit import Matchings, audit, merge
from linematch_env.scoring.statistics import agent_row
from linematch_env.scoring.summary import Row
from linematch_env.support.progress import progress_bar

from .conditions import check_episode

EVENTS = ("1", "2.1", "2.2", "2.3")  # in the order of `Usage`
HEADER = [*EVENTS, "3"]
CAPTION = (
    "the share of episodes in which the events of Conditions 1 and 2 happened, and for "
    "Condition 3 the buckets' mean total length over E[max − min], which may be up to 3"
)


def play_and_count(name: str, n: int, episodes: int, seed: int) -> Row:
    """Return the agent's row of `linematch compare`, with a column for each condition."""
    scenario = make_scenario(n=n, arrivals="uniform")
    problem, agent = scenario.problem, build_agent(name, scenario)
    optima, scores, checks = [], [], []
    with progress_bar(name, n * episodes) as bar:
        for block in blocks(problem, episodes, seed):
            instances, seeds = generate_block(scenario, block)
            optima.append(optimal_costs(problem, instances))
            games = agent.play(instances, seeds, bar.advance)
            matchings = Matchings(instances, games.partners, games.status["cost"].copy())
            scores.append(audit(problem, matchings))
            for episode in zip(instances.requests[:, :, 0], games.partners, seeds, strict=True):
                checks.append(check_episode(agent, *episode))
    row = agent_row(name, n, merge(scores), np.concatenate(optima), agent.knows_distribution)
    row |= {"beta": agent.schedule.beta, "phases": agent.schedule.rho}
    usages, lengths, spreads = (np.array(column) for column in zip(*checks, strict=True))
    for event, usage in zip(EVENTS, usages.T, strict=True):
        row[f"holds_{event}"] = float(np.mean(usage <= 1))
        row[f"peak_usage_{event}"] = float(usage.max())
    return row | {"length_over_spread": float(lengths.mean() / spreads.mean())}


def condition_cells(row: Row) -> list[str]:
    shares = [f"{row[f'holds_{event}']:.1%}".replace(".0%", "%") for event in EVENTS]
    return [*shares, f"{row['length_over_spread']:.2f}"]
