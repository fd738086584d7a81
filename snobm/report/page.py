"""This module gathers the results that the templates quote, and writes the page."""

import base64
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from .._version import __version__
from ..files import write_text
from ..paper.points import against_asymptotics, against_reference
from ..paper.verdicts import verdicts
from ..provenance import commit
from ..studies.convergence import fit_biases
from ..studies.rows import estimated, select
from ..tracking.comparison import stored_comparison
from ..workflow.config import Config
from .agreement import agreement
from .formats import FILTERS
from .precision import precision

_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "scikit-fem", "snakemake", "pandas", "matplotlib")


def write_report(
    config: Config, tables: Mapping[str, pd.DataFrame], figures: Sequence[str | Path], output: str | Path,
    evidence: Mapping[str, pd.DataFrame] | None = None,
) -> None:  # fmt: skip
    """Write the report, with its figures in it. `evidence` has the paper's studies with their longer runs."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    walked = {name: tables[name] for name in config.walked}
    walked |= {name: pd.concat([tables[name], more], ignore_index=True) for name, more in (evidence or {}).items()}
    ours = {name: table for name, table in walked.items() if name not in config.studies}
    pages.filters |= FILTERS
    pages.globals |= {
        "config": config,
        "tables": tables,
        "images": {Path(file).stem: base64.b64encode(Path(file).read_bytes()).decode() for file in figures},
        "fits": fit_biases({name: tables[name] for name in ours}),
        "verdicts": verdicts(tables, config.changes()),
        "precision": precision(tables),
        "performance": stored_comparison(),
        "commit": commit(),
        "today": datetime.now(UTC),
        "agreement": agreement,
        "ours": ours,
        "costs": pd.DataFrame([cost for name, table in walked.items() for cost in _costs(name, table)]),
        "versions": {"snobm": __version__, "Python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
        "select": select,
        "estimated": estimated,
        "against_reference": against_reference,
        "against_asymptotics": against_asymptotics,
        "rows": lambda table: table.to_dict("records"),
        "worst": _worst,
        "zip": zip,
    }
    write_text(output, pages.get_template("report.html.j2").render())


def _worst(rows: pd.DataFrame) -> dict[str, Any]:
    return rows.iloc[rows.error.abs().fillna(-1).argmax()].to_dict()


def _costs(study: str, table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the cost of each method. A run that two panels share counts once, at its greater length."""
    runs = select(table, quantity=None).dropna(subset="run").sort_values("paths")
    runs = runs.drop_duplicates("run", keep="last")
    return [
        {
            "study": study, "method": method, "runs": len(rows), "paths": rows.paths.sum(),
            "steps": (rows.paths * rows.steps_per_path).sum(), "seconds": rows.seconds.sum(),
            "device": ", ".join(rows.device.unique()), "machine": ", ".join(rows.machine.unique()),
        }
        for method, rows in runs.groupby("method")
    ]  # fmt: skip
