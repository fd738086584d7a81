"""Timings. Each records what `compare.py` needs to turn it into a ratio, and checks only that its answer is sane."""

import json
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
import trimesh
from harness import LIMIT, ROOT
from mri_peers import described, plain_signal
from peer import smoldyn_lifetimes, smoldyn_mesh_lifetimes
from problems import l_shape, many_traps, outline, robin, single_trap, three_traps, tissue
from timed import meshed_ball, peak_megabytes, spine

import snobm
from snobm import Problem
from snobm.analysis.inference import fit_line
from snobm.api.estimates import mean_time
from snobm.api.estimator import Sampler, Settings
from snobm.api.simulation import AbsorptionTimes
from snobm.tracking import baseline
from snobm.transport.options import make_options
from snobm.validation.cells import cylinders
from snobm.validation.meshes import sphere

ROUNDS = 3
# A shared machine's speed drifts, so the walks are timed in several passes, and each counts at its best.
passes = pytest.mark.parametrize("turn", range(3), scope="module")


ALGORITHM_1 = {"method": "skorokhod", "delta": 0.0025}
# Problem, paths in a round, threads, options.
WALKS = {
    "three traps, skorokhod": (three_traps, 3000, 1, ALGORITHM_1),
    "three traps, overshoot": (three_traps, 2000, 1, ALGORITHM_1 | {"method": "overshoot"}),
    "three traps, zhou": (three_traps, 512, 1, ALGORITHM_1 | {"method": "zhou"}),
    "three traps, layer": (three_traps, 100_000, 1, {}),
    "single trap, layer": (single_trap, 1_000_000, 1, {}),
    "Robin disk, layer": (robin, 4_000_000, 1, {}),
    "concentric balls, layer": (partial(single_trap, dimension=3), 400_000, 1, {}),
    "10 traps, layer": (partial(many_traps, 10, gamma=0.03), 40_000, 1, {}),
    "10,000 traps, layer": (partial(many_traps, 10_000, gamma=0.03), 20_000, 1, {}),
    "L shape, layer": (l_shape, 20_000, 1, {}),
    "200 vertices, layer": (outline, 15_000, 1, {}),
    "meshed ball, layer": (partial(meshed_ball, 1000), 50_000, 1, {}),
    "spine, layer": (spine, 600, 1, {}),
}


def time_walks(benchmark, problem, paths, threads, flags, device="cpu"):
    run = Sampler(AbsorptionTimes(problem), Settings(make_options(problem, **flags), 1, device, threads))
    benchmark.pedantic(run.walk, (0, paths), rounds=ROUNDS)
    assert run.sums.paths == paths * ROUNDS
    benchmark.extra_info.update(paths=paths, steps=run.steps // ROUNDS)
    return run


@passes
def test_baseline(benchmark, turn):
    walk = baseline.walker(three_traps(), 0.0025)
    walk(1, 1)
    times, _, steps = benchmark.pedantic(walk, (100, 1), rounds=ROUNDS)
    assert abs(times.mean() - 27.5) < LIMIT * times.std() / 10
    benchmark.extra_info.update(name="baseline", paths=100, steps=int(steps))


@passes
@pytest.mark.parametrize("name", WALKS)
def test_walks(benchmark, name, turn):
    problem, *rest = WALKS[name]
    time_walks(benchmark, problem(), *rest)
    benchmark.extra_info["name"] = name


PAIRS = {
    "1 thread / 2 threads, Algorithm 1": [(three_traps, 4096, 1, ALGORITHM_1), (three_traps, 8192, 2, ALGORITHM_1)],
    "1 thread / 2 threads, layer": [(three_traps, 150_000, 1, {}), (three_traps, 300_000, 2, {})],
    "10,000 traps / 10, a step": [WALKS["10,000 traps, layer"], WALKS["10 traps, layer"]],
    "100,000 triangles / 1,000, a path": [(partial(meshed_ball, count), 30_000, 1, {}) for count in (100_000, 1000)],
    "1,000,000 triangles / 1,000, a step": [(partial(meshed_ball, count), 30_000, 1, {}) for count in (10**6, 1000)],
}


@pytest.mark.parametrize("name", PAIRS)
def test_pairs(benchmark, name):
    """Ratios as close to their target as the drift is large: the two take turns, and the median of the turns counts."""
    runs = [
        (Sampler(AbsorptionTimes(p()), Settings(make_options(p(), **flags), 1, "cpu", threads)), paths)
        for p, paths, threads, flags in PAIRS[name]
    ]
    ratios = []

    def step_seconds(run, paths):
        seconds, steps = run.seconds, run.steps
        run.walk(0, paths)
        return (run.seconds - seconds) / (paths if name.endswith("a path") else run.steps - steps)

    benchmark.pedantic(lambda: ratios.append(step_seconds(*runs[0]) / step_seconds(*runs[1])), rounds=9)
    assert all(run.sums.paths == 9 * paths for run, paths in runs)
    benchmark.extra_info.update(name=name, ratio=float(np.median(ratios)))


HOST_WORK = """
import ctypes, json, sys
from problems import robin
from snobm.api.estimator import Sampler, Settings
from snobm.api.simulation import AbsorptionTimes
from snobm.transport.options import make_options
run = Sampler(AbsorptionTimes(robin(100), [0.1, 1]), Settings(make_options(robin(100)), 1, "cuda"))
run.walk(0, 2**24)
print(json.dumps([run.seconds - ctypes.c_double.in_dll(ctypes.CDLL("libcuda.so.1"), "standin_card_seconds").value,
                  run.sums.paths, "numba" in sys.modules]))
"""


def test_the_hosts_work_for_a_card(benchmark, card):
    """Under the stand-in, as the wall time less that of launching and clearing. Copying counts as the host's.
    The grid is that of a large card: 2 multiprocessors of 512 blocks."""
    command = [sys.executable, "-c", HOST_WORK.replace("2**24", "1")]
    environment = os.environ | card | {"PYTHONPATH": str(ROOT / "tests"), "STANDIN_BLOCKS": "512"}
    subprocess.run(command, env=environment, check=True)
    output = benchmark.pedantic(subprocess.check_output, ([*command[:2], HOST_WORK],), {"env": environment})
    seconds, paths, compiled = json.loads(output)
    assert paths == 2**24
    benchmark.extra_info.update(
        name="host's work for a card", nanoseconds=1e9 * seconds / paths, compiled=int(compiled)
    )


@pytest.mark.gpu
@pytest.mark.parametrize("flags, paths", [({}, 10**7), (ALGORITHM_1, 10**6)])
def test_card(benchmark, flags, paths):
    time_walks(benchmark, three_traps(), paths, None, flags, "cuda")
    benchmark.extra_info["name"] = f"three traps, {flags.get('method', 'layer')}, GPU"


@pytest.mark.parametrize("name, problem", [("L shape", l_shape()), ("200 vertices", outline())])
def test_algorithm_1_on_shapes(benchmark, name, problem):
    """The cost at one δ, and the line bias = a + bδ from which `compare.py` finds the δ that 0.2% needs."""
    exact, deltas = snobm.solve(problem, method="fem").mfpt.value, [0.005, 0.01, 0.02]
    means = [snobm.simulate(problem, paths=4e5, seed=1, method="skorokhod", delta=delta).mfpt for delta in deltas]
    line = fit_line(deltas, [mean.value / exact - 1 for mean in means], [mean.stderr / exact for mean in means])
    run = time_walks(benchmark, problem, 8000, 1, ALGORITHM_1)
    assert mean_time(run.sums, run.scene.arrangement.unit_time).value == pytest.approx(exact, rel=0.1)
    benchmark.extra_info.update(name=f"{name}, skorokhod", delta=0.0025, a=line.a, b=line.b)


@pytest.mark.parametrize("name, dimension, dt", [("single trap", 2, 0.03), ("concentric balls", 3, 0.1)])
def test_smoldyn(benchmark, name, dimension, dt):
    pytest.importorskip("smoldyn")
    problem, seeds, lives = single_trap(dimension=dimension), iter(range(1, 100)), []
    benchmark.pedantic(lambda: lives.extend(smoldyn_lifetimes(problem, dt, 4000, next(seeds))), rounds=40)
    bias, stderr = np.array([np.mean(lives), np.std(lives) / 400]) / snobm.solve(problem).mfpt.value - [1, 0]
    assert abs(bias) < 0.05
    benchmark.extra_info.update(name=f"{name}, Smoldyn", paths=4000, dt=dt, bias=bias, stderr=stderr)


@pytest.mark.parametrize(
    "name, problem, dt, boxes, molecules, rounds",
    [("meshed ball", partial(meshed_ball, 1000), 0.02, 10, 100_000, 3), ("spine", spine, 1e-3, 30, 5000, 2)],
)
def test_smoldyn_on_a_mesh(benchmark, name, problem, dt, boxes, molecules, rounds):
    """On the spine, enough molecules to tell an error of 1% would take too long."""
    pytest.importorskip("smoldyn")
    problem, seeds, lives = problem(), iter(range(1, 100)), []
    ours = snobm.simulate(problem, rel_error=1e-3, seed=1).mfpt
    benchmark.pedantic(
        lambda: lives.extend(smoldyn_mesh_lifetimes(problem, dt, molecules, next(seeds), boxes)), rounds=rounds
    )
    bias = np.mean(lives) / ours.value - 1
    stderr = np.hypot(np.std(lives) / len(lives) ** 0.5, ours.stderr) / ours.value
    assert abs(bias) < 0.1
    benchmark.extra_info.update(name=f"{name}, Smoldyn", paths=molecules, dt=dt, bias=bias, stderr=stderr)


SOLVERS = {
    "series": (three_traps(), {"method": "series"}),
    "series, one survival time": (three_traps(), {"method": "series", "survival_at": [5]}),
    "exact": (single_trap(), {"method": "exact", "survival_at": [5]}),
    "asymptotic": (three_traps(), {"method": "asymptotic"}),
    "identity": (Problem(domain=outline().domain, traps=outline().traps, start={"uniform": 0}), {"method": "identity"}),
    "Algorithm 1, three traps": (three_traps(), ALGORITHM_1),
    "fem": (l_shape(), {"method": "fem"}),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_references(benchmark, name):
    problem, flags = SOLVERS[name]
    assert benchmark(snobm.solve, problem, **flags).mfpt.value > 0
    benchmark.extra_info["name"] = f"solve, {name}"


@pytest.mark.parametrize("paths", ["1e4", "1e6", "1e8"])
def test_command(benchmark, tmp_path, paths):
    (file := tmp_path / "robin.json").write_text(json.dumps(robin().as_dict()))
    assert peak_megabytes("simulate", file, "--paths", "10")
    peak = benchmark.pedantic(peak_megabytes, ("simulate", file, "--paths", paths), rounds=1 if paths == "1e8" else 5)
    benchmark.extra_info.update(name=f"command, {paths} paths", megabytes=peak)


def test_help(benchmark):
    assert benchmark.pedantic(peak_megabytes, ("--help",), rounds=5)
    benchmark.extra_info["name"] = "command, --help"


def fed(source):
    plain = single_trap().as_dict()
    return Problem(domain=plain["domain"] | {"source": source}, traps=[plain["traps"][0] | {"source": source}])


FIELDS = {
    "field with constant data": (fed(1), {"at": single_trap().start, "paths": 5e5}),
    "field with a formula": (fed("x^2 - exp(-y)*sin(pi*y)"), {"at": single_trap().start, "paths": 5e5}),
    "field on a grid of 100 by 100": (single_trap(), {"grid": 100, "paths": 1e3}),
}


@pytest.mark.parametrize("name", FIELDS)
def test_fields(benchmark, name):
    """Whole calls, in turn with `simulate` for as many paths."""
    (problem, flags), ratios = FIELDS[name], []

    def turn():
        first = time.perf_counter()
        found = snobm.field(problem, threads=1, device="cpu", guide="none", **flags)
        second, paths = time.perf_counter(), found.paths * sum(point.value is not None for point in found.field)
        assert snobm.simulate(single_trap(), paths=paths, threads=1, device="cpu", guide="none").paths >= 5e5
        ratios.append((second - first) / (time.perf_counter() - second))

    benchmark.pedantic(turn, rounds=3 if "grid" in flags else 9)
    benchmark.extra_info.update(name=name, ratio=float(np.median(ratios)))


@pytest.mark.parametrize("paths", ["1e4", "1e6"])
def test_field_command(benchmark, tmp_path, paths):
    (file := tmp_path / "robin.json").write_text(json.dumps({"domain": robin().as_dict()["domain"] | {"source": 1}}))
    assert peak_megabytes("field", file, "--grid", "10", "--paths", "10")
    peak = benchmark.pedantic(peak_megabytes, ("field", file, "--grid", "10", "--paths", paths))
    benchmark.extra_info.update(name=f"field command, {paths} paths", megabytes=peak)


@pytest.mark.parametrize(
    "kind, count", [("cells", 1000), ("cells", 10_000), ("triangles", 10**5), ("triangles", 10**6)]
)
def test_set_up(benchmark, tmp_path, monkeypatch, kind, count):
    """A whole command that walks two paths, with only its kernel in the cache. Each cell has a nucleus."""

    def saved(count):
        if kind == "triangles":
            surface = sphere(count)
            trimesh.Trimesh(surface.vertices, surface.indices, process=False).export(tmp_path / "ball.stl")
            problem = {"domain": {"file": "ball.stl", "reactivity": 1}, "start": [0, 0, 0]}
        else:
            np.save(tmp_path / "cells.npy", labels := tissue(count))
            traps = {"file": "cells.npy", "permeability": 0.1, "absorption_rate": 1e-3}
            room = {"shape": "box", "lower": [0, 0], "upper": labels.shape[::-1]}
            problem = {"domain": room, "traps": traps, "start": {"uniform": "domain"}}
        (file := tmp_path / "problem.json").write_text(json.dumps(problem))
        return "simulate", file, "--paths", "2"

    monkeypatch.setenv("SNOBM_CACHE", str(tmp_path / "cache"))
    assert peak_megabytes(*saved(200))
    peak = benchmark.pedantic(peak_megabytes, saved(count))
    benchmark.extra_info.update(name=f"set-up, {count:,} {kind}", megabytes=peak)


ECHO, TRUE_ECHO = {"b": 1, "pulse": 10, "separation": 40}, 0.628955  # by `reference.echoes.by_elements`, to 10⁻⁵


def echo_seconds(paths, **flags):
    """For each path, of a whole call on one thread."""
    began = time.perf_counter()
    found = snobm.signal(cylinders(), paths=paths, seed=1, threads=1, device="cpu", **ECHO | flags)
    return found.signal[0].value, found.signal[0].stderr, (time.perf_counter() - began) / paths


def dmipy_seconds():
    pytest.importorskip("dmipy_sim")
    arguments = json.dumps([*described(cylinders()), *ECHO.values(), 10_000])
    return json.loads(subprocess.check_output([sys.executable, ROOT / "tests/mri_peers.py", arguments]))


ECHO_PEERS = {
    "dmipy-sim": dmipy_seconds,
    "a plain loop": lambda: plain_signal(*described(cylinders()), *ECHO.values(), 600_000, steps=1000),
    "300 measurements": lambda: echo_seconds(3e5, b=np.linspace(1, 3, 10), direction=sphere(56).vertices),
}


@pytest.mark.parametrize("name", ECHO_PEERS)
def test_signals(benchmark, name):
    """Ours is timed before the other and after it."""
    echo_seconds(100)
    ours, (value, stderr, seconds) = echo_seconds(3e5)[2], benchmark.pedantic(ECHO_PEERS[name])
    benchmark.extra_info.update(
        name=f"signal, {name}", ratio=2 * seconds / (ours + echo_seconds(3e5)[2]), microseconds=1e6 * seconds
    )
    if name != "300 measurements":
        assert abs(value / TRUE_ECHO - 1) < 0.002 + LIMIT * stderr / TRUE_ECHO
        benchmark.extra_info.update(bias=value / TRUE_ECHO - 1, stderr=stderr / TRUE_ECHO)
