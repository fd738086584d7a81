"""This module holds the kinds of shape. Each is one class, in a file of its own."""

from typing import Any

from ...errors import suggest
from .ball import Ball
from .base import Curve, Outline, Round, Shape
from .box import Box
from .cylinder import Cylinder
from .disk import Disk
from .ellipse import Ellipse
from .faceted import Faceted
from .mesh import Mesh
from .open import OCCUPIED, Open, OpenSpace
from .polygon import Polygon
from .union import Union

__all__ = [
    "KEYS",
    "OCCUPIED",
    "Ball",
    "Box",
    "Curve",
    "Cylinder",
    "Disk",
    "Ellipse",
    "Faceted",
    "Mesh",
    "Open",
    "Outline",
    "Polygon",
    "Round",
    "Shape",
    "Union",
    "kind_of",
    "make_shape",
]

KINDS: tuple[type[Shape], ...] = (Disk, Ball, Ellipse, Polygon, Box, Cylinder, Mesh, Union, OpenSpace)
KEYS = tuple(dict.fromkeys(key for kind in KINDS for key in kind.model_fields))


def kind_of(name: Any) -> type[Shape]:
    """Return the kind of shape that has this name."""
    for kind in KINDS:
        if str(name).strip().lower() in kind.names:
            return kind
    raise ValueError(f"unknown shape {name!r}; {suggest(name, [kind.names[0] for kind in KINDS])}")


def make_shape(keys: dict[str, Any]) -> Shape:
    """Return the shape that these keys describe."""
    if "shape" not in keys:
        raise ValueError("shape is missing")
    kind = kind_of(keys["shape"])
    name, given = kind.names[0], {key: value for key, value in keys.items() if value is not None}
    for key in [key for key, field in kind.model_fields.items() if field.is_required() and key not in given]:
        raise ValueError(f"{key} is missing: a {name} needs it")
    for key in sorted(given.keys() - {key for key, field in kind.model_fields.items() if not field.exclude}):
        raise ValueError(f"{key} does not apply to {'open space' if issubclass(kind, Open) else f'a {name}'}")
    return kind.model_validate(given | {"shape": name})
