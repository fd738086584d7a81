"""Walks among label volumes and meshes that touch, against exact answers and against boxes."""

import numpy as np
import pytest
from harness import LIMIT, SEED, apart, strays
from problems import box, packed_cells, porous, voxel_ball

import snobm
from snobm import Problem
from snobm.spatial import Triangles
from snobm.validation.meshes import mesh_of

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")

LAYERS = np.broadcast_to(np.repeat([0, 1, 2, 0], [3, 3, 4, 2]), (4, 3, 12))
RATES = [{"permeability": 0.6, "bias": 0.3, "diffusivity": 0.5}, {"permeability": 2, "absorption_rate": 0.05}]


def layered(**wall):
    """The volume, and the same slabs in 2D, where finite elements solve them."""
    labels = [{"file": LAYERS, "select": k + 1} | own for k, own in enumerate(RATES)]
    slabs = [
        {"shape": "box", "lower": [a, 0], "upper": [b, 3]} | own
        for (a, b), own in zip([(3, 6), (6, 10)], RATES, strict=True)
    ]
    return [
        Problem(
            domain=box(size, reactivity=[1, 0, 0, 0, 0, 0][: 2 * len(size)], **wall),
            traps=traps,
            start=[11, 1, 1][: len(size)],
        )
        for size, traps in [((12, 3, 4), labels), ((12, 3), slabs)]
    ]


@pytest.mark.long
def test_a_layered_volume_gives_the_slabs_answer():
    volume, slabs = layered()
    exact, found = snobm.solve(slabs), snobm.simulate(volume, paths=20_000, seed=SEED, guide="always")
    assert found.mfpt.stderr < 2e-4 * exact.mfpt.value and found.mfpt.bias == pytest.approx(1e-3 * found.mfpt.value)
    assert abs(found.mfpt.value - exact.mfpt.value) < LIMIT * found.mfpt.stderr + found.mfpt.bias / 2
    assert abs(found.wall.value - exact.wall.value) < LIMIT * found.wall.stderr + 5e-4
    assert snobm.solve(volume, method="grid").mfpt.value == pytest.approx(exact.mfpt.value, rel=2e-3)
    # With one membrane between the labels in place of both, it is far off.
    single = Problem(
        **slabs.as_dict()
        | {"traps": [slabs.as_dict()["traps"][0] | {"permeability": 0.7}, slabs.as_dict()["traps"][1]]}
    )
    assert abs(found.mfpt.value - snobm.solve(single).mfpt.value) > LIMIT * found.mfpt.stderr + found.mfpt.bias


@pytest.mark.long
def test_a_field_in_it_is_that_of_the_slabs_also_on_the_wall_and_on_a_border():
    (volume, slabs), places = layered(source=1), [0.5, 6, 8, 12]
    exact = snobm.field(slabs, at=[[x, 1] for x in places], method="fem").field
    found = snobm.field(volume, at=[[x, 0, 1] for x in places], paths=2000, seed=SEED, guide="always").field
    assert all(
        abs(a.value - b.value) < LIMIT * a.stderr + 1e-3 * b.value < 0.02 * b.value
        for a, b in zip(found, exact, strict=True)
    )


@pytest.mark.long
def test_periodic_layers_have_the_slabs_effective_diffusivity_and_signal():
    """Of the three membranes in a period, one is double. Each has P = κ/2, and the seam is none."""
    problem = Problem(domain=box((12, 3, 4), periodic=True), traps=[{"file": LAYERS, "permeability": 2}])
    across, along, _ = snobm.spread(problem, times=[40, 80], paths=30_000, seed=SEED).effective_diffusivity
    assert abs(across.value - 12 / 16) < LIMIT * across.stderr < abs(across.value - 12 / 18)
    assert abs(along.value - 1) < LIMIT * along.stderr
    (echo,) = snobm.signal(problem, b=1, direction=[0, 1, 0], pulse=1, separation=5, paths=20_000, seed=SEED).signal
    assert abs(echo.value - np.exp(-1)) < LIMIT * echo.stderr


def test_a_reactive_ball_of_voxels_has_the_balls_mean_time():
    mask, center = voxel_ball(20, (1, 1, 3))
    problem = Problem(domain={"file": mask, "scale": [1, 1, 3], "reactivity": 0.05}, start=center)
    found, exact = snobm.simulate(problem, paths=20_000, seed=SEED, guide="always").mfpt, 400 / 6 + 20 / 0.15
    assert abs(found.value - exact) + LIMIT * found.stderr < 0.01 * exact


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.long
def test_equilibrium_stays_at_the_weighted_volumes_and_no_walker_strays(periodic):
    labels = packed_cells(24, 8, periodic)
    labels[labels == 3] = 0
    cells = {"file": labels, "select": [1, 2, 4, 5, 6, 7, 8], "permeability": 1, "bias": 0.4, "diffusivity": 0.7}
    traps = [cells, {"file": labels, "select": range(9, 17), "permeability": 0.5, "bias": 0.7}]
    problem, paths = Problem(domain=box([24] * 3, periodic=periodic), traps=traps, start="equilibrium"), 20_000
    volumes = np.array([own.volume for own in snobm.describe(problem).regions])
    weights = [
        np.prod([1 / problem.bodies[k].bias - 1 for k in problem.nesting.chain(body)[:-1]])
        for body in range(len(volumes))
    ]
    found = np.array(
        [share.value for share in snobm.spread(problem, times=30, paths=paths, seed=SEED).spread[0].occupancy]
    )

    def worst(shares):
        shares = shares / shares.sum()
        return (abs(found - shares) / np.sqrt(shares * (1 - shares) / paths)).max()

    assert worst(volumes * weights) < LIMIT < worst(volumes)
    assert not len(strays(problem, 30, 5000)[0])


@pytest.mark.long
def test_walkers_stay_out_of_the_grains_of_a_periodic_porous_medium():
    grains = porous(20)
    problem, moved = (
        Problem(domain=box([20] * 3, periodic=True), traps=[{"file": own, "reactivity": 0}], start="equilibrium")
        for own in (grains, np.roll(grains, 1, axis=0))
    )
    assert not len(strays(problem, 100, 3000)[0]) and len(strays(problem, 1, 3000, moved)[0]) > 50


@pytest.mark.long
def test_meshes_against_a_wall_with_a_patch_walk_as_boxes_do():
    corners = [[0, 0, 0], [1, 1, 0.6]], [[1, 0.3, 0.2], [1.6, 2, 0.8]]
    rates = {"permeability": 3, "absorption_rate": 2, "bias": 0.3}, {"reactivity": 1}
    wall = box([2, 1, 1], patches=[{"center": [1, 0.5, 0], "radius": 0.4, "reactivity": 2}])
    boxes = [
        {"shape": "box", "lower": low, "upper": high} | own for (low, high), own in zip(corners, rates, strict=True)
    ]
    meshes = [mesh_of(Triangles.of_box(np.array(both)), **own) for both, own in zip(corners, rates, strict=True)]
    first, second, wrong = (
        snobm.simulate(Problem(domain=wall, traps=traps, start={"uniform": "wall"}), paths=20_000, seed=k, guide="none")
        for k, traps in enumerate([boxes, meshes, [meshes[0], meshes[1] | {"reactivity": 1.5}]])
    )
    assert apart(first, second).max() < LIMIT < apart(first, wrong).max()


@pytest.mark.parametrize("reactivity", [2, np.inf])
def test_a_patch_of_faces_acts_as_that_side_of_a_box(reactivity):
    cube = Triangles.of_box(np.array([[0, 0, 0], [1, 1, 1]]))
    patch = {"faces": np.flatnonzero(cube.normals[:, 0] < 0), "reactivity": reactivity}
    problem = Problem(domain=mesh_of(cube, patches=[patch]), start=[0.5, 0.2, 0.9])
    found = snobm.simulate(problem, paths=20_000, seed=SEED, guide="always")
    assert abs(found.mfpt.value - (3 / 8 + 1 / reactivity)) < LIMIT * found.mfpt.stderr + found.mfpt.bias < 0.004
    assert found.patches[0].value == 1


@pytest.mark.long
def test_a_cylinder_that_spans_a_periodic_cell_is_a_disk():
    shapes = {"shape": "disk", "center": [0, 0.5]}, {"shape": "cylinder", "ends": [[0, 0.5, 0], [0, 0.5, 1]]}
    trap, found = {"radius": 0.3, "permeability": 4, "absorption_rate": 5}, []
    for size, shape in enumerate(shapes, start=2):
        problem = Problem(domain=box([1] * size, periodic=True), traps=[shape | trap], start=[0.5, 0, 0][:size])
        found.append(snobm.simulate(problem, paths=20_000, seed=SEED, guide="always").mfpt)
    assert (
        abs(found[0].value - found[1].value)
        < LIMIT * np.hypot(found[0].stderr, found[1].stderr) + 2 * found[1].bias
        < 0.01
    )
