"""Where vertices go: stress majorization (Gansner, Koren and North, Graph Drawing 2004).

Each round takes O(n²).
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist

from .._trees.types import Array

_ROUNDS = 200
#: Among more vertices than this, dots may overlap.
_MOST_SPACED = 300
#: How far a round layout is flattened to fill a wide picture.
_MOST_SQUASHED = 1.6


def lengths_by_neighbours(edges: Array) -> Array:
    """An edge is shorter if its ends share much of their neighbourhoods, so that groups show.

    It is longer between vertices with many edges, which need the room.
    """
    linked = (edges + edges.T > 0) * (1 - np.eye(len(edges)))
    degrees = np.maximum(linked.sum(1), 1)
    shared = linked @ linked / np.maximum.outer(degrees, degrees)
    room = np.maximum(np.minimum.outer(degrees, degrees) / 2, 1) ** 0.7
    return np.asarray(linked * room / (1 + 4 * shared))


def lengths_by_share(edges: Array) -> Array:
    """Between groups, nearly all of which touch: shorter for a greater share of their edges."""
    between = (edges + edges.T) * (1 - np.eye(len(edges)))
    totals = np.maximum(between.sum(1), 1)
    shares = between / np.minimum.outer(totals, totals)
    return np.asarray(np.power(shares, -0.4, out=np.zeros_like(shares), where=shares > 0))


def layout(lengths: Array, radii: Array, aspect: float) -> Array:
    """Points for the edges' lengths, with 0 for no edge, in a picture `aspect` times as wide as
    it is high. `radii` are shares of its height."""
    count, labels = connected_components(lengths, directed=False)
    members = sorted((np.flatnonzero(labels == c) for c in range(count)), key=len, reverse=True)
    parts = [_of_component(lengths[np.ix_(own, own)], aspect) for own in members]
    gap = 0.7 * np.median(lengths[lengths > 0]) if lengths.any() else 1
    if parts and len(parts[0]) >= 10:  # Or stray vertices would take the room of the main part.
        gap = min(gap, np.ptp(parts[0]) / 14)
    points = np.empty((len(lengths), 2))
    for own, part in zip(members, _shelved(parts, gap, aspect), strict=True):
        points[own] = part
    return _spaced(points, radii, aspect) if 1 < len(points) <= _MOST_SPACED else points


def _of_component(lengths: Array, aspect: float) -> Array:
    count = len(lengths)
    if count < 3:
        return np.eye(count, 2, -1) * float(lengths.max())
    wanted = shortest_path(lengths, directed=False)
    # Start from classical scaling, shaken a little so that twins do not coincide.
    squares = wanted**2 - (wanted**2).mean(0)
    values, vectors = np.linalg.eigh((squares.mean(1, keepdims=True) - squares) / 2)
    points = vectors[:, :-3:-1] * np.sqrt(abs(values[:-3:-1]))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    solve = np.linalg.inv(np.diag(weights.sum(1)) - weights + 1 / count)
    weights *= wanted
    for _ in range(_ROUNDS):
        pull = cdist(points, points)
        np.divide(weights, np.maximum(pull, 1e-9, out=pull), out=pull)
        points = solve @ (pull.sum(1, keepdims=True) * points - pull @ points)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T  # The long way across.
    width, height = np.ptp(points, axis=0)
    return np.asarray(points / (1, np.clip(aspect * height / width, 1, _MOST_SQUASHED)))


def _shelved(parts: list[Array], gap: float, aspect: float) -> list[Array]:
    """The components side by side, in rows."""
    boxes = np.array([np.ptp(part, axis=0) + gap for part in parts]).reshape(-1, 2)
    width = max(boxes[:, 0].max(initial=0), (boxes.prod(1).sum() * aspect) ** 0.5)
    placed, x, top, height = [], 0.0, 0.0, 0.0
    for part, box in zip(parts, boxes, strict=True):
        if x + box[0] / 2 > width:
            x, top, height = 0.0, top - height, 0.0
        placed.append(part + np.array([x - part[:, 0].min(), top - part[:, 1].max()]))
        x, height = x + box[0], max(height, box[1])
    return placed


def _spaced(points: Array, radii: Array, aspect: float) -> Array:
    """With the dots that overlap pushed apart."""
    gaps = np.add.outer(radii, radii) * (1 - np.eye(len(points)))
    for _ in range(_ROUNDS):
        distances = np.maximum(cdist(points, points), 1e-9)
        push = 0.4 * np.maximum(
            gaps * (np.ptp(points, axis=0) / (aspect, 1)).max() / distances - 1, 0
        )
        if push.max() < 1e-3:
            break
        points = points + push.sum(1, keepdims=True) * points - push @ points
    return points
