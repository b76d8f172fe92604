"""Carrying over the cells that another version of LineMatch or its libraries stored."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..problem.scenario import Scenario
from ..support.plugins import OWN_PACKAGES, plugins

CHECKED_REQUESTS = 20_000


class Confirmed(NamedTuple):
    """A wrapper that marks a result as an earlier version's, which a spot check has reproduced."""

    result: Any


def without_versions(settings: dict[str, Any]) -> dict[str, Any]:
    """Drop what every release changes: the versions, and the digests of our own code."""
    kept = {key: value for key, value in settings.items() if key not in ("packages", "trainer")}
    name = kept.get("agent", {}).get("name", "")
    entry = plugins("agents").get(name.partition(":")[0])
    is_ours = entry and entry.module.partition(".")[0] in OWN_PACKAGES
    if is_ours and isinstance(kept["agent"]["code"], str):  # a user's module gives a dict
        kept["agent"] = {"name": name}
    return kept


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
