"""The finite elements and the grid solve their sparse systems directly."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_KRYLOV = 30  # vectors, which leave the survival an error under 10⁻⁸ that does not grow as the mesh is refined


def factorised(matrix: Any) -> Any:
    """Return the sparse LU factors of a matrix that is nearly symmetric."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options=options)


def resolvents(operator: Any, mass: Any, rows: np.ndarray, points: np.ndarray, shift: float) -> np.ndarray:
    """Return rows·(A + sM)⁻¹M1 for each s among the points of a contour, from one real factorisation.

    This is shift-and-invert Arnoldi (van den Eshof and Hochbruck, 2006). With B = (A + σM)⁻¹M for the shift σ, the
    vector is (I + (s − σ)B)⁻¹B1, and B is replaced by its projection H on the Krylov space of B1.
    """
    factors, size = factorised(operator + shift * mass), mass.shape[0]
    basis, steps, last = np.zeros((_KRYLOV + 1, size)), np.zeros((_KRYLOV + 1,) * 2), np.ones(size)
    for k in range(_KRYLOV + 1):
        vector = factors.solve(mass @ last)
        for _ in range(2):  # one pass of Gram and Schmidt leaves it short of orthogonal
            steps[:k, k] += (shares := basis[:k] @ (mass @ vector))
            vector -= shares @ basis[:k]
        steps[k, k] = np.sqrt(vector @ (mass @ vector))
        if steps[k, k] <= 1e-13 * abs(steps[:, k]).max():  # the space holds the solution
            break
        basis[k] = last = vector / steps[k, k]
    matrices = np.eye(k) + (points - shift)[:, None, None] * steps[:k, 1 : k + 1]
    return np.linalg.solve(matrices, steps[:k, 0]) @ (basis[:k] @ rows.T)
