"""Memory that is kept for the next large column."""

import numpy as np

from pregel.backends.local._session.recycling import unfilled


def test_a_large_block_is_used_again_only_once_no_view_of_it_is_left():
    shape, dtype = (2200, 2000), np.dtype(np.int64)
    row = unfilled(shape, dtype)[0]
    row[:] = 7
    other = unfilled(shape, dtype)
    other[0] = 8
    assert set(row) == {7}
    address = row.ctypes.data
    del row
    assert unfilled(shape, dtype).ctypes.data == address


def test_a_column_of_a_few_megabytes_is_an_ordinary_array():
    column = unfilled((100_001, 3), np.dtype(np.float64))
    column[:] = [1, 2, 3]
    assert column.flags.c_contiguous and column.flags.aligned
    assert column.sum(axis=0).tolist() == [100_001, 200_002, 300_003]
