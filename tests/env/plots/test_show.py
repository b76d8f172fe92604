from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import linematch_env
from linematch_env.cli import main
from linematch_env.cli.show import default_name
from linematch_env.play.registry import build_agent
from linematch_env.plots.buckets import find_phases
from linematch_env.plots.episode import EpisodePicture
from linematch_env.plots.labels import Labels
from linematch_env.plots.showing import play_episode
from linematch_env.problem.definition import Problem
from linematch_env.problem.env_ids import make_scenario
from linematch_env.problem.history import History

# The second and third match by choice. The last two find the pool full, and are forced.
REQUESTS = np.array([[0.0], [5], [6], [10], [9], [1]])
EPISODE = History(Problem(6), REQUESTS, None, np.array([5, 2, 1, 4, 3, 0]), 3)


@pytest.fixture
def show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        with pytest.raises(SystemExit) as stopped:
            main(["show", *arguments.split()])
        return stopped.value.code

    return run


def segments(picture):
    return [
        [s.tolist() for s in each.get_segments()] for each in picture.figure.axes[0].collections
    ]


def test_the_picture_holds_each_wait_and_match_and_the_pool_sizes():
    picture = EpisodePicture(EPISODE, "title")
    waits, chosen, forced = segments(picture)
    assert waits == [[[1, 0], [6, 0]], [[2, 5], [3, 5]], [[4, 10], [5, 10]]]
    assert (chosen, forced) == ([[[3, 5], [3, 6]]], [[[5, 10], [5, 9]], [[6, 0], [6, 1]]])
    boundary, pool = picture.figure.axes[1].lines
    assert boundary.get_xydata().tolist() == [[0, 6], [6, 0]]
    assert pool.get_ydata().tolist() == [0, 1, 2, 1, 2, 1, 0]


def test_an_animation_frame_stops_at_its_step():
    picture = EpisodePicture(EPISODE, "title")
    picture.show_until(2)
    assert segments(picture) == [[[[1, 0], [2, 0]], [[2, 5], [2, 5]]], [], []]


def test_buckets_come_from_any_agent_that_offers_them():
    def buckets_at(locations, t):
        return None if t == 0 else np.digitize(locations, [2, 4, 8] if t < 3 else [4])

    first, second = find_phases(SimpleNamespace(buckets_at=buckets_at), EPISODE)
    assert (first[:2], second[:2]) == ((1, 3), (3, 6))
    assert first.edges[1:-1] == pytest.approx([2, 4, 8], abs=0.01)
    assert find_phases(object(), EPISODE) == []


def test_the_frameworks_buckets_halve_at_the_end_of_each_phase():
    scenario = make_scenario(n=100)
    agent = build_agent("framework-known", scenario)
    phases = find_phases(agent, play_episode(agent, scenario, 0).history())
    assert [(p.start, p.stop, len(p.edges) - 1) for p in phases] == [
        (0, 76, 8),
        (76, 88, 4),
        (88, 94, 2),
    ]


def test_the_episode_shown_is_the_one_that_compare_plays():
    scenario = make_scenario(n=40)
    history = play_episode(build_agent("framework", scenario), scenario, 7).history()
    compared = linematch_env.compare(["framework"], n=40, episodes=1, seed=7)
    assert history.cost == pytest.approx(compared["mean_cost"][0])


def test_an_agent_of_the_nearest_view_is_shown_that_view():
    seen = []
    agent = SimpleNamespace(view="nearest", reset=lambda seed: 0, act=lambda o: seen.append(o) or 0)
    history = play_episode(agent, make_scenario(n=4), 0).history()
    assert seen[0].dtype == np.float32
    assert history.forced.tolist() == [True, True]


def test_show_names_the_file_after_the_agent_and_reports_the_cost(show, tmp_path, capsys):
    (tmp_path / "log.csv").write_text("rating\n0\n10\n1\n11\n")
    assert show("--agent greedy --file log.csv") == 0
    assert "n = 4: cost 20, offline optimum 2" in capsys.readouterr().out
    assert (tmp_path / "episode-greedy.png").read_bytes().startswith(b"\x89PNG")


def test_default_names_hold_no_awkward_characters():
    assert default_name("framework:beta=3").name == "episode-framework-beta-3.png"
    assert default_name("runs/mine/").name == "episode-mine.png"


def test_a_gif_has_a_frame_for_each_step_of_a_short_episode(show, tmp_path):
    assert show("--agent greedy --n 4 --out film.gif") == 0
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 4


def test_show_draws_two_sides_in_the_plane_as_svg(show, tmp_path):
    assert show("--agent greedy --env BipartiteMetricMatch-v0 --n 6 --out map.svg") == 0
    assert "side 1" in (tmp_path / "map.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out a.jpg", "must end in"),
        ("--n 1e6", "at most 20,000"),
        ("--n 7", "must be even"),
        ("--seed -1", "seed must be"),
        ("--agent gredy", "Did you mean 'greedy'"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(show, tmp_path, capsys, arguments, message):
    assert show(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_match_with_no_gap_has_a_mark_and_sides_have_their_names():
    requests, sides = np.array([[3.0], [0], [3], [9]]), np.array([0, 0, 1, 1], np.int8)
    history = History(Problem(4, bipartite=True), requests, sides, np.array([2, 3, 0, 1]), 9)
    figure = EpisodePicture(history, "title", labels=Labels(("driver", "rider"))).figure
    (marks,) = (line for line in figure.axes[0].lines if line.get_marker() == "D")
    assert marks.get_xydata().tolist() == [[3, 3]]
    assert [text.get_text().strip() for text in figure.legends[0].texts[:2]] == ["driver", "rider"]


def test_a_stretch_of_a_queue_is_given_no_optimum_that_it_could_beat(linematch, tmp_path):
    command = "show --env QueueMatch-v0 --n 6 --out", tmp_path / "stretch.png"
    assert "optimum" not in linematch(*command).out
    log = tmp_path / "log.csv"
    log.write_text("rating,seconds\n1500,0\n1510,3\n1800,4\n1800,5\n1200,6\n1200,7\n")
    flags = "--agent greedy --column rating --time-column seconds --file"
    assert "cost 20, offline optimum 20" in linematch(*command, flags, log).out
