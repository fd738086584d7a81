"""One centred trap, or a mesh, in Smoldyn, the peer for speed."""

import os
import tempfile
from pathlib import Path

import numpy as np


def smoldyn_lifetimes(problem, dt, molecules, seed):
    (trap,), dimension = problem.traps, problem.dimension
    inward, outward = trap.permeability * (1 - trap.bias), trap.permeability * trap.bias
    origin, facets = " 0" * dimension, " 20" * (dimension - 1)
    lines = [
        f"dim {dimension}", f"random_seed {seed}", *(f"boundaries {axis} -1.1 1.1" for axis in range(dimension)),
        "boxsize 2.2", "species walker", f"difc walker {problem.domain.diffusivity}",
        "time_start 0", "time_stop 1e5", f"time_step {dt}",
        "start_surface outer", "action all both reflect", f"panel sph{origin} 1{facets}", "end_surface",
        "start_surface skin", f"rate walker fsoln bsoln {inward}", f"rate walker bsoln fsoln {outward}",
        f"panel sph{origin} {trap.radius}{facets}", "end_surface",
        "start_compartment within", "surface skin", f"point{origin}", "end_compartment",
        f"reaction compartment=within capture walker -> 0 {trap.absorption_rate}",
    ]  # fmt: skip
    return _lifetimes(lines, problem, dt, molecules)


def smoldyn_mesh_lifetimes(problem, dt, molecules, seed, boxes):
    """In a mesh that has one reactivity, or else patches that absorb whole triangles. So many `boxes` span it."""
    domain, surface = problem.domain, problem.shapes[0].facets
    (low, high), corners = surface.bounds, surface.corners[:, ::-1]  # their fronts face inwards
    open_ = np.zeros(len(corners), bool)
    for patch in domain.patches or ():
        open_ |= (np.linalg.norm(corners - patch.center, axis=2) <= patch.radius).all(axis=1)

    def panels(chosen):
        return [f"panel tri {' '.join(map(str, triangle.ravel()))}" for triangle in corners[chosen]] + ["end_surface"]

    lines = [
        "dim 3", f"random_seed {seed}", *(f"boundaries {k} {low[k] - 0.01} {high[k] + 0.01}" for k in range(3)),
        f"boxsize {(high - low).max() / boxes}", "species walker gone", f"difc walker {domain.diffusivity}",
        "time_start 0", "time_stop 1e5", f"time_step {dt}", "reaction sweep gone -> 0 1e9",
        "start_surface wall", "action all both reflect",
        *([f"rate walker fsoln bsoln {domain.reactivity} gone"] if domain.reactivity else []), *panels(~open_),
        *(["start_surface door", "action all both absorb", *panels(open_)] if open_.any() else []),
    ]  # fmt: skip
    return _lifetimes(lines, problem, dt, molecules)


def _lifetimes(lines, problem, dt, molecules):
    """From the number alive after each step. A molecule is taken to die half way through its last step."""
    from smoldyn._smoldyn import loadModel

    lines = [
        *lines, f"mol {molecules} walker {' '.join(map(str, problem.start))}", "output_files alive.txt",
        "output_precision 12", "cmd E molcount alive.txt", "cmd N 100 ifno walker stop", "end_file",
    ]  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.txt").write_text("\n".join(lines) + "\n")
        loadModel(os.path.join(folder, "model.txt"), "q", True, False)
        times, alive = np.loadtxt(Path(folder, "alive.txt")).T[:2]
    assert alive[-1] == 0
    return np.repeat(times[1:] - dt / 2, -np.diff(alive).astype(int))
