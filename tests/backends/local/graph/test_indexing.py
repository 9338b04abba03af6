"""The ways of indexing ids."""

import numpy as np
import pyarrow as pa
import pytest

import pregel as pg

ENDS = np.random.default_rng(0).integers(20_000, size=(120_000, 2))


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, -9), (2, 10**15), (10**14, -(10**18))])
def test_ids_are_ranked_however_they_are_spread(scale, shift):
    ids = ENDS * scale + shift
    indexes = pg.Graph.from_edges(ids).triplets(lambda s, e, d: {"src": s.index, "dst": d.index})
    expected = np.unique(ids, return_inverse=True)[1].reshape(-1, 2)
    assert np.array_equal(indexes.to_pandas(), expected[np.lexsort(expected.T[::-1])])


@pytest.mark.parametrize("size", [50, 30_000])
@pytest.mark.parametrize(("scale", "alone"), [(1, -1), (3, 7), (10**5, 5), (1, -(2**63))])
def test_ends_of_any_width_in_any_chunks(size, scale, alone):
    src, dst = ENDS[:size].T % size * scale
    edges = {
        "src": pa.chunked_array([src[:9], [], src[9:]], pa.int64()).cast(pa.int32()),
        "dst": pa.chunked_array([dst[:20], dst[20:]]),
    }
    ids = np.unique([*src, *dst, alone])
    graph = pg.Graph.from_edges(edges, {"id": ids[::-1], "same": ids[::-1]})
    assert graph.vertices.to_arrow() == pa.table({"id": ids, "same": ids})
    order = np.lexsort([dst, src])
    assert graph.edges.to_arrow() == pa.table({"src": src[order], "dst": dst[order]})
