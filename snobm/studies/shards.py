"""Shards: which ranges of a run's paths get a job each, and walking one."""

import math
import platform
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.tally import tally_paths
from ..devices.device import Paths
from ..errors import InputError
from ..files import is_as_imported
from ..simulation import Run
from .cases import KERNEL_CODE, Case, one_digit
from .cost import rough_seconds
from .records import write_record

FOLDER = "results/shards"  # with forward slashes on every platform, as the workflow's patterns have them
GPU_SPEED_UP = 100  # a guess, which only sizes shards
# After so many paths of a run its sums so far are kept. They give the error against M, of the run and of its blocks.
MARKS = sorted({count * 10**power for power in range(1, 11) for count in range(1, 101)})


def _seconds(case: Case, paths: int, device: str) -> float:
    assert case.options
    return paths * rough_seconds(case.problem, case.options) / (GPU_SPEED_UP if device == "cuda" else 1)


def shard_minutes(case: Case, paths: int, device: str) -> int:
    """A time limit for a cluster, generous because the cost is only a guess."""
    return 10 + math.ceil(20 * _seconds(case, paths, device) / 60)


def plan_shards(cases: list[Case], device: str, seconds: float) -> list[str]:
    """The files that cover the cases' paths, in order. Shards on disk are used first, whatever M they were made for."""
    files = []
    for run, case in {case.run: case for case in cases if case.paths}.items():
        folder, size = f"{FOLDER}/{run}-{device}", one_digit(seconds / _seconds(case, 1, device))
        names = (re.fullmatch(r"(0|[1-9]\d*)-([1-9]\d*)\.json", file.name) for file in Path(folder).glob("*.json"))
        stored = [(int(name[1]), int(name[2])) for name in names if name]
        first = 0
        for stop in sorted({other.paths for other in cases if other.paths and other.run == run}):
            while first < stop:
                usable = [(a, b) for a, b in stored if first <= a < b <= stop]
                fresh = min((first // size + 1) * size, stop, *(a for a, _ in usable))
                last = max((b for a, b in usable if a == first), default=fresh)
                files.append(f"{folder}/{first}-{last}.json")
                first = last
    return files


def identity(case: Case) -> dict[str, Any]:
    """What a shard must say of itself to belong to this case."""
    assert case.options
    return {"run": case.run, "method": case.options.method, "seed": case.seed, "parameters": case.parameters}


def walk_shard(case: Case, first: int, last: int, device: str, threads: int, output: str | Path) -> None:
    assert case.options
    run, marks = Run(case.problem, case.options, case.seed, case.survival_at, device, threads), {}

    def keep(paths: Paths) -> None:
        head, done = run.tally.sums, 0
        for mark in MARKS:
            if 0 < (count := mark - paths.first) <= len(paths.times):
                part = replace(paths, times=paths.times[done:count], ends=paths.ends[done:count])
                head, done = head + tally_paths(part, ()).sums, count
                marks[mark] = head.as_dict()

    run.walk(first, last, keep)
    if not is_as_imported(*KERNEL_CODE):
        raise InputError(f"{output}: snobm's code changed while this shard was walked; run again")
    content = {
        "device": run.device.name, "machine": machine(), "seconds": run.seconds * run.device.workers,
        "first": first, "last": last, "survival_at": case.survival_at, "unit_time": run.scene.unit_time,
        "tally": run.tally.as_dict(), "marks": marks,
    }  # fmt: skip
    write_record(output, "shard", identity(case) | content)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor()} ({platform.system()} {platform.machine()})"
