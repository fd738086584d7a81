"""An entry that names a file is replaced by the shapes that the file holds."""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, logger, warn
from .bodies import Domain
from .schema import Positive, Strict, checked
from .shapes import kind_of

_TRAP_COLUMNS = ("name", "permeability", "reactivity", "bias", "absorption_rate", "diffusivity")
_DOMAIN_COLUMNS = ("reactivity", "diffusivity")
_SHOWN_IDS = 12


class _Reading(Strict):
    scale: Positive = 1.0
    smooth: bool | None = None


class Entry(dict[str, Any]):
    """This is a body's keys, which know the SHA-256 of the file that its shape came from."""

    origin: str | None = None
    path: Path | None = None
    frame: np.ndarray | None = None  # the width and height of that file, if it is an image


class _Space(NamedTuple):
    """This is what the reading of a trap's file needs to know of the domain."""

    dimension: int | None = None
    periods: np.ndarray = np.zeros(2)  # in 2D; 0 along an axis that is not periodic

    @classmethod
    def of(cls, domain: Any) -> "_Space":
        """Return what a domain's keys tell. Their faults are reported later, with the rest."""
        with suppress(ValueError, TypeError, KeyError):
            if isinstance(domain, dict) and (name := kind_of(domain["shape"]).names[0]) != "box":
                return cls(3 if name in ("ball", "mesh") else 2)
            domain = Domain.model_validate(domain)
            if domain.geometry.dimension == 2 and domain.periodic:
                return cls(2, np.ptp(domain.geometry.bounds, axis=0) * domain.periodic)
            return cls(domain.geometry.dimension)
        return cls()


def origins(data: dict[str, Any]) -> tuple[str | None, ...]:
    """Return the SHA-256 of the file of the domain and of each trap, or None."""
    return tuple(getattr(entry, "origin", None) for entry in [data["domain"], *(data.get("traps") or ())])


def files_of(data: dict[str, Any]) -> tuple[Path, ...]:
    """Return the files that the shapes were read from."""
    entries = [data["domain"], *(data.get("traps") or ())]
    return tuple(dict.fromkeys(entry.path for entry in entries if isinstance(entry, Entry) and entry.path))


def with_files(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return a problem's keys with the shapes of its files in them. A path is taken relative to `folder`."""
    data, traps = dict(data), data.get("traps")
    if "domain" in data:
        with InputError.within("domain"):
            (data["domain"],) = _expanded(data["domain"], folder, _DOMAIN_COLUMNS, _Space(), "a domain is one shape")
    space = _Space.of(data.get("domain"))
    if _is_source(traps):
        data["traps"] = _expanded({"file": traps}, folder, _TRAP_COLUMNS, space)
    elif isinstance(traps, list | tuple | dict):
        data["traps"] = []
        for j, entry in enumerate([traps] if isinstance(traps, dict) else traps):
            with InputError.within(f"traps[{j}]"):
                data["traps"] += _expanded(entry, folder, _TRAP_COLUMNS, space)
    if isinstance(data.get("traps"), list):
        _fill_pockets([data.get("domain"), *data["traps"]], space)
    return data


def _fill_pockets(entries: list[Any], space: _Space) -> None:
    """Let the labels of each image nest where its edge cuts them. The first entry is the domain."""
    images: dict[tuple[Any, ...], list[Entry]] = {}
    for entry in entries:
        if isinstance(entry, Entry) and entry.frame is not None:
            images.setdefault((entry.origin, *entry.frame), []).append(entry)
            entry.frame = None
    for (_, *frame), own in images.items():
        if len(own) > 1:
            from .borders import with_filled_pockets

            can_hold = [entry is entries[0] or entry.get("reactivity") is None for entry in own]
            for k, geometry in with_filled_pockets(own, can_hold, np.array(frame), space.periods).items():
                own[k].update({"holes": None} | geometry)


def _is_source(value: Any) -> bool:
    return isinstance(value, str | PathLike) or hasattr(value, "columns") or hasattr(value, "geom_type")


def _expanded(entry: Any, folder: Path, columns: tuple[str, ...], space: _Space, single: str = "") -> list[Any]:
    if not isinstance(entry, dict) or isinstance(entry, Entry):
        return [entry]
    entry = dict(entry)
    if "file" not in entry and _is_source(entry.get("vertices")):
        entry["file"], single = entry.pop("vertices"), single or "`vertices` takes one outline, and `file` several"
    if "file" not in entry:
        for key in sorted(entry.keys() & {"scale", "select", "smooth"}):
            raise InputError(f"{key} applies only to a shape that is read from a file")
        return [entry]
    from ..io.features import Asked, read_features

    if entry.get("select", ()) is None:
        warn('select is empty, so every shape is taken; in YAML a colour needs quotes, as in "#1a2cfd"')
    source, wanted = entry.pop("file"), entry.pop("select", None)
    name = "the table" if hasattr(source, "columns") else f"the {type(source).__name__}"
    if isinstance(source, str | PathLike):
        name = str(source)
        # A problem file from Windows may part folders with backslashes.
        source = folder / (name if (folder / name).exists() else name.replace("\\", "/"))
    logger.info("reading %s", name)
    shape = _shape_name(entry.get("shape"))
    reading = checked(_Reading, scale=entry.pop("scale", None), smooth=entry.pop("smooth", None))
    asked = Asked(columns, shape, "radius" in entry, reading.scale, reading.smooth, space.dimension)
    features, origin = read_features(source, asked)
    if wanted is not None:
        features = _selected(
            features,
            list(wanted) if isinstance(wanted, list | tuple | range) or np.ndim(wanted) else [wanted],
            name,
        )
    if any(feature.plane for feature in features):
        from .planes import require_one_plane

        require_one_plane(features, name)
    if space.periods.any():
        from .borders import joined_across_seams

        features = joined_across_seams(features, space.periods)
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
        entries[-1].origin, entries[-1].frame = origin, feature.frame
        entries[-1].path = source.absolute() if isinstance(source, Path) else None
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
    """Return the selected features, in the file's order."""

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
