"""Compiled agents of earlier releases can still call the views by their earlier names."""

import numpy as np
import pytest

import linematch_env
from linematch_env import toolkit
from linematch_env.toolkit import queues


@pytest.mark.parametrize(
    ("env_id", "arguments", "earlier", "present"),
    [
        ("LineMatch-v0", {}, toolkit.observe_line_in_time, toolkit.observe_timed_line),
        ("MetricMatch-v0", {}, toolkit.observe_metric_in_time, toolkit.observe_timed_metric),
        ("QueueMatch-v0", {}, queues.observe_line, queues.observe_queue_line),
        ("QueueMatch-v0", {"dim": 2}, queues.observe_metric, queues.observe_queue_metric),
    ],
    ids=["line", "metric", "line queue", "metric queue"],
)
def test_an_earlier_name_takes_a_screen_and_shows_the_same(env_id, arguments, earlier, present):
    env = linematch_env.make_env(env_id, n=10, **arguments)
    is_queue = env.problem.is_queue
    view = queues.QueueNearestView(env.problem) if is_queue else toolkit.TimedView(env.problem)
    old, new = view.new_buffers(1), view.new_buffers(1)

    @toolkit.inlined
    def decide(state, row, game):
        earlier(game, screen=state[0], row=row)
        present(game, buffers=state[1], row=row)
        return toolkit.WAIT

    class Watcher(queues.QueueAgent if is_queue else toolkit.CompiledAgent):
        reads_past = not is_queue
        decision = property(lambda self: decide)

        def plan(self, games, seeds):
            return toolkit.Plan((old, new))

    agent = linematch_env.make_agent(Watcher, env)
    observation, _ = env.reset(seed=0)
    for _ in range(3):
        observation, *_ = env.step(agent.act(observation))
    assert old.features.any()
    assert np.array_equal(old.features, new.features)
    assert np.array_equal(old.choices, new.choices)
