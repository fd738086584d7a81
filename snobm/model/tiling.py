"""A tiling has the images of a periodic cell's traps that come within a margin of it, in a box whose sides are far off.

That is an ordinary problem. A particle takes no step longer than the margin, and after each is put back in the cell.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import logger
from ..io.limits import MAX_SHAPES, MAX_TRIANGLES, MAX_VERTICES
from .joining import depths, joined, joined_axes
from .lattice import Lattice
from .nesting import Nesting, nest
from .repeated import Repeated, fits_the_period
from .shapes import Box, Faceted, Outline, Shape
from .spacing import Spacing, measure_spacing

GROWTH = 4  # the images may pass each limit on shapes by this factor
MOST_IMAGES = 1_000  # of one trap


class Image(NamedTuple):
    """This is one image of a body."""

    owner: int  # the body of the cell
    shape: Shape
    offset: np.ndarray
    repeats: np.ndarray  # whether it goes on along each axis, being joined to itself


@dataclass
class Tiling:
    """The images are the bodies of the unrolled problem, in the order of their owners."""

    lattice: Lattice
    images: list[Image]
    nesting: Nesting
    spacing: Spacing

    @property
    def owners(self) -> np.ndarray:
        """Return the body of each image."""
        return np.array([image.owner for image in self.images])

    def moves(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first image of each one's region, and that which it becomes one period down and up each axis."""
        steps = [
            (image.owner, *np.rint(image.offset / self.lattice.sides).astype(int).tolist()) for image in self.images
        ]
        first = {key: k for k, key in reversed(list(enumerate(steps)))}
        moved = [
            [first.get((*key[:axis], key[axis] + way, *key[axis + 1 :]), first[key]) for way in (-1, 1)]
            for key in steps
            for axis in range(1, len(key))
        ]
        return np.array([first[key] for key in steps]), np.reshape(moved, (len(steps), -1, 2))

    def folded(self) -> tuple[Nesting, Spacing]:
        """Return the nesting and the spacing of the cell's own bodies."""
        owners, partners = self.owners.tolist(), defaultdict[int, set[int]](set)
        firsts = np.unique(owners, return_index=True)[1]
        for body, others in self.nesting.partners.items():
            partners[owners[body]] |= {owners[other] for other in others}
        parents = [-1, *(owners[self.nesting.parent[k]] for k in firsts[1:])]
        inner, outer, neighbour = (column[firsts] for column in self.spacing)
        return Nesting(parents, partners, {}), Spacing(inner, outer, self.owners[neighbour])


def tile(shapes: Sequence[Shape], periodic: Sequence[bool], label: Callable[[int], str]) -> Tiling:
    """Return the tiling of these shapes, of which the first is the cell."""
    lattice = Lattice.of(shapes, np.array(periodic))
    logger.info("repeating %d traps around the cell", len(shapes) - 1)
    _check_limits(shapes, lattice, label)
    repeats = {k: axes for k, shape in enumerate(shapes) if k and (axes := joined_axes(shape, lattice)).any()}
    finite = [
        Image(k, shape.moved(offset), offset, np.zeros_like(lattice.periodic))
        for k, shape in enumerate(shapes)
        if k and k not in repeats
        for offset in lattice.offsets(shape.bounds)
    ]
    for k in [k for k in repeats if fits_the_period(shapes[k], lattice)]:
        whole = Repeated.model_construct(shape="mesh", base=shapes[k], lattice=lattice)
        finite.append(Image(k, whole, np.zeros(3), repeats.pop(k)))
    # What goes on for ever is cut off beyond all the rest, and the sooner the deeper it is nested.
    depth, reach = depths({k: shapes[k] for k in repeats}, lattice), lattice.around([i.shape for i in finite])
    images, deepest = list(finite), max(depth.values(), default=0)
    for k, axes in repeats.items():
        limits = lattice.widened(reach, deepest - depth[k] + 1)
        images += [Image(k, *part, axes) for part in joined(shapes[k], axes, lattice, limits)]
    lower, upper = np.where(
        lattice.periodic, lattice.widened(lattice.around([i.shape for i in images]), 1), shapes[0].bounds
    )
    wall = Box.model_construct(shape="box", lower=tuple(lower), upper=tuple(upper)).sized_as(shapes[0])
    images = [Image(0, wall, 0 * lower, lattice.periodic), *sorted(images, key=lambda image: image.owner)]
    nesting = nest([image.shape for image in images], lambda body: label(images[body].owner), lattice.halo)
    _nest_unseen(images, nesting)
    return Tiling(lattice, images, nesting, _spacing(images, nesting, lattice.margin))


def _nest_unseen(images: list[Image], nesting: Nesting) -> None:
    """The image of a mesh may only come near the halo, and so show nothing of what holds it. It follows its kin."""
    if nesting.complex:
        seen = nesting.complex.bodies
        parents = {images[body].owner: nesting.parent[body] for body in seen}
        for body in nesting.meshed.keys() - seen:
            nesting.parent[body] = parents.get(images[body].owner, 0)
        if not nesting.complex.sides and len(images) > 1 and all(images[0].repeats):
            raise ValueError("a trap fills the whole periodic cell; leave it out, and give its rates to the domain")


def _check_limits(shapes: Sequence[Shape], lattice: Lattice, label: Callable[[int], str]) -> None:
    counts = [1.0, *(lattice.images(shape.bounds) for shape in shapes[1:])]
    for k in range(1, len(shapes)):
        if counts[k] > MOST_IMAGES:
            raise ValueError(f"{label(k)} spans too many periods; the limit is {MOST_IMAGES:,} images of one trap")
        if abs(np.array(shapes[k].bounds) - lattice.bounds[0]).max() > 1e5 * lattice.sides.max():
            raise ValueError(f"{label(k)} lies too far from the periodic cell")
    counts = [min(count, 2) if k and fits_the_period(shapes[k], lattice) else count for k, count in enumerate(counts)]
    sizes = {
        "traps": (itertools.repeat(1), MAX_SHAPES),
        "vertices": ((sum(map(len, s.rings)) if isinstance(s, Outline) else 0 for s in shapes), MAX_VERTICES),
        "triangles": ((len(s.facets) if isinstance(s, Faceted) else 0 for s in shapes), MAX_TRIANGLES),
    }
    for name, (each, most) in sizes.items():
        if (total := sum(count * size for count, size in zip(counts, each, strict=False))) > GROWTH * most:
            raise ValueError(
                f"the cell and the images around it have {total:,.0f} {name}; the limit is {GROWTH * most:,}"
            )


def _spacing(images: list[Image], nesting: Nesting, margin: float) -> Spacing:
    """The outermost images lack neighbours, so each takes its kin's least gaps. None is known beyond the margin."""
    inner, outer, neighbour = measure_spacing([image.shape for image in images], nesting)
    owners = np.array([image.owner for image in images])
    firsts = np.unique(owners, return_index=True)[1]
    closest = np.lexsort([np.minimum(inner, outer), owners])[firsts]
    inner, outer = (np.minimum.reduceat(gaps, firsts)[owners] for gaps in (inner, outer))
    return Spacing(
        np.where(inner < np.inf, np.minimum(inner, margin), inner),
        np.minimum(outer, margin),
        neighbour[closest][owners],
    )
