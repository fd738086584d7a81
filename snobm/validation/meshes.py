"""This module holds meshes and traced images, against the smooth shapes that they stand for."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..model import Positive, Problem, Strict
from ..spatial import Triangles
from ..studies.cases import Case, to_an_error
from ..studies.scales import Scale
from ..transport import DEFAULT_TOLERANCE
from .revolved import BODIES, tube

_BALL = {"shape": "ball", "radius": 1}


def mesh_of(surface: Triangles, **keys: Any) -> dict[str, Any]:
    """Return the keys of a mesh."""
    return {"shape": "mesh", "vertices": surface.vertices, "triangles": surface.indices} | keys


def sphere(triangles: int, radius: float = 1.0) -> Triangles:
    """Return a meshed sphere.

    Its vertices lie on the sphere, along a spiral. They are rounded, so that every machine has the same.
    """
    from scipy.spatial import ConvexHull

    turn = np.arange(triangles // 2 + 2) + 0.5
    z, angle = 1 - 2 * turn / len(turn), turn * np.pi * (3 - 5**0.5)
    points = np.column_stack([*np.sqrt(1 - z * z) * [np.cos(angle), np.sin(angle)], z])
    return Triangles((radius * points).round(9), ConvexHull(points).simplices)


def spine(rings: int = 36, around: int = 18) -> Triangles:
    """Return a dendritic spine in µm, along x: a flat base at 0, a bent neck of radius 0.1, and a lumpy head."""
    turn, angle = np.linspace(0.33, np.pi, 2 * rings // 3 + 1)[:-1], np.arange(around) * 2 * np.pi / around
    neck = np.linspace(0, 0.66, rings // 3, endpoint=False)
    x, radius = np.r_[neck, 1 - 0.35 * np.cos(turn)][:, None], np.r_[0.1 + 0 * neck, 0.32 * np.sin(turn)][:, None]
    radius = radius * (1 + 0.12 * np.sin(3 * angle + 5 * x) * np.sin(4 * x))
    y, z = radius * np.cos(angle) + 0.12 * x**2, radius * np.sin(angle)
    return tube(np.stack([x + 0 * y, y, z], axis=-1), np.array([[0, 0, 0], [1.35, 0.12 * 1.35**2, 0]]), digits=4)


def cube() -> tuple[Problem, Problem]:
    """Return a reactive cube as a mesh, and as a box."""
    corners, keys = np.array([[0, 0, 0], [1, 1, 1]]), {"reactivity": 2}
    domains = (
        mesh_of(Triangles.of_box(corners), **keys),
        {"shape": "box", "lower": corners[0], "upper": corners[1]} | keys,
    )
    meshed, smooth = (Problem(domain=domain, start=[0.3, 0.4, 0.8]) for domain in domains)
    return meshed, smooth


def nucleus(triangles: int) -> tuple[Problem, Problem]:
    """Return a ball with a nucleus of so many triangles, and with a smooth one."""
    keys = {"permeability": 3, "bias": 0.3, "absorption_rate": 10, "diffusivity": 0.3}
    traps = mesh_of(sphere(triangles, 0.5), **keys), _BALL | {"radius": 0.5} | keys
    meshed, smooth = (Problem(domain=_BALL, traps=[trap], start=[0.8, 0, 0]) for trap in traps)
    return meshed, smooth


def target(reactivity: float) -> tuple[Problem, Problem]:
    """Return a ball with a solid target as a mesh, and with a smooth one."""
    traps = mesh_of(sphere(20_000, 0.3), reactivity=reactivity), _BALL | {"radius": 0.3, "reactivity": reactivity}
    meshed, smooth = (Problem(domain=_BALL, traps=[trap], start={"uniform": "domain"}) for trap in traps)
    return meshed, smooth


def leaky_spine() -> tuple[Problem, Problem]:
    """Return the spine with a reactive wall twice, since an identity gives its mean time."""
    return (Problem(domain=mesh_of(spine(), reactivity=3), start={"uniform": "wall"}),) * 2


def cell_in_pixels(smooth: bool = True) -> tuple[Problem, Problem]:
    """Return a cell traced from pixels, and its smooth twin.

    Radii of 40 and 14 pixels, behind membranes that are slow enough to limit the time.
    """
    y, x = np.indices((100, 100)) + 0.5 - 50
    labels = (np.hypot(x, y) < 40) * 1 + (np.hypot(x, y) < 14)
    domain = {"shape": "disk", "center": [50, 50], "radius": 50}
    keys = [{"permeability": 0.02}, {"permeability": 0.02, "absorption_rate": 0.1}]
    traced = [{"file": labels, "select": k + 1, "smooth": smooth} | own for k, own in enumerate(keys)]
    disks = [domain | {"radius": radius} | own for radius, own in zip((40, 14), keys, strict=True)]
    drawn, exact = (Problem(domain=domain, traps=traps, start=[50, 95]) for traps in (traced, disks))
    return drawn, exact


class Meshes(Strict):
    """This study measures the bias on meshes and traced images."""

    error: Positive = 1e-4  # the relative standard error to aim at
    tolerances: tuple[Positive, ...] = (1e-2, 3e-3)  # at which two of them run too, to twice that error
    bodies_error: Positive = 2e-4  # the same for the bodies of revolution, whose paths are far longer
    bodies_tolerance: Positive = 5e-3  # at which they run too, to twice that error

    def cases(self, scale: Scale, seed: int) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        # Each has about the standard deviation of a guided path's time, over its mean.
        pairs: dict[str, tuple[Callable[[], tuple[Problem, Problem]], float]] = {
            "cube of 12 triangles": (cube, 0.1),
            **{f"nucleus of {count:,} triangles": (partial(nucleus, count), 0.07) for count in (200, 2_000, 20_000)},
            "reactive target": (partial(target, 5), 0.12),
            "perfect target": (partial(target, np.inf), 0.25),
            "spine": (leaky_spine, 0.25),
            "cell in pixels": (cell_in_pixels, 0.06),
        }
        for name in scale.thin(list(pairs)):
            (make, spread), reference = pairs[name], "identity" if name == "spine" else "exact"
            coarse = scale.thin(self.tolerances) if name.endswith("target") else []
            yield from _at_tolerances(name, *make(), reference, spread, self.error, coarse)
        for name in scale.thin(list(BODIES)):
            yield from _at_tolerances(
                name, *BODIES[name](), "revolved", 0.06, self.bodies_error, [self.bodies_tolerance]
            )


def _at_tolerances(
    name: str, problem: Problem, solved: Problem, reference: str, spread: float, error: float, coarse: list[float]
) -> Iterator[Case]:
    for panel, tolerance in [("layer", DEFAULT_TOLERANCE), *(("tolerance", each) for each in coarse)]:
        labels, own = {"panel": panel, "name": name, "tolerance": tolerance}, error * (1 if panel == "layer" else 2)
        yield to_an_error(labels, problem, spread, own, tolerance, reference=reference, stands_for=solved)
