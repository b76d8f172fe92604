"""Turning the tables of a sweep file into problems and arrivals, with their data files loaded."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from ..problem.arrivals.base import Arrivals
from ..problem.costs import MetricLike, make_metric
from ..problem.env_ids import make_scenario
from ..problem.metric_text import MatrixFile, parse_metric
from ..problem.scenario import Scenario
from ..problem.setting import Setting
from ..support.errors import LineMatchError
from ..variants import variant_of_env
from .digests import digest
from .sweepfile import DATA_KEYS, PROBLEM_KEYS, Table, checked
from .usercode import pack_code

NO_QUEUES = (
    "A sweep file plays no queues. `linematch compare` takes several sizes and wait costs, and "
    "--workers."
)


class ScenarioSpec(NamedTuple):
    """A problem and its arrivals with n left open. `scenario(n)` completes it.

    Attributes:
        columns: The values that name it in the table of results.
        settings: What identifies it in a cell's key. A file is given by its content's digest.
        keywords: The arguments of `make_scenario` and `train`, with any data loaded.
    """

    columns: dict[str, Any]
    settings: dict[str, Any]
    keywords: dict[str, Any]

    def scenario(self, n: int | None) -> Scenario:
        return make_scenario(n=n, **self.keywords)


class ScenarioLoader:
    """Builds a `ScenarioSpec` from each table of a sweep file, loading the same data only once.

    Attributes:
        folder: The folder at which relative paths start.
        files: The files that were read, which no output may replace.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: list[Path] = []
        self._data: dict[str, tuple[str, Table, Arrivals]] = {}

    def build(self, table: Table) -> ScenarioSpec:
        """Return the spec of a TOML table that has at most one value for each key."""
        problem = {key: table.get(key, getattr(Setting, key)) for key in PROBLEM_KEYS}
        problem["env"] = problem["env"].removeprefix("linematch_env:")
        problem["wait_cost"] = table.get("wait_cost", 0.0)
        if variant_of_env(problem["env"]).scored_on != "episodes":
            raise LineMatchError(NO_QUEUES)
        setting = replace(Setting(**problem), metric=None)
        settings = dict(problem)
        arrivals = table.get("arrivals", "uniform")
        if isinstance(arrivals, str):
            if (self.folder / arrivals).is_file() and "." in arrivals:
                raise LineMatchError(f'{arrivals} is a file: write {{ file = "{arrivals}" }}.')
            label = settings["arrivals"] = arrivals
            keywords = replace(setting, arrivals=arrivals).keywords()
        else:
            if repr(arrivals) not in self._data:
                self._data[repr(arrivals)] = self._read(checked(arrivals, DATA_KEYS))
            label, settings["arrivals"], data = self._data[repr(arrivals)]
            keywords = setting.keywords() | {"arrivals": data}
        if problem["metric"] is not None:
            dims = problem["dim"], keywords["arrivals"].dim
            keywords["metric"], settings["metric"] = self._metric(problem["metric"], *dims)
        return ScenarioSpec(problem | {"arrivals": label}, settings, keywords)

    def _metric(
        self, text: str, dim: int | None, dim_of_arrivals: int | None
    ) -> tuple[MetricLike, Any]:
        """Return a cost, and what identifies it in a cell's key."""
        parsed = parse_metric(text)
        if isinstance(parsed, str):
            return parsed, parsed
        if isinstance(parsed, MatrixFile):
            parsed = parsed._replace(path=self._path(str(parsed.path)))
            content = digest(parsed.path)
            return parsed.load(), content if parsed.is_metric else f"{content}:is_metric=0"
        code, _ = pack_code(*parsed, self.folder, "cost")
        metric = make_metric(parsed.checked(cloudpickle.loads(code)), dim, dim_of_arrivals)
        assert metric.function is not None
        return metric, {"name": text, "own_code": metric.function.digest}

    def _read(self, table: Table) -> tuple[str, Table, Arrivals]:
        if "file" not in table:
            raise LineMatchError('A table in arrivals needs a file: { file = "data.csv" }.')
        parts = [table["file"], *table.get("column", []), table.get("order")]
        if table.get("held_out", False):
            parts.append("held out")
        label = table.pop("name", " ".join(filter(None, parts)))
        file = self._path(table.pop("file"))
        settings = table | {"file": digest(file)}
        data = Setting(file=file, **table).keywords()["arrivals"]
        if data.restrictions is not None:
            raise LineMatchError(f"Only a queue can say who may meet whom. {NO_QUEUES}")
        return label, settings, data

    def _path(self, written: str) -> Path:
        path = self.folder / Path(written).expanduser()
        if not path.is_file():
            raise LineMatchError(
                f"There is no file {path}. Paths start at the sweep file's folder."
            )
        self.files.append(path)
        return path
