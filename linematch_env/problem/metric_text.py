"""Reading a cost as it is written after `--metric` or in a sweep file."""

import importlib
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.errors import LineMatchError, unknown_name
from .costs import Cost, MetricLike
from .metrics import NAMES

_TRUTHS = {"0": False, "false": False, "1": True, "true": True}


class MatrixFile(NamedTuple):
    """A matrix of costs in a .npy file, and whether it must be a metric."""

    path: Path
    is_metric: bool

    def load(self) -> MetricLike:
        try:
            matrix = np.load(self.path, allow_pickle=False, mmap_mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise LineMatchError(f"Cannot read a matrix from {self.path}: {error}") from error
        return matrix if self.is_metric else Cost(matrix, is_metric=False)


class FunctionName(NamedTuple):
    """A user's cost function, as `module:name` gives it."""

    module: str
    name: str

    def load(self) -> MetricLike:
        try:
            found = vars(importlib.import_module(self.module))
        except (ImportError, SyntaxError) as error:
            raise LineMatchError(
                f"Cannot import the cost {self.module}:{self.name}: {error}"
            ) from error
        if self.name not in found:
            public = (each for each in found if not each.startswith("_"))
            raise unknown_name(f"name in {self.module}:", self.name, public)
        return self.checked(found[self.name])

    def checked(self, found: object) -> MetricLike:
        if not callable(found):
            raise LineMatchError(
                f"{self.module}:{self.name} must be a function of two locations, not "
                f"{type(found).__name__}."
            )
        return found


def parse_metric(text: str) -> str | MatrixFile | FunctionName:
    """Tell a matrix and a function from a name, which `make_metric` reads with its weights."""
    if matrix := re.fullmatch(r"(.*\.npy)(?::(.*))?", text):
        key, _, value = ("is_metric=1" if matrix[2] is None else matrix[2]).lower().partition("=")
        if key.strip().replace("-", "_") != "is_metric" or value.strip() not in _TRUTHS:
            raise LineMatchError(f"Cannot read the metric {text!r}: write {matrix[1]}:is_metric=0")
        return MatrixFile(Path(matrix[1]), _TRUTHS[value.strip()])
    module, _, name = text.partition(":")
    if module not in NAMES and all(map(str.isidentifier, [*module.split("."), name])):
        return FunctionName(module.removesuffix(".py"), name)
    return text


def read_metric(text: str) -> MetricLike:
    """Return what an env takes as `metric`, with any file or module loaded."""
    parsed = parse_metric(text)
    return parsed if isinstance(parsed, str) else parsed.load()
