"""Give the page of performance, with every figure taken from the published table of the benchmarks."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from reference import table

PUBLISHED = Path(__file__).parents[2] / "reports/published/speed.csv"

GUIDED = {
    "spine": ("The spine", "0.1%"),
    "spine, κ/D = 3": ("The spine, with a wall of κ/D = 3", "0.1%"),
    "spine, κ/D = 0.3": ("The same, with κ/D = 0.3", "0.1%"),
    "spine, κ/D = 0.03": ("The same, with κ/D = 0.03", "0.1%"),
    "stalk": ("A mesh with a stalk", "0.1%"),
    "dumbbell": ("A mesh with a neck", "0.1%"),
    "l_exit": ("An L with an exit", "0.02%"),
    "ball_in_box": ("A ball in a box", "0.02%"),
    "pixels": ("A disk of pixels", "0.02%"),
    "Robin disk": ("The paper's disk", "0.01%"),
    "single trap": ("The paper's single trap", "0.01%"),
    "three traps": ("The paper's three traps", "0.01%"),
    "Algorithm 1, Robin disk": ("The disk, by Algorithm 1 at δ = 0.01", "0.1%"),
    "Algorithm 1, single trap": ("The single trap, likewise", "0.1%"),
    "Algorithm 1, three traps": ("The three traps, likewise", "0.1%"),
}
PEERS = {
    "time to 0.1%, Smoldyn / ours, spine": "Smoldyn, to a true error of 0.1% on the spine",
    "time to 0.1%, Smoldyn / ours, meshed ball": "The same on a reactive sphere of 1,000 triangles",
    "signal, dmipy-sim": "dmipy-sim, for a path of two pulses among cylinders",
    "waveform, dmipy-sim": "The same for a waveform of 1,000 blocks",
    "capacitance of a cube, scalar / ours": "A scalar walk on spheres, to 0.01% of a cube's capacitance",
    "capacitance of 200 balls, scalar / ours": "The same for 200 overlapping balls, with a search tree",
}
COSTS = {
    "1 thread / 2 threads, layer": "One thread against two, for a mean time",
    "1 thread / 2 threads, rate": "The same for a rate",
    "10,000 traps / 10, a step": "A step among 10,000 traps, against one among 10",
    "100,000 triangles / 1,000, a path": "A path in a sphere of 100,000 triangles, against one of 1,000",
    "1,000,000 triangles / 1,000, a step": "A step in a sphere of 1,000,000 triangles, against one of 1,000",
    "waveform, 300 directions": "300 directions of a waveform, against one",
    "everything recorded, the spine": "Recording everything in the spine, against nothing",
    "everything recorded, three traps": "The same among three traps",
    "everything recorded, 1,000 traps": "The same among 1,000 traps",
    "everything recorded, single trap": "The same for the single trap, whose concentric walk must then take more steps",
}
TARGETS = {  # of the runs that do not state their own
    "signal, dmipy-sim": "≥ 100",
    "1 thread / 2 threads, layer": "≥ 1.8",
    "10,000 traps / 10, a step": "≤ 3",
    "100,000 triangles / 1,000, a path": "≤ 4",
    "1,000,000 triangles / 1,000, a step": "≤ 3",
}
SET_UPS = {
    "set-up, 1,000 cells": "An image of 1,000 cells with their nuclei",
    "set-up, 100,000 triangles": "A mesh of 100,000 triangles",
    "set-up, 256³ voxels": "A volume of 256³ voxels, with 200 cells and their nuclei",
}
BIASES = {
    "capacitance of a cube": "The unit cube's capacitance, at a tolerance of 0.0001",
    "a law on a meshed ball": "The capacitance of a meshed ball with a gamma law",
    "ball of voxels, 1 : 1 : 1": "The mean time in a ball of radius 20 voxels, at the worst of four centres",
    "ball of voxels, 1 : 1 : 3": "The same, with voxels three times as deep as they are wide",
    "a crowd": "The mean time among closely packed disks",
    "waveform": "The signal of a waveform among cylinders",
}


def rough(number: float) -> str:
    """Return a number to two digits."""
    return f"{float(f'{number:.2g}'):,g}"


def judged(row: pd.Series) -> list[str]:
    """Return a ratio and its target. One that misses the target is bold."""
    sign, bound = (target := TARGETS.get(str(row.name), row.target)).split()
    is_met = row.ratio >= float(bound) if sign == "≥" else row.ratio <= float(bound)
    return [rough(row.ratio) if is_met else f"**{row.ratio:.3g}**", target]


def performance() -> Iterator[str]:
    """Yield the paragraphs of the page."""
    runs = pd.read_csv(PUBLISHED, index_col="name")
    path, among_grains = runs.seconds / runs.paths, runs.loc["bias among grains / tolerance"]
    yield "# Performance"
    yield (
        "These figures come from [speed.csv](../../reports/published/speed.csv), which names the machine of each. All "
        "are shared virtual machines with two cores of an AMD EPYC, and nothing ran on a GPU. Their speed drifts, so "
        "read seconds as rough. Each ratio is of two timings in one run, on one thread unless it says otherwise. "
        "A bold one misses its target."
    )
    yield "## Guided walks"
    yield (
        "These are the seconds to a given standard error of the mean time, with all the set-up. The run without a "
        "[guide](../methods/guide.md) is extrapolated from a short one. The ratio is that of the figures of merit, "
        "which are one over the variance times the seconds."
    )
    rows = ((*labels, runs.loc[f"merit, {name}"]) for name, labels in GUIDED.items())
    yield table(
        ["Problem", "Error", "Guided", "Unguided", "Ratio", "Target"],
        ([title, error, rough(row.guided), rough(row.unguided), *judged(row)] for title, error, row in rows),
    )
    yield "Where paths are short, as in the most reactive spine, the set-up is most of a guided run."
    yield "## Against other programs"
    yield table(["Its time over snobm's", "Ratio", "Target"], ([t, *judged(runs.loc[n])] for n, t in PEERS.items()))
    yield (
        "Smoldyn's seconds are extrapolated. Its bias is taken to fall in proportion to its time step, which favours "
        "it. dmipy-sim chooses its own step, and its compiling is not counted. The scalar walk is plain Numba, and "
        "its time is extrapolated too. Ours includes the search tree and the guide."
    )
    yield (
        "On the paper's three traps, a path of the layer method is "
        f"{rough(path['three traps, skorokhod'] / path['three traps, layer'])} times quicker than one of Algorithm 1 "
        "at δ = 0.0025."
    )
    yield "## As a problem grows"
    yield table(["The time of", "Ratio", "Target"], ([t, *judged(runs.loc[n])] for n, t in COSTS.items()))
    yield "A first command on a large geometry must trace it and build its search tree. These use both cores."
    rows = ([title, rough(runs.seconds[name]), rough(runs.megabytes[name])] for name, title in SET_UPS.items())
    yield table(["Geometry", "Seconds", "Megabytes"], rows)
    yield "## Accuracy"
    yield "These add to [the checks in the workflow](../methods/accuracy.md#the-checks). Each is a relative error."
    rows = ([t, f"{100 * runs.bias[n]:+.4f} ± {100 * runs.stderr[n]:.4f}"] for n, t in BIASES.items())
    yield table(["Quantity", "Error, %"], rows)
    yield (
        f"In a porous medium that is traced from voxels, the bias of the mean time is {among_grains.bias:.1f} ± "
        f"{among_grains.stderr:.1f} times the tolerance."
    )
