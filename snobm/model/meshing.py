"""This module finds which bodies are walked as triangles, and how those lie to one another.

They are the meshes, each box that touches one of them, and each ball that meets a wall that is among them.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .complexes import Complex, complex_of
from .shapes import Box, Faceted, Mesh, Round, Shape, Union
from .solids import MESH_GAP, Lies, facets_of, margin_within

Relations = dict[tuple[int, int], tuple[Lies, bool]]  # how the second of two lies to the first, and whether they meet


def with_meshes(
    shapes: Sequence[Shape], relations: Relations, halo: np.ndarray, label: Callable[[int], str]
) -> tuple[dict[int, Shape], Complex]:
    """Return the shapes that are walked as triangles and their complex, and add their `relations`.

    Those already cover every close pair but two meshes, and a mesh with a box's wall.
    """
    wall = shapes[0]
    meshed: dict[int, Shape] = {k: shape for k, shape in enumerate(shapes) if isinstance(shape, Faceted)}
    if isinstance(wall, Box):
        rounding = 2e-7 * abs(np.array(wall.bounds)).max()
        for k, mesh in meshed.items():
            margin, slack = margin_within(mesh, wall), MESH_GAP * mesh.size + rounding
            if margin <= slack:
                relations[0, k] = Lies.ACROSS if margin < -slack else Lies.INSIDE, True
    _spread(shapes, relations, meshed, label)
    meshed, has_box = dict(sorted(meshed.items())), isinstance(meshed.get(0), Box)
    walls = np.isinf(halo[0]) & has_box
    found = complex_of(meshed, np.where(walls, wall.bounds, halo), walls, label)
    within = found.relations(lambda body: shapes[body].volume)
    for pair in [pair for pair in relations if pair[0] and {*pair} <= meshed.keys()]:
        del relations[pair]
    relations |= {pair: relation for pair, relation in within.items() if pair[0]}
    for k in [k for k in meshed if k and 0 in meshed]:
        lies, touches = within.get((0, k), (Lies.APART, False))
        if not has_box and lies in (Lies.ACROSS, Lies.AROUND):
            raise ValueError(f"{label(0)} and {label(k)} do not nest; only a box may cut off a mesh")
        if lies is not Lies.APART:
            relations[0, k] = relations.get((0, k), (lies,))[0] if has_box else lies, touches
        elif np.isinf(halo).all() or not _reaches(shapes[k], wall):
            relations[0, k] = lies, False
    return meshed, found


def _spread(
    shapes: Sequence[Shape], relations: Relations, meshed: dict[int, Shape], label: Callable[[int], str]
) -> None:
    """Add the bodies that touch those that are `meshed`, and so on from them."""
    touching = [
        (pair, lies) for pair, (lies, meets) in relations.items() if meets or (lies is Lies.AROUND and not pair[0])
    ]
    while new := [(pair, lies) for pair, lies in touching if (pair[0] in meshed) != (pair[1] in meshed)]:
        for (first, second), lies in new:
            body, is_cut = first if second in meshed else second, first == 0 and isinstance(shapes[0], Box)
            if first == 0 and isinstance(shapes[0], Faceted) and lies is Lies.AROUND:
                raise ValueError(f"{label(0)} and {label(second)} do not nest; only a box may cut off a trap")
            if not isinstance(shape := shapes[body], Round | Union):
                meshed[body] = shape
            elif lies is Lies.AROUND and is_cut:  # it has no boundary within the wall
                touching.remove(((first, second), lies))
            elif is_cut and isinstance(shape, Round):
                meshed[body] = Mesh.of(facets_of(shape))
            else:
                rule = "a ball must keep clear of a mesh, and of a box that touches one"
                raise ValueError(f"{label(first)} and {label(second)} cut or touch each other; {rule}")


def _reaches(shape: Shape, wall: Shape) -> bool:
    return bool(((shape.bounds[0] < wall.bounds[1]) & (shape.bounds[1] > wall.bounds[0])).all())
