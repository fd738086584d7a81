"""Tallies observe paths inside the kernel, and their readings are summed exactly. No step knows any of them."""

from .counting import Counting, bin_edge, time_sums
from .exact_sums import QUANTUM_BITS
from .moments import Moments, PointSums, columns_of, count_of
from .time import CUT_OFF, FIRST_TRAP, WALL, Times, TimeSums

__all__ = [
    "CUT_OFF", "Counting", "FIRST_TRAP", "Moments", "PointSums", "QUANTUM_BITS", "TimeSums", "Times", "WALL",
    "bin_edge", "columns_of", "count_of", "time_sums",
]  # fmt: skip
