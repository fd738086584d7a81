"""Balls that reach past flat faces, and what the tolerance lets the layer method leave out."""

import numpy as np
import pytest
import shapely
from harness import LIMIT, ROOT, SEED, farthest_outside, scores, seeded, values, worst_score
from hypothesis import example, given
from hypothesis import strategies as st
from problems import DISK, SQUARE, polygon, rectangle, trap
from regions import box

import snobm
from snobm import Problem
from snobm.transport.primitives.simplifying import thinned
from snobm.transport.step_size import flat_faces as strides
from snobm.transport.steps import radius
from snobm.transport.steps import reflected_ray as ray
from snobm.validation import straight_sides
from snobm.validation.straight_sides import SHAPES, outline

MOST_STEPS = {
    "narrow escape": 50, "L with an exit": 120, "wedge": 10, "ball in a box": 500, "pixels": 1100,
    "L with two traps": 350, "outline": 850, "dendrite": 200, "channel": 100,
}  # fmt: skip


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.long
def test_the_timed_shapes_are_right_in_few_steps(name):
    problem = SHAPES[name].problem()
    result = snobm.simulate(problem, paths=2e4 if name == "channel" else 1e5, seed=SEED, device="cpu")
    assert abs(scores(result, snobm.solve(problem, method=SHAPES[name].reference))).max() < LIMIT
    assert result.steps / result.paths < MOST_STEPS[name]


@pytest.mark.parametrize("name", ["narrow_escape", "dendrite"])
def test_they_include_the_examples(name):
    assert getattr(straight_sides, name)().as_dict() == snobm.load(ROOT / "examples" / f"{name}.yaml").as_dict()


def sector(first, last):
    """With its tip at the origin. Angles are in degrees."""
    rim = np.exp(1j * np.radians(np.linspace(first, last, 2 + int((last - first) / 70))))
    return np.column_stack([np.append(0, rim.real), np.append(0, rim.imag)])


REACTIVITY = {"reflecting": 0, "reactive": 3, "absorbing": np.inf}


def corner(angle, first, last, turn=0.0, start=1e-9):
    """A corner between two kinds of side. Beyond a permeable one lies a thin sector of another region."""
    spare, rates = min(20, (360 - angle) / 3), {"permeability": 3, "bias": 0.3, "absorption_rate": 5, "diffusivity": 2}
    ends = [(first, turn - spare, turn), (last, turn + angle, turn + angle + spare)]
    beyond = [sector(low, high) for kind, low, high in ends if kind == "permeable"]
    own = sector(turn, turn + angle)
    before, after = ([beyond[k][index]] if ends[k][0] == "permeable" else [] for k, index in [(0, 1), (-1, -1)])
    vertices = np.array([own[0], *before, *own[1:], *after])
    reactivity = [REACTIVITY.get(first, 0), *[1] * (len(vertices) - 2), REACTIVITY.get(last, 0)]
    place = start * np.exp(1j * np.radians(turn + angle / 2))
    traps = [polygon(corners, **rates) for corners in beyond]
    return Problem(domain=polygon(vertices, reactivity=reactivity), traps=traps, start=[place.real, place.imag])


KINDS = st.sampled_from([*REACTIVITY, "permeable"])


@pytest.mark.long
@seeded(30)
@given(st.floats(1, 359), KINDS, KINDS, st.floats(0, 360))
@example(1, "reflecting", "reflecting", 10)
@example(1, "reactive", "permeable", 0)
@example(1.3, "permeable", "permeable", 33)
@example(1, "absorbing", "reflecting", 90)
@example(180, "reflecting", "reactive", 0)
@example(359, "reflecting", "reflecting", 0)
@example(359, "reactive", "absorbing", 45)
@example(359, "permeable", "reflecting", 200)
def test_no_corner_leaks_or_hangs(angle, first, last, turn):
    problem = corner(angle, first, last, turn, start=0.01 if "absorbing" in (first, last) else 1e-9)
    assert farthest_outside(problem, range(6)) < 1e-5
    result = snobm.simulate(problem, paths=2000, seed=SEED, max_time=100)
    assert result.censored.value == 0 and values(result)[1:].sum() == pytest.approx(1)
    assert result.steps / result.paths < 20_000


@pytest.mark.long
def test_a_leak_would_be_seen(mutate):
    mutate(ray.ReflectedRayStep, "land", ray.WalkOnSpheresStep.land)
    mutate(radius, "when", lambda condition, when=radius.when: when(condition & ~condition))
    assert farthest_outside(corner(100, "reflecting", "reflecting"), range(6)) > 1e-2


@pytest.mark.parametrize(
    "angle, first, last",
    [
        (37, "reflecting", "reflecting"),
        (359, "reflecting", "reflecting"),
        (10, "reactive", "reflecting"),
        (300, "reactive", "permeable"),
        (250, "absorbing", "reflecting"),
    ],
)
@pytest.mark.slow
def test_corners_agree_with_finite_elements(angle, first, last):
    assert worst_score(corner(angle, first, last, 20, start=0.05), 2e5, "fem") < LIMIT


def robin_box(dimension):
    return Problem(domain=box([0] * dimension, [1, 2, 1.5][:dimension], reactivity=2), start={"uniform": "wall"})


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.long
def test_a_box_that_reacts(dimension):
    assert worst_score(robin_box(dimension), 1e6, "identity") < LIMIT


@pytest.mark.long
def test_a_flat_membrane_beside_quick_absorption(monkeypatch):
    keys = {"permeability": 4, "absorption_rate": 20, "bias": 0.4, "diffusivity": 0.5}
    problem = Problem(domain=box([0, 0], [1, 0.5]), traps=[box([0, 0], [1, 0.2], **keys)], start=[0.5, 0.4])
    assert worst_score(problem, 1e6, "fem") < LIMIT
    monkeypatch.setattr("snobm.transport.step_size.flat_faces._OF_BOTH", 1.0)
    assert worst_score(problem, 1e6, "fem") > LIMIT


@pytest.mark.long
def test_that_fails_if_snaps_are_a_tenth_too_likely(mutate):
    mutate(ray, "uniform", lambda word, uniform=ray.uniform: uniform(word) / 1.1)
    assert worst_score(robin_box(2), 1e6, "identity") > LIMIT


@pytest.mark.long
def test_a_box_in_a_box_of_mirrors():
    inner = box([0.2, 0.3, 0.1], [0.7, 0.6, 0.5], permeability=3, absorption_rate=20, bias=0.3, diffusivity=0.5)
    problem = Problem(domain=box([0, 0, 0], [1, 1, 0.8]), traps=[inner], start={"uniform": 0})
    mean, volume = snobm.simulate(problem, paths=2e5, seed=SEED).mfpt, 0.5 * 0.3 * 0.4
    assert abs(mean.value - (1 + 0.3 * (0.8 - volume) / (0.7 * volume)) / 20) < LIMIT * mean.stderr


def test_folds_across_a_thin_slab():
    """Decay alone ends the paths in the first; in the second, they must stay in the box to find the trap."""
    slab = box([0, 0, 0], [3, 0.5, 0.01], absorption_rate=0.1)
    mean = snobm.simulate(Problem(domain=slab, start=[1, 0.2, 0.005]), paths=1e5, seed=SEED).mfpt
    assert abs(mean.value - 10) < LIMIT * mean.stderr
    rod = Problem(domain=box([0, 0, 0], [6, 1, 0.7]), traps=[trap([1, 0.5, 0.3], 0.2, 9, 90)], start={"uniform": 0})
    assert worst_score(rod, 1e5, "identity") < LIMIT


def test_a_corner_that_tiles_the_plane_sets_no_limit_and_others_shrink_with_the_tolerance():
    tiling, obtuse, reflex = strides.corner_radius(np.radians([60, 135, 270]), 1, 1, 1e-3)
    assert tiling > 100 > 1 > obtuse > reflex
    assert strides.corner_radius(np.radians(270), 1, 1, 1e-3 / 16) == pytest.approx(reflex / 8)


@pytest.mark.parametrize("keeps_length", [False, True])
def test_a_thinned_outline_keeps_its_area(keeps_length):
    line = np.array(outline(3000).domain.vertices) @ [1, 1j]
    lines = [line := np.append(line, line[0]), thinned(line, np.full(len(line), 0.7), 5e-4, keeps_length)]
    fine, coarse = (shapely.Polygon(np.column_stack([line.real, line.imag])) for line in lines)
    assert len(lines[1]) < (400 if keeps_length else 150) and coarse.area == pytest.approx(fine.area, rel=1e-12)
    assert (abs(coarse.length / fine.length - 1) < 2.5e-4) == keeps_length


@pytest.mark.long
def test_a_finely_drawn_membrane_takes_no_more_steps_than_a_coarse_one():
    def nucleus(count):
        rim = 0.5 * np.exp(2j * np.pi * np.arange(count) / count)
        shape = polygon(np.column_stack([rim.real, 0.7 * rim.imag]), permeability=2, absorption_rate=6, bias=0.4)
        return Problem(domain=DISK, traps=[shape], start={"uniform": 0})

    fine, coarse = (snobm.simulate(nucleus(count), paths=5e4, seed=SEED) for count in (3000, 200))
    assert abs(scores(fine, snobm.solve(nucleus(3000), method="identity"))).max() < LIMIT
    assert fine.steps < 1.2 * coarse.steps


@pytest.mark.parametrize("shape", [trap([0.5, 0.5], 0.25, 0, 0), rectangle(0.3, 0.3, 0.7, 0.6)])
@pytest.mark.long
def test_a_membrane_that_is_no_barrier_costs_as_little_as_none(shape):
    rates = {"permeability": 1e9, "absorption_rate": 9, "bias": 0.3, "diffusivity": 0.5}
    problem = Problem(domain=polygon(SQUARE), traps=[shape | rates], start={"uniform": 0})
    result = snobm.simulate(problem, paths=3e4, seed=SEED)
    assert abs(scores(result, snobm.solve(problem, method="identity"))).max() < LIMIT
    assert result.steps / result.paths < 2000
