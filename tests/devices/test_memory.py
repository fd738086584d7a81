"""A table is read from one register, from two, or from memory, by its length. Each way must give NumPy's rows."""

import numpy as np
import pytest

from snobm.backends.machine_code import compile_object, lanes_per_thread, load_object
from snobm.jit import PADDING, Table, records


@pytest.mark.parametrize("rows", [1, 8, 9, 16, 17, 32, 33])
def test_every_lane_reads_its_own_row(rows):
    width, random = lanes_per_thread(), np.random.default_rng(rows)
    table = records(("wide",), whole=random.integers(2**32, size=rows), wide=random.random(rows))

    def write(counter, wanted, given, wholes, wides):
        lane = Table(counter, "u4").take_tickets()
        row = Table(given, table.dtype, rows)[Table(wanted, "u4")[lane]]
        Table(wholes, "u4")[lane], Table(wides, "f8")[lane] = row.whole, row.wide

    kernel, count = load_object(compile_object(write, width, 5), 5), 3 * width
    wanted = random.permutation(np.arange(count + PADDING, dtype="u4") % rows)
    arrays = [np.zeros(1, "u4"), wanted, np.frombuffer(table.tobytes() + bytes(PADDING), "u1")]
    wholes, wides = np.zeros(count, "u4"), np.zeros(count)
    for _ in range(3):
        kernel(*(array.ctypes.data for array in [*arrays, wholes, wides]))
    assert np.array_equal(wholes, table["whole"][wanted[:count]])
    assert np.array_equal(wides, table["wide"][wanted[:count]])
