"""Each kind of step against its exact moments. Nothing is random, and each constant is shown to matter.

A right step keeps Dynkin's formula, E u(X′) = u(x) + D·Δu·E τ, for each u that meets the boundary's condition.
Each function here returns its misses over what is allowed.
"""

import numpy as np
import pytest
from one_step import COUNT, one_step, spread
from problems import BALL, DISK
from regions import box
from scipy import special

from snobm import Problem
from snobm.jit import U32, Registers
from snobm.spatial import Triangles
from snobm.transport.methods import METHODS
from snobm.transport.queries import mesh_tables as tables
from snobm.transport.queries.primitives import Primitives
from snobm.transport.steps import bridge, layer
from snobm.transport.steps import reflected_ray as ray
from snobm.transport.variates import directions
from snobm.validation.meshes import mesh_of


def on_the_axis(heights, dimension):
    return np.column_stack([np.zeros((COUNT, dimension - 1)), heights + np.zeros(COUNT)])


def floor_of(kind, **keys):
    """A box whose floor is the plane of last coordinate 0."""
    lower, upper = np.array([[-1.5, -1.5, 0], [1.5, 1.5, 3]])[:, int(kind == "2D") :]
    shape = mesh_of(Triangles.of_box(np.array([lower, upper]))) if kind == "mesh" else box(lower, upper)
    return Problem(domain=shape | keys, start=(lower + upper) / 2), len(lower)


def in_a_ball(dimension):
    """The exit time from the unit ball has the mean 1/2d and the variance 1/(2d²(d + 2))."""
    shape = (DISK if dimension == 2 else BALL) | {"local_time_threshold": {"distribution": "expon"}}  # it has no layer
    step = one_step(Problem(domain=shape, start=[0] * dimension), np.zeros(dimension))
    return [
        *step.x.mean(axis=0) / 1e-4,
        *(step.x.T @ step.x / COUNT - np.eye(dimension) / dimension).ravel() / 1e-4,
        (step.time.mean() * 2 * dimension - 1) / 1e-4,
        (step.time.var() * 2 * dimension**2 * (dimension + 2) - 1) / 2e-3,
    ]


def among_mirrors(kind):
    """A mode of the box is multiplied by its mean over a sphere, which is J₀(kρ) or sin(kρ)/kρ."""
    problem, dimension = floor_of("3D" if kind == "fold" else kind)
    problem = Problem(domain=problem.domain.model_dump() | {"reactivity": [0] * 5 + [1]}) if kind == "3D" else problem
    lower, start = problem.shapes[0].bounds[0], np.array([-1.4, -1.3, 0.05])[3 - dimension :]
    step, k = one_step(problem.changed(start=tuple(start)), start), 4 * np.pi / 3
    before, after = (np.cos(k * (x - lower)).prod(axis=-1) for x in (start, step.x))
    turn = k * dimension * np.sqrt(2 * step.time.mean())  # the mode's wavenumber times ρ
    return [(after.mean() - before * (special.j0(turn) if dimension == 2 else np.sinc(turn / np.pi))) / 1e-3]


def at_a_reactive_wall(kind):
    """The step is exact for 1 + qz. For the quadratics it is right to third order, on average over the height."""
    problem, dimension = floor_of(kind, reactivity=(q := 2))
    radius = {2: 0.25, 3: 0.2}[dimension] / q
    step = one_step(problem, on_the_axis(start := spread() * radius, dimension))
    x, z, lives, third = step.x[:, 0], step.x[:, -1], ~step.ended, q * radius**3
    assert np.abs(z - start).max() == pytest.approx(radius, rel=1e-3)
    harmonic = (x * x * (1 + q * z) - z * z - q * z**3 / 3) * lives + start**2 + q * start**3 / 3
    return [
        ((1 + q * z) * lives - (1 + q * start)).mean() / (3e-3 * q * radius),
        (z * z - start**2 - 2 * step.time).mean() / (1e-3 * third),
        harmonic.mean() / (5e-3 * third),
        # On a mesh a path snaps where it meets the triangle, and does not slide on.
        (x * x - 2 * step.time).mean() / ((1.2e-2 if kind == "mesh" else 2.5e-3) * third),
    ]


def through_a_mesh(_):
    """With no membrane, u is continuous and its slope changes by wD/w′D′."""
    cube = mesh_of(
        Triangles.of_box(np.array([[-1, -1, -2], [1, 1, 0.0]])), permeability=np.inf, bias=0.4, diffusivity=2
    )
    problem = Problem(domain=BALL | {"radius": 5}, traps=[cube], start=[0, 0, 1])
    step = one_step(problem, on_the_axis(start := spread() * 5e-3, 3), tolerance=5e-3)
    assert 0.05 < (step.region == 1).mean() < 0.5
    return [(np.where(step.region == 1, 0.4 / (2 * 0.6), 1) * step.x[:, 2] - start).mean() / 1e-5]


def across_a_layer(dimension):
    """At a wall with u′ + qu = qg: the time follows from r², the chance of a snap from the radial solution that is 0 at
    the wall, and the turn from the first harmonic."""
    shape, q, r = DISK if dimension == 2 else BALL, 2, 0.9
    step = one_step(Problem(domain=shape | {"reactivity": q}, start=[0] * dimension), r * np.eye(dimension)[0])
    after = np.linalg.norm(step.x, axis=1)
    assert step.ended.mean() > 0.3

    def radial(r):
        return 1 / q + (-np.log(r) if dimension == 2 else 1 / r - 1)

    square = np.where(step.ended, 1 + 2 / q, after**2).mean() - r * r
    return [
        (square / (2 * dimension * step.time.mean()) - 1) / 1e-3,
        ((radial(after) * ~step.ended).mean() / radial(r) - 1) / 1e-3,
        ((step.x[:, 0] * np.where(step.ended, 1 + 1 / q, 1)).mean() - r) / 1e-3,
    ]


def finish_bridge(method):
    at = method.particle.at
    contact = Primitives(method.particle).closest_point(at.x, at.region).nearest
    return method.bridge._finish(contact, contact.normal, Registers(stale=U32))


def on_a_bridge(q):
    """Both 1 + qz and z² keep Dynkin's formula exactly, and so does the square of the move along the wall."""
    problem, _ = floor_of("2D", reactivity=q)
    step = one_step(problem, [0, start := 0.1], finish_bridge)
    (x, z), time = step.x.T, step.time.mean()
    assert 0.3 < step.ended.mean() < 0.9
    return [
        (((1 / q + z) * ~step.ended).mean() / (1 / q + start) - 1) / 5e-3,
        (((z * z).mean() - start**2) / (2 * time) - 1) / 1e-2,
        ((x * x).mean() / (2 * time) - 1) / 1e-2,
    ]


def at_an_open_border(_):
    """From a border with no membrane, the moves on both sides have one size, so a side's odds are its wD."""
    beyond = box([-1, -1], [1, 0], permeability=np.inf, bias=0.4, diffusivity=2)
    problem = Problem(domain=box([-3, -3], [3, 3]), traps=[beyond], start=[0, 1])
    step = one_step(problem, [0, 0], lambda own: (record for _ in "123" for record in own.sample()))
    return [((step.region == 1).mean() - 3 / 4) / 1e-3]


def in_a_collision(method):
    """From the wall, a step of radius ρ is pushed back by ρ/π on average. Algorithm 1 credits √(π/2)·ρ·E√T₁ to each of
    the half that cross, and Zhou's rule ρ²/4δ to all."""
    problem, delta, q = floor_of("2D", reactivity=1e-3, diffusivity=1)[0], 0.06, 1e-3
    step = one_step(problem, [0, 0], lambda own: own.sample(), method=method, delta=delta)
    exact = {
        "overshoot": 2 * delta / np.pi,
        "skorokhod": np.sqrt(np.pi / 2) * 2 * delta * 0.473956 / 2,
        "zhou": (2 * delta / 3) ** 2 / (4 * delta),
    }
    return [(step.spent[~step.ended].mean() / (q * exact[method]) - 1) / 3e-3]


STEPS = [
    *((in_a_ball, dimension) for dimension in (2, 3)),
    *((among_mirrors, kind) for kind in ("2D", "3D", "fold", "mesh")),
    *((at_a_reactive_wall, kind) for kind in ("2D", "3D", "mesh")),
    (through_a_mesh, "mesh"),
    *((across_a_layer, dimension) for dimension in (2, 3)),
    *((on_a_bridge, q) for q in (30, np.inf)),
    (at_an_open_border, "2D"),
    *((in_a_collision, method) for method in ("skorokhod", "overshoot", "zhou")),
]


@pytest.mark.parametrize("misses, kind", STEPS)
def test_a_step_has_its_exact_moments(misses, kind):
    assert np.abs(misses(kind)).max() < 1


def times(factor):
    return lambda old: old * factor


def results_times(factor):
    return lambda old: lambda *arguments: old(*arguments) * factor


def hop_times(k):
    return lambda old: lambda *given: [part * (3.0 if j == k else 1.0) for j, part in enumerate(old(*given))]


WRONG = {
    "the polar angle": (directions, "isotropic_haversine", results_times(0.99), in_a_ball, 3),
    "the fold": (
        ray.ReflectedRayStep,
        "_folded",
        lambda old: lambda self, x: old(self, x * 1.01),
        among_mirrors,
        "fold",
    ),
    "the slide": (ray, "_SLIDE", times(0.7), at_a_reactive_wall, "2D"),
    "the slide in 3D": (ray, "_SLIDE", times(0), at_a_reactive_wall, "3D"),
    "the brake": (ray, "_BRAKE", times(0.6), at_a_reactive_wall, "2D"),
    "the brake on a mesh": (ray, "_BRAKE", times(0.6), at_a_reactive_wall, "mesh"),
    "the time of a snap": (ray, "_SNAPPED", times(0.8), at_a_reactive_wall, "2D"),
    "the time of a survivor": (ray, "_SURVIVED", times(0.8), at_a_reactive_wall, "mesh"),
    "the chance of a snap": (ray, "uniform", results_times(0.97), at_a_reactive_wall, "2D"),
    "the depth beyond a mesh": (tables, "slope_ratio", results_times(1.05), through_a_mesh, "mesh"),
    "the turn in a layer": (layer, "_TURNS_PER_RADIAN", times(1.01), across_a_layer, 2),
    "the turn on a sphere": (layer, "diffused_haversine", results_times(1.02), across_a_layer, 3),
    "the odds of a hop": (layer, "_hop", hop_times(0), across_a_layer, 2),
    "the time of a hop": (layer, "_hop", hop_times(2), across_a_layer, 2),
    "the push of a bridge": (bridge, "_push", results_times(1.06), on_a_bridge, 30),
    "the time of a passage": (bridge.BridgeStep, "_passage", results_times(0.9), on_a_bridge, np.inf),
    "the odds of a side": (bridge, "uniform", results_times(0.97), at_an_open_border, "2D"),
    "Algorithm 1's credit": (METHODS["skorokhod"].rule, "credit", results_times(1.01), in_a_collision, "skorokhod"),
    "Zhou's credit": (METHODS["zhou"].rule, "credit", results_times(1.01), in_a_collision, "zhou"),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_constant_shows(name, monkeypatch):
    owner, attribute, change, misses, kind = WRONG[name]
    monkeypatch.setattr(owner, attribute, change(getattr(owner, attribute)))
    assert np.abs(misses(kind)).max() > 1
