"""Which policy of a comparison to run, in words and as Python code."""

import math
from collections.abc import Sequence
from typing import Any

from ..problem.env_ids import parse_env_id
from ..problem.metric_text import FunctionName, MatrixFile, parse_metric
from ..problem.metrics import GREAT_CIRCLE
from ..problem.scenario import Scenario
from ..problem.setting import Setting
from ..scoring.summary import Row
from ..support.formatting import number
from ..support.notes import Choice


def recommended(rows: Sequence[Row]) -> Row | None:
    """Return the row that a limit chose, or else the cheapest at the largest n.

    There is none if no policy keeps the limit, or if wait costs were swept with no limit.
    """
    if "is_chosen" in rows[0]:
        return next((row for row in rows if row["is_chosen"]), None)
    if len({row.get("wait_cost") for row in rows}) > 1:
        return None
    return min(rows, key=lambda row: (-row["n"], row["mean_cost"]))


def reason_for(best: Row, rows: Sequence[Row]) -> Choice:
    """Say that a row is the cheapest of its table, and which others cannot be told from it."""
    others = [row for row in rows if row["n"] == best["n"] and row is not best]
    figure = f"a cost of {number(best['mean_cost'])}"
    if best["ratio"] is not None:
        figure = f"{best['ratio']:,.2f} times the offline optimum"
    if not others:
        return Choice(f"Only {best['agent']} was played. It has {figure}.")
    place = f"At n = {best['n']:,}, " if len(others) + 1 < len(rows) else ""
    text = f"{place}{best['agent']} has the lowest cost: {figure}."
    if close := [row["agent"] for row in others if not row["differs_from_best"]]:
        text += f" This run cannot tell it from {', '.join(close)}."
    return Choice(text)


def code_for(row: Row, scenario: Scenario, setting: Setting, view: str | None) -> str:
    """Return the Python that runs a row's policy in a service, under the rules of the table."""
    problem: Any = scenario.problem
    imports, keywords = ["linematch_env"], {}
    env = parse_env_id(setting.env).id_for(view)
    if env not in ("LineMatch-v0", "QueueMatch-v0"):
        keywords["env"] = repr(env)
    if setting.metric is not None:
        keywords["metric"] = _metric_code(setting.metric, imports)
    elif problem.metric.kind == GREAT_CIRCLE:  # the columns' names have chosen it
        keywords["metric"] = repr(problem.metric.name)
    if not problem.on_line and not problem.metric.matrix.size:
        keywords["dim"] = repr(problem.metric.dim)

    if problem.is_queue:
        call = f"queue = linematch_env.LiveQueue({row['spec'] or row['agent']!r}"
        rules = {name: getattr(problem, name) for name in ("timeout", "wait_cost", "loss_cost")}
        rules |= {"max_distance": setting.max_distance, "pool_limit": setting.pool_limit}
        if row["spec"] is None:
            rules["tick"] = row["tick"]
    else:
        call = f"matchmaker = linematch_env.Matchmaker({row['agent']!r}, {problem.n}"
        rules = {"wait_cost": problem.wait_cost or None}
        if view == "timed":
            keywords["view"] = repr(view)
        if row["knows_distribution"] or setting.held_out:
            keywords["arrivals"] = _arrivals_code(setting)
            keywords |= {} if setting.sides is None else {"sides": repr(setting.sides)}
    keywords |= {name: _number_code(value) for name, value in rules.items() if value is not None}
    arguments = "".join(f", {name}={code}" for name, code in keywords.items())
    return f"import {', '.join(imports)}\n{call}{arguments})"


def _number_code(value: float) -> str:
    return "float('inf')" if value == math.inf else repr(value).removesuffix(".0")


def _metric_code(text: str, imports: list[str]) -> str:
    """Return the code for the text of --metric, and add to `imports` what that needs."""
    parsed = parse_metric(text)
    if isinstance(parsed, FunctionName):
        imports.append(parsed.module)
        return f"{parsed.module}.{parsed.name}"
    if isinstance(parsed, MatrixFile):
        imports.append("numpy")
        matrix = f"numpy.load({str(parsed.path)!r})"
        return matrix if parsed.is_metric else f"linematch_env.Cost({matrix}, is_metric=False)"
    return repr(parsed)


def _arrivals_code(setting: Setting) -> str:
    if setting.file is None:
        usual = parse_env_id(setting.env).default_arrivals(setting.keywords()["metric"])
        return repr(setting.arrivals or usual)
    reading = "".join(f", {name}={value!r}" for name, value in setting.reading().items())
    return f"linematch_env.load_arrivals({str(setting.file)!r}{reading})"
