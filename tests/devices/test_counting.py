"""The kernel that counts, against Python's own exact arithmetic."""

from collections import Counter
from fractions import Fraction

import numpy as np
from problems import three_traps

from snobm.backends.cpu import Cpu
from snobm.geometry import arrange
from snobm.tallies.counting import time_sums
from snobm.tallies.exact_sums import QUANTUM_BITS
from snobm.transport.core.spec import CENSORED
from snobm.transport.options import make_options
from snobm.transport.scene import make_scene


def test_sums_are_exact_over_the_whole_range_of_floats():
    random = np.random.default_rng(1)
    block = Cpu(make_scene(arrange(three_traps()), make_options(three_traps()))).prepare(1, 0, 5000)
    times, ends = block.readings()[:, 0], block.ends()
    times[:], ends[:] = 2.0 ** random.uniform(-149, 60, 5000), CENSORED + random.integers(5, size=5000)
    times[10:13], ends[10:13], limits = [0, 0.1, 0.5], CENSORED + 1, [0.5, 0, 0.1, 1e60, 0.5]
    tally = time_sums(block, 10, 4900, limits)
    times, outcomes = times[10:4900], ends[10:4900] - CENSORED
    assert tally.count == Counter(outcomes.tolist())
    for sums, values in [(tally.total, times), (tally.squares, times * times)]:
        assert sums == {k: sum(map(Fraction, values[outcomes == k].tolist())) * 2**QUANTUM_BITS for k in range(5)}
    assert tally.histogram == Counter((times[outcomes > 0].view(np.uint32) >> 17).tolist())
    assert tally.beyond == {
        k: np.sum((times.astype(float) > limit) | (outcomes == 0)) for k, limit in enumerate(limits)
    }
