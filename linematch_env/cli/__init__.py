"""The `linematch` command."""

import functools
import importlib
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from .. import __version__
from ..support.errors import LineMatchError

# The module of each command.
OWN_COMMANDS = {
    "compare": "compare",
    "inspect": "inspecting",
    "show": "show",
    "sweep": "sweep",
    "list": "listing",
    "compile": "compiling",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"linematch {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Online min-cost matching: compare, train and look at matchmaking policies."""


def _reporting_eof(command: Callable[..., None]) -> Callable[..., None]:
    """typer takes EOFError for a closed prompt, and would print only "Aborted!"."""

    @functools.wraps(command)
    def reporting(**options: Any) -> None:
        try:
            command(**options)
        except EOFError as error:
            raise RuntimeError(f"EOFError: {error}") from error

    return reporting


def build_app(wanted: str | None) -> typer.Typer:
    """Assemble the commands, loading only `wanted` if that is one of them."""
    from ..support.plugins import plugins
    from .help import Command

    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    names = [*OWN_COMMANDS, *plugins("commands")]
    if wanted is not None and wanted in names:
        names = [wanted]
    elif wanted == "--version":
        names = []
    for name in names:
        if name in OWN_COMMANDS:
            command = importlib.import_module(f".{OWN_COMMANDS[name]}", __name__).command
        else:
            command = plugins("commands")[name].load()
        app.command(name, cls=Command)(_reporting_eof(command))
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    # Last on the path, `module:name` finds users' files and they hide no installed package.
    sys.path.append(os.getcwd())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page has no β
            stream.reconfigure(errors="backslashreplace")
    try:
        app = build_app(arguments[0] if arguments else None)
        app(arguments, prog_name="linematch", obj=list(arguments))  # a report quotes them
    except (LineMatchError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError as error:
        print(f"Error: Memory ran out. {error} Lower --n or --workers.", file=sys.stderr)
        sys.exit(2)
