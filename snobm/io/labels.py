"""This module reads the shapes of an image: of a mask, of labels, or of flat colours."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError, logger, warn
from .feature import Feature, polygon
from .images import PHOTOGRAPH, Image
from .limits import MAX_SHAPES
from .rims import without_soft_rim
from .tracing import pieces_of, traced

_FEW_VALUES = 16  # an image with no more is taken to be flat, however it is speckled


def image_features(image: Image, smooth: bool, name: object) -> list[Feature]:
    """Return one for each piece of each label, in the order of the labels and then of their first pixels."""
    values, opaque = _values(image, name)
    # Where something is transparent, that is the background, and the value 0 is a label like any other.
    shift = int(opaque is not None)
    labels = values if opaque is None else (values.astype(np.int64) + 1) * opaque
    logger.info("tracing an image of %d by %d pixels", *labels.shape[::-1])
    pieces, own, areas = pieces_of(labels)
    _refuse_photograph(labels, own, areas)
    if not 0 < len(own) <= MAX_SHAPES:
        many = f"has {len(own):,} separate pieces; the limit is {MAX_SHAPES:,}"
        raise InputError(many if len(own) else f"has no shape: it is all {'transparent' if shift else 0}")
    if image.aspect != 1:
        warn(f"{name}: its pixels are {image.aspect:.4g} times as high as wide, and stay so; `scale` is their width")
    found, pixel = (own - shift).tolist(), np.array([1, image.aspect])
    ids, frame = _namer(image, found), pixel * labels.shape[::-1]
    return [
        Feature(ids(label), polygon([ring * pixel for ring in rings]), name=ids(label)[0], frame=frame)
        for label, rings in zip(found, traced(pieces, smooth), strict=True)
    ]


def _values(image: Image, name: object) -> tuple[np.ndarray, np.ndarray | None]:
    """Return a whole number for each pixel, and which pixels are opaque unless all are. A colour's is its hex code."""
    values, colours, alpha, is_soft = image.pixels, None, image.alpha, False
    if values.ndim == 3:
        bits = 8 * values.itemsize
        wide: Any = np.int32 if bits == 8 else np.int64
        red, green, blue = (values[..., k].astype(wide) for k in range(3))
        values, colours = red << 2 * bits | green << bits | blue, image.pixels
    elif image.palette is not None and values.max() < len(image.palette):
        colours = image.palette.astype(np.uint8)[values.astype(np.uint8) if values.dtype == bool else values]
    if values.dtype.kind not in "biuf" or values.min() < 0:
        raise InputError("has values that are negative or no numbers; labels count from 1, and 0 is no shape")
    if alpha is not None and (hard := without_soft_rim(alpha)) is not None:
        alpha, is_soft = hard, True
    if (hard := without_soft_rim(values, colours)) is not None:
        values, is_soft = hard, True
    if is_soft:
        warn(f"{name}: is taken as a mask with an anti-aliased rim, and cut at half height")
    if values.dtype.kind == "f" and not (np.isfinite(values) & (values == np.round(values))).all():
        raise InputError(PHOTOGRAPH.format("its values are not whole numbers"))
    kind: Any = {"f": np.dtype(np.int64), "b": np.dtype(np.uint8)}.get(
        values.dtype.kind, values.dtype.newbyteorder("=")
    )
    values = (values != 0 if values.dtype.kind == "b" else values).astype(kind)
    return values, None if alpha is None or alpha.all() else alpha > 0


def _namer(image: Image, labels: list[int]) -> Callable[[int], tuple[str, ...]]:
    """Return the function that gives a label's ids, of which the first is its name."""
    if image.pixels.ndim == 2:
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
    pairs = [(labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])]
    steps = np.concatenate([abs(a[a != b].astype(np.int64) - b[a != b]) for a, b in pairs])
    busy, creeps = len(steps) / (2 * labels.size), count > 100 and np.mean(steps <= 2) > 0.9
    if busy > 0.4 or (creeps and busy > 0.1) or (len(areas) > 100 and np.median(areas) < 3):
        raise InputError(PHOTOGRAPH.format(f"it has {count:,} values in {len(own):,} pieces, with no flat regions"))
