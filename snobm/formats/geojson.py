"""GeoJSON, as QuPath exports its annotations and cells."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..errors import InputError, warn
from .figure import Figure, polygons_of
from .limits import MAX_SHAPES
from .text import decode


def read_geojson(raw: bytes, path: Path) -> list[Figure]:
    """A feature is found by its id, name, class or kind, or if it has none of the first two by its place from 0."""
    figures, empty, text = [], 0, decode(raw, "its text")
    try:
        features = list(_features(json.loads(text.text)))
        if len(features) > MAX_SHAPES:
            raise InputError(f"holds {len(features):,} features; the limit is {MAX_SHAPES:,}")
        for number, feature in enumerate(features):
            figures += (found := list(_figures(feature, number)))
            empty += not found
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        KeyError,
        IndexError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"is not GeoJSON that can be read ({str(error)[:100]})") from None
    text.doubt(path, "".join(figure.name or "" for figure in figures))
    if empty and figures:
        warn(f"{path}: left out {empty:,} features that are lines or points")
    return figures


def _features(data: Any) -> Iterator[dict[str, Any]]:
    if isinstance(data, list) or "features" in data:
        for member in data if isinstance(data, list) else data["features"]:
            yield from _features(member)
    else:
        yield data if "geometry" in data else {"geometry": data}


def _figures(feature: dict[str, Any], number: int) -> Iterator[Figure]:
    """A cell's nucleus follows it, and is of the kind `nucleus`."""
    properties = feature.get("properties") or {}
    group = properties.get("classification")
    group = group.get("name") or ": ".join(group.get("names", ())) if isinstance(group, dict) else group
    own = [
        str(value) for value in (properties.get("name"), feature.get("id"), properties.get("id")) if value is not None
    ]
    kind, name = properties.get("objectType") or properties.get("object_type"), properties.get("name")
    name = str(name or group or "") or None
    for geometry in _polygons(feature["geometry"]):
        yield Figure((*(own or [str(number)]), *map(str, filter(None, [group, kind]))), geometry, name=name)
    for geometry in _polygons(feature.get("nucleusGeometry")):
        yield Figure((*(own or [str(number)]), "nucleus"), geometry, name=name and f"{name} nucleus")


def _polygons(geometry: dict[str, Any] | None) -> list[dict[str, Any]]:
    if geometry and geometry["type"] == "Polygon" and geometry["coordinates"]:  # most are, and arrays are quicker
        outline, *holes = (np.array(ring, float) for ring in geometry["coordinates"])
        return polygons_of(shapely.Polygon(outline, holes))
    return polygons_of(shapely.geometry.shape(geometry)) if geometry else []
