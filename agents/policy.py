"""Playing a PPO or DQN network of the nearest view, without torch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linematch_env.envs.nearest_view import (
    NearestScreen,
    NearestView,
    legal_actions,
    observe_line,
    observe_metric,
)
from linematch_env.envs.view import ILLEGAL
from linematch_env.play.compiled import CompiledAgent, Plan
from linematch_env.problem.definition import Problem
from linematch_env.problem.state import WAIT, Game, Games
from linematch_env.support.errors import LineMatchError
from linematch_env.support.fast_log import log1p_in_place
from linematch_env.support.jit import inlined, kernel

from .network import Network, as_network, layers_of, new_scratch, read_output, run_hidden, tensor
from .storage import Tensors

# Where Stable-Baselines3 keeps the feature scaling and the three layers.
NAMES = {
    "ppo": "features_extractor mlp_extractor.policy_net.0 mlp_extractor.policy_net.2 action_net",
    "dqn": "q_net.features_extractor q_net.q_net.0 q_net.q_net.2 q_net.q_net.4",
}


class State(NamedTuple):
    network: Network
    ceilings: np.ndarray  # the most that training showed of each feature
    is_masked: bool  # DQN knows no masks: it learned what its illegal actions are repaired to
    screen: NearestScreen
    scratch: np.ndarray


@inlined
def _best_action(state: State) -> int:
    features, choices = state.screen.features[0], state.screen.choices[0]
    for index in range(len(features)):
        features[index] = min(features[index], state.ceilings[index])
    run_hidden(state.network, features, state.scratch)
    best, highest = 0, -np.inf
    for action in range(len(choices)):
        score = read_output(state.network, state.scratch, action)
        if score > highest and not (state.is_masked and choices[action] == ILLEGAL):
            best, highest = action, score
    return best


@inlined
def _best_partner(state: State) -> int:
    log1p_in_place(state.screen.features[0])
    return max(state.screen.choices[0, _best_action(state)], WAIT)


@inlined
def _decide_on_line(state: State, row: int, game: Game) -> int:
    observe_line(game, state.screen, 0)
    return _best_partner(state)


@inlined
def _decide_in_metric(state: State, row: int, game: Game) -> int:
    observe_metric(game, state.screen, 0)
    return _best_partner(state)


@kernel
def _act_on_screen(state: State) -> int:
    return _best_action(state)


class PolicyAgent(CompiledAgent):
    reads_past = True
    views = ("pool", "nearest")

    def __init__(self, problem: Problem, tensors: Tensors, algorithm: str) -> None:
        super().__init__(problem)
        self.nearest = NearestView(problem)
        size, actions = self.nearest.size, int(self.nearest.action_space.n)
        scaling, *names = NAMES[algorithm].split()
        centres, scales, self.ceilings = (
            tensor(tensors, f"{scaling}.{name}", (size,))
            for name in ("centres", "scales", "ceilings")
        )
        (weight, bias), *others = layers_of(tensors, names, size, actions)
        self.network = as_network([(weight / scales, bias - weight @ (centres / scales)), *others])
        self.is_masked = algorithm == "ppo"
        self._state = self._new_state()

    @property
    def decision(self) -> Callable[..., int]:
        return _decide_on_line if self.problem.on_line else _decide_in_metric

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        return Plan(self._new_state())

    def act(self, observation: Any) -> int:
        """Choose an action for an observation of either view."""
        if isinstance(observation, dict):
            return super().act(observation)
        if np.shape(observation) != (self.nearest.size,):
            raise LineMatchError(f"This is not one observation of {self.problem.env_id}.")
        legal, screen = legal_actions(observation, self.problem.on_line), self._state.screen
        screen.features[0], screen.choices[0] = observation, np.where(legal, WAIT, ILLEGAL)
        return _act_on_screen(self._state)

    def _new_state(self) -> State:
        screen = self.nearest.new_screen(1)
        return State(self.network, self.ceilings, self.is_masked, screen, new_scratch())
