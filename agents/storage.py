"""The file format of weights and checkpoints: safetensors, with versioned JSON metadata."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from linematch_env import LineMatchError
from linematch_env.support.atomic import write_atomically

# Version 1 has no corrections, no timed view and no `data`. Until 2, `cost_function` is a digest
# that nothing computes now.
VERSION = 3
KEY = "linematch"
AGENT_FILE = "agent.safetensors"
CHECKPOINT_FILE = "checkpoint.safetensors"
Tensors = dict[str, np.ndarray]


class Stored(NamedTuple):
    """The content of an agent's or a checkpoint's file: named arrays, and how they were trained."""

    tensors: Tensors
    metadata: dict[str, Any]


def _checksum(tensors: Tensors) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].tobytes())
    return digest.hexdigest()


def write(path: Path, kind: str, tensors: Tensors, metadata: dict[str, Any]) -> None:
    """Store an "agent" or a "checkpoint"."""
    tensors = {name: np.array(value, order="C") for name, value in tensors.items()}
    header = {"format": kind, "version": VERSION, "sha256": _checksum(tensors)}
    write_atomically(path, save(tensors, {KEY: json.dumps(metadata | header)}))


def read(path: Path, kind: str) -> Stored:
    if not path.is_file():
        raise LineMatchError(f"There is no trained {kind} at {path}. `linematch train` makes one.")
    try:
        with safe_open(path, "numpy") as file:
            metadata = _checked_metadata(path, kind, (file.metadata() or {}).get(KEY))
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError, TypeError) as error:
        raise LineMatchError(
            f"{path} is cut off, or is no safetensors file ({error}). Pickled files, such as "
            "Stable-Baselines3's .zip, are never opened: load those yourself, and pass the model."
        ) from error
    if metadata.get("sha256") != _checksum(tensors):
        raise LineMatchError(f"{path} is damaged: its numbers do not match their checksum.")
    return Stored(tensors, metadata)


def _checked_metadata(path: Path, kind: str, text: str | None) -> dict[str, Any]:
    try:
        metadata = json.loads(text or "")
    except ValueError:
        metadata = None
    if not isinstance(metadata, dict) or metadata.get("format") != kind:
        raise LineMatchError(f"{path} holds tensors, but it is not a LineMatch {kind}.")
    if metadata.get("version") not in range(1, VERSION + 1):
        raise LineMatchError(
            f"{path} has format version {metadata.get('version')}, and this LineMatch reads "
            f"versions up to {VERSION}. If the file is newer, upgrade LineMatch."
        )
    if metadata["version"] < 3:
        metadata.pop("cost_function", None)
    return metadata


def read_agent(path: str | Path) -> Stored:
    """Read the agent of a run's folder, or an agent's file."""
    path = Path(path)
    return read(path / AGENT_FILE if path.is_dir() else path, "agent")


def metadata_of(path: str | Path) -> dict[str, Any]:
    return read_agent(path).metadata
