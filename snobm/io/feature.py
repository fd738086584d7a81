"""A feature is one shape of a file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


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
    frame: np.ndarray | None = None  # the width and height of the image that it was traced from

    def scaled(self, scale: float) -> "Feature":
        """Return it with every length multiplied. What was a list stays one."""

        def times(value: Any) -> Any:
            scaled = np.asarray(value, float) * scale
            return scaled if isinstance(value, np.ndarray) else scaled.tolist()

        lengths = {
            key: times(self.geometry[key]) for key in ("vertices", "center", "semi_axes") if key in self.geometry
        }
        keys = self.keys | ({"radius": times(self.keys["radius"])} if "radius" in self.keys else {})
        frame = None if self.frame is None else times(self.frame)
        holes = {"holes": list(map(times, self.geometry["holes"]))} if "holes" in self.geometry else {}
        return replace(self, geometry=self.geometry | lengths | holes, keys=keys, frame=frame)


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
