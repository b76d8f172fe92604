"""Turning whatever a user passes as `arrivals` into an arrivals object."""

import inspect
import os
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ...support.errors import LineMatchError, check_choice, unknown_name
from ...support.specs import check_options, parse_spec
from . import presets
from .base import Arrivals, Distribution, Sampler, check_unrestricted
from .distributions import Normal, Scipy, Uniform
from .drifting import PATTERNS, Patterned
from .mixed import Mixed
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
    "mixed": Mixed,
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
    base = options.pop("base", "normal") if name in PATTERNS else None
    _check_numbers(spec, options)
    arrivals = _plain(name, options) if base is None else patterned(name, options, str(base))
    arrivals.name = spec
    return arrivals


def _check_numbers(spec: str, options: dict[str, Any]) -> None:
    for key, value in options.items():
        is_number = isinstance(value, int | float | np.integer | np.floating)
        if not (is_number and -sys.float_info.max <= value <= sys.float_info.max):
            raise LineMatchError(f"In {spec!r}, {key} must be a finite number.")


def _plain(name: str, options: dict[str, Any]) -> Arrivals:
    if name in NAMED and not (name == "uniform" and options.keys() & {"loc", "scale"}):
        check_options(name, NAMED[name], options)
        return NAMED[name](**options)
    return _from_scipy(name, options)


def patterned(name: str, options: dict[str, Any], base: Any) -> Patterned:
    """Lay a pattern over `base`. If that is a bare name, it gets the options that are left."""
    _check_numbers(name, options)
    own = inspect.signature(PATTERNS[check_choice("pattern", name, PATTERNS)]).parameters
    others = {key: value for key, value in options.items() if key not in own}
    if isinstance(base, str) and ":" not in base and base not in PATTERNS:
        try:
            distribution = _plain(base, others)
        except LineMatchError as error:
            hint = f" {name} itself takes {', '.join(own)} and base." if others else ""
            raise LineMatchError(f"{error}{hint}") from error
    else:
        check_options(name, PATTERNS[name], options)
        distribution = make_arrivals(base)
        check_unrestricted(distribution, f"The pattern {name}")
    if not isinstance(distribution, Distribution):
        raise LineMatchError(f"The base of {name} must be a distribution. For data, use Empirical.")
    return Patterned(
        name, {key: options[key] for key in options.keys() - others.keys()}, distribution
    )


def _from_scipy(name: str, options: dict[str, Any]) -> Arrivals:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in families:
        if os.path.isfile(name):
            raise LineMatchError(f"{name!r} is a file: pass it with --file, or load_arrivals().")
        error = unknown_name("arrivals", name, {*NAMED, *PATTERNS, *families})
        raise LineMatchError(
            f"{error} Use {', '.join([*NAMED, *PATTERNS])} or a name from scipy.stats."
        )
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
