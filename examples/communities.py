"""Draw the communities among the characters of Les Misérables, into communities.png.

Two characters are linked if they appear in the same chapter. NetworkX has the graph, which is from
Knuth's The Stanford GraphBase (1993). This needs the `plot` extra.
"""

import networkx as nx
from matplotlib import pyplot
from PIL import Image

import pregel as pg

graph = pg.Graph.from_networkx(nx.les_miserables_graph())
communities = pg.programs.leiden(graph, weight="weight")
figure, ax = pyplot.subplots(figsize=(9, 5), layout="constrained")
pg.plot.draw(graph, communities, size="out_degree", ax=ax)
ax.set_title("Les Misérables: Leiden's communities, with each character's area by degree")
figure.savefig("communities.png", dpi=160)
# With a palette, the file is a third of the size.
Image.open("communities.png").convert("RGB").quantize(method=1).save("communities.png")
print(communities)
