"""The declarations of features agree with the docs, and with what the views show."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import linematch_env
from linematch_env.engine import trends
from linematch_env.toolkit import PoolView, TimedView
from linematch_env.toolkit.queues import QueueNearestView
from linematch_env.views import nearest, queue_nearest

DOCS = Path(__file__).resolve().parents[1] / "docs"


def test_the_page_of_features_is_up_to_date():
    expected = runpy.run_path(str(DOCS / "make_features.py"))["page"]()
    written = (DOCS / "features.md").read_text("utf-8")
    assert written == expected, "Run `python docs/make_features.py`."


@pytest.mark.parametrize("sides", ["", "Bipartite"])
@pytest.mark.parametrize(
    ("env_id", "view", "kind", "arguments"),
    [
        ("LineMatch-v0", "timed", TimedView, {}),
        ("MetricMatch-v0", "timed", TimedView, {}),
        ("QueueMatch-v0", "nearest", QueueNearestView, {}),
        ("QueueMatch-v0", "nearest", QueueNearestView, {"dim": 2}),
    ],
)
def test_every_feature_has_a_name_of_its_own(sides, env_id, view, kind, arguments):
    env = linematch_env.make_env(sides + env_id, view=view, **arguments)
    names = kind(env.problem).feature_names
    assert (len(set(names)),) == (len(names),) == env.observation_space.shape


def test_the_pool_views_names_are_its_keys():
    env = linematch_env.make_env("BipartiteLineMatch-v0", n=4)
    assert PoolView(env.problem).feature_names == list(env.reset(seed=0)[0])


def test_the_queue_keeps_the_places_that_inherited_code_reads():
    assert queue_nearest.TURN == nearest.REMAINING
    assert queue_nearest.NEARBY == nearest.SLACK
    assert queue_nearest.SEEN == nearest.SEEN
    assert queue_nearest.SHARED.stop == nearest.FIRST_DISTANCE
    assert queue_nearest.IN_METRIC.stop == queue_nearest.ON_LINE.stop


def test_the_timed_view_keeps_to_its_declared_caps():
    env = linematch_env.make_env(n=400, view="timed", arrivals="walk", wait_cost=0.01)
    observations = [env.reset(seed=0)[0]] + [env.step(0)[0] for _ in range(399)]
    values = np.expm1(observations, dtype=np.float64)
    values[np.isclose(values, nearest.NOBODY, rtol=1e-4)] = 0
    highest = dict(zip(TimedView(env.problem).feature_names, values.max(axis=0), strict=True))
    for feature in nearest.SHARED.features + nearest.ON_LINE.features + trends.FEATURES.features:
        if feature.cap is not None:
            assert max(highest[name] for name in feature.names) <= 1.001 * feature.cap, feature.name
