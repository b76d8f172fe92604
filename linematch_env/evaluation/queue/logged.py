"""What the service itself had, by the outcomes in its log, to set beside a replay."""

from collections.abc import Mapping

import numpy as np

from ...problem.queue.scenario import QueueScenario
from ...scoring.queue.audit import QueueScores
from ...support.formatting import duration_text
from ...support.notes import Remark

FEW = 0.01  # a share of the requests whose patience hardly weighs on the figures


def logged_figures(
    scenario: QueueScenario, scores: Mapping[str, QueueScores], place: str
) -> list[str]:
    """Give the log's own waits and losses, and say who waits longer than it can speak for."""
    if scenario.log is None or (outcomes := scenario.log.data.outcomes) is None:
        return []
    count = len(next(iter(scores.values())).costs) if scenario.is_replay else len(outcomes.stays)
    rows = np.flatnonzero(~np.isnan(outcomes.stays[:count]))  # the others still waited
    if not len(rows):
        return []
    stays, gave_up = outcomes.stays[rows], outcomes.gave_up[rows].mean()
    median, p95 = np.quantile(stays, [0.5, 0.95])
    waits = f"a mean wait of {stays.mean():,.1f} s (p50 {median:,.1f}, p95 {p95:,.1f})"
    losses = f"{gave_up:.1%} gave up. With --matched, its other losses would be known too"
    if outcomes.matched is not None:
        losses = f"lost {1 - outcomes.matched[rows].mean():.1%}; {gave_up:.1%} gave up"
    notes: list[str] = [Remark(f"The log itself had {waits}, and {losses}.")]

    longest = outcomes.longest_stay
    beyond = {name: np.count_nonzero(own.waits > longest + 1e-6) for name, own in scores.items()}
    if counts := [f"{x:,} under {name}" for name, x in beyond.items() if x > FEW * len(rows)]:
        notes.append(
            f"{place}{'some' if place else 'Some'} wait beyond the log's longest stay, "
            f"{duration_text(longest)}, and are taken never to give up: {', '.join(counts)}."
        )
    return notes
