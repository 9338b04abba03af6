"""PageRank as an accumulative program, under each of the three schedules.

Each vertex passes on only what it has gained since it last sent. Gains add up in any order, so
the program can say which are most urgent, and leave the order to the schedule.

    python examples/delta_pagerank.py [EDGE_LIST]
"""

import sys

import attrs
import numpy as np

import pregel as pg


@attrs.frozen
class DeltaPageRank(pg.VertexProgram):
    damping: float = 0.85
    threshold: float = 1e-6

    def init(self, v):
        return {"rank": 1.0, "pending": 1.0}

    def send(self, src, edge, dst):
        return {"gain": self.damping * src.pending / src.out_degree}

    def merge(self, msg):
        return {"gain": pg.sum(msg.gain)}

    def apply(self, v, inbox):
        pending = pg.where(v.active, 0.0, v.pending) + inbox.gain  # Active: it has just sent.
        return {"rank": v.rank + inbox.gain, "pending": pending, "active": pending > self.threshold}

    def priority(self, v):
        return v.pending


def random_links(pages=5_000):
    """A few pages draw most of the links."""
    random = np.random.default_rng(0)
    sources = random.integers(pages, size=5 * pages)
    targets = (pages * random.random(5 * pages) ** 3).astype(int)
    return pg.Graph.from_edges(np.column_stack([sources, targets]))


graph = pg.read_graph(sys.argv[1]) if len(sys.argv) > 1 else random_links()
print(f"{'schedule':10}{'supersteps':>12}{'messages':>12}  best vertex and its share of the rank")
for schedule in ("sync", "priority", "async"):
    result = pg.run(DeltaPageRank(), graph, schedule=schedule)
    best = result.aggregate(
        lambda v: {"id": pg.argmax(v.id, by=v.rank), "share": pg.max(v.rank) / pg.sum(v.rank)}
    )
    counts = f"{result.stats['supersteps']:12,}{result.stats['messages']:12,}"
    print(f"{schedule:10}{counts}  {best['id']}: {best['share']:.5f}")
