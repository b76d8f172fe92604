import numpy as np

from linematch_env.engine.jit import kernel
from linematch_env.engine.selection import summary_of


@kernel
def summary(lengths, count):
    return summary_of(lengths, count)


def test_the_eighth_least_is_that_of_sorting_for_every_count():
    rng = np.random.default_rng(0)
    for count in range(257):
        for values in (3, 30, 10**6):
            lengths = rng.integers(values, size=256).astype(float)
            above = np.sort(lengths[:count][lengths[:count] > 0])
            lengths[count:] = np.nan
            assert summary(lengths, count) == (above[:8].max(initial=0), len(above), above.sum())
