"""One self-contained HTML page on a comparison, for someone who did not run it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..evaluation.breakdown import HOUR_OF_DAY, SECONDS, STEP, Breakdown
from ..evaluation.queue.tradeoff import Limit
from ..evaluation.report import TextTable
from ..evaluation.results import Comparison
from ..play.registry import agents_for
from ..plots import style
from ..plots.breakdown import bands_figure, periods_figure
from ..plots.labels import labels_of
from ..plots.queue import tradeoff_figure
from ..plots.results import comparison_figure
from ..plots.showing import DEFAULT_N, MAX_N, episode_picture
from ..scoring.summary import Row
from ..support.atomic import write_atomically
from ..support.notes import Choice, Detail, Reading, Remark, warnings_among
from ..support.specs import summary
from . import markup
from .markup import bullets, element, section
from .recommendation import recommended

MOST_AGENTS = 4  # in a picture by band or over time
TIME_HEADINGS = {HOUR_OF_DAY: "Over the day", SECONDS: "Over time", STEP: "Over the episode"}
TERMS = (
    "A request is one arrival, such as a player who joins. The gap of a match is the distance "
    "between its two requests. A policy's cost adds up its gaps, and any charges for waiting and "
    "for requests that leave unmatched. The offline optimum is the least cost that anyone could "
    "have had who knew all arrivals in advance."
)


class Report(NamedTuple):
    """All that the page shows.

    Attributes:
        title: What was played.
        result: The comparison, with its breakdowns.
        tables, legend: Its figures as the command line prints them.
        code: The Python that runs the recommended policy, if there is one.
        limits: Those that the policy had to keep.
        command, seed, version: What repeats it.
    """

    title: str
    result: Comparison
    tables: Sequence[TextTable]
    legend: Sequence[str]
    code: str | None
    limits: Sequence[Limit]
    command: str
    seed: int
    version: str


def write_report(report: Report, path: Path) -> None:
    notes = report.result.notes
    breakdown, ranked = _featured(report.result)
    agents = [row["agent"] for row in ranked]
    parts = [element("h1", "Which matching policy to run"), element("p", report.title)]
    parts.append(_recommendation(report))
    if warnings := warnings_among(notes):
        parts.append(section("warnings", "Warnings", bullets(warnings)))
    parts += [_results(report), _tradeoff(report), *_breakdowns(report, breakdown, agents)]
    parts.append(_episode(breakdown, agents[0], report.seed))
    if readings := [note for note in notes if isinstance(note, Reading)]:
        parts.append(section("reading", "How the file was read", bullets(readings)))
    remarks, details = ([note for note in notes if type(note) is kind] for kind in (Remark, Detail))
    if remarks or details:
        more = markup.folded("Tuned constants and other details", bullets(details)) * bool(details)
        parts.append(section("notes", "Notes", bullets(remarks), more))
    how = element("p", f"With LineMatch {report.version}, this command gives the same figures:")
    parts.append(section("repeat", "Repeat it", how, markup.code(report.command)))
    write_atomically(path, markup.document(f"LineMatch: {report.title}", *parts))


def _featured(result: Comparison) -> tuple[Breakdown, list[Row]]:
    """Return the recommended policy's table, or else the middle one, and the rows to draw of it.

    The first row is the recommended or the cheapest. Any that cost far more would squash the rest.
    """
    best = recommended(result.rows)
    shown = best or result.rows[len(result.rows) // 2]
    own = [row for row in result.rows if _table_of(row) == _table_of(shown)]
    tables = list(dict.fromkeys(map(_table_of, result.rows)))
    breakdown = result.breakdowns[tables.index(_table_of(shown))]
    own.sort(key=lambda row: (row is not best, row["mean_cost"]))
    most = style.last_in_scale([row["mean_cost"] for row in own])
    return breakdown, [row for row in own[:MOST_AGENTS] if row is best or row["mean_cost"] <= most]


def _table_of(row: Row) -> tuple[int, float | None]:
    return row["n"], row.get("wait_cost")


def _recommendation(report: Report) -> str:
    choices = [note for note in report.result.notes if isinstance(note, Choice)]
    parts = [element("p", note) for note in choices]
    if (best := recommended(report.result.rows)) is not None:
        name = best["agent"].partition(":")[0]
        if built_in := agents_for(report.result.breakdowns[0].scenario.problem).get(name):
            parts.append(element("p", f"{name}: {summary(built_in.load())}"))
    if report.code is not None:
        parts += [element("p", "To run it in Python:"), markup.code(report.code)]
    return section("recommendation", "Recommendation", *parts)


def _results(report: Report) -> str:
    parts = [element("p", TERMS)]
    for table in report.tables:
        if table.is_essential and table.brief:
            whole = markup.folded("All rows", markup.table(table))
            parts += [markup.table(table.brief), whole]
        elif table.is_essential:
            parts.append(markup.table(table))
    return section("results", "Results", *parts, bullets(report.legend))


def _tradeoff(report: Report) -> str:
    rows = report.result.rows
    if report.result.breakdowns[0].scenario.problem.is_queue:
        largest = max(row["n"] for row in rows)
        figure = tradeoff_figure([row for row in rows if row["n"] == largest], "", report.limits)
        text = "Each policy's gaps and losses against its waits, with a point for each wait cost."
    else:
        figure = comparison_figure(rows, "", with_waits=True)
        text = "Above is each policy's cost. Below are its gaps against its waits."
    description = f"{text} A point that is lower and further left is better."
    return section("tradeoff", "The trade-off", markup.picture(figure, description))


def _breakdowns(report: Report, breakdown: Breakdown, agents: list[str]) -> list[str]:
    problem, labels = breakdown.scenario.problem, labels_of(breakdown.scenario)
    place = f"at wait cost {problem.wait_cost:g}" if problem.is_queue else f"at n = {problem.n:,}"
    which = "all" if problem.is_queue else "the first"
    source = f"The figures are those of {which} {breakdown.requests:,} requests, {place}."
    by_band = f"How the leading policies treat requests at different locations. {source}"
    over_time = f"How they treat requests that arrive at different times. {source}"
    if problem.is_queue:
        over_time += " Where few arrive, they are noisy."
    tables = [
        markup.folded(x.heading, markup.table(x)) for x in report.tables if not x.is_essential
    ]
    bands = markup.picture(bands_figure(breakdown, agents), by_band)
    periods = markup.picture(periods_figure(breakdown, agents, labels), over_time)
    return [
        section("bands", "Waits and gaps by band", bands, *tables),
        section("periods", TIME_HEADINGS[breakdown.time_axis], periods),
    ]


def _episode(breakdown: Breakdown, label: str, seed: int) -> str:
    scenario = breakdown.scenario
    count = min(scenario.problem.n, DEFAULT_N) if scenario.problem.is_queue else scenario.problem.n
    if count > MAX_N:
        text = f"An episode of over {MAX_N:,} requests is too long to draw."
        return section("episode", "One episode", element("p", text))
    subject = f"{style.shorten(label, 40)} on {count:,} requests"
    picture = episode_picture(breakdown.agents[label], scenario, seed, subject, count)
    text = "A dark line joins the two requests of a match. Below is the number who wait."
    return section("episode", "One episode", markup.picture(picture.figure, text))
