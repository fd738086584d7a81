"""The targets for `rate`: the time to a capacitance with a relative standard error of 10⁻⁴, on one thread."""

import json
import time

import numpy as np
import pytest
import scalar_capacitance as scalar
from harness import LIMIT, run
from problems import CUBE, CUBE_CAPACITANCE, GAMMA, OPEN, molecule
from timed import meshed_ball

import snobm
from snobm import Problem
from snobm.geometry import arrange

ERROR, PLAIN_PATHS = 1e-4, 2_000_000
MOLECULE = molecule(200) | {"reactivity": np.inf}


def baseline(traps):
    """Its capacitance with the standard error, and its seconds to the goal. The skin adds about half the goal."""
    if traps is CUBE:
        walk = scalar.to_cube, 0, 0.75**0.5
    else:
        centers = traps["centers"] - Problem(domain=OPEN, traps=traps).domain.middle
        reach = (np.linalg.norm(centers, axis=1) + traps["radii"]).max()
        walk = scalar.to_balls, scalar.search_tree(centers, traps["radii"]), reach
    radius, random = walk[2], np.random.default_rng(1)
    scalar.hits(*walk, ERROR * radius / 2, 1, random)
    began = time.perf_counter()
    chance = scalar.hits(*walk, ERROR * radius / 2, PLAIN_PATHS, random) / PLAIN_PATHS
    error = ((1 - chance) / chance / PLAIN_PATHS) ** 0.5
    return radius * chance, radius * chance * error, (time.perf_counter() - began) * (error / ERROR) ** 2


@pytest.mark.parametrize("name, traps, target", [("a cube", CUBE, "≥ 20"), ("200 balls", MOLECULE, "≥ 10")])
def test_time_to_a_capacitance(benchmark, tmp_path, name, traps, target):
    """Our time includes checking the problem, its search tree and its guide. Compiling counts for neither."""

    def rate(**flags):
        arrange.cache_clear()
        return snobm.rate(Problem(domain=OPEN, traps=traps), seed=1, threads=1, device="cpu", **flags)

    value, stderr, seconds = baseline(traps)
    found = benchmark.pedantic(rate, kwargs={"rel_error": ERROR}, rounds=3, warmup_rounds=1)
    assert abs(found.capacitance.value - value) < LIMIT * stderr
    assert found.capacitance.stderr <= ERROR * found.capacitance.value
    plain = rate(paths=PLAIN_PATHS, guide="none", tolerance=ERROR)
    (file := tmp_path / "problem.json").write_text(json.dumps(Problem(domain=OPEN, traps=traps).as_dict()))
    began = time.perf_counter()
    assert run("snobm", "rate", file, "--rel-error", ERROR, "--threads", 1, "--device", "cpu").returncode == 0
    benchmark.extra_info.update(
        name=f"capacitance of {name}, scalar / ours", ratio=seconds / benchmark.stats["min"], target=target,
        command=time.perf_counter() - began, gain=found.guide.gain, scalar=seconds,
        unguided=plain.seconds * (plain.rate.stderr / plain.rate.value / ERROR) ** 2,
    )  # fmt: skip


def test_two_threads(benchmark):
    """The two take turns, and the median of the turns counts."""
    problem, ratios = Problem(domain=OPEN, traps=CUBE), []

    def seconds(threads):
        return snobm.rate(problem, paths=5e6, seed=1, threads=threads, device="cpu").seconds

    benchmark.pedantic(lambda: ratios.append(seconds(1) / seconds(2)), rounds=9)
    benchmark.extra_info.update(name="1 thread / 2 threads, rate", ratio=np.median(ratios), target="≥ 1.8")


def test_the_cubes_error(benchmark):
    problem = Problem(domain=OPEN, traps=CUBE)
    found = benchmark.pedantic(snobm.rate, (problem,), {"paths": 4e7, "tolerance": ERROR, "seed": 1}).capacitance
    assert found.stderr < 1e-5 * found.value
    errors = {"bias": found.value / CUBE_CAPACITANCE - 1, "stderr": found.stderr / CUBE_CAPACITANCE}
    benchmark.extra_info.update(name="capacitance of a cube", **errors)


def test_the_error_of_a_law_on_a_mesh(benchmark):
    """On a ball of radius R, the share that ends from its surface is ψ(1/R) = 1/(1 + scale/R)²."""
    mesh = meshed_ball(5000).domain.geometry
    problem = Problem(domain=OPEN, traps=mesh.model_dump() | {"solid": True, "local_time_threshold": GAMMA})
    found = benchmark.pedantic(snobm.rate, (problem,), {"paths": 1e7, "seed": 1}).capacitance
    exact = mesh.size / (1 + GAMMA["scale"] / mesh.size) ** 2
    assert found.stderr < 5e-4 * exact
    benchmark.extra_info.update(
        name="a law on a meshed ball", bias=found.value / exact - 1, stderr=found.stderr / exact
    )
