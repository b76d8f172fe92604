"""Reading what a user gives as `metric=`: a name, weights, a matrix or a function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import LineMatchError, as_floats, check_choice, check_integer
from .cost_function import compile_cost
from .metrics import FINITE, FUNCTION, GREAT_CIRCLE, NAMES, SQEUCLIDEAN, Metric

USUAL_DIM = 2
MAX_NODES = 5000  # of a distance matrix
TOLERANCE = 1e-6  # forgives a matrix that was rounded to float32
BLOCK = 16  # rows of a matrix that stay in the CPU's cache
SAY_SO = (
    "To use it as it is, give metric=linematch_env.Cost(matrix, is_metric=False), or "
    "--metric FILE.npy:is_metric=0."
)
Matrix = np.ndarray | Sequence[Sequence[float]]
PairFunction = Callable[[Any, Any], object]


@dataclass(frozen=True, eq=False)
class Cost:
    """The cost of matching two locations, with options. Give it as `metric=`.

    Args:
        of: A name such as `"euclidean"`, or a square matrix with the cost between each two nodes.
        weights: With a name: what the difference in each coordinate is multiplied by, before the
            differences are combined. `[1, 5]` makes one unit of the second count as five.
        is_metric: With a matrix: False lets it break the triangle inequality and have a diagonal.
            In a queue it may then hold infinities too, which forbid those pairs.

    Example:
        >>> import linematch_env
        >>> cost = Cost("manhattan", weights=[1, 5])
        >>> requests = [[1500, 20], [1510, 30]]  # a rating, and a latency
        >>> table = linematch_env.compare("greedy", 2, requests, env="MetricMatch-v0", metric=cost)
        >>> table["mean_cost"].tolist()
        [60.0]
    """

    of: str | Matrix
    weights: ArrayLike | None = None
    is_metric: bool = True


# A name, a weight for each coordinate, a matrix, a function of two locations, or a `Cost`.
MetricLike = str | Sequence[float] | Matrix | PairFunction | Cost | Metric


def make_metric(
    metric: MetricLike, dim: int | None, dim_of_arrivals: int | None, may_forbid: bool = False
) -> Metric:
    """Build a metric from an env's arguments.

    Args:
        metric: What the user gave.
        dim: The number of coordinates, if the user has given it.
        dim_of_arrivals: The number that the arrivals have, if that is known. With neither, it is 2.
        may_forbid: Whether a cost of infinity is allowed, as it is in a queue.
    """
    dim = None if dim is None else check_integer("dim", dim, 1)
    if isinstance(metric, Metric):
        made = metric
    elif callable(metric):
        made = _from_function(metric, dim or dim_of_arrivals)
    elif isinstance((cost := _as_cost(metric)).of, str):
        made = _from_name(cost.of, cost.weights, dim or dim_of_arrivals)
    elif cost.weights is not None:
        raise LineMatchError("weights go with a name such as euclidean, and not with a matrix.")
    else:
        matrix = _checked_matrix(cost.of, cost.is_metric, may_forbid)
        made = Metric(FINITE, 1, matrix, is_metric=bool(cost.is_metric))
    if dim is not None and dim != made.dim:
        raise LineMatchError(f"The {made.label} metric has dim={made.dim}, not {dim}.")
    return made if made.may_forbid == may_forbid else replace(made, may_forbid=may_forbid)


def has_free_axes(metric: MetricLike | None) -> bool:
    """Return whether any numbers are locations, as they are not on the globe or in a matrix."""
    if isinstance(metric, Metric):
        return metric.kind not in (GREAT_CIRCLE, FINITE)
    if metric is None or callable(metric):
        return True
    name = _as_cost(metric).of
    return isinstance(name, str) and name != "great-circle"


def _as_cost(metric: Any) -> Cost:
    """Read `"name:weights=1,5"`, a bare list of weights or a bare matrix."""
    if isinstance(metric, Cost):
        return metric
    if not isinstance(metric, str):
        values = as_floats(metric, "A metric that is no name")
        return Cost("euclidean", values) if values.ndim == 1 else Cost(values)
    name, _, options = metric.partition(":")
    if not options:
        return Cost(name)
    key, _, weights = options.partition("=")
    if key.strip() != "weights":
        raise LineMatchError(f"Cannot read the metric {metric!r}: write euclidean:weights=1,5")
    return Cost(name, as_floats(weights.split(","), f"The weights of {metric!r}"))


def _from_name(name: str, weights: ArrayLike | None, dim: int | None) -> Metric:
    kind = NAMES[check_choice("metric", name, NAMES)]
    if weights is None:
        dim = 2 if kind == GREAT_CIRCLE else dim or USUAL_DIM
        return Metric(kind, dim, is_metric=kind != SQEUCLIDEAN)
    if kind == GREAT_CIRCLE:
        raise LineMatchError("The great-circle metric takes no weights.")
    factors = as_floats(weights, "weights")
    if factors.ndim != 1 or not factors.any() or not ((factors >= 0) & (factors < 1e100)).all():
        raise LineMatchError(
            "weights must be a finite number of at least 0 for each coordinate, and not all 0, "
            f"unlike {factors.tolist()}."
        )
    return Metric(kind, len(factors), weights=factors, is_metric=kind != SQEUCLIDEAN)


def _from_function(function: PairFunction, dim: int | None) -> Metric:
    """Where nothing tells the number of coordinates, a function of two numbers has one."""
    try:
        compiled = compile_cost(function, dim or USUAL_DIM)
    except LineMatchError:
        if dim is not None:
            raise
        compiled = compile_cost(function, 1)
    return Metric(FUNCTION, compiled.dim, function=compiled, is_metric=False)


def _checked_matrix(values: ArrayLike, is_metric: bool, may_forbid: bool) -> np.ndarray:
    """Return a matrix of costs, made exactly symmetric, or say what is wrong with it."""
    matrix = as_floats(values, "A metric that is no name")
    if matrix.ndim != 2 or not 1 <= len(matrix) == matrix.shape[1] <= MAX_NODES:
        raise LineMatchError(
            f"A distance matrix must be square, with 1 to {MAX_NODES} rows, "
            f"but this one has shape {matrix.shape}."
        )
    verdict = "The matrix is not a metric" if is_metric else "The matrix cannot be used"

    def refuse(faults: np.ndarray, rule: str, remedy: str = "") -> None:
        if faults.any():
            i, j = np.argwhere(faults)[0]
            found = f"d({i}, {j}) = {matrix[i, j]:g}"
            raise LineMatchError(f"{verdict}: {rule}, but {found}. {remedy}".rstrip())

    is_forbidden = matrix == np.inf
    rule = "distances must be finite and not negative"
    refuse(~((matrix >= 0) & (matrix <= 1e300) | is_forbidden), rule)
    if not may_forbid:
        refuse(is_forbidden, rule, "Only in a queue does infinity forbid a pair.")
    refuse(~np.isclose(matrix, matrix.T, rtol=TOLERANCE, atol=0), "it must be symmetric")
    matrix = np.minimum(matrix, matrix.T, order="C")
    if not is_metric:
        return matrix
    refuse(is_forbidden, rule, SAY_SO)
    refuse(np.diag(np.diag(matrix) != 0), "the diagonal must be zero", SAY_SO)
    i, via, j = _shortcut(matrix)
    if i >= 0:
        raise LineMatchError(
            f"The matrix is not a metric: d({i}, {j}) = {matrix[i, j]:g} breaks the triangle "
            f"inequality, as the way through {via} is {matrix[i, via] + matrix[via, j]:g}. "
            f"scipy.sparse.csgraph.shortest_path turns edge lengths into a metric. {SAY_SO}"
        )
    return matrix


def _shortcut(matrix: np.ndarray) -> tuple[int, int, int]:
    """Find i, via and j that break the triangle inequality, or give three times -1."""
    # float32 is twice as quick. It only points out suspects, so its rounding does no harm.
    # The largest distance is scaled to about 2^100, so that no sum overflows. Entries that are then
    # too small for float32 to judge are suspects anyway.
    scaled = np.ldexp(matrix, 100 - np.frexp(matrix.max())[1]).astype(np.float32)
    for first in range(0, len(matrix), BLOCK):
        block = scaled[first : first + BLOCK]
        ways = np.empty_like(block)
        for i in range(first + 1, len(matrix)):
            shortest, direct = np.add(block, scaled[i], out=ways).min(axis=1), block[:, i]
            suspects = (shortest < direct * (1 - TOLERANCE / 2)) | (direct < 1e-30)
            for j in first + np.flatnonzero(suspects):
                via = int(np.argmin(matrix[i] + matrix[j]))
                if matrix[i, via] + matrix[j, via] < matrix[i, j] * (1 - TOLERANCE):
                    return i, via, int(j)
    return -1, -1, -1
