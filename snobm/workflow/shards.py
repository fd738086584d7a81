"""A shard is a range of a run's paths that gets a job of its own."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..api.cost import step_seconds
from ..api.estimator import Sampler, Settings
from ..api.guiding import Guidable, guided_sampler
from ..api.simulation import AbsorptionTimes
from ..backends.choice import check_device
from ..errors import InputError
from ..files import is_as_imported
from ..provenance import machine
from ..studies.cases import COMMAND_CODE, GUIDE_CODE, KERNEL_CODE, Case, one_digit
from .records import format_for, write_record

FOLDER = "results/shards"  # with forward slashes on every platform, as the workflow's patterns have them
# How many CPU threads a GPU is worth is not known. The high guess sizes its shards, and the low one their time limits.
GPU_SPEED_UP, GPU_SPEED_UP_AT_LEAST = 1000, 20
GPU_START_SECONDS = 2  # of a job: Python, a context on the card, and a kernel from the cache
# After so many paths of a run its sums so far are kept. They give the error against M, of the run and of its blocks.
MARKS = sorted({count * 10**power for power in range(1, 11) for count in range(1, 101)})
PREFIXES = [digit * 10**power for power in range(1, 13) for digit in (1, 2, 5)]
_LEAST_GAIN = 10  # of a guide, in time
_DENSELY_MARKED = 10  # traps; a mark has sums for each, so with more only the prefixes are kept


def _cpu_seconds(case: Case, paths: float) -> float:
    assert case.options
    return paths * case.rough_steps * step_seconds(case.problem, case.options)


def _likely_paths(case: Case) -> float:
    """Return the paths of a case, or a high guess at them if it has a goal."""
    if not case.goal:
        return case.paths
    return min(case.paths, case.goal.unguided / (1 if case.mode == "none" else _LEAST_GAIN))


def shard_minutes(case: Case, span: str, device: str) -> int:
    """Return a time limit for a cluster, generous because the cost is only a guess."""
    paths = _likely_paths(case) if case.goal else len(range(*ends_of(span)))
    return 10 + math.ceil(20 * _cpu_seconds(case, paths) / (GPU_SPEED_UP_AT_LEAST if device == "cuda" else 1) / 60)


def ends_of(span: str) -> tuple[int, int]:
    """Return the first path of a shard with this name, and the one after its last."""
    first, last = map(int, span.split("-"))
    return first, last


def sized(case: Case, device: str, seconds: float) -> tuple[str, int]:
    """Return the device for a run whose longest case this is, and the paths in a shard.

    `auto` means that there is a card, which takes the runs that are long enough to repay its start-up. For the same
    reason its shards are never short.
    """
    if device == "auto":
        device = "cuda" if _cpu_seconds(case, _likely_paths(case)) > 5 * GPU_START_SECONDS else "cpu"
    if device == "cuda":
        seconds = max(seconds, 20 * GPU_START_SECONDS) * GPU_SPEED_UP
    return device, one_digit(seconds / _cpu_seconds(case, 1))


def plan_shards(cases: list[Case], device: str, seconds: float) -> list[str]:
    """Return the files that cover the cases' paths, in order. A case with a goal has one file, from one job."""
    fixed = sorted((case for case in cases if case.paths and not case.goal), key=lambda case: case.paths)
    files = []
    for run, case in {case.run: case for case in fixed}.items():
        chosen, size = sized(case, device, seconds)
        for first, stop in pairwise(sorted({0, *(other.paths for other in fixed if other.run == run)})):
            files += covering(f"{FOLDER}/{run}-{chosen}", first, stop, size)
    goals = [case for case in cases if case.paths and case.goal]
    files += [f"{FOLDER}/{case.run}-{sized(case, device, seconds)[0]}/{case.extent}.json" for case in goals]
    return list(dict.fromkeys(files))


def covering(folder: str, first: int, stop: int, size: int) -> list[str]:
    """Return shards of at most this size for the paths first ≤ i < stop.

    Those in the folder are used first, whatever M they were made for.
    """
    names = (re.fullmatch(r"(0|[1-9]\d*)-([1-9]\d*)\.json", file.name) for file in Path(folder).glob("*.json"))
    stored, files = [(int(name[1]), int(name[2])) for name in names if name], []
    while first < stop:
        usable = [(a, b) for a, b in stored if first <= a < b <= stop]
        fresh = min((first // size + 1) * size, stop, *(a for a, _ in usable))
        last = max((b for a, b in usable if a == first), default=fresh)
        files.append(f"{folder}/{first}-{last}.json")
        first = last
    return files


def identity(case: Case) -> dict[str, Any]:
    """Return what a shard must say of itself to belong to this case."""
    assert case.options
    return {"run": case.run, "method": case.options.method, "seed": case.seed, "parameters": case.parameters}


def sampler_for(case: Case, device: str, threads: int) -> Sampler:
    """Return a sampler of a case's paths, with its guide if it has one."""
    assert case.options
    check_device(device)
    marks = MARKS if len(case.problem.traps) <= _DENSELY_MARKED else PREFIXES
    estimator = case.ask.estimator if case.ask else AbsorptionTimes(case.problem, case.survival_at, marks)
    settings = Settings(case.options, case.seed, device, threads)
    if isinstance(estimator, Guidable):
        return guided_sampler(estimator, settings, case.mode, case.worth)
    return Sampler(estimator, settings)


def walk_shard(case: Case, first: int, last: int, device: str, threads: int, output: str | Path) -> None:
    """Walk the paths first ≤ i < last of a case, and write their sums."""
    write_shard(case, sampler_for(case, device, threads), first, last, output)


def write_shard(case: Case, run: Sampler, first: int, last: int, output: str | Path) -> None:
    """Do the same with a sampler of the case, which may have walked other shards."""
    run.reset()
    run.walk(first, last)
    sums: dict[str, Any]
    if isinstance(estimator := run.estimator, AbsorptionTimes):
        marks = {mark: head.as_dict() for mark, head in estimator.marks.items() if first < mark <= last}
        sums = {"tally": run.sums.as_dict(), "marks": marks}
    else:
        sums = {"moments": estimator.moments(run.sums).as_list(), "steps": run.steps}
    if not is_as_imported(*KERNEL_CODE, *COMMAND_CODE, *GUIDE_CODE, "backends"):
        raise InputError(f"{output}: snobm's code changed while this shard was walked; run again")
    content = {
        "device": run.device.name, "machine": machine(), "seconds": run.seconds * run.device.workers,
        "first": first, "last": last, "survival_at": case.survival_at, "unit_time": run.scene.arrangement.unit_time,
    } | sums  # fmt: skip
    write_record(output, "shard", identity(case) | content, format_for([case]))
