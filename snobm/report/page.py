"""This module gathers the results that the templates quote, and writes the page."""

import base64
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from .._version import __version__
from ..files import write_text
from ..paper.claims import against_asymptotics, against_reference
from ..studies.convergence import fit_biases
from ..studies.rows import estimated, select
from ..workflow.config import Config
from .agreement import agreement
from .formats import FILTERS

_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "scikit-fem", "snakemake", "pandas", "matplotlib")


def write_report(
    config: Config, tables: Mapping[str, pd.DataFrame], figures: Sequence[str | Path], output: str | Path
) -> None:
    """Write the report, with its figures in it."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    ours = {name: tables[name] for name in config.walked if name not in config.studies}
    pages.filters |= FILTERS
    pages.globals |= {
        "config": config,
        "tables": tables,
        "images": {Path(file).stem: base64.b64encode(Path(file).read_bytes()).decode() for file in figures},
        "fits": fit_biases(ours),
        "agreement": agreement,
        "ours": ours,
        "costs": pd.DataFrame([cost for name in config.walked for cost in _costs(name, tables[name])]),
        "versions": {"snobm": __version__, "Python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
        "select": select,
        "estimated": estimated,
        "against_reference": against_reference,
        "against_asymptotics": against_asymptotics,
        "rows": lambda table: table.to_dict("records"),
        "worst": _worst,
    }
    write_text(output, pages.get_template("report.html.j2").render())


def _worst(rows: pd.DataFrame) -> dict[str, Any]:
    return rows.iloc[rows.error.abs().fillna(-1).argmax()].to_dict()


def _costs(study: str, table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the cost of each method. A run that two panels share counts once, at its greater length."""
    runs = select(table, quantity=None).dropna(subset="run").sort_values("paths")
    runs = runs.assign(full_paths=runs.groupby("run").full_paths.transform("max")).drop_duplicates("run", keep="last")
    return [
        {
            "study": study, "method": method, "runs": len(rows), "paths": rows.paths.sum(),
            "steps": (rows.paths * rows.steps_per_path).sum(), "seconds": rows.seconds.sum(),
            "full_seconds": (rows.seconds * rows.full_paths / rows.paths).sum(),
            "device": ", ".join(rows.device.unique()), "machine": ", ".join(rows.machine.unique()),
        }
        for method, rows in runs.groupby("method")
    ]  # fmt: skip
