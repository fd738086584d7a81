"""Each reference against its own differential equation and boundary conditions, by finite differences."""

import numpy as np
import pytest
from harness import values
from problems import BALL, DISK, trap
from scipy import integrate, sparse

import snobm
from snobm import Problem
from snobm.reference.asymptotic import Matched
from snobm.reference.factors import resolvents
from snobm.reference.green import green
from snobm.reference.inversion import talbot

BULK, WALL = 1.7, 0.4


def laplacian(f, x, h=2e-3):
    return sum(f(x + step) - 2 * f(x) + f(x - step) for step in h * np.eye(len(x))) / h**2


def one_sided(f, x, direction, h=3e-4):
    """The limits of f and of its slope along `direction`, as x is approached from that side."""
    a, b, c, d = (f(x + k * h * direction) for k in (1, 2, 3, 4))
    return 4 * a - 6 * b + 4 * c - d, (-26 * a + 57 * b - 42 * c + 11 * d) / (6 * h)


GEOMETRIES = {
    "exact disk": ("exact", DISK, [trap([0, 0], 0.4, 1.3, 5, 0.3, diffusivity=0.4)]),
    "exact ball": ("exact", BALL, [trap([0, 0, 0], 0.4, 1.3, 5, 0.3, diffusivity=0.4)]),
    "series": ("series", DISK, [trap([0.2, 0.1], 0.3, 1.3, 5, 0.3, diffusivity=0.4), trap([-0.5, -0.2], 0.2, 2, 9)]),
}


@pytest.mark.parametrize("name", GEOMETRIES)
def test_mfpt_and_splitting_solve_the_backward_problem(name):
    method, wall, traps = GEOMETRIES[name]

    def u(x):
        domain = wall | {"diffusivity": BULK, "reactivity": WALL}
        return values(snobm.solve(Problem(domain=domain, traps=traps, start=x), method=method))[: len(traps) + 2]

    center, radius = np.array(traps[0]["center"], float), traps[0]["radius"]
    normal, (time, at_wall, in_trap) = np.resize([0.6, 0.8, 0], len(center)), np.eye(len(traps) + 2)[:3]
    assert BULK * laplacian(u, 0.75 * normal) == pytest.approx(-time, abs=1e-4)
    inside = center + 0.2 * normal
    assert 0.4 * laplacian(u, inside) - 5 * u(inside) == pytest.approx(-time - 5 * in_trap, abs=1e-4)
    (outer, out), (inner, in_) = (one_sided(u, center + radius * normal, side * normal) for side in (1, -1))
    assert BULK * out == pytest.approx(1.3 * 0.7 * (outer - inner), abs=1e-6)
    assert -0.4 * in_ == pytest.approx(1.3 * 0.3 * (outer - inner), abs=1e-6)
    value, inward = one_sided(u, normal, -normal)
    assert BULK * inward == pytest.approx(WALL * (value - at_wall), abs=1e-6)


BOX = {"shape": "box", "lower": [-1, -1, -1], "upper": [1, 1.5, 2]}


@pytest.mark.parametrize("method, wall, traps", [*GEOMETRIES.values(), ("exact", DISK, []), ("exact", BOX, [])])
def test_survival_solves_the_heat_equation_and_integrates_to_the_mean(method, wall, traps):
    def solved(x, times):
        problem = Problem(domain=wall | {"diffusivity": BULK, "reactivity": 3}, traps=traps, start=x)
        return snobm.solve(problem, method=method, survival_at=times)

    def survival(x, times):
        return np.array([entry.value for entry in solved(x, times).survival])

    x = np.array([0.1, -0.7] + [0.1] * (wall["shape"] != "disk"))
    rate = np.diff(survival(x, [0.199, 0.201]))[0] / 0.002
    assert BULK * laplacian(lambda y: survival(y, [0.2])[0], x, 0.02) == pytest.approx(rate, rel=2e-3)
    times = np.geomspace(1e-4, 12, 41)
    area = times[0] + integrate.simpson(survival(x, times) * times, x=np.log(times))
    assert area == pytest.approx(solved(x, []).mfpt.value, rel=1e-3)


def test_greens_function_of_a_disk_of_any_radius():
    radius, source, normal = 2.5, np.array([0.7, -1.1]), np.array([0.6, 0.8])

    def g(x):
        return green(x, source, radius)

    assert laplacian(g, np.array([-0.5, 0.9])) == pytest.approx(1 / (np.pi * radius**2), rel=1e-4)
    assert one_sided(g, radius * normal, -normal)[1] == pytest.approx(0, abs=1e-8)
    assert 2 * np.pi * 1e-6 * (
        g(source + 0.9999e-6 * normal) - g(source + 1.0001e-6 * normal)
    ) / 2e-10 == pytest.approx(1, rel=1e-4)
    x, y = np.meshgrid(*[np.linspace(-radius, radius, 1500)] * 2)
    assert g(np.stack([x, y], -1)[x**2 + y**2 < radius**2]).mean() == pytest.approx(0, abs=1e-4)


def small_traps(epsilon):
    """Unequal radii and diffusivities, in a disk that is neither a unit one nor at the origin."""
    traps = [
        trap([1.8, 0.3], epsilon, 0.3 / epsilon, 0.5 / epsilon**2, 0.7, diffusivity=0.5),
        trap([0.2, -0.6], 2.5 * epsilon, 0.1 / epsilon, 0.2 / epsilon**2, 0.2, diffusivity=4),
    ]
    return Problem(
        domain={"shape": "disk", "center": [1, 0], "radius": 2, "diffusivity": BULK}, traps=traps, start=[1, 1]
    )


def test_the_matched_solutions_solve_their_equations():
    matched, radius, right = Matched(small_traps(0.01)), 0.01, np.array([1.0, 0])
    assert BULK * laplacian(matched.outer, np.array([1.0, 1.0])) == pytest.approx([-1, 0, 0], abs=1e-4)
    assert one_sided(matched.outer, np.array([3.0, 0]), -right)[1] == pytest.approx(0, abs=1e-7)

    def inner(x):
        return matched.inner(0, r := np.linalg.norm(x), inside=r < radius)

    x = 0.5 * radius * right
    assert 0.5 * laplacian(inner, x, 1e-5) / 5000 == pytest.approx(inner(x) - [0, 1, 0], abs=1e-5)
    (outer, out), (within, in_) = (one_sided(inner, radius * right, side * right, 1e-6) for side in (1, -1))
    assert BULK * out == pytest.approx(30 * 0.3 * (outer - within), rel=1e-6)
    assert -0.5 * in_ == pytest.approx(30 * 0.7 * (outer - within), rel=1e-6)
    around = np.mean(
        [matched.outer([1.8, 0.3] + side * 2 * radius * axis) for side in (1, -1) for axis in np.eye(2)], axis=0
    )
    assert around == pytest.approx(inner(2 * radius * right), rel=1e-4)


def test_the_asymptotics_converge_to_the_series_at_second_order():
    def error(epsilon):
        leading, series = (values(snobm.solve(small_traps(epsilon), method=m)) for m in ("asymptotic", "series"))
        return abs(leading - series)[[0, 2]] / series[[0, 2]]

    assert np.log10(error(1e-2) / error(1e-3)) == pytest.approx([2, 2], abs=0.25)


@pytest.mark.parametrize("size, wall", [(400, 1e3), (400, 0), (5, 1e3)], ids=["stiff", "one mode", "few nodes"])
@pytest.mark.parametrize("time", [1e-4, 0.1, 3])
def test_a_krylov_space_gives_the_survival_of_direct_solves(size, wall, time, monkeypatch):
    """On a graded chain with a drift, so that its matrix is not symmetric."""
    widths = np.geomspace(1, 10, size) / size / 4
    mass, links = sparse.diags_array(widths), 1 / widths[1:]
    flows = sparse.diags_array([links, links * (1 + 1 / size)], offsets=[-1, 1])
    operator = sparse.diags_array(flows.sum(axis=1) + widths + wall * (np.arange(size) == 0)) - flows
    rows, (nodes, weights) = np.eye(size)[[1, -1]], talbot(time, 12)
    direct = weights @ [rows @ np.linalg.solve(operator.toarray() + s * mass.toarray(), widths) for s in nodes]

    def error():
        return abs((weights @ resolvents(operator, mass, rows, nodes, 15 / time) - direct).real).max()

    assert error() < 1e-8
    monkeypatch.setattr("snobm.reference.factors._KRYLOV", 2)
    assert (error() > 1e-6) == bool(wall)
