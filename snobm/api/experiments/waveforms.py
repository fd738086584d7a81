"""This module gives the b-tensors of some waveforms, and the few functions of time that they are made of."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...analysis.digits import without_rounding_error
from ...tallies.waveform import Basis

MOST_FUNCTIONS = 16  # of one walk


@dataclass(frozen=True, eq=False)
class Waveforms:
    """These are measurements with gradients that are constant in each of some blocks, in the problem's own units."""

    q: list[np.ndarray]  # for each, F = ∫γG dt at the edges of its blocks, as rows of three
    steps: list[float]  # the duration of a block

    @cached_property
    def b_tensors(self) -> np.ndarray:
        """Return each measurement's ∫FFᵀdt."""
        halves = [((q[1:] + q[:-1]) / 2, np.diff(q, axis=0)) for q in self.q]
        return np.array(
            [(mean.T @ mean + rise.T @ rise / 12) * dt for (mean, rise), dt in zip(halves, self.steps, strict=True)]
        )

    @property
    def b(self) -> np.ndarray:
        """Return each measurement's b, which is the trace of its b-tensor."""
        return np.trace(self.b_tensors, axis1=1, axis2=2)

    @property
    def echo_time(self) -> np.ndarray:
        """Return the duration of each waveform."""
        return np.array([without_rounding_error((len(q) - 1) * dt) for q, dt in zip(self.q, self.steps, strict=True)])

    def as_flags(self) -> dict[str, Any]:
        """Return what names them in a record."""
        digest = hashlib.sha256(b"".join(q.tobytes() for q in self.q)).hexdigest()
        return {"b": self.b.tolist(), "echo_time": self.echo_time.tolist(), "waveforms": digest}

    def walks(self, unit_time: float, tolerance: float) -> Iterator[tuple[list[int], Basis, np.ndarray]]:
        """Yield the measurements that each walk serves, with its basis and their coefficients in that.

        Those with the same blocks share a walk, unless they need too many functions.
        """
        alike = defaultdict[Any, list[int]](list)
        for k, (q, step) in enumerate(zip(self.q, self.steps, strict=True)):
            alike[len(q), step].append(k)
        groups = list(alike.values())[::-1]
        while groups:
            own = groups.pop()
            if found := _factorised(np.array([self.q[k].T for k in own]), tolerance / 2):
                functions, weights, coefficients = found
                yield own, Basis(functions, weights, self.steps[own[0]] / unit_time), coefficients
            else:
                groups += [own[len(own) // 2 :], own[: len(own) // 2]]


def _factorised(waveforms: np.ndarray, share: float) -> tuple[np.ndarray, ...] | None:
    """Return orthogonal functions that leave out at most this share of any waveform, their weights, and coefficients.

    Each function is nearly the first singular vector of what is left, by one step of the power method.
    """
    count, _, edges = waveforms.shape
    sizes = np.sqrt((waveforms**2).sum(axis=(1, 2)) / edges)[:, None, None] + 1e-300
    rest, functions, coefficients = (waveforms / sizes).reshape(-1, edges), list[np.ndarray](), list[np.ndarray]()
    while (squares := np.einsum("ij,ij->i", rest, rest)).reshape(-1, 3).sum(axis=1).max() > share**2 * edges:
        if len(functions) == MOST_FUNCTIONS:
            return None
        function = np.einsum("i,ij->j", np.einsum("ij,j->i", rest, rest[squares.argmax()]), rest)
        functions.append(function / np.sqrt(np.mean(function**2)))
        coefficients.append(np.einsum("ij,j->i", rest, functions[-1]) / edges)
        rest -= np.outer(coefficients[-1], functions[-1])
    shares = np.reshape(coefficients or np.zeros(3 * count), (-1, count, 3)).transpose(1, 0, 2)
    return np.transpose(functions or [np.zeros(edges)]), np.linalg.norm(shares, axis=2).max(axis=0), shares * sizes
