"""The agents of a sweep, in a form that any worker can build without the driver's disk."""

import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from ..play.registry import build_agent
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, UnsupportedError, unknown_name
from ..support.plugins import plugins
from .digests import digest, plugin_digest
from .sweepfile import blame
from .usercode import pack_code

WEIGHTS = "agent.safetensors"


@dataclass(frozen=True)
class AgentSpec:
    """A recipe for an agent that can be sent to a worker. It holds a name, code or weights.

    Attributes:
        settings: What identifies the agent in a cell's key, with digests of its code or weights.
        name: A registered name, with any options.
        code: A user's pickled class or function.
        weights: The content of a trained agent's file.
    """

    settings: dict[str, Any]
    name: str | None = None
    code: bytes | None = None
    weights: bytes | None = None

    def build(self, scenario: Scenario) -> Any:
        if self.weights is None:
            return build_agent(cloudpickle.loads(self.code) if self.code else self.name, scenario)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            Path(scratch, WEIGHTS).write_bytes(self.weights)
            try:
                return build_agent(Path(scratch, WEIGHTS), scenario)
            except LineMatchError as error:  # the scratch path would mean nothing to the user
                message = str(error).replace(f"Agent {Path(scratch, WEIGHTS)}: ", "")
                raise type(error)(message.replace(scratch + os.sep, "")) from error


def from_weights(path: Path) -> AgentSpec:
    """Read a trained agent from its folder or its file."""
    file = path / WEIGHTS if path.is_dir() else path
    if not file.is_file():
        raise LineMatchError(f"There is no trained agent at {file}.")
    weights = file.read_bytes()
    return AgentSpec({"weights": digest(weights)}, weights=weights)


def find_agent_spec(spec: str, folder: Path, trial: Scenario, other_names: list[str]) -> AgentSpec:
    """Resolve an entry of `agents`, and refuse a wrong name, option or file now.

    Args:
        spec: A name with options, the path of a trained agent, or `module:name`.
        folder: Where paths and modules are looked for.
        trial: A scenario to try options and weights on.
        other_names: Further names to suggest for a misspelt one.
    """
    head, _, tail = spec.partition(":")
    is_code = tail.isidentifier() and all(part.isidentifier() for part in head.split("."))
    if head in plugins("agents") and not (is_code and (folder / f"{head}.py").is_file()):
        agent_spec = AgentSpec({"name": spec, "code": plugin_digest(plugins("agents")[head])}, spec)
        if not tail:
            return agent_spec
    elif is_code:
        code, its_digest = pack_code(head, tail, folder, "agent")
        return AgentSpec({"name": spec, "own_code": its_digest}, code=code)
    elif (spec and (folder / spec).exists()) or "/" in spec or os.sep in spec:
        agent_spec = from_weights(folder / Path(spec).expanduser())
    else:
        raise unknown_name("agent", head, [*plugins("agents"), *other_names])
    with blame(spec if agent_spec.weights is not None else ""), suppress(UnsupportedError):
        agent_spec.build(trial)
    return agent_spec
