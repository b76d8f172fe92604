"""A live queue's state as JSON: its rules, its cost, and a `Snapshot`.

Version 2 added restrictions, weights and other costs, UUIDs, the ids and the stays of those who
have left, `grace` and the clock's offset. Version 3 added memos and events, and tells the player 17
from "17". All are optional, so one reader serves every version.
"""

import json
import math
import uuid
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from ...engine.queue.state import NOTES
from ...problem.costs import Cost, MetricLike
from ...problem.metrics import FINITE, Metric
from ...problem.queue.definition import LATEST, QueueProblem, as_queue_sides, as_times
from ...problem.restrictions import FIRST_AVOIDED, HIGHEST, LOWEST, MOST_AVOIDED, NO_CODE
from ...support.errors import LineMatchError, as_floats, check_nonnegative
from .events import Event
from .restrictions import Names
from .snapshot import TALLIES, Snapshot
from .waits import END, LOCATION, START

FORMAT, VERSION = "linematch live queue", 3
RULES = ("timeout", "wait_cost", "loss_cost", "max_distance", "tick", "pool_limit")
# JSON has no infinity. A missing timeout would mean 60 s, so these stand in.
NO_TIMEOUT, FORBIDDEN = "none", "inf"


def write_document(
    problem: QueueProblem,
    snapshot: Snapshot,
    agent: str | None,
    names: Names,
    **clock: float | None,
) -> str:
    """Return the JSON. `clock` has the entries `clock`, `clock_offset` and `grace`."""
    header = {"format": FORMAT, "version": VERSION, "agent": agent, "env": problem.env_id}
    state = _snapshot_entries(snapshot, problem.metric.dim) | {"names_are_text": names.are_text}
    return json.dumps(header | {"rules": _rule_entries(problem)} | clock | state, allow_nan=False)


def _rule_entries(problem: QueueProblem) -> dict[str, Any]:
    rules = {name: x for name in RULES if (x := getattr(problem, name)) != math.inf}
    if not problem.has_timeout:
        rules["timeout"] = NO_TIMEOUT
    if problem.on_line:
        return rules
    metric = problem.metric
    rules |= {"metric": metric.name, "dim": metric.dim}
    if metric.kind == FINITE:
        costs = metric.matrix.astype(object)
        costs[metric.matrix == np.inf] = FORBIDDEN
        rules |= {"metric": costs.tolist(), "is_metric": metric.is_metric}
    if metric.weights is not None:
        rules["weights"] = metric.weights.tolist()
    if metric.function is not None:
        rules["function"] = {"name": metric.function.name, "digest": metric.function.digest}
    return rules


def _snapshot_entries(snapshot: Snapshot, dim: int) -> dict[str, Any]:
    pairs = list(zip(snapshot.ids, snapshot.is_waiting.tolist(), strict=True))
    entries = {
        "ids": [_plain(id) if waits else None for id, waits in pairs],
        "left": [_plain_or_none(id) for id, waits in pairs if not waits],
        "requests": snapshot.requests[:, :dim].tolist(),
    }
    if snapshot.requests.shape[1] > dim:
        columns = snapshot.requests[:, dim:]
        lengths = FIRST_AVOIDED + np.count_nonzero(columns[:, FIRST_AVOIDED:], axis=1)
        entries["restrictions"] = [x[:n].tolist() for x, n in zip(columns, lengths, strict=True)]
    arrays = {
        name: getattr(snapshot, name).tolist() for name in ("sides", "times", "notes", "stays")
    }
    if not np.isnan(snapshot.memos).all():
        entries["memos"] = [None if math.isnan(x) else x for x in snapshot.memos.tolist()]
    entries["events"] = [[kind, _plain(ids), when] for kind, ids, when in snapshot.events]
    return entries | arrays | snapshot.tallies


def read_document(text: str | bytes) -> dict[str, Any]:
    try:
        saved = json.loads(text)
    except (TypeError, ValueError, RecursionError) as error:
        raise LineMatchError(f"The saved queue is cut off, or is no JSON: {error}") from error
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise LineMatchError("This JSON is not the state of a LiveQueue.")
    if saved.get("version") not in range(1, VERSION + 1):
        raise LineMatchError(
            f"The saved queue has format version {saved.get('version')}, and this LineMatch reads "
            f"versions 1 to {VERSION}. If it is newer, upgrade LineMatch."
        )
    return saved


def read_rules(saved: dict[str, Any], function: MetricLike | None) -> dict[str, Any]:
    """Return the keywords of `LiveQueue`. `function` is the cost that the caller gives again."""
    entries = saved["rules"]
    rules = {name: entries.get(name) for name in (*RULES, "metric", "dim")}
    if rules["timeout"] == NO_TIMEOUT:
        rules["timeout"] = math.inf
    if "function" in entries:
        if not (callable(function) or getattr(function, "function", None)):
            raise LineMatchError(
                f"its cost is the function {entries['function']['name']}, and a file holds no "
                "code, so pass metric=... again"
            )
        rules["metric"] = function
    elif function is not None:
        raise LineMatchError("its cost is in the file, so leave out metric=")
    elif rules["metric"] is not None:
        rules["metric"] = Cost(
            rules["metric"], entries.get("weights"), entries.get("is_metric", True)
        )
    return rules | {"grace": saved.get("grace")}


def read_names(saved: dict[str, Any]) -> Names:
    return Names(bool(saved.get("names_are_text", "restrictions" in saved)))


def check_function(saved: dict[str, Any], metric: Metric, snapshot: Snapshot) -> None:
    """If the cost function is not the saved one, say so, and refuse any faulty value of it."""
    before = saved["rules"].get("function")
    if metric.function is None or metric.function.digest == before["digest"]:
        return
    places = snapshot.requests[:, : metric.dim]
    for index, place in enumerate(places):
        metric.between(place[None], places[: index + 1])
    if saved["version"] < 3:  # its digest was of another kind, and cannot be compared
        return
    warnings.warn(
        f"The queue was saved with the cost function {before['name']}, and the one given has other "
        "code or constants, or runs on another version of Python. It holds from now on.",
        stacklevel=3,
    )


def read_snapshot(saved: dict[str, Any], problem: QueueProblem) -> Snapshot:
    """Check everything, as compiled code will rely on it."""
    ids = [_hashable(each) for each in saved["ids"]]
    count, waiting = len(ids), [id for id in ids if id is not None]
    left = [_hashable(each) for each in saved.get("left", [None] * (count - len(waiting)))]
    requests = problem.metric.locations(saved["requests"], "requests")
    times, notes = as_times(saved["times"], (count,)), as_floats(saved["notes"], "notes")
    listed = saved.get("memos", [None] * count)
    memos = as_floats([math.nan if x is None else x for x in listed], "memos")
    tallies = {name: check_nonnegative(name, saved[name]) for name in TALLIES}
    columns = _read_restrictions(saved["restrictions"]) if "restrictions" in saved else None
    lengths = {len(requests), len(waiting) + len(left), count if columns is None else len(columns)}
    faults = {
        "an id waits twice": len(set(waiting)) < len(waiting),
        "its lists differ in length": lengths != {count}
        or (notes.shape, memos.shape) != ((NOTES,), (count,)),
        "its times disagree": not times.max(initial=0) <= tallies["now"] <= saved["clock"],
        "a number is out of range": not (
            saved["clock"] <= LATEST and tallies["turns"] < 2**62 and np.isfinite(notes).all()
        ),
    }
    for fault in filter(faults.get, faults):
        raise LineMatchError(fault)
    is_waiting, former_ids = np.array([id is not None for id in ids], bool), iter(left)
    return Snapshot(
        [next(former_ids) if id is None else id for id in ids],
        is_waiting,
        requests if columns is None else np.hstack([requests, columns]),
        as_queue_sides(saved["sides"], (count * problem.bipartite,)),
        times,
        tallies,
        notes,
        memos,
        _read_stays(saved.get("stays", []), problem.metric, tallies["now"]),
        [
            Event(str(kind), _hashable(ids), float(when))
            for kind, ids, when in saved.get("events", [])
        ],
    )


def _read_restrictions(rows: list[Any]) -> np.ndarray:
    lengths = [len(row) for row in rows]
    if not all(0 <= length - FIRST_AVOIDED <= MOST_AVOIDED for length in lengths):
        raise LineMatchError("a request's restrictions have the wrong length")
    width = max(lengths, default=FIRST_AVOIDED)
    padded = [[*row, *[NO_CODE] * (width - len(row))] for row in rows]
    columns = as_floats(padded, "restrictions")
    if rows and columns.ndim != 2:
        raise LineMatchError("a request's restrictions are not a list of numbers")
    columns = columns.reshape(len(rows), width)
    is_padding = np.arange(FIRST_AVOIDED, width) >= np.array(lengths)[:, None]
    is_sound = np.isfinite(columns).all() and (columns[:, LOWEST] <= columns[:, HIGHEST]).all()
    if not is_sound or ((columns[:, FIRST_AVOIDED:] == NO_CODE) != is_padding).any():
        raise LineMatchError("a request's restrictions are out of range")
    return columns


def _read_stays(rows: Any, metric: Metric, now: float) -> np.ndarray:
    stays, width = as_floats(rows, "stays"), LOCATION + metric.dim
    if not stays.size:
        return np.zeros((0, width))
    if stays.shape[1:] != (width,) or not np.isfinite(stays).all():
        raise LineMatchError(f"each of its stays must be {width} finite numbers")
    ends = as_times(stays[:, END], (len(stays),))
    if ends[-1] > now or not ((stays[:, START] >= 0) & (stays[:, START] <= ends)).all():
        raise LineMatchError("its times disagree")
    metric.check(stays[:, LOCATION:])
    return stays


def _plain(id: Any) -> Any:
    """Give an id a form that comes back from JSON as an equal one."""
    if isinstance(id, tuple):
        return list(map(_plain, id))
    if id is None or isinstance(id, str | int) or (isinstance(id, float) and np.isfinite(id)):
        return id
    if isinstance(id, np.integer):
        return int(id)
    if isinstance(id, uuid.UUID):
        return {"uuid": str(id)}
    raise LineMatchError(
        f"JSON cannot hold the id {id!r}. Use strings, numbers, UUIDs or tuples of them."
    )


def _plain_or_none(id: Hashable) -> Any:
    """The id of one who has left only tells their return from a new arrival, so it may be lost."""
    try:
        return _plain(id)
    except LineMatchError:
        return None


def _hashable(id: Any) -> Any:
    if isinstance(id, dict) and id.keys() == {"uuid"}:
        return uuid.UUID(id["uuid"])
    return tuple(map(_hashable, id)) if isinstance(id, list) else id
