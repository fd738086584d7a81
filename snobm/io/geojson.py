"""This module reads GeoJSON, as QuPath exports its annotations and cells."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..errors import InputError, warn
from .feature import Feature, polygons_of
from .limits import MAX_SHAPES
from .text import decode


def read_geojson(raw: bytes, path: Path) -> list[Feature]:
    """Return the features of a GeoJSON file.

    A feature is found by its id, name, class or kind, or if it has none of the first two by its place from 0.
    """
    features, empty, text = [], 0, decode(raw, "its text")
    try:
        members = list(_members(json.loads(text.text)))
        if len(members) > MAX_SHAPES:
            raise InputError(f"holds {len(members):,} features; the limit is {MAX_SHAPES:,}")
        for number, member in enumerate(members):
            features += (found := list(_features(member, number)))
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
    text.doubt(path, "".join(feature.name or "" for feature in features))
    if empty and features:
        warn(f"{path}: left out {empty:,} features that are lines or points")
    return features


def _members(data: Any) -> Iterator[dict[str, Any]]:
    if isinstance(data, list) or "features" in data:
        for member in data if isinstance(data, list) else data["features"]:
            yield from _members(member)
    else:
        yield data if "geometry" in data else {"geometry": data}


def _features(member: dict[str, Any], number: int) -> Iterator[Feature]:
    """A cell's nucleus follows it, and is of the kind `nucleus`."""
    properties = member.get("properties") or {}
    group = properties.get("classification")
    group = group.get("name") or ": ".join(group.get("names", ())) if isinstance(group, dict) else group
    own = [
        str(value) for value in (properties.get("name"), member.get("id"), properties.get("id")) if value is not None
    ]
    kind, name = properties.get("objectType") or properties.get("object_type"), properties.get("name")
    name = str(name or group or "") or None
    # QuPath leaves out the plane of what lies on the first one.
    place = (member["geometry"] or {}).get("plane") or {}
    plane = f"z={int(place.get('z', 0))} t={int(place.get('t', 0))}"
    own = own or [str(number)]
    for geometry in _polygons(member["geometry"]):
        yield Feature((*own, *map(str, filter(None, [group, kind])), plane), geometry, name=name, plane=plane)
    for geometry in _polygons(member.get("nucleusGeometry")):
        yield Feature((*own, "nucleus", plane), geometry, name=name and f"{name} nucleus", plane=plane)


def _polygons(geometry: dict[str, Any] | None) -> list[dict[str, Any]]:
    if geometry and geometry["type"] == "Polygon" and geometry["coordinates"]:  # most are, and arrays are quicker
        outline, *holes = (np.array(ring, float) for ring in geometry["coordinates"])
        return polygons_of(shapely.Polygon(outline, holes))
    return polygons_of(shapely.geometry.shape(geometry)) if geometry else []
