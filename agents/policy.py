"""Playing a PPO or DQN network of the nearest or the timed view, without torch."""

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import (
    DENSE_WIDTH,
    ILLEGAL,
    WAIT,
    CompiledAgent,
    Game,
    Games,
    NearestView,
    Plan,
    Problem,
    TimedView,
    dense_dot,
    entry_point,
    inlined,
    kernel,
    log1p_in_place,
    observe_timed_line,
    observe_timed_metric,
    queues,
    recover_choices,
)

from .network import (
    Network,
    TracingPlan,
    as_network,
    layers_of,
    new_scratch,
    run_hidden,
    tensor,
)
from .storage import Tensors

# Where Stable-Baselines3 keeps the feature scaling and the three layers.
NAMES = {
    "ppo": "features_extractor mlp_extractor.policy_net.0 mlp_extractor.policy_net.2 action_net",
    "dqn": "q_net.features_extractor q_net.q_net.0 q_net.q_net.2 q_net.q_net.4",
}


class State(NamedTuple):
    """What the compiled decision reads: the network, and room for what it sees and computes."""

    network: Network
    last_layers: np.ndarray  # one for all games, or one for each; it stands in for the network's
    ceilings: np.ndarray  # the most that training showed of each feature that the network reads
    is_masked: bool  # DQN knows no masks: it learned what its illegal actions are repaired to
    worthwhile: bool  # in a queue: it makes no match that costs more than losing both
    buffers: Any  # the timed view's observation buffers, or in a queue those of its nearest view
    scratch: np.ndarray  # room for the hidden layers


@inlined
def run_network(state: State, row: int) -> None:
    """Cap the features of one row, and run the hidden layers on them."""
    features = state.buffers.features[row]
    for index in range(len(state.ceilings)):
        features[index] = min(features[index], state.ceilings[index])
    run_hidden(state.network, features, state.scratch)


@inlined
def score_of(state: State, row: int, action: int) -> float:
    """Return an action's output, after `run_network`."""
    weights = state.last_layers[min(row, len(state.last_layers) - 1), action]
    return dense_dot(state.scratch[1], weights) + weights[DENSE_WIDTH]


@inlined
def _best_action(state: State, row: int) -> int:
    """Return the action with the highest output. The row must already hold logarithms."""
    choices = state.buffers.choices[row]
    if state.worthwhile:
        queues.keep_worthwhile(state.buffers.features[row], choices)
    run_network(state, row)
    best = 0
    highest = -np.inf
    for action in range(len(choices)):
        score = score_of(state, row, action)
        if score > highest and not (state.is_masked and choices[action] == ILLEGAL):
            best = action
            highest = score
    return best


@inlined
def _best_partner(state: State, row: int) -> int:
    """Return the best action's partner for a row that has just been observed, or WAIT."""
    log1p_in_place(state.buffers.features[row])
    return max(state.buffers.choices[row, _best_action(state, row)], WAIT)


@inlined
def _decide_on_line(state: State, row: int, game: Game) -> int:
    observe_timed_line(game, state.buffers, row)
    return _best_partner(state, row)


@inlined
def _decide_in_metric(state: State, row: int, game: Game) -> int:
    observe_timed_metric(game, state.buffers, row)
    return _best_partner(state, row)


@inlined
def _decide_in_line_queue(state: State, row: int, queue: queues.Queue) -> int:
    queues.observe_queue_line(queue, state.buffers, row)
    return _best_partner(state, row)


@inlined
def _decide_in_metric_queue(state: State, row: int, queue: queues.Queue) -> int:
    queues.observe_queue_metric(queue, state.buffers, row)
    return _best_partner(state, row)


@partial(kernel, holds_gil=True)  # threads share the scratch arrays
def _act_on_features(
    state: State, floors: np.ndarray, features: np.ndarray, actions: np.ndarray
) -> int:
    """Fill `actions`, and return the first; or -1 if a feature is too low or not finite."""
    shown = state.buffers.features[0]
    for row in range(len(features)):
        for index in range(len(state.ceilings)):
            shown[index] = features[row, index]
            if not floors[index] <= shown[index] < np.inf:
                return -1
        recover_choices(shown, state.buffers.choices[0])
        actions[row] = _best_action(state, 0)
    return actions[0]


class PolicyAgent(CompiledAgent):
    """Plays a trained PPO or DQN network, by always taking the action with the highest output.

    Args:
        problem: What it is to play.
        tensors: The weights, by the names that Stable-Baselines3 gives them.
        algorithm: `"ppo"` or `"dqn"`.
        view: The view that the network was trained on: `"nearest"` or `"timed"`.
        worthwhile: In a queue, whether to rule out matches that cost more than losing both.
    """

    is_thread_safe = True
    reads_past = True
    reads_env = is_random = False
    views = ("pool", "nearest")

    def __init__(
        self,
        problem: Problem,
        tensors: Tensors,
        algorithm: str,
        view: str,
        worthwhile: bool = False,
    ) -> None:
        super().__init__(problem)
        self.worthwhile = worthwhile
        self.timed, self.nearest = self._views()
        self.size = size = self.timed.size if view == "timed" else self.nearest.size
        scaling, *names = NAMES[algorithm].split()
        centres, scales, self.ceilings = (
            tensor(tensors, f"{scaling}.{name}", (size,))
            for name in ("centres", "scales", "ceilings")
        )
        (weight, bias), *others = layers_of(tensors, names, size, int(self.timed.action_space.n))
        # The scaling of the features is folded into the first layer.
        self.network = as_network([(weight / scales, bias - weight @ (centres / scales)), *others])
        self.tensors = tensors
        self.view_trained_on = view
        self.last_layers = self.network.last[None]
        self.is_masked = algorithm == "ppo"
        self._state = self.new_state(1)
        self._usual = (np.dtype(np.float32), (size,))  # the type and shape that need no checking

    def _views(self) -> tuple[Any, NearestView]:
        """Return the view with features of time, and the one without."""
        return TimedView(self.problem), NearestView(self.problem)

    @property
    def decision(self) -> Callable[..., int]:
        return _decide_on_line if self.problem.on_line else _decide_in_metric

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        state = self.new_state(len(seeds))
        reads_drift = self.problem.on_line and self.size == self.timed.size
        traces = state.buffers.traces
        return TracingPlan(state, games, traces if reads_drift else traces[:0])

    def new_state(self, count: int) -> State:
        """Return the decision's state for `count` games."""
        return State(
            network=self.network,
            last_layers=self.last_layers,
            ceilings=self.ceilings,
            is_masked=self.is_masked,
            worthwhile=self.worthwhile,
            buffers=self.timed.new_buffers(count),
            scratch=new_scratch(),
        )

    def act(self, observation: Any) -> Any:
        """Choose for any view. One that has all of the network's features needs no env."""
        if self.checks_env:
            return super().act(observation)
        is_array = type(observation) is np.ndarray
        if is_array and (observation.dtype, observation.shape) == self._usual:
            return self._act_on(observation)
        if isinstance(observation, tuple) or hasattr(observation, "keys"):
            return super().act(observation)
        is_timed = getattr(observation, "shape", ())[-1:] == (self.timed.size,)
        if is_timed or self.size == self.nearest.size:
            return self._act_on((self.timed if is_timed else self.nearest).checked(observation))
        try:
            return super().act(observation)
        except LineMatchError:
            features = self.nearest.checked(observation)
        warnings.warn(
            "The nearest view has no features of time, and no env for this agent shows that "
            'observation, so it takes the arrivals for i.i.d. Use view="timed".',
            RuntimeWarning,
            stacklevel=2,
        )
        extended = self.timed.without_time(np.atleast_2d(features))
        return self._act_on(extended[0] if features.ndim == 1 else extended)

    def _act_on(self, features: np.ndarray) -> int | np.ndarray:
        """Choose from an observation or a batch alone, with no env behind it."""
        rows = np.array(features, ndmin=2, order="C")
        actions = np.empty(len(rows), np.int64)
        first = self._kernel(self._state, self.timed.floors, rows, actions)
        if first < 0:
            (self.timed if rows.shape[1] == self.timed.size else self.nearest).check_raw(rows)
            raise LineMatchError("The observation must hold finite numbers.")
        return first if features.ndim == 1 else actions

    @cached_property
    def _kernel(self) -> Callable[[State, np.ndarray, np.ndarray, np.ndarray], int]:
        actions = np.zeros(0, np.int64)
        features = self._state.scratch  # only its type matters here
        return entry_point(_act_on_features, self._state, self.timed.floors, features, actions)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}


class QueuePolicyAgent(PolicyAgent, queues.QueueAgent):  # type: ignore[misc]
    """Plays a trained network in a queue.

    The queue's nearest view has features of time of its own, so it serves as the timed view too.
    """

    costs_weighed = ("wait_cost", "loss_cost")

    @property
    def identity(self) -> str | None:
        """Only the shipped weights have a spec."""
        return f"{self.spec} at {self.tick}" if hasattr(self, "spec") else None

    def _views(self) -> tuple[Any, NearestView]:
        return (queues.QueueNearestView(self.problem),) * 2

    @property
    def decision(self) -> Callable[..., int]:
        return _decide_in_line_queue if self.problem.on_line else _decide_in_metric_queue

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        return Plan(self.new_state(len(seeds)))


def policy_agent(
    problem: Problem, tensors: Tensors, algorithm: str, view: str, worthwhile: bool = False
) -> PolicyAgent:
    """Return the agent that suits the problem. The arguments are those of `PolicyAgent`."""
    if problem.is_queue:
        return QueuePolicyAgent(problem, tensors, algorithm, view, worthwhile)
    return PolicyAgent(problem, tensors, algorithm, view)
