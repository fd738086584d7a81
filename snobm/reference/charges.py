"""The method of fundamental solutions (Kupradze and Aleksidze, 1964) gives a rough potential of perfect absorbers.

Charges lie within the solids, and least squares make ũ = Σ qᵢ/|x − cᵢ| close to 1 on their boundaries.
"""

from collections.abc import Sequence

import numpy as np

from ..geometry import even_points
from ..model import Round, Shape, Union
from ..model.solids import facets_of
from ..spatial import spiral

_MOST_CENTRES, _BENEATH = 800, 250  # charges: at the centres of balls, and beneath other boundaries
_POINTS = 12  # of the boundary, for each charge
_RIDGE = 1e-4  # it keeps charges from growing until their sum cancels in float32


def fitted_charges(shapes: Sequence[Shape]) -> tuple[np.ndarray, np.ndarray]:
    """Return the places and the strengths of some charges. Every one lies well within one of the solids."""
    from scipy.spatial.distance import cdist

    areas = np.array([shape.surface for shape in shapes])
    shares, flat = areas / areas.sum(), np.array([not isinstance(shape, Round | Union) for shape in shapes])
    places = [_centres(shapes)]
    for k in np.flatnonzero(flat & (shares * _BENEATH >= 1)).tolist():
        places.append(_beneath(shapes[k], round(_BENEATH * shares[k])))
    if not len(centres := np.concatenate(places)):
        return centres, np.empty(0)
    counts = np.diff(np.round(np.append(0, shares.cumsum()) * _POINTS * max(len(centres), _BENEATH))).astype(int)
    points = np.concatenate([_on(shape, count)[0] for shape, count in zip(shapes, counts, strict=True) if count])
    potentials = 1 / cdist(points, centres)
    scales = np.linalg.norm(potentials, axis=0)
    potentials /= scales
    normal = potentials.T @ potentials + _RIDGE**2 * np.eye(len(centres))
    return centres, np.linalg.solve(normal, potentials.sum(axis=0)) / scales


def _centres(shapes: Sequence[Shape]) -> np.ndarray:
    """Return the centres of the balls that are most exposed."""
    rows = [np.array([[*own.middle, own.surface] for own in shapes if isinstance(own, Round)]).reshape(-1, 4)]
    rows += [np.column_stack([own.balls[0], own.exposed.of_balls]) for own in shapes if isinstance(own, Union)]
    balls = np.concatenate(rows)
    return balls[np.argsort(-balls[:, 3], kind="stable")[:_MOST_CENTRES], :3]


def _on(shape: Shape, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return so many evenly spread points of a boundary, and their outward normals."""
    if isinstance(shape, Round):
        return shape.middle + shape.radius * spiral(count), spiral(count)
    if isinstance(shape, Union):
        points, outward, areas, _ = shape.exposed
        chosen = np.searchsorted(areas.cumsum(), even_points(count, 1)[:, 0] * areas.sum() * (1 - 1e-9))
        return points[chosen], outward[chosen]
    points, chosen = (facets := facets_of(shape)).points_at(even_points(count, 3))
    return points, facets.normals[chosen]


def _beneath(shape: Shape, count: int) -> np.ndarray:
    """Return points that are about as deep as they are apart, or less where the shape is thin or has an edge."""
    (points, outward), found = _on(shape, count), []
    for depth in (shape.surface / count) ** 0.5 * 0.5 ** np.arange(4):
        fits = shape.depth(points - depth * outward) > depth / 2
        found.append((points - depth * outward)[fits])
        if not len(points := points[~fits]):
            break
        outward = outward[~fits]
    return np.concatenate(found)
