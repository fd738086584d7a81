"""Necks, steps and thin parts, where a radius that jumps from place to place pumps paths one way."""

import numpy as np
import pytest
from harness import LIMIT, ROOT, SEED
from regions import box

import snobm
from snobm import InputError, Problem
from snobm.api.solution import solve_revolved
from snobm.geometry import arrange
from snobm.geometry.octree import CORNERS, PADDED
from snobm.spatial import Triangles
from snobm.transport.options import make_options
from snobm.transport.primitives import cutting as pieces
from snobm.transport.queries import meshes as queries
from snobm.transport.scene import make_scene
from snobm.transport.step_size import mesh_edges as edges
from snobm.transport.step_size import sizing
from snobm.transport.steps.reflected_ray import _ReflectedRay
from snobm.validation.meshes import mesh_of, spine
from snobm.validation.revolved import BODIES, body_of, both, stepped

COARSE = 1e-2  # a tolerance at which paths are short, and a bias is large


def excess(problem, truth, paths, tolerance=COARSE):
    """The bias beyond the tolerance, in standard errors."""
    mean = snobm.simulate(problem, paths=paths, seed=SEED, device="cpu", tolerance=tolerance).mfpt
    return (abs(mean.value - truth) - tolerance * truth) / mean.stderr


@pytest.mark.parametrize("name, value", [("stalk", 19.1620), ("dumbbell", 8.42401)])
def test_the_finite_elements_in_r_and_z_meet_independent_values(name, value):
    assert solve_revolved(BODIES[name]()[1]).mfpt.value == pytest.approx(value, rel=1e-5)


def test_they_meet_the_closed_form_for_balls():
    keys = {"permeability": 2, "bias": 0.3, "absorption_rate": 5, "diffusivity": 0.4}
    balls = Problem(
        domain={"shape": "ball", "radius": 1}, traps=[{"shape": "ball", "radius": 0.4} | keys], start=[0, 0, 0.7]
    )
    turn = np.linspace(-np.pi / 2, np.pi / 2, 201)
    half = np.column_stack([np.cos(turn), np.sin(turn)]).round(12)
    outer, inner = ({"shape": "polygon", "vertices": radius * half} for radius in (1, 0.4))
    section = Problem(domain=outer, traps=[inner | keys], start=[0, 0.7])
    assert solve_revolved(section).mfpt.value == pytest.approx(snobm.solve(balls).mfpt.value, rel=2e-4)


def test_a_meshed_body_has_the_volume_of_the_round_one():
    assert abs(body_of(stepped((0.3, 0.4), (0.1, 2))).volume) == pytest.approx(np.pi * (0.3**2 * 0.4 + 0.1**2 * 2))


def test_the_radius_is_continuous_and_least_all_round_a_sharp_edge():
    scene = make_scene(arrange(problem := BODIES["dumbbell"]()[0]), make_options(problem))
    cubes, radii = scene.tables["cubes"], scene.tables["sizing"].view("f4").reshape(-1, 8)
    halves = cubes["padded"] / PADDED
    corners = np.column_stack([cubes[axis] for axis in "xyz"])[:, None] + halves[:, None, None] * CORNERS
    x, y, z = scene.arrangement.unscaled(corners).T
    at_the_neck = np.hypot(np.hypot(x, y) - 0.08, z - 0.7).T < 0.0025
    assert np.ptp(radii[at_the_neck]) < 1e-6 and radii[at_the_neck].max() < 0.005 < 0.03 < np.median(radii)
    assert (np.ptp(radii, axis=1) <= 1.3 * sizing.GRADATION * halves * 12**0.5 + 0.1 * radii.max(axis=1)).all()


def short_dumbbell():
    meshed, section = both(stepped((0.3, 0.2), (0.1, 0.1), (0.4, 0.3)), 0.5, (-1, 1.05, np.inf))
    return meshed, solve_revolved(section).mfpt.value


@pytest.mark.slow
def test_a_dumbbell_is_within_the_tolerance(monkeypatch):
    assert excess(*short_dumbbell(), 2e4) < LIMIT
    monkeypatch.setattr(edges, "corner_radius", lambda angle, *_: np.full(len(angle), np.inf))
    assert excess(*short_dumbbell(), 2e4) > LIMIT


@pytest.mark.long
def test_the_gallerys_spine_is_within_the_tolerance():
    """Quadratic tetrahedra give 9.516 ± 0.005."""
    assert excess(snobm.load(ROOT / "examples/spine.yaml"), 9.516, 1e4, 5e-3) < LIMIT


@pytest.mark.filterwarnings("ignore:mended a mesh")
@pytest.mark.parametrize("reactivity", [0.3, 0])
def test_the_radius_in_a_thin_fin_is_about_its_width_if_it_reacts(reactivity):
    ends = np.array([[[0] * 3, [1] * 3], [[1, 0.49, 0.1], [2.5, 0.51, 0.9]]])
    solid = Triangles.joined(list(map(Triangles.of_box, ends)))
    problem = Problem(domain=mesh_of(solid, reactivity=reactivity), start={"uniform": "wall"})
    scene = make_scene(arrange(problem), make_options(problem))
    centers = scene.arrangement.unscaled(np.column_stack([scene.tables["cubes"][axis] for axis in "xyz"]))
    radii = scene.tables["sizing"].view("f4").reshape(-1, 8)[np.linalg.norm(centers - [2, 0.5, 0.5], axis=1).argmin()]
    assert (radii.max() * scene.arrangement.unit_length < 0.02) == bool(reactivity)


def pore(depth):
    """Two solids leave a slit between them. In 3D they span the box, so the answer is that in the plane."""
    low, high = [0] * depth, [1] * depth
    solids = [
        box([0, 0.4, *low], [0.48, 0.5, *high], reactivity=0),
        box([0.52, 0.4, *low], [1, 0.55, *high], reactivity=0),
    ]
    room = box([0, 0, *low], [1, 1, *high], reactivity=[0, 0, np.inf, 0] + [0, 0] * depth)
    return Problem(domain=room, traps=solids, start=[0.5, 0.8] + [0.5] * depth)


@pytest.mark.long
def test_a_slit_between_boxes_is_within_the_tolerance(monkeypatch):
    truth = snobm.solve(pore(0)).mfpt.value
    assert excess(pore(1), truth, 1e5) < LIMIT
    monkeypatch.setattr(pieces, "rectangle_necks", lambda faces: dict.fromkeys(range(3), 1.0))
    assert excess(pore(1), truth, 1e5) > LIMIT


SPINE = Problem(domain=mesh_of(spine(), reactivity=0.1), start=[1, 0.12, 0])


@pytest.mark.long
def test_a_walker_outside_its_region_stops_the_run(mutate):
    mutate(queries, "_to_rim", lambda row, x, to_rim=queries._to_rim: to_rim(row, x) - 1e-3)
    with pytest.raises(InputError, match=r"a walker was found outside its region at \("):
        snobm.simulate(SPINE, paths=1e3, seed=SEED, device="cpu")


@pytest.mark.slow
def test_a_walker_that_cannot_move_stops_the_run(mutate):
    def stay(self, origin, *_):
        yield from ()
        return origin

    mutate(_ReflectedRay, "follow", stay)
    with pytest.raises(InputError, match="a walker cannot move"):
        snobm.simulate(SPINE, paths=1e3, seed=SEED, device="cpu")
