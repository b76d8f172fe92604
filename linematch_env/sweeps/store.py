"""Finished cells on disk: one JSON file each, named after its settings."""

import json
import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from ..support.atomic import check_writable, write_atomically
from ..support.errors import LineMatchError
from .agent_specs import WEIGHTS
from .digests import digest
from .earlier import has_same_code, without_code
from .tasks import Outcome, decisive_versions

FORMAT = 1
Settings = dict[str, Any]


def key_of(settings: Settings) -> str:
    return digest(settings)[:20]


class Store:
    """The cells and training runs in a sweep's output folder."""

    def __init__(self, out: Path) -> None:
        self.out = out
        check_writable(self._path({}))

    def load(self, settings: Settings) -> Outcome | None:
        """Return a finished cell, or None if it is missing or damaged."""
        path = self._path(settings)
        try:
            cell = json.loads(path.read_bytes())
            is_newer = cell["format"] > FORMAT
            is_whole = is_newer or (
                (cell["format"], cell["settings"]) == (FORMAT, settings)
                and cell["checksum"] == digest(cell["result"])
                and isinstance(cell["versions"], dict)
                and self._has_weights(settings, cell["result"])
            )
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        if is_newer:
            raise LineMatchError(
                f"{path} has format {cell['format']}, and this LineMatch reads format {FORMAT}. "
                "Upgrade it, or give another output folder."
            )
        return Outcome("ok", cell["result"], versions=cell["versions"]) if is_whole else None

    def earlier(self, settings: Settings, folder: Path) -> tuple[Settings, Outcome] | None:
        """Find the same cell as other versions stored it. `folder` has the user's modules."""
        for stored in self._by_unversioned_settings.get(key_of(without_code(settings)), []):
            if has_same_code(stored, settings, folder) and (outcome := self.load(stored)):
                return stored, outcome
        return None

    @cached_property
    def _by_unversioned_settings(self) -> dict[str, list[Settings]]:
        found: dict[str, list[Settings]] = {}
        for path in sorted((self.out / "cells").glob("*.json"), key=os.path.getmtime, reverse=True):
            with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                settings = json.loads(path.read_bytes())["settings"]
                if settings["packages"] != decisive_versions():
                    found.setdefault(key_of(without_code(settings)), []).append(settings)
        return found

    def save(self, settings: Settings, outcome: Outcome) -> None:
        """Write a cell. A training run's files go first, so that no cell is without them."""
        for name, content in outcome.result.pop("files", {}).items():
            folder = self.run_folder(settings).resolve()
            if not (folder / name).resolve().is_relative_to(folder):
                raise LineMatchError(f"A worker sent a file outside its run: {name!r}.")
            write_atomically(folder / name, content)
        cell = {
            "format": FORMAT,
            "settings": settings,
            "versions": outcome.versions,
            "checksum": digest(outcome.result),
            "result": outcome.result,
        }
        write_atomically(self._path(settings), json.dumps(cell) + "\n")

    def run_folder(self, settings: Settings) -> Path:
        name = f"{settings['algorithm']}-seed{settings['seed']}-{key_of(settings)[:12]}"
        return self.out / "runs" / name

    def _path(self, settings: Settings) -> Path:
        return self.out / "cells" / f"{key_of(settings)}.json"

    def _has_weights(self, settings: Settings, result: dict[str, Any]) -> bool:
        if settings["kind"] != "train":
            return True
        return digest(self.run_folder(settings) / WEIGHTS) == result["weights"]
