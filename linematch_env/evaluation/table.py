"""The DataFrame that `compare` and `sweep` return."""

import html
from typing import Any

import pandas as pd

from ..support.errors import LineMatchError
from ..support.formatting import printable
from .results import EpisodeCosts, episode_rows


class Table(pd.DataFrame):
    """A DataFrame that prints `attrs["notes"]` under itself, as does any selection from it."""

    _metadata = ["_episodes"]  # noqa: RUF012  (pandas hands these on to selections)
    _episodes: tuple[EpisodeCosts, ...] = ()

    def per_episode(self) -> pd.DataFrame:
        """Return each episode's `cost` and `optimum`, for the agents and sizes in this table.

        Rows of equal `n`, `wait_cost` and `episode` are of the same instance. In a queue, an
        episode is n consecutive requests of the run.
        """
        if not self._episodes:
            raise LineMatchError("Only a table from compare or an Evaluation holds its episodes.")
        keys = [key for key in ("agent", "n", "wait_cost") if key in self]
        shown = set(self[keys].itertuples(index=False, name=None))
        kept = [
            each
            for each in self._episodes
            if not keys or tuple(getattr(each, key) for key in keys) in shown
        ]
        columns = [*EpisodeCosts._fields[:4], "episode", "cost", "optimum"]
        return pd.DataFrame(episode_rows(kept), columns=columns).astype({"optimum": float})

    def by_group(self) -> pd.DataFrame:
        """Return a queue's figures with a row for each agent and group, the largest group first.

        Example:
            >>> from linematch_env import compare
            >>> queue = {"env": "QueueMatch-v0", "group": ["eu", "us", "eu", "us", "eu", "eu"]}
            >>> table = compare("greedy", arrivals=[1, 2, 3, 4, 5, 6], episodes=1, **queue)
            >>> table.by_group()[["group", "requests", "mean_distance"]].to_numpy().tolist()
            [['eu', 4, 1.5], ['us', 2, 2.0]]
        """
        if "groups" not in self:
            raise LineMatchError("Only a queue with group= or a group column has groups.")
        keys = [key for key in ("agent", "n", "wait_cost") if key in self]
        rows = [
            {key: row[key] for key in keys} | group
            for row in self.to_dict("records")
            for group in (row["groups"] if isinstance(row["groups"], list) else ())
        ]
        return pd.DataFrame(rows)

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
