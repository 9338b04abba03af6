"""How many communities there are.

A number k stands out when a wide gap follows the k-th eigenvalue and k-means fits tightly. On real
networks k = 2 nearly always does, by cutting off one tight group, so the clearest few candidates
are scored by modularity, all in one superstep, and the clearest that scores well is chosen.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs

import pregel as pg

from ._eigenvectors import Floats
from ._kmeans import Fit, direction, nearest

_CANDIDATES = 6
#: Costs below this are all as good as none.
_TIGHT = 0.02
#: The share of the best candidate's modularity that scores well.
_NEAR_BEST = 0.95


@attrs.frozen(eq=False)
class Agreement(pg.VertexProgram):
    """Label each vertex by several sets of centres, and count its edges `inside` each label."""

    candidates: Sequence[Floats]
    n: int

    def init(self, v: pg.Row) -> pg.Fields:
        labels = [nearest(direction(v, len(c), self.n)[0], c) for c in self.candidates]
        return {"labels": pg.vector(labels), "inside": pg.arange(len(labels)) * 0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"same": src.labels == dst.labels}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"same": pg.sum(msg.same)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"inside": inbox.same}


def choose_k(embedded: pg.Graph, eigenvalues: Sequence[float], fits: Mapping[int, Fit]) -> int:
    """One of the k that were fitted, or 1 if no split beats chance."""

    def clarity(k: int) -> float:
        return round((eigenvalues[k - 1] - eigenvalues[k]) / (fits[k].cost + _TIGHT), 6)

    clearest = sorted(fits.keys() - {1}, key=lambda k: (-clarity(k), k))[:_CANDIDATES]
    scores = _modularities(embedded, [fits[k].centres for k in clearest]) if clearest else []
    good = (
        k
        for k, score in zip(clearest, scores, strict=True)
        if score > 1e-9 and score >= _NEAR_BEST * max(scores)
    )
    return next(good, 1)


def _modularities(embedded: pg.Graph, candidates: Sequence[Floats]) -> list[float]:
    arcs = 2 * embedded.num_edges

    def scores(v: pg.Row) -> pg.Fields:
        volumes = (
            pg.sum((pg.arange(len(centres)) == v.labels[i]) * v.out_degree) / arcs
            for i, centres in enumerate(candidates)
        )
        inside = pg.sum(v.inside) / arcs
        return {str(i): inside[i] - volume @ volume for i, volume in enumerate(volumes)}

    agreement = pg.step(Agreement(candidates, embedded.num_vertices), embedded)
    return list(agreement.aggregate(scores).values())
