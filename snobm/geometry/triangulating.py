"""This module cuts the faces of a 3D problem into triangles: for pictures, for other programs, and for areas."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Problem, Round, Shape, Union
from ..model.meshes.clipping import clipped
from ..model.unrolled import patches_of
from ..spatial import Triangles
from .arrangement import NOWHERE, Face
from .building import real_faces
from .frame import Frame
from .sampling import holders
from .surfaces import Cuboid, Rectangle, Sphere, distance_to

_TRIANGLES = 1_000_000  # of all the spheres, if there are too many for each to be fine
_OF_A_RIM = 0.01  # the side of a triangle at a rim, over the size of what makes the rim
_HALF_OPEN = 1e-9  # a face that lies in a periodic face counts once


class Surfaces(NamedTuple):
    """These are all the boundaries of a problem as triangles, in its own units."""

    triangles: Triangles
    between: np.ndarray  # the bodies behind each and in front of it, or NOWHERE beyond the wall
    patches: np.ndarray  # the place of each one's patch among those of all the bodies in turn, or −1
    places: np.ndarray  # the place of each one's face
    faces: list[Face]


def surfaces_of(problem: Problem) -> Surfaces:
    """Return the boundaries of a 3D problem, within its periodic cell if it has one."""
    frame, owners = Frame(problem.unrolled), problem.tiling.owners if problem.tiling else np.arange(len(problem.bodies))
    faces, firsts = real_faces(frame), np.cumsum([0, *(len(body.patches or ()) for body in problem.bodies)])
    if not faces:
        raise InputError("open space with no traps has no boundary to show")
    spheres = sum(isinstance(face.surface, Sphere) for face in faces)
    ball = Triangles.of_ball(np.zeros(3), 1.0, 4 * int(np.clip(np.sqrt(_TRIANGLES / 8 / (spheres or 1)), 2, 24)))
    parts = [triangulated(problem, frame, face, ball) for face in faces]
    numbers = [_patch_numbers(problem, face, firsts)[caps] for face, (_, caps) in zip(faces, parts, strict=True)]
    places = np.repeat(np.arange(len(faces)), list(map(len, numbers)))
    between = np.append(owners, NOWHERE)[np.array([face.between for face in faces])[places]]
    corners = np.concatenate([corners for corners, _ in parts]) * frame.length + frame.origin
    return Surfaces(Triangles.of_corners(corners), between, np.concatenate(numbers), places, faces)


def _patch_numbers(problem: Problem, face: Face, firsts: np.ndarray) -> np.ndarray:
    """Return the number of the patch on a face itself, and then on each of its caps."""

    def number(body: int, k: int) -> int:
        if not (tiling := problem.tiling):
            return firsts[body] + k
        image = tiling.images[body]
        return firsts[image.owner] + patches_of(problem.bodies[image.owner], image, tiling.lattice)[k][0]

    return np.array([number(*face.patches[-1]) if face.patches else -1, *(number(*cap.patch) for cap in face.caps)])


def is_cut(frame: Frame, face: Face) -> bool:
    """Return whether a surface may reach beyond its face, as where the wall cuts a ball."""
    problem, partners = frame.problem, frame.problem.nesting.partners.get(face.body, set())
    if isinstance(face.surface, Triangles) or problem.dimension == 2:
        return False
    if isinstance(problem.shapes[face.body], Union):
        return True
    at_wall = partners if face.body == 0 else [face.body] * (0 in partners)
    return any(problem.domain.is_round or isinstance(problem.shapes[body], Round | Union) for body in at_wall)


def triangulated(problem: Problem, frame: Frame, face: Face, ball: Triangles) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of a face's triangles at unit size, and each one's cap, from 1, or 0.

    They are small along the rims of caps, and where the wall cuts a ball. `ball` stands for the unit sphere.
    """
    corners, shapes = _coarse(face, ball), frame.problem.shapes
    if problem.tiling:
        lattice = problem.tiling.lattice
        corners = clipped(corners, frame.scaled(lattice.widened(lattice.bounds, 0)) - _HALF_OPEN)[0]
    for cap in face.caps:
        corners = _refined(corners, partial(distance_to, Sphere(cap.center, cap.radius, (0, 0), (0, 0))), cap.size)
    if isinstance(union := shapes[face.body], Union) and isinstance(face.surface, Sphere):
        corners = _exposed(corners, face.surface, frame.scaled(union.balls[0]), union.balls[1] / frame.length)
    if is_cut(frame, face) and 0 in (face.body, *frame.problem.nesting.partners.get(face.body, ())):
        for shape in [shapes[0]] if face.body else [shapes[k] for k in sorted(frame.problem.nesting.partners[0])]:
            corners = _refined(
                corners, partial(_depth, frame, shape), min(shape.size, shapes[face.body].size) / frame.length
            )
        surface = Triangles(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))
        points = surface.centroids
        if isinstance(sphere := face.surface, Sphere):
            points = (
                sphere.center
                + (points - sphere.center) * (sphere.radius / np.linalg.norm(points - sphere.center, axis=1))[:, None]
            )
        within = (points - 1e-7 * face.size * surface.normals) * frame.length + frame.origin
        corners = corners[shapes[0].holds(within) if face.body else holders(frame.problem, within) == face.between[0]]
    caps = np.zeros(len(corners), int)
    for number, cap in enumerate(face.caps, start=1):
        caps[np.linalg.norm(corners.mean(axis=1) - cap.center, axis=1) <= cap.radius] = number
    return corners, caps


def _exposed(corners: np.ndarray, sphere: Sphere, centers: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return those of a sphere's triangles that no other of some balls buries."""
    apart = np.linalg.norm(centers - sphere.center, axis=1)
    meets = (apart < radii + sphere.radius) & (apart > 1e-12 * sphere.radius)

    def depth(points: np.ndarray) -> np.ndarray:
        outward = (points - sphere.center) / np.linalg.norm(points - sphere.center, axis=1, keepdims=True)
        distances = np.linalg.norm((sphere.center + sphere.radius * outward)[:, None] - centers[meets], axis=2)
        return (radii[meets] - distances).max(axis=1, initial=-np.inf)

    # A crease is less fine than a rim, and the more balls there are the less is seen of it.
    corners = _refined(corners, depth, sphere.radius * max(len(radii) ** 0.5, 3))
    return corners[depth(corners.mean(axis=1)) <= 0]


def _depth(frame: Frame, shape: Shape, points: np.ndarray) -> np.ndarray:
    return shape.depth(points * frame.length + frame.origin) / frame.length


def _coarse(face: Face, ball: Triangles) -> np.ndarray:
    surface = face.surface
    if isinstance(surface, Sphere):
        return surface.center + surface.radius * ball.corners
    if isinstance(surface, Cuboid):
        return Triangles.of_box(np.array([-surface.half, surface.half])).corners
    if isinstance(surface, Rectangle):
        box = Triangles.of_box(np.array([surface.lower, surface.upper]))
        return box.corners[box.vector_areas @ surface.outward > 0]
    assert isinstance(surface, Triangles)
    return surface.corners


def _refined(corners: np.ndarray, distance: Callable[[np.ndarray], np.ndarray], size: float) -> np.ndarray:
    """Return the triangles, halved across their longest sides wherever a rim passes at which this distance is 0."""
    done = [corners[:0]]
    while len(corners):
        sides = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)
        longest = sides.max(axis=1)
        is_split = (abs(distance(corners.mean(axis=1))) < longest * 2 / 3) & (longest > _OF_A_RIM * size)
        done.append(corners[~is_split])
        order = (sides[is_split].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[is_split], order[..., None], axis=1).transpose(1, 0, 2)
        corners = np.concatenate([np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)])
    return np.concatenate(done)
