"""Random walks from every vertex, as DeepWalk takes them (Perozzi, Al-Rfou and Skiena 2014).

A walker is an entry, keyed by where it began. In each superstep it is mailed to one out-neighbour,
so the cost follows the walkers and not the edges.
"""

from __future__ import annotations

import attrs

import pregel as pg

from .._checks import check_graph, check_whole


@attrs.frozen
class RandomWalks(pg.KeyedProgram):
    """Leaves an entry for each walker where it ends, with the ids on its way as `walk`."""

    seed: int = 0
    #: Tells the walks from one vertex apart.
    number: int = 0

    def init(self, v: pg.Row) -> pg.Fields:
        return {"walk": pg.list([v.id]), "active": v.out_degree > 0}

    def send_to(self, v: pg.Row) -> pg.Fields:
        drawn = pg.random(v.key, self.number, pg.superstep, seed=self.seed)
        return {"to": pg.neighbour(v.index, (drawn * v.out_degree).astype(int)), "walk": v.walk}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"walk": pg.argmax(msg.walk, by=msg.walk.len())}  # A key has one walker.

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        arrived = inbox.walk.len() > 0  # Otherwise it has just left.
        return {"walk": inbox.walk.append(v.id), "keep": arrived, "active": v.out_degree > 0}


def random_walks(graph: pg.Graph, steps: int, *, walks: int = 1, seed: int = 0) -> pg.Result:
    """Random walks from every vertex: columns `id, walk`, where a walk is a list of ids from `id`.

    Each step goes to any of the out-neighbours with equal chance, and a dead end ends a walk early.

    Args:
        steps: The most edges in a walk.
        walks: How many to take from each vertex. With several, the column `number` counts them.
        seed: Draws the steps.

    >>> random_walks(pg.Graph.from_edges([(1, 2), (2, 3), (3, 4)]), 2).to_dict("walk")
    {1: [1, 2, 3], 2: [2, 3, 4], 3: [3, 4], 4: [4]}
    """
    check_graph(graph)
    check_whole("steps", steps)
    check_whole("walks", walks, 1)
    check_whole("seed", seed, None)
    links = graph.simple()

    def taken(number: int) -> pg.Table:
        ends = pg.run(RandomWalks(int(seed), number), links, max_supersteps=steps)
        numbered = {"number": number} if walks > 1 else {}
        return ends.select(lambda end: {"id": end.walk[0], **numbered, "walk": end.walk})

    with pg.task("Random walks") as task:
        first, *rest = map(taken, range(walks))
    return pg.Result(first.concat(*rest).sort(*first.columns[:-1]), history=task.history)
