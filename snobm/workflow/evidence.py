"""This job walks the points that decide the paper's claims for as long as their verdicts need."""

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..paper.evidence import wanted_goals
from ..studies.cases import Case
from ..studies.scales import Scale, affordable
from .config import Config
from .goals import walk_to_goal
from .merging import read_tallies, tally_key
from .tables import tabulate

_LAYER_STEPS = 2e9  # at most, for one point. No scale cuts this, because the layer method's verdicts rest on it


def with_evidence(
    config: Config, tallies: Mapping[str, str], references: Mapping[str, str], threads: int
) -> dict[str, pd.DataFrame]:
    """Return the table of each of the paper's studies, from these files, with longer guided runs where they are due."""
    cases = {study: list(config.cases(study)) for study in tallies}
    sums = {key: each for file in tallies.values() for key, each in read_tallies(file).items()}

    def tables() -> dict[str, pd.DataFrame]:
        return {study: tabulate(cases[study], sums, references[study]) for study in cases}

    for (study, number), goal in wanted_goals(tables(), config.limits.paths or math.inf).items():
        case = cases[study][number]
        case = replace(case.guided_to(goal), paths=_most_paths(case, config.limits), shows_prefixes=False)
        sums[tally_key(case)] = walk_to_goal(case, "cpu", threads, config.shard_seconds)
        cases[study][number] = case
    return tables()


def _most_paths(case: Case, scale: Scale) -> int:
    steps = scale.evidence_steps if case.chain else _LAYER_STEPS
    return max(case.paths, affordable(case, steps) if steps else scale.limit(replace(case, paths=case.full_paths)))
