"""`check_agent` finds each planted fault, and no other."""

import random
import threading

import numpy as np
import pytest
from playing import BIPARTITE_LINE, LINE, make, run
from queueing import QUEUE

from linematch_env import batched, check_agent, compare, make_agent, toolkit
from linematch_env.toolkit import WAIT, distance_at, nearest_slot, partner_at, queues


@toolkit.inlined
def _peek(state, row, game):
    t, slot = game.status.t, nearest_slot(game)
    upcoming = game.requests[min(t + 1, game.n - 1), 0]
    return WAIT if upcoming < 0.5 or slot == toolkit.NONE else partner_at(game, slot)


class Peeking(toolkit.CompiledAgent):
    decision = property(lambda self: _peek)


@toolkit.inlined
def _by_patience(state, row, queue):
    return queues.two_nearest(queue)[0] if queue.patience[queue.status.t] < 10 else WAIT


class KnowsPatience(queues.QueueAgent):
    decision = property(lambda self: _by_patience)


@toolkit.inlined
def _ever_laxer(steps, row, game):
    steps[row % len(steps)] += 1
    slot = nearest_slot(game)
    is_near = distance_at(game, slot) < 0.001 * steps[row % len(steps)]
    return partner_at(game, slot) if is_near else WAIT


class Counting(toolkit.CompiledAgent):
    """Its memory is in its plan, which has no `catch_up`."""

    decision = property(lambda self: _ever_laxer)

    def plan(self, games, seeds):
        return toolkit.Plan(np.zeros(len(seeds)))


class CountingForEver(Counting):
    def __init__(self, problem):
        super().__init__(problem)
        self.steps = np.zeros(8)

    def plan(self, games, seeds):
        return toolkit.Plan(self.steps)


@toolkit.inlined
def _ever_laxer_in_a_queue(turns, row, queue):
    turns[row] += 1
    partner, length, _, _ = queues.two_nearest(queue)
    return partner if length < turns[row] else WAIT


class CountingTurns(queues.QueueAgent):
    decision = property(lambda self: _ever_laxer_in_a_queue)

    def plan(self, games, seeds):
        return toolkit.Plan(np.zeros(len(seeds)))


class Forgetful:
    def __init__(self):
        self.steps = 0

    def act(self, seen):
        self.steps += 1
        return int(self.steps % 3 == 0)


class Tidy(Forgetful):
    def reset(self):
        self.steps = 0


class SharedCounter:
    steps = 0

    def act(self, seen):
        SharedCounter.steps += 1
        return int(SharedCounter.steps % 7 < 3)


class Locked(Tidy):
    def __init__(self):
        self.lock = threading.Lock()


class SeedsTheGlobalGenerator:
    def reset(self, seed=None):
        random.seed(seed)

    def act(self, seen):
        return random.randrange(2)


class Seeded:
    def reset(self, seed=None):
        self.rng = np.random.default_rng(seed)

    def act(self, seen):
        return int(self.rng.integers(2))


class SeededOnce(Seeded):
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def reset(self, seed=None):
        pass


class AlwaysSeedZero(Seeded):
    def reset(self, seed=None):
        self.rng = np.random.default_rng(0)


class NeverSeeded(Seeded):
    def reset(self, seed=None):
        self.rng = np.random.default_rng()


@batched(view="nearest")
def by_the_batchs_mean(features):
    return (features[:, 7] < features[:, 7].mean()).astype(int)


def with_a_closure():
    steps = [0]

    def policy(seen):
        steps[0] += 1
        return int(steps[0] % 3 == 0)

    return policy


FAULTS = {
    "peeking": (Peeking, {}, {"reads_future"}),
    "patience": (KnowsPatience, {"env": QUEUE, "patience": "expon:scale=15"}, {"reads_future"}),
    "plan": (Counting, {}, set()),
    "queue's plan": (CountingTurns, {"env": QUEUE}, set()),
    "compiled memory": (CountingForEver, {}, {"carries_state"}),
    "no reset": (Forgetful(), {}, {"carries_state"}),
    "class attribute": (SharedCounter(), {}, {"carries_state"}),
    "no copies": (Locked(), {}, set()),
    "seeds globally": (SeedsTheGlobalGenerator(), {}, set()),
    "reset": (Tidy(), {}, set()),
    "closure": (with_a_closure(), {}, {"carries_state", "differs_in_batch"}),
    "seeded": (Seeded(), {}, set()),
    "seeded once": (SeededOnce(), {}, {"ignores_seed"}),
    "seed zero": (AlwaysSeedZero(), {}, {"ignores_seed"}),
    "entropy": (NeverSeeded(), {}, {"ignores_seed"}),
    "global": (lambda _: random.randrange(2), {}, {"ignores_seed"}),
    "batch mean": (by_the_batchs_mean, {}, {"differs_in_batch"}),
    "random": ("random", {"env": BIPARTITE_LINE}, set()),
    "framework": ("framework", {}, set()),
    "value": ("value", {"arrivals": "walk"}, set()),
    "soar": ("half-wait:one_sided=soar", {"n": 10}, set()),
    "window": ("window:gap=9,widening=5", {"env": QUEUE, "patience": "expon:scale=15"}, set()),
}


@pytest.mark.parametrize(("agent", "arguments", "faults"), FAULTS.values(), ids=FAULTS)
def test_exactly_the_planted_faults_are_found(agent, arguments, faults):
    report = check_agent(agent, warn=False, **arguments)
    assert {name for name, is_found in vars(report).items() if is_found} == faults
    assert report.ok == (not faults)


def test_a_fault_warns_and_prints_and_the_agent_is_left_as_it_was():
    agent, before = Forgetful(), random.getstate()
    with pytest.warns(UserWarning, match="carries state.*reset"):
        report = check_agent(agent, make(n=20))
    assert "carries state from one episode into the next: YES" in str(report)
    assert (agent.steps, random.getstate()) == (0, before)


@pytest.mark.parametrize(("agent", "env_id"), [(Counting, LINE), (CountingTurns, QUEUE)])
def test_a_compiled_agents_memory_is_new_in_each_episode_of_a_loop_with_no_reset(agent, env_id):
    env = make(env_id, n=100, optimum=False)
    player, costs = make_agent(agent, env), []
    for _ in range(3):
        run(env, player.act, seed=0)
        costs.append(env.history.cost)
    assert costs[0] == costs[1] == costs[2]
    if env_id == LINE:
        assert compare(agent, arrivals=env.history.requests, n=100)["mean_cost"][0] == costs[0]


def test_only_the_rows_of_a_batch_that_start_anew_forget():
    import gymnasium

    envs = gymnasium.make_vec(LINE, 2, n=40, autoreset_mode="Disabled")
    player, seen = make_agent(Counting, envs), envs.reset(seed=0)[0]
    for step in range(40):
        if step == 25:
            seen = envs.reset(options={"reset_mask": np.array([True, False])})[0]
        seen = envs.step(player.act(seen))[0]
    assert player.binding.plan.state.tolist() == [15, 40]


def test_a_queue_agents_own_catch_up_is_called_when_an_episode_begins():
    begun = []

    class Noting(toolkit.Plan):
        def catch_up(self, rows):
            begun.append(rows.tolist())

    class Waiting(toolkit.queues.QueueAgent):
        decision = property(lambda self: always_wait)

        def plan(self, games, seeds):
            return Noting(seeds)

    env = make("QueueMatch-v0", n=5)
    agent = make_agent(Waiting, env)
    for seed in range(3):
        run(env, agent.act, seed=seed)
    assert begun == [[0], [0]]  # the first episode has a new plan


@toolkit.inlined
def always_wait(seeds, row, queue):
    return WAIT
