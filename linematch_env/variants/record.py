"""The record that holds all that differs between the variants of the problem."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from ..engine.any_game import AnyGames, AnyHistory, AnyInstances
from ..engine.state import Rows
from ..problem.definition import Problem
from ..problem.scenario import Scenario
from ..scoring.summary import Entry, Summary
from ..views.base import View

ProblemT = TypeVar("ProblemT", bound=Problem)
ScenarioT = TypeVar("ScenarioT", bound=Scenario)
GamesT = TypeVar("GamesT", bound=AnyGames)  # the state of a batch
GameT = TypeVar("GameT")  # one row of it
OutcomeT = TypeVar("OutcomeT")  # what is left of finished play
ScoresT = TypeVar("ScoresT")  # the measurements of that


class Rules(NamedTuple, Generic[GamesT, GameT]):
    """The compiled functions that `envs/stepping.py` builds an env's kernels from.

    Attributes:
        game_at: Gives one row of a batch.
        with_constants: Gives the batch with `bipartite` and `metric` as constants, for speed.
        restart: Sets a game back to its start, once new requests are loaded.
        play_turn: Carries out a partner or WAIT for the current request, and gives the cost.
        begin_turn: Makes the next request the current one, if `play_turn` has not.
        is_over: Tells whether the episode has ended, or has taken so many steps.
        prefetch_turn: Starts loading what the next turn reads into the CPU's cache.
    """

    game_at: Callable[[GamesT, int], GameT]
    with_constants: Callable[[GamesT, bool, int], GamesT]
    restart: Callable[[GameT], None]
    play_turn: Callable[[GameT, int], float]
    begin_turn: Callable[[GameT], None]
    is_over: Callable[[GameT, int], bool]
    prefetch_turn: Callable[[GameT], None]


@dataclass(frozen=True, eq=False)
class Variant(Generic[ProblemT, ScenarioT, GamesT, OutcomeT, ScoresT]):
    """One variant of the problem. `paper.py` and `queue.py` name the function behind each field."""

    name: str
    problem_type: type[ProblemT]

    # Episodes: one from each random generator; and a new future for one row of a batch.
    generate: Callable[[ScenarioT, Sequence[np.random.Generator], Iterable[int]], AnyInstances]
    resample_future: Callable[[ScenarioT, GamesT, int, np.random.Generator], None]

    # State. `blank_games` takes the number of games, and whether the view reads their past.
    # `make_room` fits a batch and some episodes to each other, before those are copied into it.
    blank_games: Callable[[ProblemT, int, bool], GamesT]
    copy_games: Callable[[GamesT], GamesT]
    make_room: Callable[[GamesT, Any], tuple[GamesT, AnyInstances]]
    instances_of: Callable[[GamesT], AnyInstances]
    history_of: Callable[[ProblemT, GamesT, int], AnyHistory]

    # Rules, and what agents are shown.
    rules: Rules[GamesT, Any]
    views: Mapping[str, Callable[[ProblemT], View]]

    # The end of an episode. `most_steps` gives None where there is no bound.
    steps_taken: Callable[[GamesT], np.ndarray]
    are_finished: Callable[[GamesT], np.ndarray]
    mark_finished: Callable[[GamesT, Rows], None]
    most_steps: Callable[[ProblemT], int | None]

    # The offline optimum of episodes, and the refusal of an n that is too large for it.
    optimal_costs: Callable[[ProblemT, Any], np.ndarray]
    check_optimum_is_computable: Callable[[ProblemT], None]

    # Scoring. `audit` checks and measures one agent's play, and `summarise` makes a table's rows
    # from all agents' scores, the optimum's result and the edges of any bands.
    scored_on: Literal["episodes", "runs"]
    audit: Callable[[ProblemT, OutcomeT], ScoresT]
    summarise: Callable[[ScenarioT, Sequence[Entry[ScoresT]], Any, np.ndarray | None], Summary]

    # Agents: the group of entry points that has their names, those that `compare` plays by
    # default, the tuned rule that training is measured against, and the one that `show` draws.
    agent_group: str
    default_agents: Callable[[ProblemT], list[str]]
    baseline: str
    shown_agent: str
    # Whether a game can be rebuilt from the pool view's observations, without its env.
    has_shadow_env: bool

    def __reduce__(self) -> tuple[Callable[[str], object], tuple[str]]:
        """Pickles and copies hold only the name, as compiled functions are slow to copy."""
        from . import variant_named

        return variant_named, (self.name,)


AnyVariant = Variant[Any, Any, Any, Any, Any]
