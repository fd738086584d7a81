"""Spreads and spin echoes, against exact values and against references that do not sample."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, ROOT, SEED, run
from scipy import linalg, special

import snobm
from snobm import InputError, Problem
from snobm.backends.cpu import Cpu
from snobm.reference.arrays import array_diffusivity
from snobm.reference.echoes import by_elements, by_modes, cell_diffusivity
from snobm.spatial import Triangles
from snobm.transport.core import events
from snobm.transport.core import events as deadline
from snobm.transport.steps import walk_on_spheres as ball
from snobm.validation import cells
from snobm.validation.cells import at_rest, cell
from snobm.validation.meshes import mesh_of

ECHOES = {1: [0.864800, 0.744899, 0.638850], 30: [0.956674, 0.915083, 0.875163]}  # from an independent matrix formalism
ARRAYS = {  # the conductivity at Pa/D = 0, 0.1 and 1, likewise from independent multipoles
    (2, 0.3): [0.537579984, 0.599379458, 0.818099849],
    (2, 0.7): [0.134540442, 0.232270544, 0.616784719],
    (3, 0.1): [0.8571119, 0.8749776, 0.9411732],
}


def worst(entries, truths):
    values, stderrs = np.array([(entry.value, entry.stderr) for entry in entries]).T
    return abs((values - truths) / stderrs).max()


def along_x(b, pulse, separation):
    return np.sqrt(np.array(b) / (separation - pulse / 3))[:, None] * [1, 0, 0]


def echo(problem, b, pulse, separation, paths=1e5, **flags):
    return snobm.signal(problem, b=b, pulse=pulse, separation=separation, paths=paths, seed=SEED, **flags).signal


@pytest.mark.parametrize("pulse", ECHOES)
def test_in_a_cylinder(pulse):
    solved, _ = by_modes(cells.cylinder(), along_x([1, 2, 3], pulse, 40), pulse, 40, 40 + pulse)
    assert solved == pytest.approx(ECHOES[pulse], abs=1e-6)
    assert worst(echo(cells.cylinder(), [1, 2, 3], pulse, 40), ECHOES[pulse]) < LIMIT


def test_that_fails_if_a_balls_mean_position_is_taken_as_half_way(mutate):
    mutate(ball, "ball_integrals", lambda dimension: (0, 0.5, 0))
    assert worst(echo(cells.cylinder(), [1, 2, 3], 30, 40), ECHOES[30]) > LIMIT


def test_after_a_long_time_narrow_pulses_see_the_shape():
    truth = special.j1(2) ** 2  # (2J₁(qR)/qR)², at qR = 2
    assert worst(echo(cells.cylinder(), 0.16 * 200, 0, 200), truth) < LIMIT


def test_that_fails_if_the_last_ball_is_taken_beside_the_wall(mutate):
    mutate(deadline, "_CLEAR", 0.0)
    assert worst(echo(cells.cylinder(), 0.16 * 200, 0, 200), special.j1(2) ** 2) > LIMIT


def test_a_field_too_settles_evenly_up_to_the_wall():
    problem = Problem(domain={"shape": "disk", "radius": 1, "initial": "x^2 + y^2"})
    assert worst(snobm.field(problem, at=[0, 0], time=16, paths=1e5, seed=SEED).field, 0.5) < LIMIT


@pytest.mark.parametrize("dimension, pulse", [(2, 0), (2, 1), (3, 0.3)])
def test_free_diffusion_gives_the_exponential(dimension, pulse):
    found = echo(Problem(domain=cell(dimension, 3, diffusivity=0.5)), [1, 3], pulse, 1, direction=[2, -1, 2])
    assert worst(found, np.exp([-0.5, -1.5])) < LIMIT and found[0].direction == pytest.approx([2 / 3, -1 / 3, 2 / 3])


def test_a_nucleus_with_unequal_diffusivity_that_absorbs():
    solved, _ = by_modes(cells.nucleus(), along_x([0, 2], 0.1, 0.3), 0.1, 0.3, 0.4)
    assert worst(echo(cells.nucleus(), [0, 2], 0.1, 0.3), solved) < LIMIT
    assert solved[0] == pytest.approx(snobm.solve(cells.nucleus(), survival_at=[0.4]).survival[0].value, abs=1e-5)


def between_planes(b, pulse, separation):
    x, rates = (np.arange(2000) + 0.5) / 2000, (np.pi * np.arange(40)) ** 2
    modes = np.cos(np.sqrt(rates)[:, None] * x) * np.where(rates, 2**0.5, 1)[:, None]
    in_pulse = linalg.expm(
        1j * along_x([b], pulse, separation)[0, 0] * (modes * x) @ modes.T / 2000 - np.diag(rates * pulse)
    )
    return (in_pulse.conj() @ (np.exp(-rates * (separation - pulse)) * in_pulse[:, 0]))[0].real


@pytest.mark.parametrize(
    "domain",
    [cell(2, periodic=[False, True]), cell(3, periodic=False), mesh_of(Triangles.of_box(np.outer([0, 1], [1, 1, 1])))],
)
def test_between_flat_walls(domain):
    assert worst(echo(at_rest(domain), 6, 0.2, 0.3, paths=4e4), between_planes(6, 0.2, 0.3)) < LIMIT


def test_along_the_axis_each_compartment_decays_by_its_own_diffusivity():
    problem = cells.array(2, 0.3, 1, permeability=0, diffusivity=0.25)
    assert worst(echo(problem, 2, 0.1, 0.2, direction="0,0,1"), 0.3 * np.exp(-0.5) + 0.7 * np.exp(-2)) < LIMIT
    assert echo(cells.cylinder(), 1, 3, 9, 100, direction=[0, 0, 5])[0].value == pytest.approx(np.exp(-2), rel=1e-5)


@pytest.mark.long
def test_permeable_cylinders_agree_with_finite_elements_in_a_slanted_gradient():
    problem, way = cells.array(2, 0.3, 1, center=0.1, diffusivity=0.5, bias=0.3), np.array([[2, 1, 2]]) / 3
    solved, _ = by_elements(problem, way * (1 / 0.2) ** 0.5, 0, 0.2, 0.2)
    assert worst(echo(problem, 1, 0, 0.2, direction=way), solved) < LIMIT


@pytest.mark.parametrize("dimension, share", ARRAYS)
def test_rayleighs_multipoles(dimension, share):
    found = [array_diffusivity(cells.array(dimension, share, biot))[0] for biot in (0, 0.1, 1)]
    assert np.multiply(found, [1 - share, 1, 1]) == pytest.approx(ARRAYS[dimension, share], abs=1e-7)


@pytest.mark.parametrize("center", [0.5, 0.1])
def test_an_array_keeps_its_equilibrium_and_its_diffusivity_wherever_the_cell_begins(center):
    problem = cells.array(2, 0.3, 1, center, diffusivity=0.5, bias=0.3)
    found, truth = snobm.spread(problem, times=[0.5, 1.5], paths=5e4, seed=SEED), array_diffusivity(problem)[0]
    assert cell_diffusivity(problem)[0] == pytest.approx(truth, abs=1e-5)
    assert worst(found.effective_diffusivity, truth) < LIMIT < worst(found.effective_diffusivity, 1.1 * truth)
    assert worst([now.occupancy[1] for now in found.spread], 0.5) < LIMIT


@pytest.mark.parametrize("dimension", [2, 3])
def test_parallel_membranes_add_their_resistance(dimension):
    found = snobm.spread(cells.slabs(dimension, 4), times=[0.3, 1], paths=3e4, seed=SEED)
    assert worst(found.effective_diffusivity, [1 / (1 + 2 / (4 * 0.5)), 1, 1][:dimension]) < LIMIT


@pytest.mark.slow
def test_paths_that_end_count_only_in_the_survival_and_errors_are_true():
    problem, times = Problem(domain=cell(2, absorption_rate=1, diffusivity=3), start=[0, 0]), [0.5, 1]
    runs = [snobm.spread(problem, times=times, paths=1000, seed=seed) for seed in range(150)]
    slopes = np.array([(each.value - 3) / each.stderr for found in runs for each in found.effective_diffusivity])
    assert abs(slopes.std() - 1) < LIMIT / np.sqrt(2 * len(slopes))
    found = snobm.spread(problem, times=times, paths=1e5, seed=SEED).spread
    assert worst([now.survival for now in found], np.exp([-0.5, -1])) < LIMIT
    assert worst([now.msd for now in found], [6, 12]) < LIMIT and found[1].occupancy == (found[1].survival,)


AXONS, SCHEME = ROOT / "examples/axons.yaml", ROOT / "examples/axons.scheme"


@pytest.mark.slow
def test_threads_change_no_bit():
    problem = snobm.load(AXONS)
    signals = [snobm.signal(problem, scheme=SCHEME, paths=1500, seed=1, threads=k).signal for k in (1, 3)]
    spreads = [snobm.spread(problem, times=[1, 2], paths=3000, seed=1, threads=k).spread for k in (1, 3)]
    assert signals[0] == signals[1] and spreads[0] == spreads[1]


@pytest.mark.long
def test_exchange_in_packed_axons_from_the_command_line(tmp_path):
    done = run(
        "snobm", "signal", AXONS, "--scheme", SCHEME, "--paths=3000", "--seed=1", "--json", "-o", tmp_path / "a.csv"
    )
    found, table = json.loads(done.stdout)["signal"], pd.read_csv(tmp_path / "a.csv")
    assert found[0].items() >= {"b": 0, "direction": [1, 0, 0], "value": 1, "stderr": 0}.items()
    assert table.value.tolist() == pytest.approx([each["value"] for each in found]) and table.b.max() == pytest.approx(
        3, 1e-5
    )
    # Exchange takes water out of the axons, where it keeps its signal.
    assert found[6]["value"] - found[13]["value"] > LIMIT * np.hypot(found[6]["stderr"], found[13]["stderr"])
    done = run("snobm", "spread", AXONS, "--times", "1", "--paths=300", "--json", "-o", tmp_path / "a.png")
    found = json.loads(done.stdout)
    assert found["spread"][0].keys() == {"time", "msd", "diffusivity", "occupancy", "survival"}
    assert len(found["spread"][0]["occupancy"]) == 31 and "effective_diffusivity" not in found
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


FREE = Problem(domain=cell(3, 10, diffusivity=2, absorption_rate=0.01), units={"length": "um", "time": "ms"})
TIMING = {"pulse": 10, "separation": 20}


def written(folder, **texts):
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return {name: folder / name for name in texts}


def test_a_scheme_is_in_si_and_its_echo_time_counts(tmp_path):
    strength = (0.5e9 / (0.02 - 0.01 / 3)) ** 0.5 / 2.675153e8 / 0.01
    text = "# made up\n\nVERSION: 1\n0 0 0 0 0 0 0.05\n"
    text += f"0 0.6 0.8 {strength} 0.02 0.01 0.05\n1 0 0 {strength} 0.02 0.01 0.03\n"
    found = snobm.signal(FREE, **written(tmp_path, scheme=text), paths=5e4, seed=SEED).signal
    assert [each.b for each in found] == pytest.approx([0, 0.5, 0.5]) and found[0].direction == (0, 0, 0)
    assert worst(found, np.exp([-0.5, -1.5, -1.3])) < LIMIT


@pytest.mark.parametrize(
    "bvals, bvecs",
    [
        ("0 500 1000 1000\n", "0 1 0 0\n0 0 0.6 0\n0 0 0.8 1\n"),
        ("0\r\n500\r\n1000\r\n1e3".encode("utf-16"), "nan nan nan\r\n1\t0\t0\r\n0 .6 .8\r\n0 0 1\r\n\r\n"),
        ("\ufeff0,500,1000,1000", "0;1;0;0\n0;0;0,6;0\n0;0;0,8;1"),
    ],
)
def test_bvals_and_bvecs_in_either_layout(bvals, bvecs, tmp_path):
    found = snobm.signal(FREE, **written(tmp_path, bvals=bvals, bvecs=bvecs), **TIMING, paths=500, seed=1).signal
    plain = snobm.signal(FREE, b=1, direction=[0, 3, 4], **TIMING, paths=500, seed=1).signal
    assert [each.b for each in found] == [0, 0.5, 1, 1] and found[2].value == pytest.approx(plain[0].value, abs=1e-6)


def test_three_directions_are_told_by_their_lengths_or_else_by_the_layout():
    slanted, turned = [[0, 0, 0], [0.6, 0.8, 0], [0, 0.6, 0.8]], [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    assert snobm.signal(FREE, bvals=[0, 9, 9], bvecs=slanted, **TIMING, paths=9).signal[1].direction == pytest.approx(
        slanted[1]
    )
    with pytest.warns(match="columns were taken"):
        assert snobm.signal(FREE, bvals=[9, 9, 9], bvecs=turned, **TIMING, paths=9).signal[0].direction == (0, 0, 1)


HEADER = "VERSION: STEJSKALTANNER\n"


@pytest.mark.parametrize(
    "files, flags, cause",
    [
        ({}, {"b": 1, "pulse": 3, "separation": 2}, "longer than the separation"),
        ({}, {"b": 1, "pulse": 3}, "--separation is missing"),
        ({}, {"b": "1,-2", **TIMING}, "not negative"),
        ({}, {"b": 1, "direction": "0,0,0", **TIMING}, "direction"),
        ({}, {"b": 1, "output": "a.txt", **TIMING}, "must end in"),
        ({}, {}, "give --b, --scheme"),
        ({"scheme": HEADER}, {"b": 1}, "cannot be combined"),
        ({"scheme": "VERSION: BVECTOR\n1 0 0 1e9"}, {}, "have no timing"),
        ({"scheme": HEADER + "1 0 0 0.1 0.01 0.02 0.05"}, {}, "line 2: the pulse δ is longer"),
        ({"scheme": HEADER + "1 0 0 0.1 0.02 0.01 0.025"}, {}, "TE is shorter"),
        ({"scheme": HEADER + "1 0 0 0.1 20 10 50"}, {}, "in SI"),
        ({"scheme": HEADER + "1 0 0 0.1 0.02 0.01 0.05\n1 0 0"}, {}, "line 3: has 3 numbers"),
        ({"bvals": "0 1000", "bvecs": "1 0 0"}, TIMING, "2 b-values need"),
        ({"bvals": "1000", "bvecs": "0 0 0"}, TIMING, "no direction"),
    ],
)
def test_refusals(files, flags, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        snobm.signal(FREE, **written(tmp_path, **files), **flags)


def test_a_file_needs_the_problems_units_and_a_spread_its_times():
    with pytest.raises(InputError, match=r"add, for example, units: \{length: um, time: ms\}"):
        snobm.signal(Problem(domain={"shape": "disk", "radius": 5}), scheme=SCHEME)
    with pytest.raises(InputError, match="each above 0"):
        snobm.spread(FREE, times=[0, 1])
    with pytest.raises(InputError, match="threshold laws"):
        snobm.spread(
            Problem(domain={"shape": "disk", "radius": 1, "local_time_threshold": {"distribution": "expon"}}), times=1
        )


@pytest.mark.long
def test_every_result_is_a_table_and_a_picture():
    problem = at_rest({"shape": "disk", "radius": 1, "reactivity": 1})
    answers = [
        snobm.simulate(problem, paths=1000, survival_at=[1]),
        snobm.solve(problem, survival_at=[1]),
        snobm.field(problem, grid=3, paths=9),
        snobm.spread(problem, times=[0.1, 0.2], paths=99),
        snobm.signal(problem, b=[0, 1], pulse=0, separation=0.1, paths=99),
    ]
    firsts = [
        lambda a: a.mfpt,
        lambda a: a.mfpt,
        lambda a: a.field[0],
        lambda a: a.spread[0].msd,
        lambda a: a.signal[0],
    ]
    for answer, first in zip(answers, firsts, strict=True):
        assert answer.to_frame().value[0] == first(answer).value and "<table" in answer._repr_html_()
        assert answer.plot()._repr_png_().startswith(b"\x89PNG")


IN_MICRONS = Problem(domain={"shape": "ball", "radius": 3}, units={"length": "um", "time": "ms"})


def test_a_scheme_may_lack_its_version_line(tmp_path):
    (bare := tmp_path / "bare.scheme").write_text(rows := "0 1 0 0.05 0.03 0.01 0.045\n")
    (headed := tmp_path / "headed.scheme").write_text("VERSION: STEJSKALTANNER\n" + rows)
    with pytest.warns(match="no VERSION line"):
        found = snobm.signal(IN_MICRONS, scheme=bare, paths=100, seed=1)
    assert found.signal == snobm.signal(IN_MICRONS, scheme=headed, paths=100, seed=1).signal


def test_a_gradient_in_millitesla_is_refused_with_both_readings(tmp_path):
    (file := tmp_path / "a.scheme").write_text("VERSION: 1\n1 0 0 60 0.03 0.005 0.04\n")
    with pytest.raises(InputError, match=r"in T/m it gives b = 1.82e\+08 s/mm²; in mT/m it gives 182"):
        snobm.signal(IN_MICRONS, scheme=file)


@pytest.mark.parametrize("text", ["0 2,500", "0\n2,500\n", "0;2,500"])
def test_a_b_value_with_a_comma_before_three_digits_is_refused_with_both_readings(text, tmp_path):
    (file := tmp_path / "bvals").write_text(text)
    with pytest.raises(InputError, match="2,500 is ambiguous: it is 2500, or with a decimal comma 2.5"):
        snobm.signal(IN_MICRONS, bvals=file, bvecs=[[0, 0, 0], [1, 0, 0]], pulse=1, separation=2)


def test_a_signals_sums_are_the_same_in_many_short_launches(monkeypatch):
    def found():
        return snobm.signal(IN_MICRONS, b=np.arange(200), pulse=1, separation=2, paths=500, seed=1, threads=1).signal

    whole, launches, launch = found(), [], Cpu.launch
    monkeypatch.setattr(Cpu, "most_terms", 1)
    monkeypatch.setattr(Cpu, "launch", lambda *given: launches.append(type(given[1]).__name__) or launch(*given))
    assert found() == whole and launches.count("Echoes") > 5


@pytest.mark.parametrize("shape, start", [("disk", [0, 0]), ("ball", [0, 0, 0])])
def test_the_last_jump_before_an_event_is_nearly_normal(shape, start, monkeypatch):
    """Here one jump is the whole path. A jump of one length would be 6% too low or more."""
    usual = events._event_table
    monkeypatch.setattr(events, "_event_table", lambda tolerance, *rest: usual(9, *rest))
    free = Problem(domain={"shape": shape, "radius": 10}, start=start)
    (found,) = snobm.signal(free, b=0.5, pulse=0, separation=1, paths=1e6, seed=SEED).signal
    assert abs(found.value - np.exp(-0.5)) < LIMIT * found.stderr < 0.005
