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
from ..studies.cases import COMMAND_CODE, GUIDE_CODE, KERNEL_CODE, Case, digest, one_digit
from .records import format_for, write_record

FOLDER = "results/shards"  # with forward slashes on every platform, as the workflow's patterns have them
# How many CPU threads a GPU is worth is not known. The high guess sizes its shards, and the low one their time limits.
GPU_SPEED_UP, GPU_SPEED_UP_AT_LEAST = 1000, 20
GPU_START_SECONDS = 2  # of a job: Python, a context on the card, and a kernel from the cache
# After so many paths of a run its sums so far are kept. They give the error against M, of the run and of its blocks.
MARKS = sorted({count * 10**power for power in range(1, 11) for count in range(1, 101)})
PREFIXES = [digit * 10**power for power in range(1, 13) for digit in (1, 2, 5)]
_LEAST_GAIN, _GUIDED_COST = 100, 3  # a low guess at a guide's gain in variance, and its step over a plain one
GOALS = "goals"  # stands for the run, in the name of a job that walks cases to their goals
_DENSELY_MARKED = 10  # traps; a mark has sums for each, so with more only the prefixes are kept


def _cpu_seconds(case: Case, paths: float) -> float:
    assert case.options
    return paths * case.rough_steps * step_seconds(case.problem, case.options)


def _likely_seconds(*cases: Case) -> float:
    """Return the CPU time of some cases, or a high guess at it for those that have a goal."""

    def paths(case: Case) -> float:
        if not case.goal:
            return case.paths
        return (
            min(case.paths, case.goal.unguided)
            if case.mode == "none"
            else min(case.paths, case.goal.unguided / _LEAST_GAIN) * _GUIDED_COST
        )

    return sum(_cpu_seconds(case, paths(case)) for case in cases)


def job_minutes(cases: list[Case], span: str, device: str) -> int:
    """Return a time limit for a cluster, generous because the cost is only a guess."""
    seconds = _likely_seconds(*cases) if cases[0].goal else _cpu_seconds(cases[0], len(range(*ends_of(span))))
    return 10 + math.ceil(20 * seconds / (GPU_SPEED_UP_AT_LEAST if device == "cuda" else 1) / 60)


def ends_of(span: str) -> tuple[int, int]:
    """Return the first path of a shard with this name, and the one after its last."""
    first, last = map(int, span.split("-"))
    return first, last


def _device_for(cases: list[Case], device: str) -> str:
    """`auto` means that there is a card, which takes the jobs that are long enough to repay its start-up."""
    if device != "auto":
        return device
    return "cuda" if _likely_seconds(*cases) > 5 * GPU_START_SECONDS else "cpu"


def shard_size(case: Case, device: str, seconds: float) -> int:
    """Return how many paths take about so many seconds. A card's shards are never short, because of its start-up."""
    if device == "cuda":
        seconds = max(seconds, 20 * GPU_START_SECONDS) * GPU_SPEED_UP
    return one_digit(seconds / _cpu_seconds(case, 1))


def goal_jobs(cases: list[Case], seconds: float) -> dict[str, list[Case]]:
    """Return the cases that have goals, by the name of the job that walks them.

    Many take less time than a job takes to start, so they share jobs of about half a shard's length.
    """
    jobs: list[list[Case]] = []
    for case in {(case.run, case.extent): case for case in cases if case.paths and case.goal}.values():
        if not jobs or _likely_seconds(*jobs[-1], case) > seconds / 2:
            jobs.append([])
        jobs[-1].append(case)
    return {digest([[case.run, case.extent] for case in job]): job for job in jobs}


def plan_shards(cases: list[Case], device: str, seconds: float) -> list[str]:
    """Return the files that cover the cases' paths, in order, and then those of the jobs that walk to goals."""
    fixed = sorted((case for case in cases if case.paths and not case.goal), key=lambda case: case.paths)
    files = []
    for run, case in {case.run: case for case in fixed}.items():
        size = shard_size(case, chosen := _device_for([case], device), seconds)
        for first, stop in pairwise(sorted({0, *(other.paths for other in fixed if other.run == run)})):
            files += covering(f"{FOLDER}/{run}-{chosen}", first, stop, size)
    jobs = goal_jobs(cases, seconds).items()
    return files + [f"{FOLDER}/{job[0].study}/{GOALS}-{_device_for(job, device)}/{name}.json" for name, job in jobs]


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
    estimator = (
        case.ask.estimator if case.ask else AbsorptionTimes(case.problem, case.survival_at, marks, record=case.record)
    )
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
