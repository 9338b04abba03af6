"""Which dishes are most like pesto? Two are alike if their ingredients are alike."""

import pregel as pg
from pregel.programs import simrank

RECIPES = {
    "pesto": "basil garlic parmesan pine-nuts olive-oil",
    "pistou": "basil garlic olive-oil",
    "aioli": "garlic olive-oil egg lemon",
    "carbonara": "egg parmesan pork pepper",
    "hummus": "chickpeas garlic lemon sesame",
    "caprese": "basil tomato mozzarella olive-oil",
    "custard": "egg milk sugar vanilla",
    "meringue": "egg sugar",
}

edges = [(dish, item) for dish, items in RECIPES.items() for item in items.split()]
print(simrank(pg.Graph.from_edges(edges, directed=False), "pesto"))
