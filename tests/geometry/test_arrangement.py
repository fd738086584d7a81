"""The walks and the finite elements share the arrangement, so it is held against shapely, which knows neither."""

import numpy as np
import pytest
import shapely
from problems import BALL, DISK, rectangle, trap
from regions import box, neighbours, solid

from snobm import InputError, Problem
from snobm.geometry import NOWHERE, arrange
from snobm.geometry.cycles import area, length
from snobm.validation.random_regions import random_regions

pytestmark = pytest.mark.filterwarnings("ignore:.*sticks out")


def by_shapely(problem):
    """Each body's own region, and the length of all boundaries. Nesting is judged afresh, by area."""
    shapes = [shapely.Polygon(shape.ring(8192)) for shape in problem.shapes]
    cut = [shape & shapes[0] for shape in shapes]
    inner = [[b for b in cut if b.area < a.area * (1 - 1e-9) and (a & b).area > b.area / 2] for a in cut]
    return [(a - shapely.union_all(held)).area for a, held in zip(cut, inner, strict=True)], cut


@pytest.mark.parametrize("number", range(48))
def test_areas_and_lengths(number):
    problem = random_regions(7, number)[1]
    arrangement, (areas, cut) = arrange(problem), by_shapely(problem)
    ours = np.zeros(len(areas))
    for region, cycles in arrangement.cycles.items():
        ours[arrangement.regions[region].body] += area(arrangement.faces, cycles) * arrangement.unit_length**2
    solids = [problem.is_solid(body) for body in range(len(areas))]
    assert ours == pytest.approx(np.where(solids, 0, areas), rel=1e-5, abs=1e-6)

    # Each region's perimeter. Shapely's is that of the points in it, less slivers where boundaries coincide.
    lengths = np.zeros(len(areas))
    for face in arrangement.faces:
        for side in face.sides:
            if side.region != NOWHERE:
                lengths[arrangement.regions[side.region].body] += length(face) * arrangement.unit_length
    for body in np.flatnonzero(ours):
        held = [b for b in cut if b.area < cut[body].area * (1 - 1e-9) and (cut[body] & b).area > b.area / 2]
        own = cut[body] - shapely.union_all([shape.buffer(3e-7, join_style="mitre") for shape in held])
        assert lengths[body] == pytest.approx(own.length, rel=4e-3, abs=1e-5)


def permeances(problem, first, second):
    arrangement = arrange(problem)
    found = {side.permeance for side in arrangement.sides if (side.region, side.beyond) == (first, second)}
    return [rate * arrangement.unit_length / arrangement.unit_time for rate in found]


def test_membranes_that_coincide_add_as_resistances():
    """With R = 1/(wκ(1 − α)) for each, the permeance from A is 1/(w_A ΣR)."""
    total = 1 / (4 * 0.7) + 1 / (2 * 0.4)
    assert permeances(neighbours(0.5), 1, 2) == pytest.approx([0.3 / 0.7 / total])
    assert permeances(neighbours(0.5), 2, 1) == pytest.approx([0.6 / 0.4 / total])
    assert permeances(neighbours(0.5, 0.6), 2, 1) == pytest.approx([0.6 / 0.4 / total])
    assert permeances(neighbours(0.5 - 1e-6), 1, 2) == []
    assert permeances(neighbours(0.5 - 1e-12), 1, 2) == pytest.approx([0.3 / 0.7 / total])


def test_nesting_follows_from_the_geometry_to_any_depth():
    traps = [trap([0, 0.001 * k], 0.9 - 0.02 * k, 1, 1, 0.25) for k in (3, 0, 4, 1, 2, *range(5, 30))]
    problem = Problem(domain=DISK, traps=traps, start=[0, 0])
    assert problem.nesting.parent[1:6] == [5, 0, 1, 2, 4]
    assert [region.weight for region in arrange(problem).regions[:6]] == pytest.approx([1, 81, 3, 243, 9, 27])


def test_a_start_on_a_shared_border_belongs_to_the_first_trap():
    halves = [rectangle(-0.5, -0.3, 0, 0.3, permeability=1), rectangle(0, -0.3, 0.5, 0.3, permeability=1)]
    for traps in (halves, halves[::-1]):
        assert list(arrange(Problem(domain=DISK, traps=traps, start=[0, 0])).start.weights) == [1]


PORE = {"center": [1, 0], "radius": 0.1, "reactivity": 1}
REFUSED = {
    r"traps\[0\].*outside": {"traps": [trap([3, 0], 0.5, 1, 1)]},
    r"traps\[0\].*traps\[1\].*overlap": {"traps": [trap([0, 0], 0.3, 1, 1), trap([0.3, 0], 0.3, 1, 1)]},
    "overlap": {
        "domain": BALL,
        "traps": [trap([0, 0, 0], 0.3, 1, 1), box([0.2, -0.1, -0.1], [0.5, 0.1, 0.1], reactivity=0)],
        "start": [0, 0.8, 0],
    },
    "inside the solid traps": {"traps": [solid([0, 0], 0.5, 1), trap([0, 0], 0.2, 1, 1)]},
    "start: .* inside the solid": {"traps": [solid([0, 0.8], 0.1, 1)]},
    "is a solid": {"traps": [solid([0, 0], 0.1, 1)], "start": {"uniform": 0}},
    "does not apply to a solid": {"traps": [solid([0, 0], 0.1, 1, absorption_rate=1)]},
    "not both": {"traps": [solid([0, 0], 0.1, 1, local_time_threshold={"distribution": "expon"})]},
    "a membrane takes one": {"traps": [box([0, 0], [0.1, 0.1], permeability=1, reactivity=[1, 0, 0, 0])]},
    r"patches\[0\] misses the boundary": {"domain": DISK | {"patches": [PORE | {"center": [0.5, 0]}]}},
    "a patch sets reactivity": {"domain": DISK | {"patches": [PORE | {"permeability": 1}]}},
    "no equilibrium.*bias 1": {"traps": [trap([0, 0], 0.5, 1, 1, 1)], "start": "equilibrium"},
    "4": {"domain": box([-1, -1], [1, 1], reactivity=[1, 0, 0])},
    "threshold laws cannot be combined with a start at equilibrium": {
        "start": "equilibrium",
        "domain": DISK | {"local_time_threshold": {"distribution": "gamma", "a": 2}},
        "traps": [solid([0, 0], 0.1, 1)],
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(InputError, match=message):
        Problem(**{"domain": DISK, "start": [0, 0.8]} | REFUSED[message])


def test_sticking_out_gets_a_warning_and_reaching_the_wall_none():
    def warnings(x):
        return Problem(domain=DISK, traps=[trap([x, 0], 0.25, 1, 1)], start=[0, 0]).warnings

    assert warnings(0.75) == () and "traps[0] sticks out" in warnings(0.9)[0]
