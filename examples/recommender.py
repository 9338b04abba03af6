"""From a table of ratings to recommendations, by SimRank and by item-to-item cosine.

The ratings are generated: each user has two tastes, and some items are far more popular than
others. One liked item of each user is held back. A method has a hit if that item is among the ten
that it recommends to the user, from the user's other ratings and each item's most similar items.

SimRank is a mean over the raters of two items, so it favours items that few have rated. "scaled"
multiplies it by the roots of both items' numbers of ratings, which makes its first step a cosine.
"""

import numpy as np
from scipy import sparse

import pregel as pg
from pregel.programs import simrank_all_pairs

USERS, ITEMS, TASTES, NEIGHBOURS = 1500, 400, 20, 50


def generated(per_user, rng):
    """Stars from 1 to 5 for each user and item, or 0 where there is no rating."""
    taste, fame = rng.integers(TASTES, size=ITEMS), rng.lognormal(size=ITEMS)
    stars = np.zeros((USERS, ITEMS))
    for row in stars:
        suits = np.isin(taste, rng.choice(TASTES, 2, replace=False))
        chance = fame * np.where(suits, 30, 1)
        seen = rng.choice(ITEMS, 2 + rng.poisson(per_user - 2), False, chance / chance.sum())
        row[seen] = np.clip(np.round(rng.normal(2.5 + 1.7 * suits[seen], 0.8)), 1, 5)
    return stars


def by_simrank(stars):
    users, items = stars.nonzero()
    ratings = {"user": users, "item": items, "stars": stars[users, items]}
    graph = pg.Graph.from_edges(ratings, bipartite=True)
    scores = simrank_all_pairs(graph, weight="stars", top_k=NEIGHBOURS).to_dict()
    similar = np.zeros((ITEMS, ITEMS))
    for (a, b), score in scores.items():
        if a.startswith("item:"):  # Ids are "user:7" and "item:7". Only those of a side are alike.
            similar[int(a[5:]), int(b[5:])] = score
    return similar


def by_cosine(stars):
    unit = sparse.csr_array(stars / np.maximum(np.linalg.norm(stars, axis=0), 1))
    similar = (unit.T @ unit).toarray()
    np.fill_diagonal(similar, 0)
    return similar * (similar >= np.sort(similar)[:, [-NEIGHBOURS]])


def hit_rate(appeal, stars, users, items):
    """The share of the held-back items that are among their users' ten best unrated ones."""
    best = np.argsort(np.where(stars > 0, np.inf, -appeal), kind="stable")[:, :10]
    return (best[users] == items[:, None]).any(axis=1).mean()


rng = np.random.default_rng(0)
print(f"{'ratings a user':16}{'SimRank':>12}{'scaled':>12}{'cosine':>12}{'most rated':>12}")
for per_user in (4, 20):
    stars = generated(per_user, rng)
    users = np.flatnonzero((stars >= 4).any(axis=1))
    items = (rng.random(stars.shape) * (stars >= 4)).argmax(axis=1)[users]
    stars[users, items] = 0
    similar, counts = by_simrank(stars), (stars > 0).sum(axis=0)
    scaled = similar * np.sqrt(np.outer(counts, counts))
    appeals = [sparse.csr_array(stars) @ alike for alike in (similar, scaled, by_cosine(stars))]
    rates = [hit_rate(appeal, stars, users, items) for appeal in (*appeals, counts)]
    print(f"{per_user:<16}" + "".join(f"{rate:12.1%}" for rate in rates))
