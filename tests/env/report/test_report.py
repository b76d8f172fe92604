"""What `compare` recommends and reports, beside the plain loops that a reader would check it by."""

import html
import json
import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from browsing import WIDTHS, assert_fits, open_page
from playing import RING

import linematch_env
from linematch_env.evaluation.compare import run_comparison
from linematch_env.plots.showing import episode_picture
from linematch_env.problem.env_ids import make_scenario
from linematch_env.support.formatting import shell_command

TRAP = "<img src=x onerror=alert(1)>$^$"
QUEUE = "compare --env QueueMatch-v0 --file log.csv --column rating --time-column joined"
SECTIONS = ["recommendation", "results", "tradeoff", "bands", "periods", "episode", "repeat"]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    """Two days of arrivals, whose times are those of Tokyo."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.choice(2 * 86_400, 3000, replace=False))
    rows = pd.DataFrame({"joined": pd.Timestamp("2026-03-01") + pd.to_timedelta(seconds, "s")})
    rows["rating"] = rng.normal(1500, 300, len(rows))
    rows["role"] = rng.choice(["driver", TRAP], len(rows))
    rows.to_csv("log.csv", index=False)
    return rows


def written(linematch, *words):
    status, _, error = linematch(*words, "--report report.html")
    assert status == 0, error
    with open("report.html", encoding="utf-8") as file:
        return file.read()


def code_in(page, section):
    return html.unescape(re.search(rf'id="{section}".*?<code>(.*?)</code>', page, re.DOTALL)[1])


def replayed(queue, log):
    """Return each row's wait and gap in a live queue."""
    times = (log["joined"] - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    events = [x for id, now in enumerate(times) for x in queue.add(id, log["rating"][id], now=now)]
    fates = pd.DataFrame({"wait": np.nan, "gap": np.nan}, index=log.index)
    for event in events + queue.advance(now=times[-1] + 10_000):
        ids = list(event.ids)
        gap = np.ptp(log["rating"][ids]) if event.kind == "match" else np.nan
        fates.loc[ids, "wait"], fates.loc[ids, "gap"] = event.time - times[ids], gap
    return fates


@pytest.mark.parametrize("options", ["--wait-cost 0.2", "--wait-costs 0.1,1 --limit mean_wait=400"])
def test_the_recommended_line_gives_the_tables_figures_and_the_command_repeats_them(
    linematch, log, options
):
    options += " --timeout 600 --max-distance 250 --loss-cost 500 --json"
    options += " --agents radius:factor=0.9,greedy"
    page, names = written(linematch, QUEUE, options), {}
    program, *words = shlex.split(code_in(page, "repeat"))
    rows = json.loads(linematch(*words).out)["results"]
    best = min(rows, key=lambda row: (not row.get("is_chosen"), row["mean_cost"]))
    exec(code_in(page, "recommendation"), names)
    fates = replayed(names["queue"], log)
    assert program == "linematch"
    assert fates["wait"].mean() == pytest.approx(best["mean_wait"])
    assert fates["gap"].mean() == pytest.approx(best["mean_distance"])
    assert f"<td class=figure>{best['ratio']:.2f}</td>" in page


def test_the_hours_are_those_of_the_logs_own_zone(log):
    options = {"column": "rating", "time_column": "joined", "time_zone": "Asia/Tokyo"}
    arrivals = linematch_env.load_arrivals("log.csv", **options)
    scenario = make_scenario("QueueMatch-v0", None, arrivals, timeout=600)
    result = run_comparison("greedy", [scenario], None, 0, optimum=False, breaks_down=True)
    hours = pd.DataFrame(result.breakdowns[0].periods["greedy"])
    fates = replayed(linematch_env.LiveQueue("greedy", timeout=600), log)
    expected = fates.groupby(log["joined"].dt.hour).mean()
    assert hours["time"].tolist() == (expected.index + 0.5).tolist()
    np.testing.assert_allclose(hours[["mean_wait", "mean_distance"]], expected)

    picture = episode_picture(result.breakdowns[0].agents["greedy"], scenario, 0, "", 100)
    top, bottom = picture.figure.axes
    assert (top.get_ylabel(), bottom.get_xlabel()) == ("rating", "time on 2026-03-01 (Asia/Tokyo)")
    tick = bottom.get_xticks()[1]
    shown = log["joined"][0] + pd.Timedelta(seconds=tick)
    assert bottom.xaxis.get_major_formatter()(tick) == shown.strftime("%H:%M")


def test_steady_traffic_has_a_level_rate_though_some_hours_come_twice():
    times = pd.date_range("2026-03-01 06:30", periods=36 * 60, freq="min")
    pd.DataFrame({"joined": times, "rating": np.arange(len(times)) % 7}).to_csv("log.csv")
    arrivals = linematch_env.load_arrivals("log.csv", column="rating", time_column="joined")
    scenario = make_scenario("QueueMatch-v0", None, arrivals, timeout=600)
    result = run_comparison("greedy", [scenario], None, 0, optimum=False, breaks_down=True)
    rates = [hour["rate"] for hour in result.breakdowns[0].periods["greedy"]]
    assert rates == pytest.approx([1 / 60] * 24, rel=0.02)


def test_the_recommended_line_shows_an_agent_the_view_that_it_was_scored_on(linematch, tmp_path):
    size = linematch_env.make_env(view="timed").observation_space.shape
    source = f"def act(observation):\n    assert observation.shape == {size}\n    return 0\n"
    (tmp_path / "timed_policy.py").write_text(source)
    page, names = written(linematch, "compare --n 4 --agents timed_policy:act --view timed"), {}
    exec(code_in(page, "recommendation"), names)
    assert [names["matchmaker"].offer(id, id) for id in range(3)] == [None, None, 1]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_a_shell_reads_the_repeated_command_as_it_was_typed():
    words = ["a b", "it's", "\t", "née\n'\\x41", "$HOME", ""]
    command = shell_command(["printf", "%s\\0", *words])
    assert command.isprintable()
    assert subprocess.check_output(["bash", "-c", command]).decode().split("\0")[:-1] == words


@pytest.mark.parametrize("env", ["BipartiteQueueMatch-v0", "BipartiteMetricMatch-v0"])
def test_a_forgotten_side_column_is_asked_for_and_a_map_is_in_kilometres(linematch, log, env):
    log.assign(lat=log["rating"] / 100, lon=log["rating"] / 90).to_csv("map.csv")
    command = f"compare --env {env} --file map.csv --column lat --column lon --agents greedy"
    command += " --time-column joined --n 10 --episodes 5"
    status, _, error = linematch(command)
    assert status == 2
    assert "--side-column; or --sides random" in error
    assert "in kilometres" in linematch(command, "--side-column role").out
    assert linematch(command, "--sides random").status == 0


def test_a_limit_that_the_timeout_puts_out_of_reach_says_so(linematch):
    command = QUEUE, "--agents greedy --timeout 20 --wait-cost 1 --limit"
    assert "is 20. So many time out" in linematch(*command, "p95_wait=10").out
    assert "Loosen the limit" in linematch(*command, "mean_gap=1").out


def test_times_are_shown_back_as_the_file_has_them(linematch, log):
    out = linematch(QUEUE, "--agents greedy --time-zone Asia/Tokyo").out
    assert f"from {log['joined'].min()} to {log['joined'].max()} Asia/Tokyo" in out


def test_inspect_offers_sides_and_patience_under_unusual_names(linematch, log):
    log.rename(columns={"role": "who"}).assign(**{"gives up (min)": log.index % 9}).to_csv("x.csv")
    out = linematch("inspect x.csv").out
    assert "--side-column who" in out
    assert "--patience-column" in out


def test_beside_json_warnings_are_marked(linematch):
    notes = linematch(QUEUE, "--agents greedy --timeout 600 --episodes 1 --n 50 --json").err
    assert "Warning: 50 requests are too few" in notes
    assert "Warning: Read column" not in notes


def test_the_bands_of_the_papers_game_are_those_of_its_matching():
    scenario = make_scenario("LineMatch-v0", 4, [0, 10, 1, 13])
    result = run_comparison("greedy", [scenario], 1, 0, breaks_down=True)
    bands = result.breakdowns[0].bands["greedy"]
    # 0 waits a step for 10, and 1 for 13. The middle band has 1 and 10.
    found = [(band["mean_wait"], band["mean_distance"]) for band in bands]
    assert found == [(1, 10), (0.5, 11), (0, 12)]


@pytest.mark.parametrize(
    "options",
    [
        "--n 10,20 --arrivals normal --agents half-wait,greedy",
        "--n 20 --file log.csv --column rating --wait-cost 2 --agents window",
        "--n 2 --arrivals grid:points=1 --agents greedy",
        "--n 10 --env BipartiteLineMatch-v0 --agents greedy --no-optimum",
        "--n 10 --env MetricMatch-v0 --metric ring.npy --agents greedy",
        "--n 10 --env BipartiteMetricMatch-v0 --metric manhattan --dim 3 --agents greedy",
        "--n 100 --env QueueMatch-v0 --rate 0.1,2,1 --timeout inf --agents greedy",
        "--n 100 --env QueueMatch-v0 --max-distance 0 --agents greedy",
        "--n 100 --env BipartiteQueueMatch-v0 --dim 2 --group a=1,b=2 --agents greedy",
    ],
)
def test_every_env_has_a_report_whose_code_runs(linematch, options):
    np.save("ring.npy", RING)
    page, names = written(linematch, "compare --episodes 3", options), {}
    assert [x for x in re.findall(r'<section id="(\w+)"', page) if x in SECTIONS] == SECTIONS
    assert page.count("<img ") == 4
    exec(code_in(page, "recommendation"), names)
    assert len(names.get("queue", names.get("matchmaker")).waiting) == 0


@pytest.mark.parametrize(
    ("options", "text"),
    [("--limit p95_gap=0", "No policy has"), ("", "depends on the wait cost")],
)
def test_with_no_policy_to_recommend_there_is_no_code(linematch, options, text):
    command = "compare --env QueueMatch-v0 --episodes 1 --agents greedy --wait-costs 1,2"
    page = written(linematch, command, options)
    assert text in page
    assert "LiveQueue" not in page


@pytest.mark.parametrize("name", ["report.pdf", "log.csv"])
def test_a_report_that_cannot_be_written_is_refused_at_once(linematch, name):
    status, out, error = linematch(QUEUE, "--report", name)
    assert (status, out) == (2, "")
    assert name in error


def test_a_queue_prints_the_table_the_choice_and_warnings_and_the_rest_on_request(linematch):
    command = QUEUE, "--agents radius,greedy --timeout 600 --episodes 1 --n 50"
    brief, full = linematch(*command).out, linematch(*command, "--verbose").out
    assert all(text in full and text not in brief for text in ("By band", "tuned itself"))
    assert set(brief.splitlines()) - set(full.splitlines()) == {
        "--verbose prints more, and --report report.html writes it all up."
    }
    assert "Read column 'joined'" in brief
    assert f"LiveQueue('{brief.splitlines()[3].split()[0]}" in brief
    assert all(line.startswith("Warning: ") for line in brief.split("\n\n")[-1].splitlines())
    assert "By band" in linematch(*command, "--bands 1500").out


@pytest.mark.slow
@pytest.mark.parametrize("width", WIDTHS)
def test_in_a_browser_it_needs_no_network_fits_and_shows_users_text_as_text(
    linematch, tmp_path, width
):
    command = QUEUE.replace("QueueMatch", "BipartiteQueueMatch")
    written(linematch, command, "--side-column role --timeout 600 --agents radius,greedy")
    with open_page(tmp_path / "report.html", width) as page:
        assert page.locator("img").count() == 4
        assert TRAP in page.locator("#reading").inner_text()
        assert not page.locator("#bands table").is_visible()
        page.locator("#bands summary").click()
        assert TRAP in page.locator("#bands table").inner_text()
        assert_fits(page)
