"""What a partition must satisfy, and the refinement that follows from it."""

from __future__ import annotations

from fractions import Fraction
from typing import Literal

import attrs

import pregel as pg

from . import _tuning as tuning
from ._levels import kept, placed
from ._limits import Limit
from ._projection import project
from ._refinement.band import with_band
from ._refinement.jet import Refine
from ._refinement.sweeps import Sweep

Linkage = Literal["single", "complete", "average"]


@attrs.frozen
class Request:
    """Split vertices whose `size` adds up to `total` into parts that keep within `limits`.

    With several limits, each has a field of its own, and `size` is a blend of those.
    """

    #: Each part's fraction of the total.
    shares: tuple[Fraction, ...]
    total: int
    limits: tuple[Limit, ...]
    refine: bool
    effort: tuning.Effort
    seed: int
    driver_edges: int
    #: Whether the graph is taken for a mesh.
    mesh: bool = False

    @property
    def k(self) -> int:
        return len(self.shares)

    @property
    def recipe(self) -> tuning.Recipe:
        recipe = tuning.recipe(self.effort, mesh=self.mesh)
        return recipe if len(self.limits) == 1 else recipe._replace(sweeps=None, jet=True)

    @property
    def sizes(self) -> list[str]:
        """The vertex attributes that every level has."""
        return list(dict.fromkeys(["size", *(limit.size for limit in self.limits)]))

    @property
    def is_plain(self) -> bool:
        """Whether one number bounds every part."""
        return len(self.limits) == len(self.limits[0].caps) == 1

    @property
    def least_cap(self) -> int:
        """The `size` that even the smallest part may have."""
        if len(self.limits) == 1:
            return int(min(self.limits[0].caps))
        return int(min(min(each.caps) / (each.total or 1) for each in self.limits) * self.total)

    def kept(self, graph: pg.Graph, *names: str) -> pg.Graph:
        return kept(graph, *self.sizes, *names)

    def refined(self, graph: pg.Graph, *, finest: bool) -> pg.Graph:
        """The graph's parts, rebalanced and, if that was asked for, improved."""
        limits = self.limits if finest else self._loosened(graph)
        if self.refine and (sweeps := self.recipe.sweeps):
            graph = self._swept(graph, limits[0], sweeps[finest], finest)
            if not self.recipe.jet:
                return graph
        banded = with_band(graph, self.sizes) if self.refine else None
        if banded is None:
            return self._jet(graph, limits, finest)
        band = banded.contract("cluster", vertex_sums=[*self.sizes, "part"], edge_sums=["weight"])
        band = self._jet(placed(band, self.driver_edges), limits, finest)
        return self.kept(project(band, banded, "part"), "part")

    def _loosened(self, graph: pg.Graph) -> tuple[Limit, ...]:
        """Coarse vertices may be too large to meet the limits yet."""
        largest = graph.vertices.aggregate(lambda v: {name: pg.max(v[name]) for name in self.sizes})

        def loosened(limit: Limit) -> Limit:
            half = largest[limit.size] // 2
            pairs = zip(limit.caps, self.shares, strict=False)
            caps = [max(cap, int(limit.total * share) + half) for cap, share in pairs]
            return attrs.evolve(limit, caps=caps)

        return tuple(map(loosened, self.limits))

    def _swept(
        self, graph: pg.Graph, limit: Limit, sweeps: tuning.Sweeps, finest: bool
    ) -> pg.Graph:
        sweep = Sweep(
            limit,
            sweeps,
            graph.num_edges,
            evictions=tuning.SWEEP_EVICTIONS if finest else 0,
            overshoot=None if self.mesh else tuning.SWEEP_OVERSHOOT,
            seed=self.seed,
        )
        return self.kept(pg.run(sweep, graph).graph, "part")

    def _jet(self, graph: pg.Graph, limits: tuple[Limit, ...], finest: bool) -> pg.Graph:
        jet = Refine(
            self.k,
            [limit.caps for limit in limits],
            weight="weight",
            vertex_weight=[limit.size for limit in limits],
            daring=tuning.DARING_FINEST if finest else tuning.DARING_COARSE,
            overshoot=tuning.overshoot(graph),
            patience=tuning.patience(graph, self.effort) if self.refine else 0,
            tolerance=tuning.tolerance(graph),
            seed=self.seed,
        )
        return self.kept(pg.run(jet, graph).graph, "part")
