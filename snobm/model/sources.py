"""An entry that names a file is replaced by the shapes that the file holds."""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import field_validator

from ..errors import InputError, logger, warn
from ..io.scaling import Scale
from ..io.text import to_number
from ..spatial import Triangles
from .bodies import Domain, are_of_a_solid
from .meshes import take_as_sound
from .meshes.filling import filled
from .schema import Strict, checked
from .selecting import ids_of, on_faces, selected
from .shapes import Ball, Box, Faceted, Open, kind_of
from .units import Units

_TRAP_COLUMNS = ("name", "permeability", "reactivity", "bias", "absorption_rate", "diffusivity")
_DOMAIN_COLUMNS = ("reactivity", "diffusivity")


class _Reading(Strict):
    scale: Any = 1.0
    smooth: bool | None = None
    split: bool = False

    @field_validator("scale")
    @classmethod
    def _numbers_or_file(cls, scale: Any) -> Scale:
        if isinstance(scale, str) and scale.strip().lower() == "file":
            return "file"
        listed = isinstance(scale, list | tuple | np.ndarray)
        numbers = tuple(map(to_number, scale if listed else [scale]))
        if not all(0 < number <= 1e100 for number in numbers):
            raise ValueError(f"must be greater than 0 and finite, not {scale!r:.60}")
        return numbers if listed else numbers[0]


class _Uniting(Strict):
    union: bool = False


class Entry(dict[str, Any]):
    """This is a body's keys, which know the SHA-256 of the file that its shape came from."""

    origin: str | None = None
    path: Path | None = None
    frame: np.ndarray | None = None  # the sides of that file, if it is an image or a volume


class _Space(NamedTuple):
    """This is what the reading of a trap's file needs to know of the domain."""

    dimension: int | None = None
    periods: np.ndarray = np.zeros(3)  # 0 along an axis that is not periodic
    metres: float | None = None  # in the problem's unit of length

    def within(self, domain: Any) -> "_Space":
        """Return it with what a domain's keys tell. Their faults are reported later, with the rest."""
        with suppress(ValueError, TypeError, KeyError):
            if isinstance(domain, dict) and (kind := kind_of(domain["shape"])) is not Box:
                if issubclass(kind, Open):
                    return self
                return self._replace(dimension=3 if issubclass(kind, Ball | Faceted) else 2)
            domain = Domain.model_validate(domain)
            periods = np.zeros(3)
            periods[: domain.geometry.dimension] = np.ptp(domain.geometry.bounds, axis=0) * (domain.periodic or 0)
            return self._replace(dimension=domain.geometry.dimension, periods=periods)
        return self


def origins(data: dict[str, Any]) -> tuple[str | None, ...]:
    """Return the SHA-256 of the file of the domain and of each trap, or None."""
    return tuple(getattr(entry, "origin", None) for entry in [data["domain"], *(data.get("traps") or ())])


def files_of(data: dict[str, Any]) -> tuple[Path, ...]:
    """Return the files that the shapes were read from."""
    entries = [data["domain"], *(data.get("traps") or ())]
    return tuple(dict.fromkeys(entry.path for entry in entries if isinstance(entry, Entry) and entry.path))


def with_files(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return a problem's keys with the shapes of its files in them. A path is taken relative to `folder`."""
    data, traps, space = dict(data), data.get("traps"), _Space()
    with suppress(ValueError):
        space = _Space(metres=Units.model_validate(data.get("units")).metres)
    if "domain" in data:
        with InputError.within("domain"):
            (data["domain"],) = _expanded(data["domain"], folder, _DOMAIN_COLUMNS, space, "a domain is one shape")
    space = space.within(data.get("domain"))
    if _is_source(traps):
        data["traps"] = _expanded({"file": traps}, folder, _TRAP_COLUMNS, space)
    elif isinstance(traps, list | tuple | dict):
        data["traps"] = []
        for j, entry in enumerate([traps] if isinstance(traps, dict) else traps):
            with InputError.within(f"traps[{j}]"):
                data["traps"] += _traps(entry, folder, space)
    if isinstance(data.get("traps"), list):
        _fill_pockets([data.get("domain"), *data["traps"]], space)
    return data


def _traps(entry: Any, folder: Path, space: _Space) -> list[Any]:
    """Return the traps of an entry. With `union`, its shapes are made into one."""
    if not isinstance(entry, dict) or "union" not in entry:
        return _expanded(entry, folder, _TRAP_COLUMNS, space)
    given = {key: value for key, value in entry.items() if key != "union"}
    members = _expanded(given, folder, _TRAP_COLUMNS, space)
    if not checked(_Uniting, union=entry["union"]).union:
        return members
    from .unions import united

    found = list(map(Entry, united(members, given.get("name"))))
    for each in found:
        each.origin, each.path = (getattr(members[0], name, None) for name in ("origin", "path"))
    return found


def _fill_pockets(entries: list[Any], space: _Space) -> None:
    """Let the labels of each image nest where its edge cuts them. The first entry is the domain."""
    images: dict[tuple[Any, ...], list[Entry]] = {}
    for entry in entries:
        if isinstance(entry, Entry) and entry.frame is not None:
            images.setdefault((entry.origin, *entry.frame), []).append(entry)
            entry.frame = None
    for (_, *frame), own in images.items():
        can_hold = [entry is entries[0] or not are_of_a_solid(entry) for entry in own]
        if len(own) > 1 and len(frame) == 2:
            from .borders import with_filled_pockets

            for k, geometry in with_filled_pockets(own, can_hold, np.array(frame), space.periods[:2]).items():
                own[k].update({"holes": None} | geometry)
        elif len(own) > 1:
            surfaces = [Triangles(entry["vertices"], entry["triangles"]) for entry in own]
            can_fill, seams = [entry is not entries[0] for entry in own], np.isclose(space.periods, frame, 1e-6, 0)
            for k, surface in filled(surfaces, can_hold, can_fill, np.array(frame), seams).items():
                take_as_sound(surface)
                own[k].update(vertices=surface.vertices, triangles=surface.indices)


def _is_source(value: Any) -> bool:
    return isinstance(value, str | PathLike) or hasattr(value, "columns") or hasattr(value, "geom_type")


def _expanded(entry: Any, folder: Path, columns: tuple[str, ...], space: _Space, single: str = "") -> list[Any]:
    if not isinstance(entry, dict) or isinstance(entry, Entry):
        return [entry]
    entry = dict(entry)
    if "file" not in entry and _is_source(entry.get("vertices")):
        entry["file"], single = entry.pop("vertices"), single or "`vertices` takes one outline, and `file` several"
    if "file" not in entry:
        for key in sorted(entry.keys() & {"scale", "select", "smooth", "split"}):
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
    reading = checked(_Reading, **{key: entry.pop(key, None) for key in _Reading.model_fields})
    asked = Asked(columns, shape, "radius" in entry, reading.scale, reading.smooth, reading.split, *space)
    features, origin = read_features(source, asked)
    if wanted is not None:
        features = selected(features, wanted, name)
    if any(feature.plane for feature in features):
        from .planes import require_one_plane

        require_one_plane(features, name)
    _warn_of_thin_labels(features, name)
    if space.dimension == features[0].dimension == 2 and space.periods.any():
        from .borders import joined_across_seams

        features = joined_across_seams(features, space.periods[:2])
    if single and len(features) != 1:
        holds = f"holds {len(features):,} shapes, with the ids {ids_of(features)}"
        raise InputError(f"{name} {holds}, but {single}; choose with `select`")
    entries = []
    for feature, patches in zip(features, on_faces(entry.get("patches"), features, name), strict=True):
        if feature.is_sound:
            take_as_sound(Triangles(feature.geometry["vertices"], feature.geometry["triangles"]))
        found = _shape_name(feature.geometry["shape"])
        if shape not in (None, found) and (shape, found) != ("disk", "ellipse"):  # as a stretched disk is
            raise InputError(f"shape is {shape}, but {name} lists a {found}")
        for key in sorted(entry.keys() & feature.geometry.keys() - {"shape"}):
            raise InputError(f"{key} comes from {name}, and cannot be given too")
        named = {"name": feature.name} if feature.name and "name" in columns else {}
        entries.append(Entry(named | entry | patches | feature.geometry | feature.keys))
        entries[-1].origin, entries[-1].frame = origin, feature.frame
        entries[-1].path = source.absolute() if isinstance(source, Path) else None
    return entries


def _shape_name(shape: Any) -> str | None:
    try:
        return None if shape is None else kind_of(shape).names[0]
    except ValueError as error:
        raise InputError(str(error)) from None


def _warn_of_thin_labels(features: list[Any], name: str) -> None:
    if thin := sorted((feature.thinness, feature.name) for feature in features if feature.thinness):
        more = f", and {count - 1:,} more are thin" if (count := len({label for _, label in thin})) > 1 else ""
        warn(
            f"{name}: label {thin[0][1]} is too thin to resolve, being {thin[0][0]:.1f} voxels across in places{more}. "
            "A neck of 5 voxels can put a mean time off by 5%"
        )
