"""The images of a periodic problem's bodies make an ordinary problem."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .bodies import Body, Patch
from .lattice import Lattice
from .tiling import Image, Tiling


def unrolled_bodies(bodies: Sequence[Body], tiling: Tiling) -> list[Any]:
    """Return the body of each image. The first is a domain that holds them all, and whose far sides reflect."""
    domain, *traps = (_body(bodies[image.owner], image, tiling.lattice) for image in tiling.images)
    if bodies[0].rates.any():
        rates = np.broadcast_to(bodies[0].rates, 2 * len(tiling.lattice.periodic)) * 1.0
        rates[np.repeat(tiling.lattice.periodic, 2)] = 0
        domain = domain.model_copy(update={"reactivity": tuple(rates.tolist())})
    return [domain.model_copy(update={"periodic": None}), *traps]


def outcomes_of(cell: Any, images: Any) -> list[int]:
    """Return for each outcome of a problem that is made of images the outcome in its periodic cell."""
    own, owners = cell.outcomes, images._owners
    on_wall = (own.at(0, k) for k, _ in patches_of(cell.domain, cell.tiling.images[0], cell.tiling.lattice))
    on_traps = (own.trap_patches[owners[body], name] for body, name in images.outcomes.trap_patches)
    return [*owners, own.bulk, *on_wall, *on_traps]


def _body(body: Body, image: Image, lattice: Lattice) -> Any:
    patches = tuple(patch for _, patch in patches_of(body, image, lattice))
    return body.model_copy(update={"geometry": image.shape, "patches": patches or None})


def patches_of(body: Body, image: Image, lattice: Lattice) -> list[tuple[int, Patch]]:
    """Return the patches of a body's image, each with its number among the body's own."""
    found = []
    for k, patch in enumerate(body.patches or ()):
        if patch.faces:
            found.append((k, patch))
            continue
        center, radius = patch.ball[0] + image.offset, min(patch.ball[1], math.hypot(*lattice.sides))
        offsets = lattice.offsets([center - radius, center + radius], axes=image.repeats)
        found += [(k, patch.model_copy(update={"center": tuple(center + offset)})) for offset in offsets]
    return found
