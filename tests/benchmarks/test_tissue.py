"""The targets for label volumes."""

import json
import time

import numpy as np
import pytest
from harness import strays
from problems import box, packed_cells, porous, voxel_ball
from timed import peak_megabytes

import snobm
from snobm import Problem

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")


@pytest.mark.parametrize("depth", [1, 3])
def test_a_ball_of_voxels(benchmark, depth):
    """The worst of four centres, with κR/D = 1."""

    def errors():
        for shift in np.random.default_rng(0).random((4, 3)):
            mask, center = voxel_ball(20, (1, 1, depth), shift)
            problem = Problem(domain={"file": mask, "scale": [1, 1, depth], "reactivity": 0.05}, start=center)
            (bulk,), mean = snobm.describe(problem).regions, snobm.simulate(problem, rel_error=3e-4, seed=1).mfpt
            ratios = np.array([bulk.volume / (32_000 * np.pi / 3), bulk.area / (1600 * np.pi), mean.value / 200])
            yield *abs(ratios - 1), mean.stderr / 200

    volume, area, mean, stderr = np.max(benchmark.pedantic(lambda: list(errors())), axis=0)
    assert area < 0.1
    benchmark.extra_info.update(
        name=f"ball of voxels, 1 : 1 : {depth}", volume=volume, area=area, bias=mean, stderr=stderr
    )


def saved(folder, labels, periodic=False, **keys):
    np.save(folder / "labels.npy", labels)
    problem = {"domain": box(labels.shape, periodic=periodic), "traps": {"file": "labels.npy"} | keys}
    (file := folder / "problem.json").write_text(json.dumps(problem | {"start": "equilibrium"}))
    return file


@pytest.mark.parametrize("side, cells", [(119, 20), (256, 200)])
def test_set_up(benchmark, tmp_path, monkeypatch, side, cells):
    """A whole command that walks two paths, first with only the kernels in the cache. The larger seeks leaks."""
    monkeypatch.setenv("SNOBM_CACHE", str(tmp_path / "cache"))
    rates = {"permeability": 0.05, "absorption_rate": 1e-9}
    flags = "--paths", "2", "--max-time", "1"
    assert peak_megabytes("simulate", saved(tmp_path, packed_cells(48, 27), **rates), *flags)
    file = saved(tmp_path, packed_cells(side, cells), **rates)
    peak, began = benchmark.pedantic(peak_megabytes, ("simulate", file, *flags)), time.perf_counter()
    assert peak_megabytes("simulate", file, *flags)
    benchmark.extra_info.update(name=f"set-up, {side}³ voxels", megabytes=peak, cached=time.perf_counter() - began)
    if side == 256:
        lost, steps = strays(snobm.load(file), 3000, 110_000)
        assert not len(lost) and steps > 1e9
        benchmark.extra_info.update(leaks=len(lost), walked=steps)


@pytest.mark.parametrize("tolerance", [5e-4, 2e-3])
def test_a_porous_medium(benchmark, tmp_path, monkeypatch, tolerance):
    """The effective diffusivity, as the mean of the three axes', with its set-up and on one thread."""
    monkeypatch.setenv("SNOBM_CACHE", str(tmp_path / "cache"))

    def spread(side, paths):
        file = saved(tmp_path, porous(side), periodic=True, reactivity=0)
        return snobm.spread(file, times=[100, 300], paths=paths, seed=1, threads=1, tolerance=tolerance)

    spread(32, 10)
    slopes = benchmark.pedantic(spread, (64, 16_000)).effective_diffusivity
    error = np.linalg.norm([slope.stderr for slope in slopes]) / sum(slope.value for slope in slopes)
    assert error < 0.02
    benchmark.extra_info.update(name=f"porous medium, tolerance {tolerance:g}", stderr=error)


def test_the_bias_among_grains(benchmark):
    """The bias over the tolerance, from the mean time to cross a porous medium at two large tolerances."""
    wall = box([24] * 3, reactivity=[1, 0, 0, 0, 0, 0])
    problem = Problem(domain=wall, traps=[{"file": porous(24), "reactivity": 0}], start={"uniform": "bulk"})
    fine, coarse = benchmark.pedantic(
        lambda: [
            snobm.simulate(problem, paths=150_000, seed=k, tolerance=k * 1e-3, guide="always").mfpt for k in (2, 10)
        ]
    )
    assert fine.stderr < 0.002 * fine.value
    bias, stderr = np.array([coarse.value - fine.value, np.hypot(fine.stderr, coarse.stderr)]) / fine.value / 8e-3
    benchmark.extra_info.update(name="bias among grains / tolerance", bias=bias, stderr=stderr)
