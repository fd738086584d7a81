"""Walks among meshes, against the same solids as balls and boxes, and against identities."""

import numpy as np
import pytest
from harness import LIMIT, SEED, apart, leaks, scores
from problems import BALL, small_mesh

import snobm
from snobm import Problem
from snobm.spatial import Triangles
from snobm.transport.queries import mesh_tables as tables
from snobm.transport.queries import meshes as queries
from snobm.validation import meshes
from snobm.validation.meshes import mesh_of, sphere, spine


def walk(problem, paths, **flags):
    return snobm.simulate(problem, paths=paths, seed=SEED, device="cpu", **{"guide": "none"} | flags)


def worst(pair, paths, survival_at=(), **flags):
    truth = snobm.solve(pair[1], survival_at=survival_at)
    return abs(scores(walk(pair[0], paths, survival_at=survival_at, **flags), truth)).max()


def test_a_cube_of_12_triangles_is_the_box():
    assert worst(meshes.cube(), 2e5, (0.01, 0.1, 0.4), guide="always") < LIMIT


@pytest.mark.long
def test_finer_spheres_tend_to_the_ball():
    assert worst(meshes.nucleus(100), 2e4) > LIMIT
    assert worst(meshes.nucleus(4000), 5e4, (0.2, 1)) < LIMIT


@pytest.mark.long
def test_the_spine_meets_the_identity():
    assert worst(meshes.leaky_spine(), 5e4, guide="always") < LIMIT


def both(make):
    """The problem with meshes in the place of some boxes, and with none."""

    def box(lower, upper, **keys):
        return {"shape": "box", "lower": lower, "upper": upper} | keys

    def mesh(lower, upper, **keys):
        return mesh_of(Triangles.of_box(np.array([lower, upper], float)), **keys)

    return [Problem(**make(kind, box)) for kind in (mesh, box)]


PORE = {"center": [1, 0.2, 0], "radius": 0.6}
MIXES = {
    "a pore in the wall": lambda mesh, box: {
        "domain": mesh([-1] * 3, [1] * 3, patches=[PORE | {"reactivity": np.inf}]),
        "start": {"uniform": "domain"},
    },
    "nested, with a patch, around a ball": lambda mesh, box: {
        "domain": box([-1.5] * 3, [1.5] * 3, absorption_rate=0.5),
        "traps": [
            mesh([-1] * 3, [1] * 3, permeability=1, bias=0.4, patches=[PORE | {"permeability": 8}]),
            mesh([-0.8] * 3, [-0.2] * 3, reactivity=4),
            BALL | {"center": [0.4] * 3, "radius": 0.4, "permeability": 3, "absorption_rate": 9},
        ],
        "start": "equilibrium",
    },
    "beside a box, in a round wall with a pore": lambda mesh, box: {
        "domain": BALL | {"patches": [PORE | {"reactivity": 3}]},
        "traps": [mesh([-0.5] * 3, [0.1] * 3, reactivity=2), box([0.15] * 3, [0.5] * 3, reactivity=np.inf)],
        "start": {"uniform": "bulk"},
    },
}


@pytest.mark.long
@pytest.mark.parametrize("name", MIXES)
def test_meshes_mix_with_balls_and_boxes(name):
    assert apart(*(walk(problem, 1.5e4, survival_at=[0.3]) for problem in both(MIXES[name]))).max() < LIMIT


def no_membrane():
    keys = {"permeability": np.inf, "bias": 0.3, "absorption_rate": 10, "diffusivity": 0.3}
    traps = mesh_of(sphere(3000, 0.6), **keys), BALL | {"radius": 0.6} | keys
    return [Problem(domain=BALL, traps=[trap], start=[0.7, 0, 0]) for trap in traps]


@pytest.mark.long
def test_a_ray_goes_through_where_there_is_no_membrane(monkeypatch):
    assert worst(no_membrane(), 8e3, tolerance=3e-3) < LIMIT
    monkeypatch.setattr(tables, "slope_ratio", lambda *_: 1.0)
    assert worst(no_membrane(), 8e3, tolerance=3e-3) > LIMIT


@pytest.mark.slow
def test_a_field_reads_its_data_on_a_mesh():
    """u = x + y² + t solves ∂ₜu = Δu − 1. On the cube's faces the flux is ∂ₙu."""
    surface = Triangles.of_box(np.array([[-1.0] * 3, [1.0] * 3]))
    normal = "x*max(sign(abs(x) - 0.9999), 0) + 2*max(sign(abs(y) - 0.9999), 0)"
    domain = mesh_of(surface, reactivity=1, source=-1, initial="x + y^2", value="x + y^2 + t", flux=normal)
    (point,) = snobm.field(Problem(domain=domain), at=[0.7, 0.5, 0], time=0.3, paths=4e4, seed=SEED).field
    assert abs(point.value - (0.7 + 0.25 + 0.3)) < LIMIT * point.stderr < 0.05


def crumpled():
    ball = sphere(600)
    return Triangles(ball.vertices * np.random.default_rng(0).uniform(0.3, 1, (len(ball.vertices), 1)), ball.indices)


@pytest.mark.parametrize("surface", [spine(), crumpled()])
@pytest.mark.long
def test_no_walker_leaks(surface):
    assert leaks(Problem(domain=mesh_of(surface), start={"uniform": "domain"}), 1e7) == []


@pytest.mark.slow
def test_a_leak_would_be_found(mutate):
    to_rim = queries._to_rim
    mutate(queries, "_to_rim", lambda row, x: to_rim(row, x) - 1e-4)
    assert leaks(Problem(domain=mesh_of(spine()), start=[1, 0.12, 0]), 1e5)


def test_threads_change_no_bit():
    assert walk(small_mesh(), 3000, threads=1).mfpt == walk(small_mesh(), 3000, threads=3).mfpt
