import matplotlib
import pytest

from linematch_env import LineMatchError
from linematch_env.plots import style
from linematch_env.plots.results import check_plot_path, comparison_figure, plot_comparison

pytestmark = pytest.mark.filterwarnings("error")


def row(agent, ratio, n=100, **changes):
    measured = {"mean_cost": 3.0, "mean_opt": 0.5, "ratio": ratio, "ratio_ci": None}
    waits = {"mean_distance": 0.25, "mean_wait": 2.0, "p95_wait": 9}
    return {"agent": agent, "n": n, "episodes": 10} | measured | waits | changes


def points(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def test_one_n_gives_bars_with_intervals_cheapest_first():
    (axes,) = comparison_figure([row("a", 9, ratio_ci=(8, 10)), row("b", 3)], "title").axes
    assert [bar.get_width() for bar in axes.patches] == [3, 9]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["b", "a"]
    assert points(axes) == [[[8, 1], [10, 1]]]


def test_an_agent_far_above_the_others_squashes_no_panel_and_is_named_with_its_figures():
    rows = [row("a", 1.3), row("b", 1.5), row("greedy", 8, mean_distance=5.0)]
    bars, waits = comparison_figure(rows, "title", with_waits=True).axes
    assert bars.get_xlim()[1] < 3
    assert waits.get_ylim()[1] < 1
    assert bars.texts[-1].get_text() == "8.00, off the scale"
    assert "greedy is off the scale: mean gap 5, mean wait 2" in waits.get_title()


def test_several_n_give_a_curve_in_order_of_n():
    (axes,) = comparison_figure([row("a", 5, n=1000), row("a", 3)], "title").axes
    assert points(axes) == [[[100, 3], [1000, 5]]]


@pytest.mark.parametrize(("optimum", "cause"), [(0.0, "is zero"), (None, "was not computed")])
def test_without_a_ratio_the_cost_is_drawn_and_the_axis_says_why(optimum, cause):
    (axes,) = comparison_figure([row("a", None, mean_opt=optimum)], "title").axes
    assert axes.patches[0].get_width() == 3
    assert cause in axes.get_xlabel()


def test_the_wait_panel_spans_the_mean_to_the_percentile():
    waits = comparison_figure([row("a", 2)], "title", with_waits=True).axes[1]
    assert points(waits) == [[[2, 0.25], [9, 0.25]], [[2, 0.25]]]


def test_costs_of_zero_can_be_drawn(tmp_path):
    zeros = {"mean_cost": 0.0, "mean_opt": 0.0, "mean_distance": 0.0}
    for sizes in ([10], [10, 20]):
        rows = [row("a", None, n, **zeros) for n in sizes]
        plot_comparison(rows, tmp_path / "zero.png", "title", with_waits=True)


def test_users_text_stays_text(tmp_path):
    rows = [row(name, 2, n) for name in ("_mine", r"$\oops$") for n in (10, 20)]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_comparison(rows, tmp_path / "plot.svg", "from $5 to $6")
    drawn = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert all(f">{text}<" in drawn for text in ("_mine", r"$\oops$", "from $5 to $6"))


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_sets_the_format_and_no_scratch_file_stays(tmp_path, name, magic):
    plot_comparison([row("a", 2)], tmp_path / name, "title")
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [magic]


def test_another_suffix_is_refused():
    with pytest.raises(LineMatchError, match=r"must end in \.png, \.svg or \.pdf"):
        check_plot_path("plot.jpg")


def test_an_agent_looks_the_same_in_any_company_and_unlike_the_others():
    names = [*style.LOOKS, "mine", "framework:beta=3", "framework:beta=4"]
    together = style.looks_of(names)
    assert all(style.looks_of([name])[name] == together[name] for name in names[:-1])
    assert len({look[:2] for look in together.values()}) == len(names)
