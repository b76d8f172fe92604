"""The public face of scoring a policy in its author's own loop."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from ...envs.single import MatchEnv
from ...envs.vector import MatchVectorEnv
from ...play.types import AgentsLike
from ...problem.arguments import (
    ArrivalsLike,
    FixedArguments,
    MetricLike,
    PatienceLike,
    RateLike,
    SidesLike,
    ViewName,
)
from ...problem.arrivals.named import make_arrivals
from ...problem.env_ids import parse_env_id
from ...problem.queue.restricting import AcceptsLike, AvoidLike, GroupsLike, PlayersLike
from ...support.errors import LineMatchError, check_integer, import_extra
from ...support.memory import blaming
from ...support.parallel import check_workers, workers_or
from ..compare import check_request, evaluator_type, run_comparison
from ..evaluator import Evaluator
from ..queue.tradeoff import LimitsLike, parse_limits
from ..results import Options, Recorded
from ..scenarios import Sizes, WaitCosts, scenarios_to_compare
from .envs import ScoredEnv, ScoredNearestEnv, ScoredNearestVectorEnv, ScoredVectorEnv
from .ledger import Ledger

if TYPE_CHECKING:
    from ..table import Table

AS_GIVEN: Any = object()


class _Key(NamedTuple):
    """Says whose ledger it is: that of one policy, on the scenario with the index `setting`."""

    setting: int
    label: str
    training_seed: int


def _is_repeatable(evaluator: Evaluator) -> bool:
    """Return whether generating the scored requests twice gives the same ones."""
    pairs = zip(evaluator.scored_instances(), evaluator.scored_instances(), strict=True)
    return all(all(map(np.array_equal, first, again)) for first, again in pairs)


class Evaluation:
    """Scores policies that you play yourself, under any wrappers and with any library.

    It takes the arguments of `compare`, where `agents` are the baselines to show beside yours; `[]`
    gives none. Its envs play exactly the instances that `compare` would score, whatever their
    seeds, and record what happens. Play until it is `done`, and then ask for the `table`.

    An episode counts once, from its first step. A label with an episode that was reset or closed
    before its end gets no score. After the last episode the envs play repeats, which do not count.

    Args:
        agents: The baselines. All other arguments mean what they do in `compare`.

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
        agents: AgentsLike | None = None,
        n: Sizes = None,
        arrivals: ArrivalsLike | None = None,
        episodes: int | None = None,
        seed: int = 0,
        *,
        env: str = "LineMatch-v0",
        view: ViewName | None = None,
        sides: SidesLike | None = None,
        metric: MetricLike | None = None,
        dim: int | None = None,
        wait_cost: WaitCosts = None,
        optimum: bool = True,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = True,
        limit: LimitsLike | None = None,
        bands: ArrayLike | None = None,
        threads: int | None = None,
        rate: RateLike | None = None,
        timeout: float | None = None,
        patience: PatienceLike | None = None,
        loss_cost: float | None = None,
        max_distance: float | None = None,
        tick: float | None = None,
        pool_limit: int | None = None,
        group: GroupsLike | None = None,
        accepts: AcceptsLike | None = None,
        avoid: AvoidLike | None = None,
        player: PlayersLike | None = None,
    ) -> None:
        rules = FixedArguments(
            sides=sides,
            metric=metric,
            dim=dim,
            rate=rate,
            timeout=timeout,
            patience=patience,
            loss_cost=loss_cost,
            max_distance=max_distance,
            tick=tick,
            pool_limit=pool_limit,
            group=group,
            accepts=accepts,
            avoid=avoid,
            player=player,
        )
        source = None if arrivals is None else make_arrivals(arrivals)
        self._env_id = parse_env_id(env)
        self._view = self._env_id.view_for_agents if view is None else view
        has_limit = bool(parse_limits(limit))
        agents = list(agents) if isinstance(agents, Iterator) else agents
        self._scenarios = scenarios_to_compare(
            agents, env, n, source, has_limit, wait_cost, **rules
        )
        self._arguments: dict[str, Any] = {**rules, "arrivals": source}
        self._agents, self._optimum, self._pool = agents, optimum, (executor, workers)
        seed = check_integer("seed", seed, 0)
        self._compare = partial(
            run_comparison,
            scenarios=self._scenarios,
            episodes=episodes,
            seed=seed,
            optimum=optimum,
            progress=progress,
            view=self._view,
            limit=limit,
            bands=bands,
            threads=threads,
        )
        check_workers(executor, workers)
        check_request(self._scenarios, self._view, limit, bands)
        options = Options(episodes, seed, optimum, executor=None, threads=1, is_sweep=False)
        with blaming("n or episodes"):
            self._evaluators = [evaluator_type(each)(each, options) for each in self._scenarios]
            if not all(map(_is_repeatable, self._evaluators)):
                raise LineMatchError(
                    "The arrivals give other requests each time, so the baselines would not play "
                    "yours. A sampler must draw only from the rng that it is given."
                )
        self._ledgers: dict[_Key, Ledger] = {}
        self._home = os.getpid()

    def make_env(
        self,
        label: str = "mine",
        *,
        training_seed: int = 0,
        view: ViewName | None = None,
        tick: float | None = None,
        n: int | None = None,
        wait_cost: float | None = None,
        render_mode: str | None = None,
    ) -> MatchEnv:
        """Return a single env. Envs of one label and training seed share out its episodes.

        Args:
            label: The policy's name in the table.
            training_seed: Several under one label make one row, whose intervals hold their spread.
            view: By default that of the evaluation.
            tick: For a queue: the policy's own, in place of the evaluation's.
            n, wait_cost: Which to play, if the evaluation has several.
            render_mode: As in the envs.
        """
        kind = ScoredNearestEnv if self._env_id.view == "nearest" else ScoredEnv
        key = self._key(label, training_seed, n, wait_cost)
        return self._attached(kind, key, view, tick, render_mode=render_mode)

    def make_vec(
        self,
        num_envs: int,
        label: str = "mine",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        training_seed: int = 0,
        view: ViewName | None = None,
        tick: float | None = None,
        n: int | None = None,
        wait_cost: float | None = None,
    ) -> MatchVectorEnv:
        """Return the native batched env. The other arguments are those of `make_env`."""
        kind = ScoredNearestVectorEnv if self._env_id.view == "nearest" else ScoredVectorEnv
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
        view: ViewName | None = None,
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
        evaluator = self._evaluators[key.setting]
        problem = evaluator.scenario.problem
        arguments = self._arguments | {"n": problem.n, "wait_cost": problem.wait_cost}
        arguments["view"] = view or self._view or "pool"
        if tick is not None:
            arguments["tick"] = tick or None
        arguments["optimum"] = self._optimum and evaluator.has_episode_optimum
        env = kind(self._env_id.plain_id, **arguments, **more)
        ledger = self._ledgers.get(key) or evaluator.new_ledger(key.label, env.problem)
        env.attach(ledger, self._home)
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

    def table(self, agents: AgentsLike | None = AS_GIVEN) -> "Table":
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
            result = self._compare(agents, executor=pool, recorded=recorded)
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
