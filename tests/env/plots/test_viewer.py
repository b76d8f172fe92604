import gymnasium
import matplotlib
import numpy as np
import pytest

from linematch_env.plots.projection import project
from linematch_env.plots.viewer import Viewer
from linematch_env.plots.window import Window
from linematch_env.problem.costs import make_metric
from linematch_env.problem.definition import Problem
from linematch_env.problem.history import History
from linematch_env.problem.metrics import Metric

SPACES = [
    ("LineMatch-v0", {}),
    ("BipartiteLineMatch-v0", {}),
    ("MetricMatch-v0", {"dim": 5}),
    ("MetricMatch-v0", {"metric": [[0, 1], [1, 0]]}),
    ("BipartiteMetricMatch-v0", {"metric": "great-circle"}),
]


def make(env_id="LineMatch-v0", **keywords):
    return gymnasium.make(f"linematch_env:{env_id}", disable_env_checker=True, **keywords)


def history(requests, partners, n=8, cost=0.0):
    locations = np.array(requests, float)[:, None]
    return History(Problem(n), locations, None, np.array(partners, int), cost)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
@pytest.mark.parametrize(("env_id", "keywords"), SPACES)
def test_every_step_has_a_new_frame_of_the_same_size(env_id, keywords, mode):
    env = make(env_id, n=4, render_mode=mode, **keywords)
    env.reset(seed=0)
    frames = [env.render()]
    for _ in range(4):
        env.step(0)
        frames.append(env.render())
    if mode == "ansi":
        assert all(frame.isascii() for frame in frames)
        assert len({frame.count("\n") for frame in frames}) == 1
        assert len(set(frames)) == 5
    else:
        assert len({frame.shape for frame in frames}) == 1
        assert (frames[0].shape[2], frames[0].dtype) == (3, np.uint8)
        assert len({frame.tobytes() for frame in frames}) == 5


def test_text_shows_who_waits_the_newcomer_the_last_match_the_cost_and_forcing():
    text = Viewer("ansi", 4).render(history([0, 2, 10, 4, 6], [-1, 3, -1, 1], cost=2))
    status, new, pool, match, _, forcing, _ = text.splitlines()
    assert status == "Request 5 of 8   cost so far 2   last match 2"
    # 70 columns run from -0.3 to 10.3, after the frame's own.
    assert [column for column, mark in enumerate(pool) if mark == "o"] == [2, 69]
    assert (new.index("*"), match.index("x"), match.rindex("x")) == (42, 16, 29)
    assert forcing == "[##########..........] 2 waiting, 4 left: forced after 1 more wait(s)"


def test_text_says_when_a_match_is_forced():
    assert "2 left: forced\n" in Viewer("ansi", 4).render(history([0, 1, 2], [-1, -1], n=4))


def test_a_frame_does_not_depend_on_requests_yet_to_come():
    env, frames = make(n=4, render_mode="rgb_array"), []
    for future in ([0.5, 0.6], [-1e9, 1e9]):
        env.reset(options={"requests": [0.1, 0.9, *future]})
        env.step(0)
        frames.append(env.render())
        env.step(0)
        env.render()  # nor may a frame linger in the next episode's
    assert np.array_equal(*frames)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "pair", [(0, 0), (7, 7), (1e300, 1e300), (-1e300, 1e300), (0, 5e-324), (1e15, 1e15 + 1)]
)
def test_extreme_locations_lie_inside_the_axis(pair):
    points, (scale,) = project(Metric(), np.array(pair, float)[:, None])
    assert scale.limits[0] < points[0, 0] <= points[1, 0] < scale.limits[1]
    assert (points[0] == points[1]) == (pair[0] == pair[1])
    Viewer("rgb_array", 4).render(history(pair, [-1]))


def test_the_globe_has_longitude_across():
    points, scales = project(make_metric("great-circle", None, None), np.array([[10.0, 120.0]]))
    assert points.tolist() == [[120, 10]]
    assert scales[0].label.startswith("longitude")


def test_a_huge_pool_fits_in_an_ordinary_frame():
    crowd = history(np.arange(200_001), [-1] * 200_000, n=10**6)
    assert Viewer("rgb_array", 4).render(crowd).shape == (320, 768, 3)
    assert "200,000 waiting" in Viewer("ansi", 4).render(crowd)


def test_human_mode_prints_text_where_no_window_can_open(capsys):
    matplotlib.use("agg")
    env = make(n=2, render_mode="human")
    with pytest.warns(UserWarning, match="No window"):
        env.reset(seed=0)
    env.step(0)
    env.close()
    assert "Request 2 of 2" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_human_mode_keeps_one_window_until_it_is_closed(monkeypatch):
    matplotlib.use("agg")
    from matplotlib import pyplot

    monkeypatch.setattr(Window, "is_possible", lambda: True)
    viewer, before = Viewer("human", 1000), pyplot.get_fignums()
    for moment in (history([1], []), history([1, 2], [-1])):
        assert viewer.render(moment) is None
    assert len(pyplot.get_fignums()) == len(before) + 1
    viewer.close()
    assert pyplot.get_fignums() == before


def test_record_video_writes_a_film(tmp_path):
    pytest.importorskip("moviepy")
    env = gymnasium.wrappers.RecordVideo(make(n=2, render_mode="rgb_array"), tmp_path / "videos")
    env.reset(seed=0)
    env.step(0)
    env.step(1)
    env.close()
    (film,) = (tmp_path / "videos").glob("*.mp4")
    assert film.stat().st_size > 1000
