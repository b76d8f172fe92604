import numpy as np
from scipy import stats

from linematch_env.engine.randomness import uniforms_at
from linematch_env.support.randomness import Stream, generator


def test_a_number_depends_only_on_its_seed_and_position():
    whole = uniforms_at(np.array([3, 4]), 0, 50)
    np.testing.assert_array_equal(uniforms_at(np.array([4]), 20, 30), whole[1:, 20:30])


def test_neighbouring_seeds_and_positions_give_unrelated_uniform_numbers():
    values = uniforms_at(np.arange(200), 0, 200)
    assert len(np.unique(values)) == values.size
    assert stats.kstest(values.ravel(), "uniform").pvalue > 1e-3
    for table in (values, values.T):
        assert stats.pearsonr(table[1:].ravel(), table[:-1].ravel()).pvalue > 1e-3


def test_streams_of_neighbouring_seeds_share_nothing():
    drawn = [generator(seed, stream).random(50) for seed in range(5) for stream in Stream]
    assert len(np.unique(drawn)) == np.size(drawn)
