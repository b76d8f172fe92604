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
    observe_line_in_time,
    observe_metric_in_time,
    uniform_at,
)

from ..policy import PolicyAgent, run_network, score_of
from ..value import ValueAgent, weigh_moves

MAX_REGRET = 2.0  # in local units


class Record(NamedTuple):
    """Arrays with an entry for each episode and step.

    In a queue, the first n entries are the turns at arrivals, and other turns follow.
    """

    features: np.ndarray
    odds: np.ndarray  # of each action; exactly zero for an illegal one
    actions: np.ndarray
    debts: np.ndarray  # at each arrival: the cost so far and the pool's price; then the total
    regrets: np.ndarray  # of each action, by the critic
    moments: np.ndarray  # the latest arrival at each entry; -1 at an unused one
    crowds: np.ndarray  # in a queue, the mean size of each episode's pool


class State(NamedTuple):
    policy: Any
    seeds: np.ndarray
    record: Record
    critic: Any


@inlined
def sample(state: State, row: int, t: int, draw: int) -> int:
    """Choose by the policy's odds and the seed's number `draw`, and record that as entry t."""
    policy, record = state.policy, state.record
    features, choices, odds = (
        policy.buffers.features[row],
        policy.buffers.choices[row],
        record.odds[row, t],
    )
    log1p_in_place(features)
    run_network(policy, row)
    for index in range(record.features.shape[2]):
        record.features[row, t, index] = features[index]
    highest, total = -np.inf, 0.0
    for action in range(len(choices)):
        odds[action] = score_of(policy, row, action)
        highest = highest if choices[action] == ILLEGAL else max(highest, odds[action])
    for action in range(len(choices)):
        odds[action] = (
            0.0 if choices[action] == ILLEGAL else math.exp(max(odds[action] - highest, -30))
        )
        total += odds[action]
    left, chosen = uniform_at(state.seeds[row], draw), 0
    for action in range(len(choices)):
        odds[action] /= total
        if left >= 0 and choices[action] != ILLEGAL:
            left, chosen = left - odds[action], action
    record.actions[row, t] = chosen
    return choices[chosen]


@inlined
def _sample(state: State, row: int, game: Game) -> int:
    t = game.status.t
    state.record.debts[row, t], state.record.moments[row, t] = game.status.cost, t
    return sample(state, row, t, t)


@inlined
def _on_line(state: State, row: int, game: Game) -> int:
    observe_line_in_time(game, state.policy.buffers, row)
    partner = _sample(state, row, game)
    state.record.debts[row, game.status.t] += price_of_pool(game)
    return partner


@inlined
def _in_metric(state: State, row: int, game: Game) -> int:
    observe_metric_in_time(game, state.policy.buffers, row)
    return _sample(state, row, game)


@inlined
def _under_a_critic(state: State, row: int, game: Game) -> int:
    observe_line_in_time(game, state.policy.buffers, row)
    unit, totals = weigh_moves(state.critic, row, game)[0], state.critic.totals
    if game.wait_cost:  # it makes all distances longer, and so all regrets
        unit = max(unit, min(totals[3], totals[4]))
    for action in range(3):
        extra = totals[action] - min(totals[0], totals[1], totals[2])
        regret = min(extra / unit, MAX_REGRET) if extra > 0 else 0.0
        state.record.regrets[row, game.status.t, action] = regret
    return _sample(state, row, game)


def new_record(agent: PolicyAgent, count: int, n: int, entries: int, is_rated: bool) -> Record:
    steps, actions = (count, entries), int(agent.timed.action_space.n)
    return Record(
        np.empty((*steps, agent.size), np.float32),
        np.empty((*steps, actions), np.float32),
        np.zeros(steps, np.int64),
        np.empty((count, n + 1)),
        np.empty((*steps, actions * is_rated), np.float32),
        np.full(steps, -1),
        np.zeros(count),
    )


class Explorer(PolicyAgent):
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
        games = self.play(instances, rng.integers(2**62, size=len(instances.requests)))
        self.record.debts[:, -1] = games.status["cost"]
        return self.record
