"""A case with a goal is walked within one job, in rounds, until its standard errors are small enough.

The job stores a shard every so often, and takes up those that it finds. So an interruption, or a finer goal, repeats
no more work than it does with a fixed number of paths.
"""

import math
from pathlib import Path
from typing import Any

from ..api.estimates import guided_shares, mean_time
from ..api.guiding import Guidable
from ..api.rounds import first_round, next_round, paths_needed
from ..files import code_digest
from ..studies.cases import DEVICE_CODE, Case
from ..studies.commands import asked_rows, is_main
from ..tallies import TimeSums
from .merging import merge_case
from .shards import FOLDER, covering, ends_of, sampler_for, shard_size, write_shard


def walk_to_goal(case: Case, device: str, threads: int, seconds: float) -> dict[str, Any]:
    """Return the sums of a case that has reached its goal, or its most paths. A shard takes about so many seconds."""
    # The workflow does not see these shards, so their folder's name tells when a device's code has changed.
    folder = f"{FOLDER}/{case.run}-{device}/rounds-{code_digest(*DEVICE_CODE[device])}"
    run, size, files = sampler_for(case, device, threads), shard_size(case, device, seconds), list[str]()
    is_guided = isinstance(run.estimator, Guidable) and bool(run.estimator.guide)
    done, planned = 0, min(case.paths, first_round(is_guided or bool(case.ask)))
    while planned > done:
        files += covering(folder, done, done := planned, size)
        for file in [file for file in files if not Path(file).exists()]:
            write_shard(case, run, *ends_of(Path(file).stem), file)
        merged = merge_case(case, files, done)
        planned = next_round(needed_paths(case, merged), done, case.paths)[0]
    return merged


def needed_paths(case: Case, merged: dict[str, Any]) -> float:
    """Return how many paths would reach a case's goal, as judged from these sums."""
    assert case.goal
    if case.ask:
        return _of_a_command(case, merged)
    tally = TimeSums.from_dict(merged["tally"])
    if case.goal.rel_error:
        return paths_needed(tally, case.goal.rel_error)
    plain, share = mean_time(tally, 1.0), tally.paths / case.goal.unguided
    if not (plain.value and plain.stderr):
        return 0
    needed = {"mfpt": paths_needed(tally, plain.stderr / plain.value * math.sqrt(share))}
    for (outcome, *more), each in guided_shares(case.problem, tally).items():
        if each.value and each.value < 1 and not more:
            gain = each.value * (1 - each.value) / tally.paths / (each.stderr or 1e-100) ** 2
            needed[f"trap {outcome - 1}" if outcome else "wall"] = case.goal.unguided / gain
    return max((paths for name, paths in needed.items() if name in (case.goal.only or needed)), default=case.paths)


def _of_a_command(case: Case, merged: dict[str, Any]) -> float:
    """Every error is relative to the largest value, since a field or a signal may pass through zero."""
    assert case.goal
    rows = [row for row in asked_rows(case, merged, {}) if is_main(case, row)]
    largest = max((abs(row["value"]) for row in rows), default=0)
    return max(row["paths"] * (row["stderr"] / largest) ** 2 for row in rows) * case.goal.unguided if largest else 0
