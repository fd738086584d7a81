"""The limits that the docs state are the code's, and set-up does not grow as a square."""

import numpy as np
import pytest
from harness import ROOT
from regions import box

from snobm import InputError, Problem
from snobm.api.fields.points import MAX_GRID, MAX_POINTS
from snobm.io import grids, limits
from snobm.model import checks
from snobm.model.meshes.cutting import MOST_CUTS
from snobm.model.schema import MAX_LISTED
from snobm.reference.fields import MOST_POINTS
from snobm.transport.step_size import widths

STATED = {
    "reference/limits.md": [
        f"| Traps | {checks.MAX_TRAPS:,}; with any threshold law, {checks.MAX_TRAPS_WITH_LAWS}.",
        f"{checks.MAX_BOXES:,} of them may be boxes, and {limits.MAX_MESHES:,} meshes",
        f"| Patches | {checks.MAX_PATCHES:,},",
        f"{limits.MAX_POLYGON_VERTICES:,} in an outline and {limits.MAX_VERTICES:,} in all",
        f"{limits.MAX_TRIANGLES:,} in all, of which {MOST_CUTS:,} pairs",
        f"{limits.MAX_PIXELS:,} pixels",
        f"{grids.MAX_ROWS:,} rows. Any other {limits.MAX_FILE_BYTES // 10**6} MB",
        f"| Survival times | {MAX_LISTED:,} |",
        f"| A union | {limits.MAX_BALLS:,} shapes",
        f"may have {MAX_POINTS:,} points, or {MAX_GRID} by {MAX_GRID}",
        f"it may have {MOST_POINTS:,} points",
    ],
    "reference/formats.md": [f"{checks.MAX_FORMULAS} different"],
}


@pytest.mark.parametrize("page", STATED)
def test_the_docs_state_the_codes_limits(page):
    text = (ROOT / "docs" / page).read_text()
    assert [phrase for phrase in STATED[page] if phrase not in text] == []


def test_as_many_boxes_as_the_limit_fit_in_a_box():
    corners = np.array(list(np.ndindex(11, 10, 10))) + 0.25
    boxes = [box(corner, corner + 0.5, reactivity=1) for corner in corners]
    assert len(Problem(domain=box([0] * 3, [11] * 3), traps=boxes[: checks.MAX_BOXES]).traps) == 1000
    with pytest.raises(InputError, match="the limit is 1,000"):
        Problem(domain=box([0] * 3, [11] * 3), traps=boxes[: checks.MAX_BOXES + 1])


def flower(count, closed=True):
    turn = np.linspace(0, 2 * np.pi, count + 1) % (2 * np.pi)
    return widths.Lines.of([((1 + 0.6 * np.sin(5 * turn)) * np.exp(1j * turn))[: None if closed else -count // 7]])


@pytest.mark.parametrize("closed", [True, False])
def test_the_search_for_facing_sides_finds_what_trying_all_pairs_does(closed, monkeypatch):
    searched = flower(1500, closed).to_facing(np.array([True]))
    monkeypatch.setattr(widths, "_LONG", 10**6)
    tried = flower(1500, closed).to_facing(np.array([True]))
    assert (searched >= tried).all() and np.mean(searched <= 1.1 * tried) > 0.99


def test_it_measures_about_as_many_more_pairs_as_there_are_more_vertices(monkeypatch):
    def pairs(count):
        measured = []
        monkeypatch.setattr(widths, "distance_to_sides", lambda *given: measured.append(len(given[0])) or exact(*given))
        flower(count).to_facing(np.array([True]))
        return sum(measured)

    exact = widths.distance_to_sides
    assert pairs(10_000) < 15 * pairs(1000)
