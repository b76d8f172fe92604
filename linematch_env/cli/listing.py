"""The command `linematch list`, which prints the first docstring line of all that has a name."""

from rich.console import Console
from rich.table import Table

from ..support.plugins import plugins
from ..support.specs import summary


def _agents(group: str) -> dict[str, str]:
    agents = {}
    for name, entry in sorted(plugins(group).items()):
        try:
            agents[name] = summary(entry.load())
        except Exception as error:  # somebody's broken plugin should not hide the others
            agents[name] = f"Cannot be loaded: {error}"
    return agents


def command() -> None:
    """List the agents, arrivals and envs."""
    from ..envs import registration, single, steady
    from ..problem.arrivals.drifting import PATTERNS
    from ..problem.arrivals.named import NAMED

    arrivals = {name: summary(factory) for name, factory in (NAMED | PATTERNS).items()}
    arrivals["beta:a=2,b=5"] = "Any distribution of scipy.stats, with its parameters."
    envs = {
        f"{name}{ending}": summary(getattr(module, name))
        for ending, module in (("-v0", single), ("Nearest-v0", steady))
        for name in registration.CLASS_NAMES
    }

    console = Console(highlight=False, markup=False, emoji=False)
    agents = {"Agents": _agents("agents"), "Queue agents": _agents("queue_agents")}
    for heading, entries in (agents | {"Arrivals": arrivals, "Envs": envs}).items():
        table = Table(heading, "", box=None, pad_edge=False)
        table.columns[0].no_wrap = True
        for row in entries.items():
            table.add_row(*row)
        console.print(table, "")
