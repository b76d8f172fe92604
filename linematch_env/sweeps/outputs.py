"""The tables and plots that a sweep leaves in its folder."""

import json
import re
from contextlib import suppress
from pathlib import Path

from ..evaluation.report import to_csv
from ..scoring.summary import Row
from ..support.atomic import check_writable, write_atomically
from .results import Results, problem_title
from .tables import grouped, to_markdown
from .tasks import decisive_versions

FILES = ("results.csv", "results.json", "results.md", "failures.txt")


def check_outputs(out: Path, inputs: list[Path]) -> None:
    """Fail before any work if the results could not be written, or would replace an input."""
    for name in FILES:
        check_writable(out / name, inputs)


def write_outputs(out: Path, results: Results) -> None:
    plots = _plots(results)
    _remove_earlier_plots(out)
    document = {
        "title": results.title,
        "versions": decisive_versions(),
        "results": results.rows,
        "notes": results.notes,
        "failures": results.failures,
        "plots": list(plots),
    }
    write_atomically(out / "results.json", json.dumps(document, indent=2, allow_nan=False) + "\n")
    write_atomically(out / "results.csv", to_csv(results.rows))
    write_atomically(out / "results.md", to_markdown(results))
    (out / "failures.txt").unlink(missing_ok=True)
    if results.failures:
        reports = (f"{a}\n{b}" for a, b in zip(results.failures, results.traces, strict=True))
        write_atomically(out / "failures.txt", "\n".join(reports).encode(errors="replace"))

    from ..plots.results import plot_comparison  # workers never need matplotlib

    for name, (title, rows) in plots.items():
        plot_comparison(rows, out / "plots" / name, title, with_waits=rows[0]["wait_cost"] > 0)


def _plots(results: Results) -> dict[str, tuple[str, list[Row]]]:
    """Give the rows of each problem and arrivals a title, and a file name of their own."""
    played = (row for row in results.rows if row["status"] == "ok")
    plots: dict[str, tuple[str, list[Row]]] = {}
    for title, rows in grouped(played, lambda x: f"{problem_title(x)}, {x['arrivals']}").items():
        stem = re.sub(r"[^a-z0-9.]+", "-", title.lower()).strip("-")[:120]
        names = (f"{stem}.png", *(f"{stem}-{copy}.png" for copy in range(2, len(plots) + 2)))
        plots[next(name for name in names if name not in plots)] = (title, rows)
    return plots


def _remove_earlier_plots(out: Path) -> None:
    """Leave no plot of a setting that the sweep file has dropped, and touch no other file."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = json.loads((out / "results.json").read_bytes())["plots"]
        for path in (out / "plots").glob("*.png"):
            if path.name in earlier:
                path.unlink()
