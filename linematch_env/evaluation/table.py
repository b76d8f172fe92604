"""The DataFrame that `compare` and `sweep` return."""

import html
from typing import Any

import pandas as pd

from .report import printable


class Table(pd.DataFrame):
    """A DataFrame that prints `attrs["notes"]` under itself, as does any selection from it."""

    @property
    def _constructor(self) -> Any:
        return Table

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self._notes()])

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and table + "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())

    def _notes(self) -> list[str]:
        return [printable(note) for note in self.attrs.get("notes", [])]

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A stored table is a plain DataFrame, which opens without LineMatch."""
        plain = pd.DataFrame(self)
        plain.attrs = self.attrs
        return pd.DataFrame.__new__, (pd.DataFrame,), plain.__getstate__()
