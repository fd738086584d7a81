"""Polygons and ellipses."""

import numpy as np
import pytest
from harness import LIMIT, SEED, apart, farthest_outside, scores, seeded, values, with_long, worst_score
from hypothesis import given
from hypothesis import strategies as st
from problems import DISK, L_SHAPE, SQUARE, l_shape, outline, polygon, trap

import snobm
from snobm import Problem
from snobm.transport.primitives import polylines

ELLIPSE = {"shape": "ellipse", "semi_axes": [1.2, 0.6], "angle": 25}
WINDOW = polygon([[0, 0], [1, 0], [1, 0.3], [1, 0.7], [1, 1], [0, 1]], reactivity=[0, 0, np.inf, 0, 0.5, 0])
OVAL = {"shape": "ellipse", "center": [0.2, 0.1], "semi_axes": [0.5, 0.25], "permeability": 3, "absorption_rate": 9}
WEDGE = [[0, 0], [1, 0], [np.cos(np.radians(5)), np.sin(np.radians(5))]]
CASES = {
    "absorbing ellipse": (Problem(domain=ELLIPSE | {"reactivity": np.inf}, start=[0.3, 0.1]), 1e6, "exact"),
    "Robin L": (Problem(domain=polygon(L_SHAPE, reactivity=2), start={"uniform": "wall"}), 3e5, "identity"),
    "oval trap": (Problem(domain=DISK, traps=[OVAL | {"diffusivity": 0.3}], start={"uniform": 0}), 1e5, "identity"),
    "two rectangles": (l_shape(), 5e4, "fem"),
    "200 vertices": (outline(), 3e4, "fem"),
    "window": (Problem(domain=WINDOW, start=[0.3, 0.5]), 1e5, "fem"),
    "start on a vertex": (Problem(domain=polygon(L_SHAPE, reactivity=2), start=[1, 1]), 1e5, "fem"),
    "tip of a wedge": (Problem(domain=polygon(WEDGE, reactivity=[0, np.inf, 0]), start=[1e-12, 4e-14]), 1e6, "fem"),
}


@pytest.mark.parametrize("name", with_long(CASES, ["oval trap", "two rectangles", "window"]))  # the workflow has these
def test_agrees_with_the_reference(name):
    assert worst_score(*CASES[name]) < LIMIT


def test_every_listing_of_a_polygon_gives_the_same_paths():
    def answer(vertices, reactivity):
        problem = Problem(domain=polygon(vertices, reactivity=reactivity), start=[0.3, 0.4])
        return snobm.simulate(problem, paths=2000, seed=SEED, guide="none").mfpt

    plain = answer(SQUARE, [1, 2, 0, 4])
    assert answer(SQUARE[::-1], [0, 2, 1, 4]) == plain
    assert answer([*SQUARE, SQUARE[0]], [1, 2, 0, 4]) == plain
    assert answer([[0, 0], [0.5, 0], [1, 0], [1, 1], [1, 1], [0, 1]], [1, 1, 2, 9, 0, 4]) == plain
    assert answer(SQUARE, [2, 1, 0, 4]) != plain


def star(random, center, low, high):
    """A random polygon, seldom convex, that its centre sees all of."""
    count = random.integers(5, 12)
    angles = (np.arange(count) + random.uniform(0, 0.7, count)) * 2 * np.pi / count
    return center + random.uniform(low, high, count) * np.exp(1j * angles)


def random_shapes(seed, turn=0.0, shift=0j, length=1.0, time=1.0):
    """The same problem for any rotation, shift and units."""
    random, factor = np.random.default_rng(seed), length * np.exp(1j * np.radians(turn))

    def placed(z):
        z = np.asarray(z) * factor + shift * length
        return np.stack([z.real, z.imag], axis=-1).tolist()

    def ellipse(center, low, high):
        axes, angle = random.uniform(low, high, 2) * length, random.uniform(0, 180) + turn
        return {"shape": "ellipse", "center": placed(center), "semi_axes": axes.tolist(), "angle": angle}

    wall = polygon(placed(star(random, 0, 1.2, 2))) if seed % 3 else ellipse(0, 1, 1.6)
    inner = polygon(placed(star(random, -0.3, 0.15, 0.3))) if seed % 2 else ellipse(-0.3, 0.1, 0.3)
    rates = {"permeability": 4 * length / time, "absorption_rate": 20 / time, "bias": random.uniform(0.2, 0.8)}
    traps = [
        inner | rates | {"diffusivity": random.uniform(0.3, 3) * length**2 / time},
        trap(placed(0.35), 0.2 * length, 2 * length / time, 10 / time),
    ]
    wall |= {"diffusivity": length**2 / time, "reactivity": length / time}
    return Problem(domain=wall, traps=traps, start=placed(0.1 + 0.4j))


@pytest.mark.long
@seeded(12)
@given(st.integers(0, 10**6))
def test_no_walker_leaks_or_hangs(seed):
    problem = random_shapes(seed)
    assert farthest_outside(problem, range(8)) < 1e-3
    assert farthest_outside(problem, range(3), method="skorokhod") < 1e-3
    result = snobm.simulate(problem, paths=2000, seed=seed, max_time=100)
    assert result.censored.value == 0 and values(result)[1:].sum() == pytest.approx(1)


def test_no_walker_leaves_a_wedge():
    assert farthest_outside(CASES["tip of a wedge"][0], range(3)) < 1e-6


@seeded(8)
@given(
    st.integers(0, 10**6),
    st.floats(0, 360),
    st.complex_numbers(max_magnitude=1e4),
    st.integers(-6, 6),
    st.integers(-6, 6),
)
@pytest.mark.long
def test_turning_moving_and_rescaling_change_nothing(seed, turn, shift, length, time):
    plain = snobm.simulate(random_shapes(seed), paths=1e4, seed=1)
    moved = snobm.simulate(random_shapes(seed, turn, shift, 10.0**length, 10.0**time), paths=1e4, seed=2)
    assert apart(plain, moved, 10.0**time).max() < LIMIT
    assert apart(plain, moved, 1.2 * 10.0**time).max() > LIMIT


def beside(ellipse, turn, depth):
    """The point so far inside an ellipse about the origin, along its normal."""
    (a, b), spin = ellipse["semi_axes"], np.exp(1j * np.radians(ellipse.get("angle", 0)))
    normal = complex(b * np.cos(turn), a * np.sin(turn))
    point = (complex(a * np.cos(turn), b * np.sin(turn)) - depth * normal / abs(normal)) * spin
    return [point.real, point.imag]


@pytest.mark.parametrize("turn", [0, 0.9, np.pi / 2])
@pytest.mark.parametrize("depth, paths", [(1e-1, 3e5), (1e-2, 1e6), (1e-3, 2e6), (1e-4, 2e6)])
@pytest.mark.long
def test_a_start_near_an_absorbing_ellipse(turn, depth, paths):
    problem = Problem(domain=ELLIPSE | {"reactivity": np.inf}, start=beside(ELLIPSE, turn, depth))
    assert worst_score(problem, paths) < LIMIT


@pytest.mark.slow
def test_that_would_fail_if_the_polygon_ignored_the_start(monkeypatch):
    problem = Problem(domain=ELLIPSE | {"reactivity": np.inf}, start=beside(ELLIPSE, np.pi / 2, 1e-4))
    right = polylines.polyline
    monkeypatch.setattr(polylines, "polyline", lambda arc, closed, gap, _, bias: right(arc, closed, gap, [], bias))
    assert worst_score(problem, 2e6) > LIMIT


@pytest.mark.long
@pytest.mark.parametrize("depth", [1e-4, 1e-7, 0, -1e-4])
def test_a_start_beside_an_elliptic_membrane_is_on_its_own_side(depth):
    """A round ellipse, for which there is a closed form. The mean times on the two sides differ by a factor of 2."""
    rates = {"permeability": 3, "absorption_rate": 20, "diffusivity": 0.5}
    start = beside({"semi_axes": [0.5, 0.5]}, 0.73, depth)
    oval, disk = (
        Problem(domain=DISK, traps=[shape | rates], start=start)
        for shape in ({"shape": "ellipse", "semi_axes": [0.5, 0.5]}, {"shape": "disk", "radius": 0.5})
    )
    assert abs(scores(snobm.simulate(oval, paths=1e5, seed=SEED), snobm.solve(disk))).max() < LIMIT


@pytest.mark.long
def test_a_start_all_along_an_absorbing_ellipse_ends_at_once():
    problem = Problem(domain=ELLIPSE | {"reactivity": np.inf}, start={"uniform": "wall"})
    assert snobm.simulate(problem, paths=2e5, seed=SEED).mfpt.value < 1e-6
