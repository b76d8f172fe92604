import numpy as np
import pytest

from linematch_env.problem.definition import Instances, Problem
from linematch_env.scoring.audit import Matchings, audit

INSTANCES = Instances(np.arange(4.0).reshape(1, 4, 1), np.array([[0, 1, 0, 1]], np.int8))


def check(partners, cost):
    return audit(
        Problem(4, True), Matchings(INSTANCES, np.array([partners], np.int32), np.array([cost]))
    )


@pytest.mark.parametrize(
    "partners",
    [[1, 0, -1, -1], [1, 0, 2, 3], [2, 3, 0, 1], [1, 0, 3, 0], [3, 0, 3, 2], [1, 0, 4, 2]],
    ids=["unmatched", "itself", "same-side", "taken-twice", "not-mutual", "nobody"],
)
def test_a_matching_that_is_not_perfect_and_legal_is_caught(partners):
    with pytest.raises(RuntimeError, match="legal pair"):
        check(partners, 2.0)


def test_a_wrong_cost_is_caught():
    assert check([1, 0, 3, 2], 2.0).distance == 2
    with pytest.raises(RuntimeError, match="does not cost"):
        check([1, 0, 3, 2], 2.01)
