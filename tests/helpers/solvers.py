"""Sending small problems to the solvers that only large ones reach."""

import pytest

from linematch_env.optima import matching, paper
from linematch_env.optima.queue import optimum


def use_pymatching(monkeypatch):
    """Send all that has no sides to PyMatching, in this process, so that other patches hold."""
    if not matching.has_pymatching():
        pytest.skip("PyMatching is not installed")
    monkeypatch.setattr(paper, "SMALL_N", 0)
    monkeypatch.setattr(paper, "call_in_subprocess", lambda solve, *arguments: solve(*arguments))
    monkeypatch.setattr(optimum, "FEW_PAIRS", 0)
    monkeypatch.setattr(optimum, "MOST_LISTED", 0)
