import io
import math

import numpy as np
import pytest
from matplotlib import pyplot

import pregel as pg
from pregel import plot, programs


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def dots(figure):
    return [
        c.get_offsets() for c in figure.axes[0].collections if len(getattr(c, "get_sizes", list)())
    ]


def test_groups_get_a_colour_each_and_ids_stay_text():
    graph = pg.Graph.from_edges([("$\\no$", "b"), ("b", "c"), ("x", "y")])
    figure = plot.draw(graph, programs.connected_components(graph))
    figure.savefig(io.BytesIO(), format="svg")  # Would fail on the id as a formula.
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == ["$\\no$", "x"]
    assert list(map(len, dots(figure))) == [3, 2]


def test_quantities_get_a_scale_and_infinity_is_set_apart():
    graph = pg.Graph.from_edges([(1, 2), (2, 3)])
    figure = plot.draw(graph, pg.Table.from_data({"id": [3, 2, 1], "far": [5.0, 1.0, math.inf]}))
    assert list(map(len, dots(figure))) == [1, 2]
    assert figure.axes[1].get_ylim() == (1, 5)


def test_a_path_is_laid_out_straight():
    graph = pg.Graph.from_edges([(i, i + 1) for i in range(5)], directed=False)
    (points,) = dots(plot.draw(graph))
    assert np.linalg.norm(points - points[0], axis=1).tolist() == pytest.approx(range(6), abs=0.05)


def test_convergence():
    result = programs.bfs(pg.Graph.from_edges([(1, 2), (1, 3), (3, 4)]), 1)
    messages, active = plot.convergence(result).axes[0].lines
    assert list(messages.get_ydata()) == [step.messages for step in result.history]
    assert list(active.get_ydata()) == [2, 1, 0]


def test_spectrum():
    stats = {"eigenvalues": [0.0, 0.1, 0.9], "elbow": {3: 1.0, 2: 2.0}, "k": 2}
    left, right = plot.spectrum(pg.Result(pg.Table.from_data({"id": [1]}), stats)).axes
    assert left.lines[0].get_xydata().tolist() == [[1, 0], [2, 0.1], [3, 0.9]]
    assert right.lines[0].get_xydata().tolist() == [[2, 2], [3, 1]]


def test_what_cannot_be_drawn():
    graph = pg.Graph.from_edges([], range(2001))
    with pytest.raises(pg.ParameterError, match="2,000 vertices"):
        plot.draw(graph)
    with pytest.raises(pg.ParameterError, match="no supersteps"):
        plot.convergence(pg.Result(graph.vertices))
    with pytest.raises(pg.ParameterError, match="no eigenvalues"):
        plot.spectrum(pg.Result(graph.vertices))
