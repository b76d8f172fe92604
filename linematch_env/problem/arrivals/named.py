"""Turning whatever a user passes as `arrivals` into an arrivals object."""

import inspect
import os
import sys
from collections.abc import Callable
from typing import Any

from ...support.errors import LineMatchError, unknown_name
from ...support.specs import check_options, parse_spec
from . import presets
from .base import Arrivals, Sampler
from .distributions import Normal, Scipy, Uniform
from .sequences import load_arrivals
from .varied import Varied

NAMED: dict[str, Callable[..., Arrivals]] = {
    "uniform": Uniform,
    "normal": Normal,
    "clusters": presets.clusters,
    "heavy-tail": presets.heavy_tail,
    "point-masses": presets.point_masses,
    "grid": presets.grid,
    "ratings": presets.ratings,
    "varied": Varied,
    "i1": presets.i1,
    "i2": presets.i2,
}


def make_arrivals(spec: Any) -> Arrivals:
    """Accept a name with options, an arrivals or scipy object, a sampler, a path or data."""
    if isinstance(spec, Arrivals):
        return spec
    if isinstance(spec, str):
        return _from_name(spec)
    if hasattr(spec, "rvs") or hasattr(spec, "icdf"):
        if inspect.isclass(spec):
            raise LineMatchError(f"{spec.__name__} is a family: call it to get a distribution.")
        return Scipy(spec)
    if callable(spec):
        return _as_sampler(spec)
    if isinstance(spec, os.PathLike) or hasattr(spec, "__len__"):
        return load_arrivals(spec)
    raise LineMatchError(
        f"arrivals must be a name, a distribution, a function (rng, n) or data, not {spec!r}."
    )


def _as_sampler(function: Callable[..., Any]) -> Sampler:
    try:
        inspect.signature(function).bind("rng", "n")
    except TypeError as error:
        raise LineMatchError(f"A sampler is a function of (rng, n): {error}.") from error
    except ValueError:  # compiled functions may have no signature to check
        pass
    return Sampler(function)


def _from_name(spec: str) -> Arrivals:
    name, options = parse_spec(spec)
    for key, value in options.items():
        if isinstance(value, str) or not abs(value) <= sys.float_info.max:
            raise LineMatchError(f"In {spec!r}, {key} must be a finite number.")
    if name in NAMED and not (name == "uniform" and options.keys() & {"loc", "scale"}):
        check_options(name, NAMED[name], options)
        arrivals = NAMED[name](**options)
    else:
        arrivals = _from_scipy(name, options)
    arrivals.name = spec
    return arrivals


def _from_scipy(name: str, options: dict[str, Any]) -> Arrivals:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    families = {key: law for key, law in vars(stats).items() if isinstance(law, kinds)}
    if name not in families:
        if os.path.isfile(name):
            raise LineMatchError(f"{name!r} is a file: pass it with --file, or load_arrivals().")
        error = unknown_name("arrivals", name, {*NAMED, *families})
        raise LineMatchError(f"{error} Use {', '.join(NAMED)} or a name from scipy.stats.")
    family = families[name]
    shapes = (family.shapes or "").replace(",", " ").split()
    known = [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]
    for key in options:
        if key not in known:
            raise unknown_name(f"option of {name!r}:", key, known)
    if any(shape not in options for shape in shapes):
        example = ",".join(f"{shape}=..." for shape in shapes)
        raise LineMatchError(f"{name!r} needs its parameters: write {name}:{example}")
    return Scipy(family(**options))
