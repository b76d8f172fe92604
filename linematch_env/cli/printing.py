"""What `linematch compare` prints: the tables, then the choice, and last the warnings."""

from collections.abc import Sequence

from ..evaluation.report import TextTable, print_lines, print_table
from ..support.notes import Choice, Detail, Remark, labelled


def print_comparison(
    tables: Sequence[TextTable],
    legend: Sequence[str],
    notes: Sequence[str],
    code: str | None,
    verbose: bool,
) -> None:
    """`code` runs the chosen policy. Without `verbose`, a last line says what was left out."""
    for table in tables:
        if verbose or table.is_essential:
            print_table(table if verbose else table.brief or table)
    print_lines(legend)
    shown = [note for note in notes if verbose or not isinstance(note, Detail)]
    choice: list[str] = [note for note in shown if isinstance(note, Choice)]
    remarks: list[str] = [note for note in shown if isinstance(note, Remark) and note not in choice]
    if code is not None:
        choice += [f"  {line}" for line in code.splitlines()]
    has_more = len(shown) < len(notes) or any(x.brief or not x.is_essential for x in tables)
    if has_more and not verbose:
        remarks.append("--verbose prints more, and --report report.html writes it all up.")
    warnings = [labelled(note) for note in shown if not isinstance(note, Remark)]
    for lines, style in ((remarks, "dim"), (choice, "bold"), (warnings, "yellow")):
        if lines:
            print_lines(["", *lines], style)
