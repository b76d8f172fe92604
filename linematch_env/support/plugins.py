"""What other packages add through entry points: agents, commands, and training."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

OWN_PACKAGES = ("linematch_env", "linematch_baselines", "linematch_agents")


@cache
def plugins(kind: str) -> dict[str, EntryPoint]:
    """Return the entry points of the group `linematch_env.<kind>`, by name."""
    return {entry.name: entry for entry in entry_points(group=f"linematch_env.{kind}")}
