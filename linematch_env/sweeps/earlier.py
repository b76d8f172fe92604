"""Carrying over the cells that another version of LineMatch or its libraries stored."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..problem.scenario import Scenario
from ..support.code import package_of
from ..support.plugins import OWN_PACKAGES, plugins
from .digests import digest

CHECKED_REQUESTS = 20_000


class Confirmed(NamedTuple):
    """A wrapper that marks a result as an earlier version's, which a spot check has reproduced."""

    result: Any


def without_code(settings: dict[str, Any]) -> dict[str, Any]:
    """Drop the versions of the packages, and the digests of all code."""
    kept = {key: value for key, value in settings.items() if key not in ("packages", "trainer")}
    return kept | {key: {"name": part["name"]} for key, part in _parts_with_code(settings).items()}


def has_same_code(stored: dict[str, Any], settings: dict[str, Any], folder: Path) -> bool:
    """Whether the user's code is unchanged. Our own changes with every release."""
    return all(
        part == settings[key] or _is_ours(part) or _has_same_files(part.get("code"), folder)
        for key, part in _parts_with_code(stored).items()
    )


def _parts_with_code(settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
    parts = {key: settings.get(key) for key in ("agent", "metric")}
    return {key: part for key, part in parts.items() if isinstance(part, dict) and "name" in part}


def _is_ours(part: dict[str, Any]) -> bool:
    entry = plugins("agents").get(part["name"].partition(":")[0])
    is_plugin = entry is not None and isinstance(part.get("code"), str)
    return is_plugin and package_of(entry.module) in OWN_PACKAGES  # type: ignore[union-attr]


def _has_same_files(code: Any, folder: Path) -> bool:
    """Until release 0.3.0, a cell listed the digest of each of the user's modules."""

    def is_unchanged(module: str) -> bool:
        stem = folder.joinpath(*module.split("."))
        paths = filter(Path.is_file, (stem / "__init__.py", Path(f"{stem}.py")))
        return code[module] in map(digest, paths)

    return isinstance(code, dict) and all(map(is_unchanged, code))


def confirm_or_redo(
    stored: Any, work: Callable[..., Any], scenario: Scenario, episodes: int, *arguments: Any
) -> Any:
    """Keep a stored result if its first episodes come out the same today; else do the work."""
    few = min(episodes, max(CHECKED_REQUESTS // scenario.problem.n, 1))
    fresh = work(scenario, few, *arguments)
    if _costs(fresh) == _costs(stored)[:few]:
        return Confirmed(
            stored | {key: fresh[key] for key in fresh.keys() & {"knows_distribution"}}
        )
    return fresh if few == episodes else work(scenario, episodes, *arguments)


def _costs(result: dict[str, Any]) -> list[float]:
    return result["optima"] if "optima" in result else result["scores"]["costs"]
