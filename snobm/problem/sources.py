"""Shapes that are given by a file: each such entry is replaced by the shapes that the file holds."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .schema import Positive, Strict, checked
from .shapes import kind_of

_log = logging.getLogger(__name__)
_TRAP_COLUMNS = ("name", "permeability", "reactivity", "bias", "absorption_rate", "diffusivity")
_DOMAIN_COLUMNS = ("reactivity", "diffusivity")
_SHOWN_IDS = 12


class _Scale(Strict):
    scale: Positive = 1.0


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
    if not isinstance(entry, dict):
        return [entry]
    entry = dict(entry)
    if "file" not in entry and _is_source(entry.get("vertices")):
        entry["file"], single = entry.pop("vertices"), single or "`vertices` takes one outline, and `file` several"
    if "file" not in entry:
        for key in sorted(entry.keys() & {"scale", "select"}):
            raise InputError(f"{key} applies only to a shape that is read from a file")
        return [entry]
    from ..formats.figures import read_figures

    source, wanted = entry.pop("file"), entry.pop("select", None)
    name = "the table"
    if isinstance(source, str | PathLike):
        name = str(source)
        # A problem file from Windows may part folders with backslashes.
        source = folder / (name if (folder / name).exists() else name.replace("\\", "/"))
    _log.info("reading %s", name)
    shape = _shape_name(entry.get("shape"))
    figures = read_figures(
        source, columns, shape, "radius" in entry, checked(_Scale, scale=entry.pop("scale", None)).scale
    )
    if wanted is not None:
        figures = _selected(
            figures,
            list(wanted) if isinstance(wanted, list | tuple | range) or np.ndim(wanted) else [wanted],
            name,
        )
    if single and len(figures) != 1:
        raise InputError(
            f"{name} holds {len(figures):,} shapes, with the ids {_ids(figures)}, but {single}; choose with `select`"
        )
    for figure in figures:
        if shape not in (None, found := _shape_name(figure.geometry["shape"])):
            raise InputError(f"shape is {shape}, but {name} lists a {found}")
        for key in sorted(entry.keys() & figure.geometry.keys() - {"shape"}):
            raise InputError(f"{key} comes from {name}, and cannot be given too")
    return [entry | figure.geometry | figure.keys for figure in figures]


def _shape_name(shape: Any) -> str | None:
    try:
        return None if shape is None else kind_of(shape).names[0]
    except ValueError as error:
        raise InputError(str(error)) from None


def _ids(figures: list[Any]) -> str:
    shown = [" ".join(figure.ids) or "(none)" for figure in figures[:_SHOWN_IDS]]
    return ", ".join(f"{text!r:.40}" for text in shown) + ", …" * (len(figures) > _SHOWN_IDS)


def _selected(figures: list[Any], wanted: list[Any], name: str) -> list[Any]:
    """In the file's order."""

    def plain(label: Any) -> Any:
        try:
            return float(label) if abs(float(label)) < 2**53 else str(label)
        except (TypeError, ValueError):
            return str(label).strip()

    labels, chosen = [set(map(plain, figure.ids)) for figure in figures], set(map(plain, wanted))
    known = set().union(*labels)
    for label in wanted or ["nothing"]:
        if plain(label) not in known:
            raise InputError(f"select: {name} has no shape {str(label)!r}; its ids are {_ids(figures)}")
    return [figure for figure, own in zip(figures, labels, strict=True) if own & chosen]
