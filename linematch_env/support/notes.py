"""The kinds of note that go with a table. They are strings, so any can be printed or stored.

A plain string is a warning: a figure may be wrong or mislead. That is the default, so that a new
note is never hidden by mistake.
"""

from collections.abc import Iterable

WARNING_PREFIX = "Warning: "


class Remark(str):
    """Something that was assumed or chosen for the user, who should check it."""


class Reading(Remark):
    """How the user's data was read."""


class Choice(Remark):
    """Which policy to run, and why."""


class Detail(Remark):
    """Something of interest, which the command line prints only with --verbose."""


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [note.removeprefix(WARNING_PREFIX) for note in notes if not isinstance(note, Remark)]
