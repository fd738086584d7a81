"""Gradients of any waveform, the signal by compartment, and the places of a spread."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, SEED, run
from problems import trap
from regions import box

import snobm
from snobm import InputError, Problem
from snobm.api.experiments import waveforms
from snobm.api.experiments.schemes import make_scheme
from snobm.backends import machine_code
from snobm.io.gradients import GYROMAGNETIC_RATIO
from snobm.reference import echoes
from snobm.reference.waveforms import by_elements, by_modes
from snobm.tallies import waveform
from snobm.validation import cells

X, Y, Z = np.eye(3)
PER_UNIT = 1e9 / GYROMAGNETIC_RATIO  # the gradient in T/m for which γG is 1/(µm·ms)


def lobes(periods, blocks=200, gap=50, shape=np.cos):
    lobe = shape(2 * np.pi * periods * (np.arange(blocks) + 0.5) / blocks)
    return np.r_[lobe, np.zeros(gap), -lobe][:, None] * PER_UNIT


def walked(problem, gradient, dt=1e-4, paths=1e5, **flags):
    return snobm.signal(problem, gradient=gradient, dt=dt, paths=paths, seed=SEED, device="cpu", **flags)


def z(estimate, truth):
    return abs(estimate.value - truth) / estimate.stderr


def solved(solver, problem, gradient, dt=1e-4):
    scheme = make_scheme(problem, gradient=gradient, dt=dt)
    return solver(problem, scheme.q[0], scheme.steps[0])


@pytest.mark.parametrize("dimension, width, truth", [(2, 5, 0.30046359), (3, 10, 0.05943703)])
@pytest.mark.slow
def test_between_planes(dimension, width, truth):
    problem = cells.at_rest(box([0] * dimension, [width] * dimension, diffusivity=2))
    (found,) = walked(problem, 0.2 * lobes(2) * X, paths=3e5).signal
    assert z(found, truth) < LIMIT and found.b == pytest.approx(2.02575714, rel=1e-8) and found.echo_time == 45


def free(dimension=2):
    return cells.at_rest(cells.cell(dimension, 1000, diffusivity=2))


@pytest.mark.long
def test_free_diffusion_sees_only_the_trace_of_any_tensor(monkeypatch):
    """With room for two functions in a walk, and two lengths, there are several walks."""
    turning = lobes(1) * X + 2 * lobes(2, shape=np.sin) * Y + 3 * lobes(3) * Z
    gradients = 0.02 * np.array([turning, turning[:, ::-1], 2 * lobes(1) * (X + Z), 0 * turning])
    for most in (16, 3):
        monkeypatch.setattr(waveforms, "MOST_FUNCTIONS", most)
        *found, unweighted = walked(free(), np.vstack([gradients[:3], [0.3 * lobes(5) * Y], gradients[3:]])).signal
        assert max(z(each, np.exp(-2 * each.b)) for each in found) < LIMIT < z(found[0], np.exp(-2.1 * found[0].b))
        assert unweighted.value == 1 and unweighted.b == 0
    q = np.cumsum(np.repeat(gradients[0], 100, axis=0), axis=0) * 1e-3 / PER_UNIT
    assert np.array(found[0].b_tensor) == pytest.approx(q.T @ q * 1e-3, abs=1e-4)


@pytest.mark.long
def test_the_nodes_cancel_the_curvature_of_a_waveform(mutate):
    """With steps far longer than usual, Gauss's nodes are off, and ours are not."""
    mutate(waveform, "_BEND", 0.2)
    gradient = 0.2 * lobes(4) * X
    (ours,) = walked(free(), gradient, paths=3e6).signal
    mutate(waveform, "_NODES", (-(3**-0.5), 3**-0.5))
    machine_code.cpu_kernel.cache_clear()
    mutate(machine_code, "cached", lambda key, sources, make: make())
    (plain,) = walked(free(), gradient, paths=3e6).signal
    assert z(ours, np.exp(-2 * ours.b)) < LIMIT < z(plain, np.exp(-2 * plain.b))


def cell_with_a_nucleus(dimension):
    core = trap([0] * dimension, 3, 0.5, 0.01, 0.3, diffusivity=0.8, reactivity=0.03, name="nucleus")
    return cells.at_rest({"shape": core["shape"], "radius": 5, "diffusivity": 2}, core)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.slow
def test_a_membrane_that_absorbs_against_the_matrix_formalism(dimension):
    problem, gradient = cell_with_a_nucleus(dimension), 0.1 * lobes(2) * (0.6 * X + 0.8 * Y)
    (found,), (truth, error) = walked(problem, gradient, paths=2e5).signal, solved(by_modes, problem, gradient)
    assert z(found, truth) < LIMIT < z(found, 1.04 * truth) and error < 1e-4
    assert sum(part.value for part in found.parts.values()) == pytest.approx(found.value, abs=1e-12)


def test_square_pulses_as_a_waveform():
    problem, gradient = cell_with_a_nucleus(2), 0.1 * lobes(0, 2, 18) * X
    truth = echoes.by_modes(problem, np.array([[0.2, 0, 0]]), 2, 20, 22)[0][0]
    assert solved(by_modes, problem, gradient, 1e-3)[0] == pytest.approx(truth, abs=2e-5)
    assert z(walked(problem, gradient, 1e-3, 2e5).signal[0], truth) < LIMIT


@pytest.mark.long
def test_a_gradient_that_turns_against_finite_elements():
    problem, gradient = cells.cylinders(), 0.025 * (lobes(1) * (X + Z) + lobes(1, shape=np.sin) * Y)
    (found,), (truth, error) = walked(problem, gradient, paths=2e5).signal, solved(by_elements, problem, gradient)
    assert z(found, truth) < LIMIT < z(found, 1.04 * truth) and error < 2e-4


def test_the_parts_of_sealed_compartments():
    """Each is then a problem of its own. Two traps share a name, and one has none."""
    places = [(-3, 1.5, "axon"), (0.5, 1.5, "axon"), (4, 1, None)]
    traps = [trap([x, 0], radius, 0, 0.02 * (name is None), name=name) for x, radius, name in places]
    problem, flags = cells.at_rest({"shape": "disk", "radius": 6}, *traps), {"pulse": 1, "separation": 10}
    unweighted, weighted = snobm.signal(problem, b=[0, 8], **flags, paths=1e5, seed=SEED).signal
    alone = cells.at_rest({"shape": "disk", "radius": 1.5})
    inside = echoes.by_modes(alone, make_scheme(alone, b=8, **flags).q, 1, 10, 11)[0][0]
    assert list(weighted.parts) == ["bulk", "axon", "traps"]
    assert max(map(z, unweighted.parts.values(), np.array([30.5, 4.5, np.exp(-0.22)]) / 36)) < LIMIT
    assert z(weighted.parts["axon"], inside * 4.5 / 36) < LIMIT < z(weighted.parts["axon"], 4.5 / 36)


def test_the_labels_of_an_image_are_no_names_of_the_users(tmp_path):
    np.save(tmp_path / "cells.npy", np.pad(np.repeat([[1, 0, 2, 0, 3]], 5, axis=0).repeat(5, axis=1), 3))
    entries = [{"select": [1, 2]}, {"select": 3, "name": "glia"}]
    traps = [{"file": tmp_path / "cells.npy", "permeability": 1} | entry for entry in entries]
    assert Problem(domain=box([0, 0], [31, 11]), traps=traps).compartments[0] == ["bulk", "traps", "glia"]


def saved(file, rows, header="VERSION: GRADIENT_WAVEFORM", between=" ", end="\n", encoding="utf-8"):
    lines = [between.join([str(len(g)), f"{dt:g}", *(f"{x:.7f}" for x in g.ravel())]) for g, dt in rows]
    file.write_bytes(end.join([header, *lines, ""]).encode(encoding))
    return file


@pytest.mark.long
def test_a_file_of_waveforms(tmp_path):
    rows = [(0.1 * lobes(2) * X, 1e-4), (0.1 * lobes(1, 30, 3) * Y, 5e-4), (0.1 * lobes(2) * (Y + Z), 1e-4)]
    (problem := tmp_path / "cell.json").write_text(json.dumps(cell_with_a_nucleus(2).as_dict()))
    flags = "--scheme", saved(tmp_path / "plain.scheme", rows), "--paths", 500, "--seed", SEED
    found = json.loads(run("snobm", "signal", problem, *flags, "--json", "-o", tmp_path / "out.csv").stdout)["signal"]
    assert [each["echo_time"] for each in found] == [45, 31.5, 45] and list(found[0]["parts"]) == ["bulk", "nucleus"]
    assert [found[0][key] for key in ("direction", "pulse", "separation")] == [None] * 3
    assert found[2]["b"] == pytest.approx(np.trace(found[2]["b_tensor"])) == pytest.approx(2 * found[0]["b"])
    assert {"b_yz", "part_nucleus", "stderr_bulk"} < set(pd.read_csv(tmp_path / "out.csv"))
    assert "from nucleus" in run("snobm", "signal", problem, *flags, "-o", tmp_path / "out.png").stdout
    for keys in [
        {"between": "\t", "end": "\r\n", "encoding": "utf-16"},
        {"between": ",", "header": "# ours\nversion: gradient_waveform,,"},
    ]:
        again = snobm.signal(problem, scheme=saved(tmp_path / "other.scheme", rows, **keys), paths=500, seed=SEED)
        assert again.as_dict()["signal"] == found


def test_the_directions_of_a_rounded_waveform_share_one_function():
    directions = np.random.default_rng(0).standard_normal((300, 1, 3))
    scheme = make_scheme(free(), gradient=(0.1 * lobes(4) * directions).round(6), dt=1e-4)
    ((served, basis, _),) = scheme.walks(1.0, 5e-4)
    assert len(served) == 300 and basis.functions.shape == (451, 1)


@pytest.mark.parametrize(
    "flags, message",
    [
        ({"gradient": [lobes(0) * X, abs(lobes(0)) * X], "dt": 1e-4}, r"gradient\[1\]: the waveform does not refocus"),
        ({"gradient": lobes(1), "dt": 1e-4}, r"must have the shape \(measurements, K, 3\), not \(450, 1\)"),
        ({"gradient": lobes(1) * X}, "--dt is missing"),
        ({"gradient": lobes(1) * X, "dt": 0.1}, "it must be in seconds"),
        ({"gradient": lobes(1) * X * np.nan, "dt": 1e-4}, "not finite"),
        ({"gradient": np.zeros((1, 100_001, 3)), "dt": 1e-6}, "each of 100,000 blocks"),
        ({"gradient": lobes(1) * X, "dt": 1e-4, "b": 1}, "--b cannot be combined"),
        ({"scheme": "2 0.01 0.1 0 0 0.1 0 0"}, "line 2: the waveform does not refocus"),
        ({"scheme": "2 0.01 0.1 0 0 -0.1 0"}, "line 2: has 7 numbers, but K dt and 2 blocks of gx gy gz make 8"),
        ({"scheme": "2 0.01 0.1 0 0 -0.1 0 o"}, "line 2: each entry must be a number"),
        ({"scheme": ""}, "must hold 1 to"),
    ],
)
def test_refusals(flags, message, tmp_path):
    if "scheme" in flags:
        (file := tmp_path / "bad.scheme").write_text(f"VERSION: GRADIENT_WAVEFORM\n{flags['scheme']}\n")
        flags = {"scheme": file}
    with pytest.raises(InputError, match=message):
        snobm.signal(free(), **flags)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.long
def test_the_samples_of_a_spread_give_its_estimates(dimension, tmp_path):
    core = trap([0.1] * dimension, 0.35, 3, 2, 0.3, diffusivity=0.5, name="core")
    problem, times = cells.at_rest(cells.cell(dimension), core), [0.05, 0.5]
    found = snobm.spread(problem, times=times, paths=5000, seed=SEED, samples=tmp_path / "places.csv")
    assert found.spread == snobm.spread(problem, times=times, paths=5000, seed=SEED).spread
    table, axes = pd.read_csv(tmp_path / "places.csv"), list("xyz"[:dimension])
    assert list(table) == ["path", "time", *axes, "region"] and table.path.is_monotonic_increasing
    start = table[table.time == 0].set_index("path")
    assert len(start) == 5000 and start[axes].stack().between(0, 1).all() and abs(table.x).max() > 2
    for now in found.spread:
        rows = table[table.time == now.time].set_index("path")
        assert ((rows[axes] - start.loc[rows.index, axes]) ** 2).sum(axis=1).mean() == pytest.approx(
            now.msd.value, rel=1e-5
        )
        assert (rows.region == "core").sum() == round(5000 * now.occupancy[1].value) and len(rows) < 5000
    radii = np.linalg.norm((table[axes] - 0.1 + 0.5) % 1 - 0.5, axis=1)
    assert radii[table.region == "core"].max() < 0.351 and radii[table.region == "bulk"].min() > 0.349
