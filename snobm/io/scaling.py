"""This module finds the factors that turn a file's coordinates into a problem's lengths."""

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from ..errors import InputError, warn

Scale = float | tuple[float, ...] | Literal["file"]
_METRES = {
    r"m|met(er|re)s?": 1.0, r"cm|centimet(er|re)s?": 1e-2, r"mm|millimet(er|re)s?": 1e-3,
    r"(u|µ|μ|\\u00b5)m|microns?|micromet(er|re)s?": 1e-6, r"nm|nanomet(er|re)s?": 1e-9, r"å|angstroms?": 1e-10,
    r"pm": 1e-12, r"in|inch(es)?": 0.0254,
}  # fmt: skip


class Voxel(NamedTuple):
    """This is what a file says of the size of its pixels or voxels."""

    sides: tuple[float, ...] = ()  # along x, y and z, as far as it gives them
    metres: float | None = None  # in their unit

    @classmethod
    def of(cls, sides: list[float], units: list[str]) -> "Voxel":
        """Return the voxel with these sides, each in its unit. Those from the first that is no length are left out."""
        known = [0 < side < math.inf for side in sides]
        sides, metres = sides[: [*known, False].index(False)], list(map(metres_in, units))
        if not (sides and all(metres)):
            return cls(tuple(sides))
        return cls(tuple(side * (unit / metres[0]) for side, unit in zip(sides, metres, strict=False)), metres[0])  # type: ignore[operator]


def metres_in(unit: str) -> float | None:
    """Return a unit of length in metres, or None if it is not known."""
    return next((size for names, size in _METRES.items() if re.fullmatch(names, unit.strip().lower())), None)


def factors(scale: Scale, dimension: int, voxel: Voxel, metres: float | None, name: object) -> np.ndarray:
    """Return the factor along each axis. `metres` is the problem's unit of length, if it names one."""
    kind, stated = ("pixel", "voxel")[dimension - 2], np.array(voxel.sides[:dimension])
    if isinstance(scale, tuple):
        if len(scale) != dimension:
            raise InputError(f"scale: has {len(scale)} entries, but the file's shapes are in {dimension}D")
        return np.array(scale)
    if scale == "file":
        if len(stated) < dimension:
            raise InputError(f"scale: the file does not give a {kind}'s size along {'xyz'[len(stated)]}; give numbers")
        if metres and not voxel.metres:
            warn(f"{name}: does not name the unit of its {kind}s, which is taken to be the problem's")
        # Twelve digits drop what the change of unit leaves in the last place.
        return np.array(
            [float(f"{x:.12g}") for x in stated * (voxel.metres / metres if metres and voxel.metres else 1)]
        )
    ratios = np.ones(dimension)
    ratios[: len(stated)] = stated / stated[:1]
    ratios[abs(ratios - 1) <= 1e-3] = 1  # rounding can account for that
    if (ratios != 1).any():
        shown = " : ".join(f"{ratio:.4g}" for ratio in ratios)
        found = f"are {ratios[1]:.4g} times as high as wide" if dimension == 2 else f"have the proportions {shown}"
        warn(f"{name}: its {kind}s {found}, and stay so; `scale` is their width along x")
    return scale * ratios
