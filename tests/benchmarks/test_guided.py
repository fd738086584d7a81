"""Timings of guided walks, on one thread and with the guide's set-up. `compare.py` prints them."""

import time
from functools import partial

import numpy as np
import pytest
from harness import LIMIT, ROOT
from peer import smoldyn_mesh_lifetimes
from problems import robin, single_trap, three_traps
from timed import meshed_ball, peak_megabytes, spine

import snobm
from snobm.validation import straight_sides
from snobm.validation.revolved import BODIES

ALGORITHM_1 = {"method": "skorokhod", "delta": 0.01}
GOAL = 1e-3


def reactive_spine(reactivity):
    keys = spine().as_dict()
    return spine().with_keys(keys | {"domain": keys["domain"] | {"reactivity": reactivity}})


def example(name):
    return snobm.load(ROOT / "examples" / f"{name}.yaml")


# The problem, the relative error, other flags, and the target.
MERITS = {
    "spine": (spine, 1e-3, {}, 100),
    **{f"spine, κ/D = {kappa}": (partial(reactive_spine, kappa), 1e-3, {}, 100) for kappa in (3, 0.3, 0.03)},
    **{name: (lambda name=name: BODIES[name]()[0], 1e-3, {}, 100) for name in ("stalk", "dumbbell")},
    "Algorithm 1, Robin disk": (robin, 1e-3, ALGORITHM_1, 100),
    "Algorithm 1, single trap": (single_trap, 1e-3, ALGORITHM_1, 100),
    "Algorithm 1, three traps": (three_traps, 1e-3, ALGORITHM_1, 30),
    **{name: (getattr(straight_sides, name), 2e-4, {}, 30) for name in ("l_exit", "ball_in_box", "pixels")},
    "Robin disk": (robin, 1e-4, {}, 10),
    "single trap": (single_trap, 1e-4, {}, 10),
    "three traps": (three_traps, 1e-4, {}, 10),
}


def timed(problem, **flags):
    """The result and the seconds of a whole call, for a problem that has just been read."""
    began = time.perf_counter()
    return snobm.simulate(problem, threads=1, device="cpu", **flags), time.perf_counter() - began


@pytest.mark.parametrize("name", MERITS)
def test_merit(benchmark, name):
    """The unguided run to the same error is extrapolated from one of about a second, since it may take an hour."""
    (make, error, flags, target), rows = MERITS[name], []
    flags = flags or {"tolerance": min(error, 5e-4)}
    for mode in ("none", "always"):
        timed(make(), paths=2, guide=mode, **flags)

    def turn():
        guided, seconds = timed(make(), rel_error=error, guide="always", seed=len(rows), **flags)
        plain, whole = timed(make(), paths=max(int(guided.paths / guided.seconds), 1000), guide="none", **flags)
        unguided = whole + plain.seconds * (guided.guide.gain * guided.steps / plain.steps - 1)
        assert abs(guided.mfpt.value - plain.mfpt.value) < LIMIT * plain.mfpt.stderr
        rows.append([unguided / seconds, guided.guide.gain, seconds, unguided])

    benchmark.pedantic(turn, rounds=3)
    figures = dict(zip(("ratio", "gain", "guided", "unguided"), np.median(rows, axis=0).tolist(), strict=True))
    benchmark.extra_info.update(name=f"merit, {name}", target=f"≥ {target}", **figures)


AUTO = {name: getattr(straight_sides, name) for name in ("wedge", "channel", "narrow_escape", "l_exit")}
AUTO |= {"Robin disk": robin, "three traps": three_traps, "epithelium": partial(example, "epithelium"), "spine": spine}


@pytest.mark.parametrize("name", AUTO)
def test_auto(benchmark, name):
    """The least figure of merit beside that of an unguided run, from 10 paths until that run takes 0.3 s."""
    make, ratios = AUTO[name], {}
    for mode in ("none", "always"):
        timed(make(), paths=2, guide=mode)

    def ratio(paths, seed):
        (auto, seconds), (_, plain) = (timed(make(), paths=paths, guide=mode, seed=seed) for mode in ("auto", "none"))
        return (auto.guide.gain if auto.guide else 1) * plain / seconds, plain

    def ladder():
        for paths in 10 * 3 ** np.arange(14):
            ratios[paths], seconds = np.median([ratio(paths, seed) for seed in range(3)], axis=0)
            if seconds > 0.3 and paths > 100:
                break

    benchmark.pedantic(ladder)
    assert len(ratios) > 2
    worst = min(ratios, key=ratios.get)
    benchmark.extra_info.update(name=f"auto, {name}", ratio=ratios[worst], at_paths=int(worst), target="≥ 0.8")


@pytest.mark.parametrize(
    "name, make, dt, boxes, molecules, target",
    [("meshed ball", partial(meshed_ball, 1000), 0.08, 10, 2_000_000, 100), ("spine", spine, 4e-3, 30, 30_000, 1000)],
)
def test_time_to_an_error(benchmark, name, make, dt, boxes, molecules, target):
    """Smoldyn's bias is taken to fall in proportion to dt, which favours it. Its cheapest way to the goal then has a
    bias of the goal over √3. A step's cost is measured at that dt. Ours is allowed the bias that it states."""
    pytest.importorskip("smoldyn")
    problem, error = make(), (GOAL**2 - 5e-4**2) ** 0.5
    truth = snobm.simulate(problem, rel_error=3e-4, seed=1).mfpt.value
    lives = np.array(benchmark.pedantic(smoldyn_mesh_lifetimes, (problem, dt, molecules, 1, boxes))) / truth
    bias, stderr = lives.mean() - 1, lives.std() / molecules**0.5
    assert abs(bias) < 0.1
    short = dt * min(GOAL / 3**0.5 / abs(bias), 1)
    few, began = max(int(molecules * short / dt), 1000), time.perf_counter()
    mean = np.mean(smoldyn_mesh_lifetimes(problem, short, few, 2, boxes)) / truth
    theirs = (time.perf_counter() - began) / (few * mean) * lives.var() / (GOAL**2 * 2 / 3)
    ours = float(np.median([timed(make(), rel_error=error, seed=seed)[1] for seed in range(5)]))
    figures = {"bias": bias, "stderr": stderr, "dt": short, "guided": ours, "unguided": theirs}
    benchmark.extra_info.update(
        name=f"time to 0.1%, Smoldyn / ours, {name}", ratio=theirs / ours, target=f"≥ {target}", **figures
    )


def test_memory(benchmark):
    """How many megabytes the guide adds to a whole command's peak, on the example where that is most."""
    files = [file for file in sorted((ROOT / "examples").glob("*.yaml")) if file.stem not in ("axons", "packed_cells")]

    def added(file):
        command = partial(peak_megabytes, "simulate", file, "--paths", "100", "--guide")
        assert command("always") and command("none")
        return command("always") - command("none")

    most = benchmark.pedantic(lambda: max(map(added, files)))
    benchmark.extra_info.update(name="the guide's megabytes", ratio=most, target="≤ 200")
