"""What all commands share: help in sections with examples at the end, and no flag given twice."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from ..support.errors import LineMatchError

EXAMPLES = "Examples:"  # in a command's docstring, this line starts them
OTHERS = "Other options"
# The options of all commands by section, each with the word that stands for its value.
SECTIONS: dict[str, dict[str, str]] = {
    "What to play": {
        "agents": "A,B",
        "agent": "NAME",
        "env": "ID",
        "n": "SIZE",
        "arrivals": "NAME",
        "wait_cost": "COST",
        "sides": "ORDER",
        "metric": "NAME",
        "dim": "COUNT",
        "view": "NAME",
        "episodes": "COUNT",
        "seed": "SEED",
    },
    "Training": {
        "steps": "COUNT",
        "critic": "AGENT",
        "start": "AGENT",
        "init": "AGENT",
        "wait_costs": "A,B",
        "dims": "A,B",
        "loss_costs": "A,B",
        "timeouts": "A,B",
        "ticks": "A,B",
        "device": "NAME",
        "resume": "",
        "overwrite": "",
    },
    "The queue (--env QueueMatch-v0)": {
        "timeout": "SECONDS",
        "loss_cost": "COST",
        "max_distance": "GAP",
        "rate": "RATE",
        "patience": "NAME",
        "group": "SHARES",
        "tick": "SECONDS",
        "pool_limit": "COUNT",
    },
    "Choosing a queue's policy": {"limit": "NAME=MOST", "wait_costs": "A,B", "bands": "A,B"},
    "Your data": {
        "file": "FILE",
        "column": "NAME",
        "time_column": "NAME",
        "side_column": "NAME",
        "patience_column": "NAME",
        "leave_column": "NAME",
        "outcome_column": "NAME",
        "gave_up": "A,B",
        "matched": "A,B",
        "group_column": "NAME",
        "accepts_columns": "LOW,HIGH",
        "player_column": "NAME",
        "order": "ORDER",
        "held_out": "",
        "hold_out": "SHARE",
    },
    "Reading the file": {
        "time_unit": "UNIT",
        "time_format": "FORMAT",
        "time_zone": "ZONE",
        "date_order": "ORDER",
        "patience_unit": "UNIT",
        "skip_missing": "",
        "missing": "VALUE",
        "totals": "CHOICE",
        "as_is": "ODDITY",
        "shuffle_ties": "",
        "decimal": "MARK",
        "delimiter": "MARK",
        "encoding": "NAME",
        "header": "",
        "sheet": "NAME",
        "table": "NAME",
    },
    "Output": {
        "out": "PATH",
        "report": "FILE",
        "verbose": "",
        "plot": "FILE",
        "csv": "FILE",
        "per_episode": "FILE",
        "json": "",
    },
    "Speed": {"optimum": "", "threads": "COUNT", "workers": "COUNT", "scheduler": "ADDRESS"},
}


def _record(parameter: Any, context: Any) -> tuple[str, str]:
    flags, text = parameter.get_help_record(context)
    return parameter.name if parameter.param_type_name == "argument" else flags, text


class Command(TyperCommand):
    """A command whose help lists its options by `SECTIONS`, and ends with its examples."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.help, _, examples = (self.help or "").partition(EXAMPLES)
        self.examples = [line.removeprefix("    ") for line in examples.strip("\n").splitlines()]

    def parse_args(self, context: Any, arguments: list[str]) -> list[str]:
        """Refuse a repeated flag that takes one value, of which typer would keep only the last."""
        given = self.make_parser(context).parse_args(list(arguments))[2]
        for option, count in Counter(given).items():
            is_switch = getattr(option, "is_flag", False) and not option.secondary_opts
            if count > 1 and not option.multiple and not is_switch:
                flags = " or ".join(option.opts + option.secondary_opts)
                raise LineMatchError(f"{flags} is given {count} times, but takes one value.")
        return super().parse_args(context, arguments)

    def sections(self, context: Any) -> dict[str, list[tuple[str, str]]]:
        """Return each section's options, as their flags and their lines of help."""
        options = {each.name: each for each in self.get_params(context)}
        found = {"Arguments": [x for x in options.values() if x.param_type_name == "argument"]}
        for argument in found["Arguments"]:
            del options[argument.name]
        for heading, values in SECTIONS.items():
            # An option may stand in two sections. Only `train` has that of training.
            if heading != "Training" or self.name == "train":
                found[heading] = [options.pop(name) for name in values if name in options]
                for option in found[heading]:
                    option.metavar = values[option.name] or None
        found[OTHERS] = list(options.values())
        return {
            heading: [_record(each, context) for each in listed]
            for heading, listed in found.items()
            if listed
        }

    def format_options(self, context: Any, formatter: Any) -> None:
        for heading, records in self.sections(context).items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def format_epilog(self, context: Any, formatter: Any) -> None:
        if self.examples:
            with formatter.section(EXAMPLES.removesuffix(":")):
                formatter.write("".join(f"  {line}".rstrip() + "\n" for line in self.examples))
