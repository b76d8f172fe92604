"""Write docs/commands.md from the command line's own help.

Run: python docs/make_commands.py
"""

from pathlib import Path
from typing import Any

import typer

from linematch_env.cli import build_app

PAGE = Path(__file__).with_name("commands.md")
INTRODUCTION = """# Command reference

`linematch COMMAND --help` prints the same text, from which `docs/make_commands.py` writes this
page. A mistake exits with status 2 and says what to change. `python -m linematch_env` is the same
program.
"""


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")


def _section(name: str, command: Any) -> list[str]:
    context = typer.Context(command, info_name=name)
    usage = " ".join(["linematch", name, *command.collect_usage_pieces(context)])
    lines = [f"## linematch {name}", "", command.help.strip(), "", "```text", usage, "```", ""]
    if command.examples:
        lines += ["```sh", *command.examples, "```", ""]
    for heading, records in command.sections(context).items():
        rows = [f"| `{flags}` | {_cell(text)} |" for flags, text in records if flags != "--help"]
        if rows:
            lines += [f"| {heading} | Meaning |", "|---|---|", *rows, ""]
    return lines


def page() -> str:
    program: Any = typer.main.get_command(build_app(None))
    sections = [line for item in program.commands.items() for line in _section(*item)]
    return "\n".join([INTRODUCTION, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
