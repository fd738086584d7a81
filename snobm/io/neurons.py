"""This module reads a neuron's SWC file, as the union of a ball at each node and the hull of each with its parent."""

import hashlib
import math

import numpy as np

from ..cache import cached_arrays
from ..errors import InputError, logger
from .polyhedra import check_count
from .text import decode, to_number

MAX_NODES = 20_000
_TRIANGLES = 600_000  # in all the balls, if there are too many for each to have the most sides
_FEWEST_SIDES, _MOST_SIDES = 12, 64  # around a ball
_STRAY = 1e-3  # of the least radius, within which slivers are removed


def read_swc(raw: bytes) -> dict[str, np.ndarray]:
    """Return the `vertices` and `triangles` of a neuron."""
    sources = ("io/neurons.py", "io/text.py")
    return cached_arrays(
        hashlib.sha256(raw).hexdigest(), sources, lambda: _solid(*_nodes(decode(raw, "its text").text))
    )


def _nodes(text: str) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Return each node's centre, its radius and the place of its parent. A root is its own parent."""
    rows, lines = list[list[float]](), []
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.partition("#")[0].replace(";", " ").replace('"', " ")
        # A comma parts cells, unless spaces do and it is a decimal comma.
        cells = [cell.strip(",").replace(",", ".") for cell in line.split()]
        cells = [cell for cell in cells if cell] if len(cells) >= 7 else line.replace(",", " ").split()
        if not cells or (not rows and cells[0][0].isalpha() and "x" in map(str.lower, cells)):
            continue
        try:
            row = list(map(to_number, cells[:7]))
        except ValueError:
            row = []
        if len(row) < 7 or not all(abs(value) < 1e100 for value in row):
            raise InputError(f"line {number}: a node needs seven numbers: id, type, x, y, z, radius and parent")
        if row[5] < 0:
            raise InputError(f"line {number}: the radius is negative")
        rows.append(row)
        lines.append(number)
        if len(rows) > MAX_NODES:
            raise InputError(f"has more nodes than the limit, {MAX_NODES:,}")
    places = {row[0]: k for k, row in enumerate(rows)}
    for k, (own, *_, parent) in enumerate(rows):
        if places[own] != k:
            raise InputError(f"line {lines[places[own]]}: the id {own:g} is also that of line {lines[k]}")
        if parent > 0 and parent not in places:
            raise InputError(f"line {lines[k]}: no node has the id of its parent, {parent:g}")
    table = np.reshape(rows, (-1, 7))
    if not table[:, 5].any():
        raise InputError("has no node with a radius")
    return table[:, 2:5], table[:, 5], [places.get(row[6], k) for k, row in enumerate(rows)]


def _solid(centers: np.ndarray, radii: np.ndarray, parents: list[int]) -> dict[str, np.ndarray]:
    """Return the union. Each ball is a polyhedron with the ball's area, so that a branch has its mean cross-section."""
    from manifold3d import Manifold, OpType

    sides = 4 * int(np.clip(math.sqrt(2 * _TRIANGLES / len(radii)), _FEWEST_SIDES, _MOST_SIDES) / 4)
    logger.info("joining %d branches of a neuron", len(radii))
    ball = Manifold.sphere(1.0, sides)
    unit = ball.to_mesh64().vert_properties[:, :3] * math.sqrt(4 * math.pi / ball.surface_area())
    balls, has_child = centers[:, None] + radii[:, None, None] * unit, {p for k, p in enumerate(parents) if p != k}
    hulls = [
        Manifold.hull_points(np.vstack([balls[k], balls[parent]]))
        for k, parent in enumerate(parents)
        if (radii[k] or radii[parent]) and (parent != k or k not in has_child)
    ]
    made = Manifold.batch_boolean(hulls, OpType.Add).as_original().simplify(_STRAY * radii[radii > 0].min()).to_mesh64()
    check_count(len(made.tri_verts))
    return {"vertices": np.array(made.vert_properties[:, :3]), "triangles": np.array(made.tri_verts, np.int64)}
