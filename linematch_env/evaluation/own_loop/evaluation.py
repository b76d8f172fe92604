"""The public face of scoring a policy in its author's own loop."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from ...problem.arrivals.named import make_arrivals
from ...problem.definition import joined
from ...problem.env_ids import variant_of
from ...problem.optimum import check_optimum_is_computable
from ...problem.queue.runs import scored_runs
from ...problem.queue.scenario import QueueScenario
from ...problem.scenario import Scenario
from ...support.errors import LineMatchError, check_integer, import_extra
from ...support.memory import blaming
from ...support.parallel import check_workers, workers_or
from ..compare import check_request, make_contests, run_comparison
from ..contest import count_episodes
from ..episodes import blocks, generate_block
from ..queue.contest import count_requests
from ..queue.tradeoff import parse_limits
from ..results import Recorded
from .envs import ScoredEnv, ScoredNearestEnv, ScoredNearestVectorEnv, ScoredVectorEnv
from .ledger import EpisodeLedger, Ledger, RunLedger

if TYPE_CHECKING:
    from ..table import Table

AS_GIVEN: Any = object()


class _Key(NamedTuple):
    """Whose ledger it is. `setting` is an index into the evaluation's scenarios."""

    setting: int
    label: str
    training_seed: int


def _differs(generated: Any, again: Any) -> bool:
    """Compare two generates of instances, or of a queue's runs."""
    if isinstance(generated, list):
        return any(
            _differs(a.instances, b.instances) for a, b in zip(generated, again, strict=True)
        )
    return not all(map(np.array_equal, generated, again))


class Evaluation:
    """Scores policies that you play yourself, under any wrappers and with any library.

    It takes the arguments of `compare`, where `agents` are the baselines to show beside yours; `[]`
    gives none. Its envs play exactly the instances that `compare` would score, whatever their
    seeds, and record what happens. Play until it is `done`, and then ask for the `table`.

    An episode counts once, from its first step. A label with an episode that was reset or closed
    before its end gets no score. After the last episode the envs play repeats, which do not count.

    Example:
        >>> evaluation = Evaluation(["greedy"], n=4, arrivals=[0, 10, 1, 11])
        >>> env = evaluation.make_env("patient")
        >>> while not evaluation.done:
        ...     _, terminated = env.reset(), False
        ...     while not terminated:
        ...         terminated = env.step(0)[2]
        >>> evaluation.table()[["agent", "ratio"]].to_numpy().tolist()
        [['patient', 1.0], ['greedy', 10.0]]
    """

    def __init__(
        self,
        agents: Any = None,
        n: int | Iterable[int] | None = None,
        arrivals: Any = None,
        episodes: int | None = None,
        seed: int = 0,
        *,
        env: str = "LineMatch-v0",
        view: str | None = None,
        sides: Any = None,
        metric: Any = None,
        dim: int | None = None,
        wait_cost: Any = None,
        optimum: bool = True,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = True,
        limit: Any = None,
        bands: Any = None,
        threads: int | None = None,
        **queue: Any,
    ) -> None:
        source = None if arrivals is None else make_arrivals(arrivals)
        self._variant = variant_of(env)
        self._view = self._variant.view_for_agents if view is None else view
        self._arguments = {"sides": sides, "metric": metric, "dim": dim} | queue
        self._scenarios = make_contests(
            env, n, source, bool(parse_limits(limit)), wait_cost, **self._arguments
        )
        self._arguments["arrivals"] = source
        self._agents, self._episodes, self._seed = agents, episodes, check_integer("seed", seed, 0)
        self._optimum, self._progress, self._pool = optimum, progress, (executor, workers)
        self._reporting = limit, bands, threads
        check_workers(executor, workers)
        check_request(self._scenarios, self._view, limit, bands)
        with blaming("n or episodes"):
            self._dealt = list(map(self._deal, self._scenarios))
            if any(map(_differs, self._dealt, map(self._deal, self._scenarios))):
                raise LineMatchError(
                    "The arrivals give other requests each time, so the baselines would not play "
                    "yours. A sampler must draw only from the rng that it is given."
                )
        self._ledgers: dict[_Key, Ledger] = {}

    def _deal(self, scenario: Scenario) -> Any:
        if isinstance(scenario, QueueScenario):
            count = count_requests(scenario, self._episodes, [])
            return list(scored_runs(scenario, count, self._seed))
        if self._optimum:
            check_optimum_is_computable(scenario.problem)
        parts = blocks(scenario.problem, count_episodes(scenario, self._episodes, []), self._seed)
        return joined([generate_block(scenario, block)[0] for block in parts])

    def make_env(
        self,
        label: str = "mine",
        *,
        training_seed: int = 0,
        view: str | None = None,
        tick: float | None = None,
        n: int | None = None,
        wait_cost: float | None = None,
        render_mode: str | None = None,
    ) -> gymnasium.Env[Any, Any]:
        """Return a single env. Envs of one label and training seed share out its episodes.

        Args:
            label: The policy's name in the table.
            training_seed: Several under one label make one row, whose intervals hold their spread.
            view: By default that of the evaluation.
            tick: For a queue: the policy's own, in place of the evaluation's.
            n, wait_cost: Which to play, if the evaluation has several.
            render_mode: As in the envs.
        """
        kind = ScoredNearestEnv if self._variant.view == "nearest" else ScoredEnv
        key = self._key(label, training_seed, n, wait_cost)
        return self._attached(kind, key, view, tick, render_mode=render_mode)

    def make_vec(
        self,
        num_envs: int,
        label: str = "mine",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        training_seed: int = 0,
        view: str | None = None,
        tick: float | None = None,
        n: int | None = None,
        wait_cost: float | None = None,
    ) -> VectorEnv:
        """Return the native batched env. The other arguments are those of `make_env`."""
        kind = ScoredNearestVectorEnv if self._variant.view == "nearest" else ScoredVectorEnv
        key = self._key(label, training_seed, n, wait_cost)
        return self._attached(
            kind, key, view, tick, num_envs=num_envs, autoreset_mode=autoreset_mode
        )

    def make_sb3_vec_env(
        self,
        num_envs: int = 1,
        label: str = "mine",
        *,
        training_seed: int = 0,
        view: str | None = None,
        tick: float | None = None,
        n: int | None = None,
        wait_cost: float | None = None,
    ) -> Any:
        """Return a Stable-Baselines3 `VecEnv`. The other arguments are those of `make_env`."""
        import_extra("stable_baselines3", "rl", "make_sb3_vec_env")
        from ...envs.sb3 import SB3VecEnv

        key = self._key(label, training_seed, n, wait_cost)
        batch = {"num_envs": num_envs, "autoreset_mode": AutoresetMode.SAME_STEP}
        return SB3VecEnv(self._attached(ScoredVectorEnv, key, view, tick, **batch))

    def _key(self, label: str, training_seed: int, n: int | None, wait_cost: float | None) -> _Key:
        if not isinstance(label, str):
            raise LineMatchError(f"A label is text, such as 'mine', not {label!r}.")
        settings = [(each.problem.n, each.problem.wait_cost) for each in self._scenarios]
        fitting = [
            index
            for index, (size, price) in enumerate(settings)
            if n in (None, size) and wait_cost in (None, price)
        ]
        if len(fitting) != 1:
            listed = "; ".join(f"n={size}, wait_cost={price:g}" for size, price in settings)
            raise LineMatchError(f"Say which of this evaluation's settings to play: {listed}.")
        return _Key(fitting[0], label, check_integer("training_seed", training_seed, 0))

    def _attached(self, kind: Any, key: _Key, view: str | None, tick: Any, **more: Any) -> Any:
        problem, generated = self._scenarios[key.setting].problem, self._dealt[key.setting]
        arguments = self._arguments | {"n": problem.n, "wait_cost": problem.wait_cost}
        arguments["view"] = view or self._view or "pool"
        if tick is not None:
            arguments["tick"] = tick or None
        # A queue's episode is a whole run, whose optimum the table gives.
        arguments["optimum"] = self._optimum and not problem.is_queue
        env = kind(self._variant.plain_id, **arguments, **more)
        ledger = self._ledgers.get(key)
        if ledger is None and problem.is_queue:
            ledger = RunLedger(key.label, env.problem, generated)
        elif ledger is None:
            ledger = EpisodeLedger(key.label, problem, generated)
        elif isinstance(ledger, RunLedger) and ledger.problem.tick != env.problem.tick:
            raise LineMatchError(f"{key.label!r} has another tick: give this one its own label.")
        env.attach(ledger)
        self._ledgers[key] = ledger
        return env

    def remaining(self, label: str | None = None) -> int:
        """Count the episodes that are still to be finished: of one label, or of all so far.

        In a queue these are whole runs, whatever `episodes` is, and one may come again.
        """
        ledgers = [each for key, each in self._ledgers.items() if label in (None, key.label)]
        if not ledgers:
            raise LineMatchError(
                "Make an env first" + f" with the label {label!r}" * bool(label) + "."
            )
        return sum(ledger.remaining for ledger in ledgers)

    @property
    def done(self) -> bool:
        """Whether every label that has an env has finished its episodes."""
        return self.remaining() == 0

    def table(self, agents: Any = AS_GIVEN) -> "Table":
        """Return the table of `compare`, with a row for each label and for each baseline.

        Args:
            agents: Other baselines than those that the evaluation was made with.
        """
        faults = self._faults()
        recorded: list[dict[str, list[Recorded]]] = [{} for _ in self._scenarios]
        for key in sorted(self._ledgers, key=lambda key: key.training_seed):
            if key.label not in faults:
                ledger = self._ledgers[key]
                tick = getattr(ledger.problem, "tick", None)
                entry = Recorded(ledger.scores(), "in your own loop", tick, key.training_seed)
                recorded[key.setting].setdefault(key.label, []).append(entry)
        if not any(recorded):
            raise LineMatchError(" ".join(faults.values()) or "Make an env and play it first.")
        agents = self._agents if agents is AS_GIVEN else agents
        with workers_or(*self._pool) as pool:
            options = self._optimum, pool, self._progress, self._view, *self._reporting
            result = run_comparison(
                agents, self._scenarios, self._episodes, self._seed, *options, recorded=recorded
            )
        result.notes[:0] = faults.values()
        return result.frame()

    def _faults(self) -> dict[str, str]:
        """Say, for each label that cannot be scored, why not."""
        faults = {}
        for key, ledger in self._ledgers.items():
            if ledger.abandoned:
                faults[key.label] = (
                    f"{key.label!r} has no score: {len(ledger.abandoned):,} of its episodes were "
                    "reset or closed before their end. Play each to its end, with no time limit, "
                    "under a new label or in a new Evaluation."
                )
            elif ledger.remaining:
                faults.setdefault(
                    key.label,
                    f"{key.label!r} has no score yet: {self.remaining(key.label):,} of its "
                    "episodes are not finished. Play on until the evaluation is done.",
                )
        return faults
