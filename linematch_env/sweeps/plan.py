"""From a sweep file to the grid points and training runs that it asks for, all checked."""

from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from ..evaluation.episode_evaluator import count_episodes
from ..optima.paper import check_optimum_is_computable
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, check_choice, check_integer
from ..support.plugins import plugins
from ..support.specs import split_specs
from ..views.base import VIEW_NAMES
from .agent_specs import AgentSpec, find_agent_spec
from .digests import plugin_digest
from .scenario_specs import ScenarioLoader, ScenarioSpec
from .sweepfile import (
    FILE_KEYS,
    GRID_KEYS,
    PROBLEM_KEYS,
    TRAIN_KEYS,
    Table,
    blame,
    checked,
    read_toml,
)

ALGORITHMS = ("value", "ppo", "dqn")


@dataclass
class GridPoint:
    """One line of a sweep's table: a scenario at one n, whose episodes all its agents play.

    Attributes:
        columns: The values that name it in the table, such as its env, arrivals and n.
        settings: What identifies it in the keys of its cells.
        scenario: The problem and its arrivals.
        optimum: Whether to compute the offline optimum.
        notes: Remarks to print under the table.
        agents: The labels of the agents that play it.
    """

    columns: dict[str, Any]
    settings: dict[str, Any]
    scenario: Scenario
    optimum: bool
    notes: list[str]
    agents: list[str] = field(default_factory=list)


@dataclass
class Run:
    """The training of one agent with one seed, as a `[[train]]` table asks for it.

    Attributes:
        name: The table's name, which all its seeds share.
        settings: What identifies the run in its cell's key.
        keywords: The arguments of `linematch_agents.train`.
    """

    name: str
    settings: dict[str, Any]
    keywords: dict[str, Any]


class Plan:
    """All the grid points, training runs and agents that a sweep file asks for.

    The constructor checks the file, so that its mistakes show before any work begins.
    """

    def __init__(self, file: Path) -> None:
        self.loader = ScenarioLoader(file.absolute().parent)
        self.grid_points: dict[tuple[Any, ...], GridPoint] = {}
        self.runs: dict[str, Run] = {}
        self.agent_specs: dict[str, AgentSpec] = {}
        written = read_toml(file)
        with blame(file):
            shared = checked(written, FILE_KEYS)
            self.title = shared.get("title", file.stem)
            for number, table in enumerate(shared.get("train", []), 1):
                with blame(f"[[train]] {number}"):
                    self._add_runs(checked(table, TRAIN_KEYS), shared)
            self._add_grids(shared)

    def _add_runs(self, table: Table, shared: Table) -> None:
        for key in (PROBLEM_KEYS.keys() & shared.keys()) - table.keys():
            values = shared[key] if isinstance(shared[key], list) else [shared[key]]
            if len(values) > 1:
                raise LineMatchError(f"The sweep has several of {key}: set the one to train on.")
            table[key] = values[0]
        if "algorithm" not in table:
            raise LineMatchError(f"Give an algorithm: {', '.join(ALGORITHMS)}.")
        options = {
            "algorithm": check_choice("algorithm", table["algorithm"], ALGORITHMS),
            "view": check_choice("view", table.get("view", "nearest"), VIEW_NAMES),
            "steps": check_integer("steps", table["steps"], 1) if "steps" in table else None,
            "n": table.get("n"),
            "device": table.get("device", "cpu"),
        }
        name = table.get("name", f"trained-{table['algorithm']}")
        if name in plugins("agents") or any(run.name == name for run in self.runs.values()):
            raise LineMatchError(f"The name {name!r} is taken: set another with name = ...")
        scenario_spec = self.loader.build(table)
        scenario_spec.scenario(options["n"])
        trainer = {"trainer": plugin_digest(plugins("trainers")["train"])}
        for seed in table.get("seeds", [0]):
            own = options | {"seed": check_integer("seeds", seed, 0)}
            settings = scenario_spec.settings | own | trainer
            self.runs[f"{name}-seed{seed}"] = Run(name, settings, scenario_spec.keywords | own)

    def _add_grids(self, shared: Table) -> None:
        grids = {}
        for number, table in enumerate(shared.get("grid", [{}]), 1):
            place = f"[[grid]] {number}" if "grid" in shared else ""
            with blame(place):
                grid = grids[place] = shared | checked(table, GRID_KEYS)
            grid["agents"] = [spec for text in grid.get("agents", []) for spec in split_specs(text)]
        named = {spec for grid in grids.values() for spec in grid["agents"]}
        unplaced = [label for label, run in self.runs.items() if not {label, run.name} & named]
        for place, grid in grids.items():
            with blame(place):
                self._add_grid(grid, unplaced)
        for label, run in self.runs.items():
            if not any(label in each.agents for each in self.grid_points.values()):
                raise LineMatchError(f"No grid scores {label}: add {run.name!r} to its agents.")

    def _add_grid(self, grid: Table, unplaced: list[str]) -> None:
        sizes, counts = grid.get("n", [None]), grid.get("episodes", [None])
        if len(counts) not in (1, len(sizes)):
            raise LineMatchError("episodes must be one number, or a list with one for each n.")
        counts = counts * (len(sizes) // len(counts))
        axes = [key for key in ("env", "wait_cost", "arrivals") if key in grid]
        for values in product(*(grid[key] for key in axes)):
            scenario_spec = self.loader.build(grid | dict(zip(axes, values, strict=True)))
            env = scenario_spec.settings["env"]
            joining = [label for label in unplaced if self.runs[label].settings["env"] == env]
            for n, episodes in zip(sizes, counts, strict=True):
                point = self._grid_point(scenario_spec, n, episodes, grid)
                for spec in grid["agents"] + joining:
                    labels = self._labels(spec, point.scenario)
                    point.agents += [each for each in labels if each not in point.agents]
                if not point.agents:
                    raise LineMatchError('Give the agents, such as agents = ["greedy"].')

    def _grid_point(
        self, scenario_spec: ScenarioSpec, n: int | None, episodes: int | None, grid: Table
    ) -> GridPoint:
        """Return the grid point for this line of the table. Several grids may share it."""
        scenario, optimum = scenario_spec.scenario(n), grid.get("optimum", True)
        if optimum:
            check_optimum_is_computable(scenario.problem)
        notes: list[str] = []
        size = {
            "n": scenario.problem.n,
            "episodes": count_episodes(scenario, episodes, notes),
            "seed": check_integer("seed", grid.get("seed", 0), 0),
        }
        new = GridPoint(
            scenario_spec.columns | size, scenario_spec.settings | size, scenario, optimum, notes
        )
        point = self.grid_points.setdefault((*scenario_spec.columns.values(), size["n"]), new)
        if (point.settings, point.optimum) != (new.settings, optimum):
            arrivals = scenario_spec.columns["arrivals"]
            raise LineMatchError(
                f"{arrivals} at n = {size['n']:,} appears twice, with different "
                "settings. Give data files distinct names, and a repeat the same seed and episodes."
            )
        return point

    def _labels(self, spec: str, trial: Scenario) -> list[str]:
        """Return the agents that `spec` stands for: one, or each seed of a training run."""
        trained = [label for label, run in self.runs.items() if spec in (label, run.name)]
        if not trained and spec not in self.agent_specs:
            names = [run.name for run in self.runs.values()]
            self.agent_specs[spec] = find_agent_spec(spec, self.loader.folder, trial, names)
        return trained or [spec]
