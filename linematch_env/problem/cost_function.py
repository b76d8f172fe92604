"""A user's function of two locations, compiled once so that NumPy code and kernels both call it.

Kernels call it through its address, so they need no compiling for each new function.
"""

import pickle
import re
from collections.abc import Callable
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from ..support.errors import LineMatchError

SYMMETRY = 1e-9  # the share by which f(a, b) and f(b, a) may differ, through rounding
UNTELLING = ("Failed in nopython", "During:", "File ", "<source", "^")  # lines of numba's errors


# The rows of a `FunctionTable`. The first three use only their first column.
ADDRESS, MAY_FORBID, FAULT, FIRST, SECOND, ROWS = range(6)


class FunctionTable(np.ndarray):
    """How compiled code gets at a `CostFunction`, and where it notes a pair with a faulty cost."""

    function: "CostFunction"

    @classmethod
    def of(cls, function: "CostFunction", may_forbid: bool) -> "FunctionTable":
        table = np.zeros((ROWS, function.dim)).view(cls)
        table.function = function
        table[ADDRESS, 0] = function.address  # addresses are below 2^53, so a float holds them
        table[MAY_FORBID, 0] = may_forbid
        return table

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        """An address holds in one process only, so a pickle holds the function instead."""
        return FunctionTable.of, (self.function, bool(self[MAY_FORBID, 0]))

    def __deepcopy__(self, memo: object) -> "FunctionTable":
        return self


class CostFunction:
    """A compiled cost. Make it with `compile_cost`.

    Attributes:
        name: That of the user's function.
        digest: Equal for functions with the same code and the same constants.
        address: Of a C function of two pointers to coordinates. It returns the cost, or NaN if
            that is negative, NaN or asymmetric, or if the function raises.
    """

    def __init__(self, pickled: bytes, digest: str, dim: int) -> None:
        import numba

        self._pickled, self.digest, self.dim = pickled, digest, dim
        function = cloudpickle.loads(pickled)
        function = getattr(function, "py_func", function)
        self.name = function.__name__.strip("<>")
        self._raw = raw = _compiled(function, dim)

        @numba.njit(error_model="numpy")
        def checked(a: np.ndarray, b: np.ndarray) -> float:
            try:
                there, back = raw(a, b), raw(b, a)
            except Exception:
                return np.nan
            least = min(there, back)
            is_symmetric = there == back or abs(there - back) <= SYMMETRY * least
            return least if is_symmetric and least >= 0 else np.nan

        @numba.njit(nogil=True)
        def pairwise(firsts: np.ndarray, seconds: np.ndarray, costs: np.ndarray) -> None:
            for index in range(len(costs)):
                costs[index] = checked(firsts[index], seconds[index])

        pointer = numba.types.CPointer(numba.float64)

        @numba.cfunc(numba.float64(pointer, pointer))
        def from_pointers(a: Any, b: Any) -> float:
            return checked(numba.carray(a, dim), numba.carray(b, dim))

        self._pairwise, self._c_function = pairwise, from_pointers
        self.address = int(from_pointers.address)

    def between(self, a: np.ndarray, b: np.ndarray, may_forbid: bool) -> np.ndarray:
        """Return the cost of each pair of locations, which broadcast, or refuse a faulty one."""
        a, b = np.broadcast_arrays(a, b)
        firsts, seconds = (np.array(x, np.float64, order="C").reshape(-1, self.dim) for x in (a, b))
        costs = np.empty(len(firsts))
        self._pairwise(firsts, seconds, costs)
        is_faulty = np.isnan(costs) if may_forbid else ~np.isfinite(costs)
        if is_faulty.any():
            index = is_faulty.argmax()
            raise self._fault(firsts[index], seconds[index])
        return costs.reshape(a.shape[:-1])

    def _fault(self, a: np.ndarray, b: np.ndarray) -> LineMatchError:
        subject = f"The cost function {self.name}"
        first, second = (x.item() if self.dim == 1 else x.tolist() for x in (a, b))
        try:
            there, back = self._raw(a, b), self._raw(b, a)
        except Exception as error:  # it is the user's code
            return LineMatchError(f"{subject} raised {error!r} for {first} and {second}.")
        found = f"it gives {there:g} for {first} and {second}"
        if there == back == np.inf:
            return LineMatchError(
                f"{subject} must be finite here, as everyone is matched in the end, but {found}. "
                "Only in a queue does infinity forbid a pair."
            )
        if there >= 0 and back >= 0:
            return LineMatchError(
                f"{subject} must be symmetric, but {found}, and {back:g} the other way round."
            )
        if there >= 0:
            found = f"it gives {back:g} for {second} and {first}"
        return LineMatchError(f"{subject} must never be negative or NaN, but {found}.")

    def __reduce__(self) -> tuple[Callable[..., "CostFunction"], tuple[bytes, str, int]]:
        """An address holds in one process only, so another compiles the function again."""
        return _restored, (self._pickled, self.digest, self.dim)


_COMPILED: dict[tuple[str, int], CostFunction] = {}  # kept for good, as games hold the addresses


def _restored(pickled: bytes, digest: str, dim: int) -> CostFunction:
    if (digest, dim) not in _COMPILED:
        _COMPILED[digest, dim] = CostFunction(pickled, digest, dim)
    return _COMPILED[digest, dim]


def compile_cost(function: Callable[..., Any], dim: int) -> CostFunction:
    """Compile a function of two locations, with the values that its outer names have now."""
    from ..support.fingerprint import fingerprint  # these two load numba
    from ..support.freezing import frozen

    function = getattr(function, "py_func", function)  # the user may have compiled it already
    if not isinstance(function, FunctionType):
        raise LineMatchError(
            f"A cost must be a plain function or a lambda, not {function!r}. Wrap it in one that "
            "numba can compile, such as lambda a, b: abs(a[0] - b[0])."
        )
    try:
        digest = fingerprint(function, is_compiled=True).digest
        if (digest, dim) in _COMPILED:
            return _COMPILED[digest, dim]
        return _restored(cloudpickle.dumps(frozen(function)), digest, dim)
    except (TypeError, AttributeError, ValueError, pickle.PicklingError) as error:
        if isinstance(error, LineMatchError):
            raise
        raise _not_compilable(
            function, f"it uses something that cannot be copied: {error}"
        ) from None


def _compiled(function: FunctionType, dim: int) -> Callable[[np.ndarray, np.ndarray], float]:
    """Compile for two arrays. With one coordinate, the function may take numbers instead."""
    import numba

    # Bounds are checked, so that reading a coordinate too many is an error and not a wrong cost.
    compiled = numba.njit(error_model="numpy", boundscheck=True)(function)
    location = numba.float64[::1]
    callers = [lambda a, b: float(compiled(a, b))]
    if dim == 1:
        callers.insert(0, lambda a, b: float(compiled(a[0], b[0])))
    causes = []
    for caller in callers:
        try:
            return numba.njit(numba.float64(location, location), error_model="numpy")(caller)
        except Exception as error:  # numba has many kinds, and some are not its own
            causes.append(_cause_of(error))
    raise _not_compilable(function, " Or, for arrays: ".join(dict.fromkeys(causes)))


def _cause_of(error: Exception) -> str:
    """Pick from numba's long report the lines that say what is wrong."""
    lines = (line.strip() for line in re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines())
    telling = [line for line in lines if line and not line.startswith(UNTELLING)]
    return " ".join(telling[:2])[:300].rstrip(".") + "."


def _not_compilable(function: FunctionType, cause: str) -> LineMatchError:
    return LineMatchError(
        f"The cost function {function.__name__.strip('<>')} cannot be compiled: {cause} It must "
        "take two locations and return one number, using arithmetic, math, NumPy and constants "
        "that are numbers, tuples or arrays. Decorate any function that it calls with numba.njit."
    )
