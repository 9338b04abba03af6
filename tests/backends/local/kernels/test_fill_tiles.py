"""The layout of arcs in tiles, against a plain sort."""

import numpy as np
import pytest

from pregel.backends.local._arrays.adjacency import Adjacency
from pregel.backends.local._kernels.fill_tiles import tile_arguments


@pytest.mark.parametrize(("n", "threads"), [(3, 1), (70_001, 16), (5_000_000, 2)])
def test_each_tile_lists_its_arcs_by_sender(n, threads):
    src, dst = np.random.default_rng(0).integers(n, size=(2, 100_000))
    src, dst = np.divmod(np.sort(src * n + dst), n)
    offsets = np.append(0, np.bincount(src, minlength=n).cumsum())
    tiles = tile_arguments(Adjacency(offsets, dst.astype(np.int32), {}), threads)
    size, starts = tiles["tile_size"], tiles["starts"].astype(int)
    senders, high = np.divmod(tiles["senders"][: len(src)].astype(int), 2 ** int(tiles["lent"]))
    firsts = np.repeat(np.arange(len(starts) - 1) * size, np.diff(starts))
    order = np.argsort(dst // size, kind="stable")
    assert np.array_equal(senders, src[order])
    assert np.array_equal(firsts + high * 2**16 + tiles["slot_of"], dst[order])
    assert bool(tiles["lent"]) == (n > 2**22)
