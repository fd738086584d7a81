"""A record names a body by its file, when its shape is too large to write out."""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from .bodies import Body
from .schema import plain
from .shapes import Mesh


def named(bodies: Sequence[Body], origins: Sequence[str | None]) -> Iterator[dict[str, Any]]:
    """Return the bodies as a record holds them.

    `sha256` is the file's. `geometry` is a digest of the shapes, so it covers scale, selection and smoothing.
    """

    def shared(k: int) -> tuple[Any, ...]:
        shape = bodies[k].geometry
        origin = origins[k] or (shape.digest if isinstance(shape, Mesh) else None)
        keys = bodies[k].model_dump(exclude_none=True, exclude={"name"}, context="no shape") if origin else k
        return k == 0, origin, keys

    for (_, origin, keys), run in groupby(range(len(bodies)), shared):
        members = [bodies[k] for k in run]
        if origin is None:
            yield plain(members[0].model_dump(exclude_none=True))
            continue
        digest = hashlib.sha256()
        for body in members:
            digest.update(body.geometry.digest.encode())
        yield {"sha256": origin, "shapes": len(members), "geometry": digest.hexdigest()[:16]} | plain(keys)
