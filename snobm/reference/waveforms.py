"""This module gives spin echoes under gradients of any waveform, without sampling.

A waveform is F = ∫γG dt at the edges of its blocks, as rows of three. Each function returns a value and its error.
"""

import numpy as np
from scipy import sparse

from ..geometry import arrange
from ..model import Equilibrium, Problem
from .answer import require
from .echoes import concentric_modes, equilibrium, turning
from .factors import factorised
from .fields import stepped
from .finite_elements import Equations, refined

_STEPS = 2.5  # in time on the coarsest mesh, for each time that F changes by its largest size
_FORGIVEN = 10  # times the usual error


def by_modes(problem: Problem, waveform: np.ndarray, step: float) -> tuple[float, float]:
    """Return the signal of a waveform that keeps its direction, among concentric disks or balls.

    This is the matrix formalism (Callaghan, 1997), with diffusion and precession taken in turn, as Strang does.
    """
    left, sizes, directions = np.linalg.svd(waveform, full_matrices=False)
    require(sizes[1:].sum() <= 1e-5 * sizes[0], "a waveform that keeps its direction")
    require(problem.dimension == 3 or abs(directions[0, 2]) * sizes[0] <= 1e-9 * sizes[0], "gradients across the axis")
    arrangement, found = arrange(problem), []
    levels = left[:, 0] * sizes[0] * arrangement.unit_length
    for finer in (1, 2):
        rates, place, uniform = concentric_modes(problem, abs(levels).max(), finer > 1)
        (positions, vectors), parts = np.linalg.eigh(place), finer * -(-2000 // len(levels))
        half = vectors.T * np.exp(-rates * step / arrangement.unit_time / parts / 2)
        whole, m = half @ half.T, half @ uniform
        for k, rise in enumerate(np.repeat(np.diff(levels) / parts, parts)):
            m = np.exp(1j * rise * positions) * (whole @ m.real + 1j * (whole @ m.imag) if k else m)
        found.append(float((half @ uniform) @ m.real))
    return found[1], abs(found[1] - found[0])


def by_elements(problem: Problem, waveform: np.ndarray, step: float) -> tuple[float, float]:
    """Return the signal by finite elements in the plane, with the equation of `echoes.by_elements`."""
    require(isinstance(problem.start, Equilibrium), "a start at equilibrium")
    changes = np.linalg.norm(np.diff(waveform, axis=0), axis=1).sum() / (np.linalg.norm(waveform, axis=1).max() or 1)

    def solve(equations: Equations, fineness: float) -> np.ndarray:
        arrangement, mass, factors = equations.arrangement, equations.mass, {}
        times = np.arange(len(waveform)) * step / arrangement.unit_time
        damping, along = (
            sparse.diags(equations.by_node("diffusivity")) @ mass,
            [turning(equations, *e) for e in np.eye(2)],
        )

        def implicit(known: np.ndarray, span: float, time: float) -> np.ndarray:
            """The terms of the gradient are small beside the rest, so one factorisation serves all the steps."""
            if span not in factors:
                factors[span] = factorised((mass + span * equations.operator).astype(complex))
            q = np.array([np.interp(time, times, own) for own in waveform.T]) * arrangement.unit_length
            varying, u = span * (q[0] * along[0] + q[1] * along[1] + q @ q * damping), np.zeros(len(known))
            for _ in range(100):
                if abs((u := factors[span].solve(known - varying @ (last := u))) - last).max() < 1e-9:
                    break
            require(abs(u - last).max() < 1e-9, "a weaker gradient")
            return u

        steps = round(max(changes, 2) * _STEPS * 0.2 / fineness)
        u = stepped(mass, implicit, np.ones(equations.basis.N, complex), times[-1], steps)
        return np.array([(equilibrium(equations) @ mass @ u).real])

    values, errors, _ = refined(problem, solve, lambda _, errors: errors.max() / _FORGIVEN)
    return float(values[0]), float(errors[0])
