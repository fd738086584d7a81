"""Shapes that are given by a file: each such entry is replaced by the shapes that the file holds."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, warn
from .schema import Positive, Strict, checked
from .shapes import kind_of

_log = logging.getLogger(__name__)
_TRAP_COLUMNS = ("name", "permeability", "reactivity", "bias", "absorption_rate", "diffusivity")
_DOMAIN_COLUMNS = ("reactivity", "diffusivity")
_SHOWN_IDS = 12


class _Reading(Strict):
    scale: Positive = 1.0
    smooth: bool = True


class Entry(dict[str, Any]):
    """A body's keys, which know the SHA-256 of the file that its shape came from."""

    origin: str | None = None


def origins(data: dict[str, Any]) -> tuple[str | None, ...]:
    """For the domain, and each trap."""
    return tuple(getattr(entry, "origin", None) for entry in [data["domain"], *(data.get("traps") or ())])


def with_files(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A path is taken relative to `folder`."""
    data, traps = dict(data), data.get("traps")
    if "domain" in data:
        with InputError.within("domain"):
            (data["domain"],) = _expanded(data["domain"], folder, _DOMAIN_COLUMNS, single="a domain is one shape")
    if _is_source(traps):
        data["traps"] = _expanded({"file": traps}, folder, _TRAP_COLUMNS)
    elif isinstance(traps, list | tuple | dict):
        data["traps"] = []
        for j, entry in enumerate([traps] if isinstance(traps, dict) else traps):
            with InputError.within(f"traps[{j}]"):
                data["traps"] += _expanded(entry, folder, _TRAP_COLUMNS)
    return data


def _is_source(value: Any) -> bool:
    return isinstance(value, str | PathLike) or hasattr(value, "columns") or hasattr(value, "geom_type")


def _expanded(entry: Any, folder: Path, columns: tuple[str, ...], single: str = "") -> list[Any]:
    if not isinstance(entry, dict) or isinstance(entry, Entry):
        return [entry]
    entry = dict(entry)
    if "file" not in entry and _is_source(entry.get("vertices")):
        entry["file"], single = entry.pop("vertices"), single or "`vertices` takes one outline, and `file` several"
    if "file" not in entry:
        for key in sorted(entry.keys() & {"scale", "select", "smooth"}):
            raise InputError(f"{key} applies only to a shape that is read from a file")
        return [entry]
    from ..formats.features import Asked, read_features

    if entry.get("select", ()) is None:
        warn('select is empty, so every shape is taken; in YAML a colour needs quotes, as in "#1a2cfd"')
    source, wanted = entry.pop("file"), entry.pop("select", None)
    name = "the table" if hasattr(source, "columns") else f"the {type(source).__name__}"
    if isinstance(source, str | PathLike):
        name = str(source)
        # A problem file from Windows may part folders with backslashes.
        source = folder / (name if (folder / name).exists() else name.replace("\\", "/"))
    _log.info("reading %s", name)
    shape = _shape_name(entry.get("shape"))
    reading = checked(_Reading, scale=entry.pop("scale", None), smooth=entry.pop("smooth", None))
    features, origin = read_features(source, Asked(columns, shape, "radius" in entry, reading.scale, reading.smooth))
    if wanted is not None:
        features = _selected(
            features,
            list(wanted) if isinstance(wanted, list | tuple | range) or np.ndim(wanted) else [wanted],
            name,
        )
    if single and len(features) != 1:
        raise InputError(
            f"{name} holds {len(features):,} shapes, with the ids {_ids(features)}, but {single}; choose with `select`"
        )
    entries = []
    for feature in features:
        if shape not in (None, found := _shape_name(feature.geometry["shape"])):
            raise InputError(f"shape is {shape}, but {name} lists a {found}")
        for key in sorted(entry.keys() & feature.geometry.keys() - {"shape"}):
            raise InputError(f"{key} comes from {name}, and cannot be given too")
        named = {"name": feature.name} if feature.name and "name" in columns else {}
        entries.append(Entry(named | entry | feature.geometry | feature.keys))
        entries[-1].origin = origin
    return entries


def _shape_name(shape: Any) -> str | None:
    try:
        return None if shape is None else kind_of(shape).names[0]
    except ValueError as error:
        raise InputError(str(error)) from None


def _ids(features: list[Any]) -> str:
    ids = list(dict.fromkeys(" ".join(feature.ids) or "(none)" for feature in features))
    return ", ".join(f"{text!r:.40}" for text in ids[:_SHOWN_IDS]) + ", …" * (len(ids) > _SHOWN_IDS)


def _selected(features: list[Any], wanted: list[Any], name: str) -> list[Any]:
    """In the file's order."""

    def plain(label: Any) -> Any:
        try:
            return float(label) if abs(float(label)) < 2**53 else str(label)
        except (TypeError, ValueError):
            text = str(label).strip()
            return text.lower() if text.startswith("#") else text

    labels, chosen = [set(map(plain, feature.ids)) for feature in features], set(map(plain, wanted))
    known = set().union(*labels)
    for label in wanted or ["nothing"]:
        if plain(label) not in known:
            raise InputError(f"select: {name} has no shape {str(label)!r}; its ids are {_ids(features)}")
    return [feature for feature, own in zip(features, labels, strict=True) if own & chosen]
