"""This package turns triangles as they come into the boundary of a solid, with each facing outwards."""

import numpy as np

from ...cache import cached_arrays
from ...errors import logger, warn
from ...spatial import Triangles
from .abutting import without_shared_walls
from .closing import closed
from .cutting import without_buried_parts
from .orienting import oriented

WORTH_CACHING = 5_000  # triangles
_SOURCES = ("spatial.py", "indexing.py", "model/meshes")
_SOUND = set[str]()  # digests


def take_as_sound(surface: Triangles) -> None:
    """Let a surface of our own making go unmended, also when a problem is made again from its keys."""
    _SOUND.add(surface.digest)


def mended(given: Triangles) -> tuple[Triangles, np.ndarray | None]:
    """Return the mended surface, and a point of each connected part unless it was sound.

    Raises `ValueError` for a surface that is open or holds nothing.
    """
    if given.digest in _SOUND:
        return given, None
    made = cached_arrays(given.digest, _SOURCES, lambda: _mend(given), len(given) > WORTH_CACHING)
    if cuts := len(places := made["cuts"]):
        warn(
            f"mended a mesh: it cuts or touches itself in {cuts:,} pair{'s' * (cuts > 1)} of triangles, as at "
            f"({', '.join(f'{x:.4g}' for x in places[0])}); what lies within it was left out"
        )
    return Triangles(made["vertices"], made["indices"]), made["seeds"]


def _mend(given: Triangles) -> dict[str, np.ndarray]:
    logger.info("mending a mesh of %d triangles", len(given))
    surface = oriented(*without_shared_walls(closed(given)))
    part = surface.vertex_parts()
    surface, kept, cuts = without_buried_parts(surface)
    if not len(surface) or surface.volume <= 1e-12 * np.ptp(surface.bounds, axis=0).max() ** 3:
        raise ValueError("the mesh encloses no volume")
    seeds = surface.vertices[surface.indices[np.unique(part[kept], return_index=True)[1]]].mean(axis=1)
    surface = surface.part(np.arange(len(surface)))
    return {"vertices": surface.vertices, "indices": surface.indices, "seeds": seeds, "cuts": cuts}
