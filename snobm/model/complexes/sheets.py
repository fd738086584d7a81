"""A sheet is the triangles of a complex that have the same bodies on each side."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...indexing import grouped
from ...spatial import Triangles
from ..solids import Lies

Bodies = frozenset[int]


class Complex(NamedTuple):
    """These are triangles in sheets. Each sheet faces out of the first body whose boundary it is."""

    surface: Triangles
    sheets: np.ndarray  # of each triangle
    sides: list[tuple[Bodies, Bodies]]  # of each sheet: all the bodies of the complex behind it, and in front

    @classmethod
    def of_one(cls, body: int, surface: Triangles) -> "Complex":
        """Return the complex of a single mesh."""
        return cls(surface, np.zeros(len(surface), int), [(frozenset([body]), frozenset())])

    def packed(self) -> dict[str, np.ndarray]:
        """Return it as arrays for the cache."""
        sets = [bodies for sides in self.sides for bodies in sides]
        bodies = np.array([body for own in sets for body in own], int)
        counts = np.array(list(map(len, sets)), int)
        return Triangles.packed([self.surface]) | {"sheets": self.sheets, "bodies": bodies, "counts": counts}

    @classmethod
    def unpacked(cls, arrays: dict[str, np.ndarray]) -> "Complex":
        """Return the complex that was `packed`."""
        bodies = iter(arrays["bodies"].tolist())
        sets = [frozenset(next(bodies) for _ in range(count)) for count in arrays["counts"].tolist()]
        return cls(Triangles.unpacked(arrays)[0], arrays["sheets"], list(zip(sets[::2], sets[1::2], strict=True)))

    def each(self) -> Iterator[tuple[np.ndarray, Bodies, Bodies]]:
        """Yield the triangles of each sheet that has any, and the bodies behind and in front of them."""
        for own, (behind, ahead) in zip(grouped(self.sheets, len(self.sides)), self.sides, strict=False):
            if len(own):
                yield own, behind, ahead

    @property
    def bodies(self) -> set[int]:
        """Return those that have some part within its limits."""
        return set().union(*(bodies for sides in self.sides for bodies in sides))

    def relations(self, volume: Callable[[int], float]) -> dict[tuple[int, int], tuple[Lies, bool]]:
        """Return how the second of two bodies lies to the first, and whether they share triangles.

        Pairs that have nothing in common are left out. Of two that the limits make alike, the larger is the outer.
        """
        regions = {bodies for sides in self.sides for bodies in sides}
        alone = Counter(body for bodies in regions for body in bodies)
        together = Counter(pair for bodies in regions for pair in combinations(sorted(bodies), 2))
        touching = {pair for behind, ahead in self.sides for pair in combinations(sorted(behind ^ ahead), 2)}
        found = dict.fromkeys(touching, (Lies.APART, True))
        for (first, second), count in together.items():
            inside, around = count == alone[second], count == alone[first]
            if inside and around:
                inside = not first or volume(second) <= volume(first) * (1 + 1e-9)
            lies = Lies.INSIDE if inside else Lies.AROUND if around else Lies.ACROSS
            found[first, second] = lies, (first, second) in touching
        return found
