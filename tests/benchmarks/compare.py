"""Print the newest run of the long benchmarks beside its targets, and write its figures to reports/speed.csv."""

import json
from contextlib import suppress
from pathlib import Path

import pandas as pd

from snobm.backends.machine_code import processor_name
from snobm.files import write_text
from snobm.provenance import machine, short

SHOWN = ("a", "b", "bias", "stderr", "dt", "megabytes", "microseconds", "gain", "guided", "unguided", "at_paths")
SHOWN += ("volume", "area", "cached", "leaks", "walked", "scalar", "command")
GOAL, LAYER_BIAS = 0.002, 0.0005
SPEED, PUBLISHED = Path("reports/speed.csv"), Path("reports/published/speed.csv")


def read(path):
    runs = json.loads(Path(path).read_text())["benchmarks"]
    runs.sort(key=lambda run: -run["stats"]["min"])  # so that the best pass is kept
    return {run["extra_info"]["name"]: run["extra_info"] | {"seconds": run["stats"]["min"]} for run in runs}


def ratios(runs):
    """(what, the figure, its target)."""

    def cost(name, unit="paths"):
        return runs[name]["seconds"] / runs[name][unit]

    yield from ((name, run["ratio"], run["target"]) for name, run in runs.items() if "target" in run)
    yield "scalar / Algorithm 1, a step", cost("baseline", "steps") / cost("three traps, skorokhod", "steps"), "≥ 15"
    for name in ("1 thread / 2 threads, Algorithm 1", "1 thread / 2 threads, layer"):
        yield name, runs[name]["ratio"], "≥ 1.8"
    yield "Algorithm 1 / layer, a path", cost("three traps, skorokhod") / cost("three traps, layer"), "≥ 30"
    for name, target in [
        ("single trap", "≥ 50"),
        ("concentric balls", "≥ 20"),
        ("meshed ball", "≥ 20"),
        ("spine", "≥ 20"),
    ]:
        if f"{name}, Smoldyn" in runs:
            yield f"Smoldyn / layer, a path: {name}", cost(f"{name}, Smoldyn") / cost(f"{name}, layer"), target
    yield "10,000 traps / 10, a step", runs["10,000 traps / 10, a step"]["ratio"], "≤ 3"
    yield "100,000 triangles / 1,000, a path", runs["100,000 triangles / 1,000, a path"]["ratio"], "≤ 4"
    yield "1,000,000 triangles / 1,000, a step", runs["1,000,000 triangles / 1,000, a step"]["ratio"], "≤ 3"
    for kind, count in [("cells", 1000), ("triangles", 100_000)]:
        small, large = (runs[f"set-up, {each:,} {kind}"] for each in (count, 10 * count))
        yield f"set-up of {count:,} {kind}, seconds", small["seconds"], "≤ 4" if kind == "cells" else "≤ 10"
        for key, what in [("seconds", "time"), ("megabytes", "memory")]:
            yield f"ten times as many {kind}: {what}", large[key] / small[key], "≤ 15"
    for shape in ("L shape", "200 vertices"):
        # A path costs ∝ 1/δ, so the cheapest way to the goal has |b|δ = goal/√3. The bias a at δ = 0 is forgiven.
        run = runs[name := f"{shape}, skorokhod"]
        slow = cost(name) * run["delta"] / (GOAL / 3**0.5 / abs(run["b"])) / (GOAL**2 * 2 / 3)
        quick = cost(f"{shape}, layer") / (GOAL**2 - LAYER_BIAS**2)
        yield f"time to 0.2%, extrapolated, Algorithm 1 / layer: {shape}", slow / quick, "≥ 10"
    yield "the host's work for a card, ns a path", runs["host's work for a card"]["nanoseconds"], "≤ 2"
    yield "compilations in a second process", runs["host's work for a card"]["compiled"], "0"
    small, large = (runs[f"command, {paths} paths"]["megabytes"] for paths in ("1e6", "1e8"))
    yield "peak memory, 1e8 / 1e6 paths", large / small, "≤ 1.1"
    for name, most in [("with constant data", 1.3), ("with a formula", 3), ("on a grid of 100 by 100", 1.5)]:
        yield f"a field {name} / simulate", runs[f"field {name}"]["ratio"], f"≤ {most}"
    for name, target in [("dmipy-sim", "≥ 100"), ("a plain loop", ""), ("300 measurements", "≤ 2")]:
        if f"signal, {name}" in runs:
            yield f"a signal: {name} / ours, a path", runs[f"signal, {name}"]["ratio"], target
    small, large = (runs[f"field command, {paths} paths"]["megabytes"] for paths in ("1e4", "1e6"))
    yield "a field's peak memory, 1e6 / 1e4 paths a point", large / small, "≤ 1.1"


def write(runs, commit):
    """A run of only some benchmarks renews only their rows."""
    table = pd.DataFrame(runs.values()).assign(commit=short(commit), machine=f"{machine()}, {processor_name()}")
    earlier = [pd.read_csv(file, dtype={"commit": str}) for file in (PUBLISHED, SPEED) if file.exists()]
    table = pd.concat([*earlier, table]).drop_duplicates("name", keep="last").set_index("name").sort_index()
    write_text(SPEED, table.assign(format=1).to_csv(float_format="%.4g", lineterminator="\n"))


def main():
    file = max(Path(".benchmarks").glob("*/*.json"), key=lambda file: file.stat().st_mtime)
    write(runs := read(file), json.loads(file.read_text())["commit_info"].get("id"))
    for name, run in sorted(runs.items()):
        each = (
            [f"{1e6 * run['seconds'] / run['paths']:.4g} µs a path"] if "paths" in run else [f"{run['seconds']:.3g} s"]
        )
        if "steps" in run:
            each += [f"{run['steps'] / run['paths']:.0f} steps", f"{1e9 * run['seconds'] / run['steps']:.3g} ns a step"]
        each += [f"{key} {run[key]:.3g}" for key in SHOWN if key in run]
        print(f"{name:42}{', '.join(each)}")
    print()
    with suppress(KeyError):  # a run of only some benchmarks lacks the rest
        for what, figure, target in ratios(runs):
            print(f"{what:62}{figure:8.2f}  {target}")


if __name__ == "__main__":
    main()
