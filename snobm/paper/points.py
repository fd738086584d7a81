"""A claim is tested at points, which are rows of a study's table with these further columns, all of them relative.

error            the error of a run with infinitely many paths
margin           how far that value may be from the truth
noise            σ/√M, the standard error of one run at the published M
walked           the error that our own walk found, with its `walked_stderr`
"""

import numpy as np
import pandas as pd

from ..studies.rows import bias

DECISIVE = 3  # standard errors: the margin of an error that is walked, and not solved


def as_walked(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table in which the layer method's means are those of its walks, since nothing solves for them."""
    is_layer = table.method == "layer"
    return table.assign(
        solved=table.solved.mask(is_layer, table.value),
        solved_error=table.solved_error.mask(is_layer, DECISIVE * table.stderr),
    )


def against_reference(rows: pd.DataFrame, paths: float | None = None) -> pd.DataFrame:
    """Return the points of a claim about mean/exact − 1, at the published M or at `paths`."""
    counts = rows.full_paths.astype(float) if paths is None else paths
    return rows.assign(
        error=bias(rows),
        margin=(rows.solved_error + rows.reference_error) / rows.reference,
        noise=rows.sigma / rows.reference / np.sqrt(counts),
        paths=counts,
        walked=rows.error,
        walked_stderr=rows.error_stderr,
        walked_paths=rows.paths,
    )


def against_asymptotics(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    """Return the points of a claim about the asymptotics.

    As in the paper, the error is asymptotics/simulation − 1. The series stands for a simulation with no noise, and the
    layer method's walks are its evidence.
    """
    rows = rows[rows.method == ("layer" if method == "series" else method)]
    if method == "series":
        rows = rows.assign(solved=rows.reference, solved_error=rows.reference_error)
    points = against_reference(rows)
    ratio, walked = points.asymptotic / points.solved, points.asymptotic / points.value.where(points.value > 0)
    points = points.assign(
        error=ratio - 1,
        margin=ratio * points.solved_error / points.solved,
        noise=ratio * points.noise,
        walked=walked - 1,
        walked_stderr=walked * points.stderr / points.value,
    )
    return points.assign(noise=0.0, paths=np.nan) if method == "series" else points


def difference(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Return the points of a claim that the first errors are the larger in size. Each keeps both errors."""
    if len(first) != len(second):
        first = second = first[:0]
    second = second.set_axis(first.index)
    return first.assign(
        error=first.error.abs() - second.error.abs(),
        margin=first.margin + second.margin,
        noise=np.hypot(first.noise, second.noise),
        walked=first.walked.abs() - second.walked.abs(),
        walked_stderr=np.hypot(first.walked_stderr, second.walked_stderr),
        walked_paths=first.walked_paths + second.walked_paths,
        first_error=first.error,
        second_error=second.error,
        second_case=second.case,
    )
