from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from snobm.backends.cuda.sharing import one_gpu
from snobm.workflow.goals import walk_to_goal
from snobm.workflow.jobs import job
from snobm.workflow.merging import tally_key, write_tallies
from snobm.workflow.shards import GOALS, ends_of, walk_shard

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

shard = snakemake.wildcards
with job(snakemake) as config, one_gpu(Path(".snakemake/cards")) if shard.device == "cuda" else nullcontext():
    cases, (output,) = config.job(shard.study, shard.run, shard.span), snakemake.output
    if shard.run == GOALS:
        flags = shard.device, snakemake.threads, config.shard_seconds
        write_tallies(cases, {tally_key(case): walk_to_goal(case, *flags) for case in cases}, output)
    else:
        walk_shard(cases[0], *ends_of(shard.span), shard.device, snakemake.threads, output)
