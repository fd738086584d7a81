"""An outcome is a way in which a path can end, and has a number."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any


class Outcomes:
    """These are the wall, each trap, the bulk, each of the wall's patches, and each name among a trap's patches.

    A trap's patch that has no name counts for the trap.
    """

    def __init__(self, bodies: Sequence[Any]) -> None:
        self._bodies, self.bulk = bodies, len(bodies)
        self.wall_patches = range(self.bulk + 1, self.bulk + 1 + len(bodies[0].patches or ()))
        named = ((k, patch.name) for k, body in enumerate(bodies) if k for patch in body.patches or () if patch.name)
        self.trap_patches = {key: self.wall_patches.stop + n for n, key in enumerate(dict.fromkeys(named))}

    def __len__(self) -> int:
        return self.wall_patches.stop + len(self.trap_patches)

    def at(self, body: int, patch: int | None) -> int:
        """Return the outcome of a path that ends on a body, and perhaps on its patch with this number."""
        if patch is None:
            return body
        name = self._bodies[body].patches[patch].name
        return self.trap_patches.get((body, name), body) if body else self.wall_patches[patch]

    @cached_property
    def of_bodies(self) -> list[tuple[int, ...]]:
        """Return the outcomes of the wall and of each trap, with those of their patches."""
        found = [(0, *self.wall_patches), *((body,) for body in range(1, self.bulk))]
        for (body, _), outcome in self.trap_patches.items():
            found[body] += (outcome,)
        return found

    @cached_property
    def by_name(self) -> dict[str, tuple[int, ...]]:
        """Return the outcomes of all the traps and patches that have each name. A trap's include its patches'."""
        found = defaultdict[str, set[int]](set)
        for k, body in enumerate(self._bodies):
            if k and body.name:
                found[body.name].update(self.of_bodies[k])
            for j, patch in enumerate(body.patches or ()):
                if patch.name:
                    found[patch.name].add(self.at(k, j))
        return {name: tuple(sorted(own)) for name, own in found.items()}

    @cached_property
    def names(self) -> list[str]:
        """Return what a table calls each outcome."""
        traps = (trap.name or f"trap {k}" for k, trap in enumerate(self._bodies[1:]))
        patches = (patch.name or f"patch {k}" for k, patch in enumerate(self._bodies[0].patches or ()))
        return ["wall", *traps, "bulk", *patches, *(name for _, name in self.trap_patches)]
