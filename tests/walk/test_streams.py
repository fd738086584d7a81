"""Random words, and the samplers at the ends of their range."""

import numpy as np
import pytest
from problems import l_shape, quick_trap, robin

from snobm.api.estimator import Sampler, Settings
from snobm.api.simulation import AbsorptionTimes
from snobm.transport.options import make_options
from snobm.transport.variates.rng import Stream


def times(problem, seed, paths, **flags):
    blocks = []
    run = Sampler(AbsorptionTimes(problem), Settings(make_options(problem, **flags), seed))
    run.estimator.keep = blocks.append
    run.walk(0, paths)
    return np.concatenate([block.readings[:, 0] for block in blocks])


def test_neighbouring_seeds_share_no_paths():
    first, second = times(robin(), 1, 20_000), times(robin(), 2, 20_000)
    assert len(np.intersect1d(first, second)) < 50  # float32 times meet by chance about 10 times
    assert abs(np.corrcoef(first, second)[0, 1]) < 4.5 / np.sqrt(len(first))
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 4.5 / np.sqrt(len(first))


@pytest.mark.long
@pytest.mark.parametrize(
    "problem, method",
    [(quick_trap(), "layer"), (quick_trap(3), "layer"), (l_shape(), "layer"), (quick_trap(3), "skorokhod")],
)
def test_variates_of_exactly_0_and_1_are_harmless(problem, method, mutate):
    from snobm.jit import where

    right = Stream.word

    def extreme(stream):
        word = right(stream)
        return where((word & 15).equals(0), 0, where((word & 15).equals(1), word | (2**32 - 1), word))

    mutate(Stream, "word", extreme)
    found = times(problem, 1, 1000, method=method, max_time=1e4)
    assert np.isfinite(found).all() and found.min() >= 0 and found.max() < 1e3
