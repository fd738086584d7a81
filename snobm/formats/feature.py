"""One shape of a file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Feature:
    """`geometry` has the keys of a shape, and `keys` what other columns say of it. `select` finds it by its `ids`."""

    ids: tuple[str, ...]
    geometry: dict[str, Any]
    keys: dict[str, Any] = field(default_factory=dict)
    name: str | None = None  # unless the problem gives it one

    def scaled(self, scale: float) -> "Feature":
        def times(value: Any) -> Any:
            return np.asarray(value, float) * scale

        lengths = {
            key: times(self.geometry[key]) for key in ("vertices", "center", "semi_axes") if key in self.geometry
        }
        holes = {"holes": list(map(times, self.geometry["holes"]))} if "holes" in self.geometry else {}
        return Feature(self.ids, self.geometry | lengths | holes, self.keys, self.name)


def polygon(rings: list[np.ndarray]) -> dict[str, Any]:
    """The first is its outline, and the others are holes."""
    return {"shape": "polygon", "vertices": rings[0]} | ({"holes": rings[1:]} if rings[1:] else {})


def polygons_of(geometry: Any) -> list[dict[str, Any]]:
    """Of any shapely geometry. Its points and lines are left out."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in polygons_of(member)]
    if geometry.geom_type != "Polygon" or geometry.is_empty:
        return []
    return [polygon([np.array(ring.coords)[:-1, :2] for ring in (geometry.exterior, *geometry.interiors)])]
