"""The kinds of note that go with a table. They are strings, so any can be printed or stored.

A plain string is a warning: it tells a limit of a figure's precision. That is the default, so
that a new note is never hidden by mistake. A figure that would mislead is not printed at all.
"""

from collections.abc import Iterable


class Remark(str):
    """Any note that is no warning. As it stands, something assumed, which the user should check."""


class Reading(Remark):
    """How the user's data was read."""


class Choice(Remark):
    """Which policy to run, and why."""


class Detail(Remark):
    """Something of interest, which the command line prints only with --verbose."""


def labelled(note: str) -> str:
    """Return a note for plain output, in which only its first word can mark it as a warning."""
    return note if isinstance(note, Remark) else f"Warning: {note}"


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not isinstance(note, Remark)]
