"""This module picks some of a file's shapes, or some of a mesh's faces, by the ids that the file gives them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.feature import Feature
from .schema import to_count

_SHOWN_IDS = 12


def _plain(label: Any) -> Any:
    try:
        return float(label) if abs(float(label)) < 2**53 else str(label)
    except (TypeError, ValueError):
        text = str(label).strip()
        return text.lower() if text.startswith("#") else text


def _listed(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, list | tuple | range) or np.ndim(wanted) else [wanted]


def _shown(ids: Iterable[str]) -> str:
    ids = list(dict.fromkeys(ids))
    return ", ".join(f"{text!r:.40}" for text in ids[:_SHOWN_IDS]) + ", …" * (len(ids) > _SHOWN_IDS)


def ids_of(features: list[Feature]) -> str:
    """Return the first few ids, for a message."""
    return _shown(" ".join(feature.ids) or "(none)" for feature in features)


def selected(features: list[Feature], wanted: Any, name: str) -> list[Feature]:
    """Return the selected features, in the file's order."""
    labels, chosen = [set(map(_plain, feature.ids)) for feature in features], set(map(_plain, _listed(wanted)))
    known = set().union(*labels)
    for label in _listed(wanted) or ["nothing"]:
        if _plain(label) not in known:
            raise InputError(f"select: {name} has no shape {str(label)!r}; its ids are {ids_of(features)}")
    return [feature for feature, own in zip(features, labels, strict=True) if own & chosen]


def on_faces(patches: Any, features: list[Feature], name: str) -> list[dict[str, Any]]:
    """Return an entry's key `patches` for each of its features, with `faces` as places among the feature's triangles.

    A feature gets no patch of which it has no face. Faults of other keys are reported later, with the rest.
    """
    if not isinstance(patches, list | tuple):
        return [{}] * len(features)
    found: list[list[Any]] = [[] for _ in features]
    for k, patch in enumerate(patches):
        if not isinstance(patch, dict) or ("select" not in patch and patch.get("faces") is None):
            for own in found:
                own.append(patch)
            continue
        with InputError.within(f"patches[{k}]"):
            for own, faces in zip(found, _triangles(patch, features, name), strict=True):
                keys = {key: value for key, value in patch.items() if key != "select"}
                own += [keys | {"faces": faces.tolist()}] * bool(len(faces))
    return [{"patches": own or None} for own in found]


def _triangles(patch: dict[str, Any], features: list[Feature], name: str) -> list[np.ndarray]:
    places = [feature.faces for feature in features if feature.faces is not None]
    if len(given := [key for key in ("select", "faces", "center", "radius") if key in patch]) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    if not places:
        raise InputError(f"{given[0]} applies only to a file of meshes; give center and radius")
    if "faces" in patch:
        try:
            wanted = np.array([min(to_count(face), 2**62) for face in _listed(patch["faces"])], int)
        except ValueError as error:
            raise InputError(f"faces: each {error}") from None
        if len(missing := np.setdiff1d(wanted, np.concatenate(places))) or not len(wanted):
            count = max(own.max() for own in places) + 1
            cause = (
                f"{name} has no face {missing[0]:,} among the {count:,} that are read" if len(wanted) else "is empty"
            )
            raise InputError(f"faces: {cause}; they count from 0")
        return [np.flatnonzero(np.isin(own, wanted)) for own in places]
    known, chosen = [part for feature in features for part in feature.parts], set(map(_plain, _listed(patch["select"])))
    for label in _listed(patch["select"]) or ["nothing"]:
        if _plain(label) not in set(map(_plain, known)):
            has = f"it has {_shown(known)}" if known else "it names none, so give faces, or center and radius"
            raise InputError(f"select: {name} has no group, material or label {str(label)!r}; {has}")
    parts = [[own for part, own in feature.parts.items() if _plain(part) in chosen] for feature in features]
    return [np.unique(np.concatenate([np.empty(0, int), *own])) for own in parts]
