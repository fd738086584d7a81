"""The finite elements and the grid solve their sparse systems directly."""

from typing import Any

from scipy import sparse
from scipy.sparse.linalg import splu


def factorised(matrix: Any) -> Any:
    """Return the sparse LU factors of a matrix that is nearly symmetric."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options=options)
