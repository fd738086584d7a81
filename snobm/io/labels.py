"""This module reads the shapes of an image or a volume: of a mask, of labels, or of flat colours."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ..cache import cached_arrays
from ..errors import InputError, logger, warn
from ..spatial import Triangles
from .feature import Feature, polygon
from .images import PHOTOGRAPH, Image
from .limits import MAX_MESHES, MAX_SHAPES
from .rims import without_soft_rim
from .tracing import pieces_of, traced

_SOURCES = ("io", "spatial.py", "indexing.py", "intersections.py")
_SLACK = 1e-6  # of a period, within which it is the side of a volume
_FEW_VALUES = 16  # an image with no more is taken to be flat, however it is speckled


def image_features(image: Image, sides: np.ndarray, periods: np.ndarray, smooth: bool, name: object) -> list[Feature]:
    """Return one for each piece of each label, in the order of the labels and then of their first pixels.

    `sides` are those of a pixel, and `periods` are the domain's.
    """
    size = np.array(image.pixels.shape[: image.dimension][::-1])
    if image.dimension == 2:
        pieces, found = _pieces(image, np.zeros(2, bool))
        logger.info("tracing an image of %d by %d pixels", *size)
        shapes: list[dict[str, Any]] = [{"geometry": polygon(rings)} for rings in traced(pieces, smooth)]
    else:
        periodic = abs(periods - size * sides) <= _SLACK * periods
        key = _digest(image), (sides / sides[0]).round(9).tolist(), periodic.tolist(), smooth
        found = cached_arrays(key, _SOURCES, lambda: _of_volume(image, sides, periodic, smooth))
        keys = {"shape": "mesh"} | ({"resolution": float(sides.min())} if smooth else {})
        shapes = [
            {"geometry": keys | {"vertices": mesh.vertices, "triangles": mesh.indices}, "thinness": thinness}
            for mesh, thinness in zip(Triangles.unpacked(found), found["thinness"].tolist(), strict=True)
        ]
    if found["is_soft"]:
        warn(f"{name}: is taken as a mask with an anti-aliased rim, and cut at half height")
    ids, common = _namer(image, found["labels"].tolist()), {"frame": size, "is_sound": image.dimension == 3}
    return [
        Feature(ids(label), name=ids(label)[0], **common, **shape).scaled(sides)  # type: ignore[arg-type]
        for label, shape in zip(found["labels"].tolist(), shapes, strict=True)
    ]


def _digest(image: Image) -> str:
    """Return the SHA-256 of the voxels, which is the same whatever file held them."""
    digest = hashlib.sha256()
    for part in (image.pixels, image.alpha, image.palette):
        if part is not None:
            digest.update(f"{part.dtype} {part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()


def _pieces(image: Image, periodic: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return each pixel's piece; and each piece's label, with whether the image had a soft rim."""
    values, opaque, is_soft = _values(image)
    # Where something is transparent, that is the background, and the value 0 is a label like any other.
    shift, most = int(opaque is not None), MAX_SHAPES if image.dimension == 2 else MAX_MESHES
    labels = values if opaque is None else (values.astype(np.int64) + 1) * opaque
    if image.dimension == 3:  # its middle says enough, and sooner
        middle = labels[tuple(slice(max(size // 2 - 48, 0), size // 2 + 48) for size in labels.shape)]
        _refuse_photograph(middle, *pieces_of(middle)[1:])
    pieces, own, areas = pieces_of(labels, periodic[::-1])
    if image.dimension == 2:
        _refuse_photograph(labels, own, areas)
    if not 0 < len(own) <= most:
        many = f"has {len(own):,} separate pieces; the limit is {most:,}"
        raise InputError(many if len(own) else f"has no shape: it is all {'transparent' if shift else 0}")
    return pieces, {"labels": own - shift, "is_soft": np.array(is_soft)}


def _of_volume(image: Image, sides: np.ndarray, periodic: np.ndarray, smooth: bool) -> dict[str, np.ndarray]:
    from .volumes import traced_volume

    logger.info("tracing a volume of %d by %d by %d voxels", *image.pixels.shape[2::-1])
    pieces, found = _pieces(image, periodic)
    meshes, thinness = traced_volume(pieces.T, sides, periodic, smooth)
    return found | Triangles.packed(meshes) | {"thinness": thinness}


def _values(image: Image) -> tuple[np.ndarray, np.ndarray | None, bool]:
    """Return a whole number for each pixel, which pixels are opaque unless all are, and whether a soft rim was cut.

    A colour's number is its hex code.
    """
    values, colours, alpha, is_soft = image.pixels, None, image.alpha, False
    if image.has_colours:
        bits = 8 * values.itemsize
        wide: Any = np.int32 if bits == 8 else np.int64
        red, green, blue = (values[..., k].astype(wide) for k in range(3))
        values, colours = red << 2 * bits | green << bits | blue, image.pixels
    elif image.palette is not None and values.max() < len(image.palette):
        colours = image.palette.astype(np.uint8)[values.astype(np.uint8) if values.dtype == bool else values]
    if values.dtype.kind not in "biuf" or values.min() < 0:
        cause = "has values that are negative or no numbers, as a grey-level image may"
        raise InputError(f"{cause}; labels count from 1, and 0 is no shape")
    if alpha is not None and (hard := without_soft_rim(alpha)) is not None:
        alpha, is_soft = hard, True
    if (hard := without_soft_rim(values, colours)) is not None:
        values, is_soft = hard, True
    if values.dtype.kind == "f" and not (np.isfinite(values) & (values == np.round(values))).all():
        raise InputError(PHOTOGRAPH.format("its values are not whole numbers"))
    kind: Any = {"f": np.dtype(np.int64), "b": np.dtype(np.uint8)}.get(
        values.dtype.kind, values.dtype.newbyteorder("=")
    )
    values = (values != 0 if values.dtype.kind == "b" else values).astype(kind)
    return values, None if alpha is None or alpha.all() else alpha > 0, is_soft


def _namer(image: Image, labels: list[int]) -> Callable[[int], tuple[str, ...]]:
    """Return the function that gives a label's ids, of which the first is its name."""
    if not image.has_colours:
        codes = ["#{:02x}{:02x}{:02x}".format(*colour) for colour in (() if image.palette is None else image.palette)]
        return lambda label: (str(label), *codes[label : label + 1])
    if image.pixels.itemsize == 1:
        return lambda label: (f"#{label:06x}",)
    # Colours of 16 bits go by their high bytes, as long as those tell them apart.
    short = {label: "#" + label.to_bytes(6, "big")[::2].hex() for label in labels}
    are_apart = len(set(short.values())) == len(short)
    return lambda label: (short[label],) * are_apart + (f"#{label:012x}",)


def _refuse_photograph(labels: np.ndarray, own: np.ndarray, areas: np.ndarray) -> None:
    """Refuse an image whose values are many, and change from pixel to pixel, or creep, or make mostly specks."""
    if (count := len(np.unique(own))) <= _FEW_VALUES:
        return
    pairs = [(along[1:], along[:-1]) for along in (labels.swapaxes(0, axis) for axis in range(labels.ndim))]
    steps = np.concatenate([abs(a[a != b].astype(np.int64) - b[a != b]) for a, b in pairs])
    busy, creeps = len(steps) / (labels.ndim * labels.size), count > 100 and np.mean(steps <= 2) > 0.9
    if busy > 0.4 or (creeps and busy > 0.1) or (len(areas) > 100 and np.median(areas) < 3):
        raise InputError(PHOTOGRAPH.format(f"it has {count:,} values in {len(own):,} pieces, with no flat regions"))
