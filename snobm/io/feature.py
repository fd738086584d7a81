"""A feature is one shape of a file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError


@dataclass
class Feature:
    """This is one shape of a file.

    `geometry` has the keys of a shape, and `keys` what other columns say of it. `select` finds it by its `ids`.
    """

    ids: tuple[str, ...]
    geometry: dict[str, Any]
    keys: dict[str, Any] = field(default_factory=dict)
    name: str | None = None  # unless the problem gives it one
    plane: str | None = None  # of a stack or a film, if it was drawn on one
    frame: np.ndarray | None = None  # the sides of the image or the volume that it was traced from
    is_sound: bool = False  # whether it is a mesh of our own making, which needs no mending
    thinness: float = 0.0  # in voxels, if a volume does not resolve it
    faces: np.ndarray | None = None  # of each triangle of a mesh, the place of its face in the file
    parts: dict[str, np.ndarray] = field(default_factory=dict)  # the triangles of each group, material or label

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return 3 if self.geometry["shape"] in ("mesh", "ball", "sphere") else 2

    def scaled(self, factors: np.ndarray) -> "Feature":
        """Return it with its coordinates multiplied along each axis. What was a list stays one."""

        def times(value: Any, by: Any = factors) -> Any:
            scaled = np.asarray(value, float) * by
            return scaled if isinstance(value, np.ndarray) else scaled.tolist()

        geometry, keys = self.geometry, dict(self.keys)
        lengths: dict[str, Any] = {key: times(geometry[key]) for key in ("vertices", "center") if key in geometry}
        lengths |= {"holes": list(map(times, geometry["holes"]))} if "holes" in geometry else {}
        if np.ptp(factors) == 0:
            lengths |= {"semi_axes": times(geometry["semi_axes"], factors[0])} if "semi_axes" in geometry else {}
            keys |= {"radius": times(keys["radius"], factors[0])} if "radius" in keys else {}
        elif "semi_axes" in geometry or "radius" in keys:
            if self.dimension == 3:
                raise InputError("scale: differs between the axes, and would make ellipsoids of the file's balls")
            turn = np.exp(1j * np.radians(geometry.get("angle") or 0)) * np.array([1, 1j])
            axes = np.array([turn.real, turn.imag]) * geometry.get("semi_axes", keys.pop("radius", 0))
            ways, semi_axes, _ = np.linalg.svd(factors[:, None] * axes)
            angle = float(np.angle(ways[:, 0] @ [1, 1j], deg=True))
            lengths |= {"shape": "ellipse", "semi_axes": semi_axes.tolist(), "angle": angle}
        frame = None if self.frame is None else times(self.frame)
        return replace(self, geometry=geometry | lengths, keys=keys, frame=frame)


def polygon(rings: list[np.ndarray]) -> dict[str, Any]:
    """Return the feature of some rings, of which the first is its outline and the others are holes."""
    return {"shape": "polygon", "vertices": rings[0]} | ({"holes": rings[1:]} if rings[1:] else {})


def region_of(geometry: dict[str, Any]) -> Any:
    """Return the shapely polygon that has these keys."""
    import shapely

    return shapely.Polygon(geometry["vertices"], geometry.get("holes"))


def polygons_of(geometry: Any) -> list[dict[str, Any]]:
    """Return the polygons of any shapely geometry. Its points and lines are left out."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in polygons_of(member)]
    if geometry.geom_type != "Polygon" or geometry.is_empty:
        return []
    return [polygon([np.array(ring.coords)[:-1, :2] for ring in (geometry.exterior, *geometry.interiors)])]
