"""Playing a PPO or DQN network of the nearest view, without torch."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import (
    ILLEGAL,
    WAIT,
    CompiledAgent,
    Game,
    Games,
    NearestView,
    Plan,
    Problem,
    entry_point,
    inlined,
    kernel,
    log1p_in_place,
    observe_line,
    observe_metric,
    recover_choices,
)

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
    screen: Any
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


@partial(kernel, holds_gil=True)  # threads share the scratch arrays
def _act_on_features(state: State, features: np.ndarray, actions: np.ndarray) -> int:
    """Fill `actions`, and return the first of them; or -1 if a feature is not finite."""
    shown = state.screen.features[0]
    for row in range(len(features)):
        for index in range(len(shown)):
            shown[index] = features[row, index]
            if not abs(shown[index]) < np.inf:
                return -1
        recover_choices(shown, state.screen.choices[0])
        actions[row] = _best_action(state)
    return actions[0]


class PolicyAgent(CompiledAgent):
    reads_past = True
    reads_env = is_random = False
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
        self._state, self._usual = self._new_state(), (np.dtype(np.float32), (size,))

    @property
    def decision(self) -> Callable[..., int]:
        return _decide_on_line if self.problem.on_line else _decide_in_metric

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        return Plan(self._new_state())

    def act(self, observation: Any) -> Any:
        """Choose for either view. In the nearest one, the features are all that it needs."""
        if isinstance(observation, tuple) or hasattr(observation, "keys"):
            return super().act(observation)
        features = observation
        if not (type(features) is np.ndarray and (features.dtype, features.shape) == self._usual):
            features = self.nearest.checked(observation)
        rows = np.array(features, ndmin=2, order="C")
        actions = np.empty(len(rows), np.int64)
        first = self._kernel(self._state, rows, actions)
        if first < 0:
            raise LineMatchError("The observation must hold finite numbers.")
        return first if features.ndim == 1 else actions

    @cached_property
    def _kernel(self) -> Any:
        return entry_point(
            _act_on_features, self._state, self._state.scratch, np.zeros(0, np.int64)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    def _new_state(self) -> State:
        screen = self.nearest.new_screen(1)
        return State(self.network, self.ceilings, self.is_masked, screen, new_scratch())
