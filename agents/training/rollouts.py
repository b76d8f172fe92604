"""PPO's episodes, played and recorded in compiled code."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linematch_env.envs.rewards import price_of_pool
from linematch_env.toolkit import (
    ILLEGAL,
    Game,
    Games,
    Plan,
    inlined,
    log1p_in_place,
    observe_timed_line,
    observe_timed_metric,
    uniform_at,
)

from ..policy import PolicyAgent, run_network, score_of
from ..policy import State as PolicyState
from ..value import (
    ACTIONS,
    LEFT,
    LEFT_CORRECTION,
    RIGHT,
    RIGHT_CORRECTION,
    STAY,
    ValueAgent,
    weigh_moves,
)

# An action's *regret* is how much more it costs than the best one, by a value agent's estimate.
MAX_REGRET = 2.0  # in local units
LEAST_LOGIT = -30  # relative to the highest, so that no legal action has a probability of zero


class Record(NamedTuple):
    """What PPO learns from: arrays with a row for each episode, and an entry for each step.

    In a queue, the first n entries are the turns at arrivals, and other turns follow.
    """

    features: np.ndarray  # as the network read them
    odds: np.ndarray  # the probability of each action; exactly zero for an illegal one
    actions: np.ndarray  # the one that was taken
    debts: np.ndarray  # at each arrival: the cost so far and the pool's price; then the total
    regrets: np.ndarray  # of each action, by the critic
    moments: np.ndarray  # the latest arrival at each entry; -1 at an unused one
    crowds: np.ndarray  # in a queue, the mean size of each episode's pool


class State(NamedTuple):
    """What the compiled decision reads and writes while it explores."""

    policy: PolicyState
    seeds: np.ndarray
    record: Record
    critic: Any  # the state of the value agent that rates the actions, or 0 if there is none


@inlined
def sample(state: State, row: int, t: int, draw: int) -> int:
    """Choose by the policy's odds and the seed's number `draw`, and record that as entry t."""
    policy = state.policy
    record = state.record
    features = policy.buffers.features[row]
    choices = policy.buffers.choices[row]
    odds = record.odds[row, t]
    log1p_in_place(features)
    run_network(policy, row)
    for index in range(record.features.shape[2]):
        record.features[row, t, index] = features[index]

    # A softmax over the legal actions.
    highest = -np.inf
    total = 0.0
    for action in range(len(choices)):
        odds[action] = score_of(policy, row, action)
        highest = highest if choices[action] == ILLEGAL else max(highest, odds[action])
    for action in range(len(choices)):
        odds[action] = (
            0.0
            if choices[action] == ILLEGAL
            else math.exp(max(odds[action] - highest, LEAST_LOGIT))
        )
        total += odds[action]

    # The chosen action is the one whose probability uses up a uniform number.
    unspent = uniform_at(state.seeds[row], draw)
    chosen = 0
    for action in range(len(choices)):
        odds[action] /= total
        if unspent >= 0 and choices[action] != ILLEGAL:
            unspent -= odds[action]
            chosen = action
    record.actions[row, t] = chosen
    return choices[chosen]


@inlined
def _sample(state: State, row: int, game: Game) -> int:
    t = game.status.t
    state.record.debts[row, t] = game.status.cost
    state.record.moments[row, t] = t
    return sample(state, row, t, t)


@inlined
def _on_line(state: State, row: int, game: Game) -> int:
    observe_timed_line(game, state.policy.buffers, row)
    partner = _sample(state, row, game)
    state.record.debts[row, game.status.t] += price_of_pool(game)
    return partner


@inlined
def _in_metric(state: State, row: int, game: Game) -> int:
    observe_timed_metric(game, state.policy.buffers, row)
    return _sample(state, row, game)


@inlined
def _under_a_critic(state: State, row: int, game: Game) -> int:
    observe_timed_line(game, state.policy.buffers, row)
    unit, _ = weigh_moves(state.critic, row, game)
    totals = state.critic.totals
    if game.wait_cost:  # it makes all distances longer, and so all regrets
        unit = max(unit, min(totals[LEFT_CORRECTION], totals[RIGHT_CORRECTION]))
    for action in range(ACTIONS):
        extra = totals[action] - min(totals[STAY], totals[LEFT], totals[RIGHT])
        regret = min(extra / unit, MAX_REGRET) if extra > 0 else 0.0
        state.record.regrets[row, game.status.t, action] = regret
    return _sample(state, row, game)


def new_record(agent: PolicyAgent, count: int, n: int, entries: int, is_rated: bool) -> Record:
    """Make room for `count` episodes of n requests. Only those that a critic rates have regrets."""
    steps = (count, entries)
    actions = int(agent.timed.action_space.n)
    return Record(
        features=np.empty((*steps, agent.size), np.float32),
        odds=np.empty((*steps, actions), np.float32),
        actions=np.zeros(steps, np.int64),
        debts=np.empty((count, n + 1)),
        regrets=np.empty((*steps, actions if is_rated else 0), np.float32),
        moments=np.full(steps, -1),
        crowds=np.zeros(count),
    )


class Explorer(PolicyAgent):
    """A policy that draws its actions by their probabilities, and records every step.

    Attributes:
        critic: A value agent that rates every action, or None.
        record: That of the episodes last played.
    """

    critic: ValueAgent | None = None
    record: Record

    @property
    def decision(self) -> Callable[..., int]:
        if self.critic is not None:
            return _under_a_critic
        return _on_line if self.problem.on_line else _in_metric

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        self.record = new_record(self, len(seeds), games.n, games.n, self.critic is not None)
        critic = 0 if self.critic is None else self.critic.plan(games, seeds).state
        return Plan(State(self.new_state(len(seeds)), seeds, self.record, critic))

    def roll_out(self, instances: Any, rng: np.random.Generator) -> Record:
        """Play whole episodes and return their record. Each kind of env has its own instances."""
        games = self.play(instances, rng.integers(2**62, size=len(instances.requests)))
        self.record.debts[:, -1] = games.status["cost"]
        return self.record
