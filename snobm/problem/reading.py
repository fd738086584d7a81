"""Problem files, and the CSV files that they name."""

from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError
from .model import MAX_TRAPS, Problem
from .shapes import MAX_VERTICES
from .sheets import read_sheet
from .text import read_mapping

_TRAP_COLUMNS = ["name", "shape", "permeability", "bias", "absorption_rate", "diffusivity"]


def load(path: str | PathLike[str]) -> Problem:
    """Read and check a problem file, in YAML or JSON."""
    path = Path(path)
    data = read_mapping(path)
    with InputError.within(path):
        return Problem(**with_sheets(data, path.parent))


def as_problem(problem: Problem | str | PathLike[str]) -> Problem:
    return problem if isinstance(problem, Problem) else load(problem)


def with_sheets(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`data` with each name of a CSV file replaced by what the file holds."""

    def outline(shape: Any) -> Any:
        if isinstance(shape, dict) and isinstance(shape.get("vertices"), str):
            rows = read_sheet(folder / shape["vertices"], ["x", "y"], [], MAX_VERTICES)
            return shape | {"vertices": [(row["x"], row["y"]) for row in rows]}
        return shape

    data = dict(data)
    if "domain" in data:
        data["domain"] = outline(data["domain"])
    traps = data.get("traps")
    if isinstance(traps, list):
        data["traps"] = [outline(trap) for trap in traps]
    elif isinstance(traps, str):
        domain = data.get("domain")
        solid = isinstance(domain, dict) and str(domain.get("shape")).lower() in ("ball", "box")
        axes = ["x", "y", "z"] if solid else ["x", "y"]
        rows = read_sheet(folder / traps, [*axes, "radius"], _TRAP_COLUMNS, MAX_TRAPS)
        data["traps"] = [
            {"shape": "ball" if solid else "disk", "center": [row.pop(axis) for axis in axes]} | row for row in rows
        ]
    return data
