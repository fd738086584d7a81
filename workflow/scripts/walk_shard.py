from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from snobm.backends.cuda.sharing import one_gpu
from snobm.workflow.goals import walk_to_goal
from snobm.workflow.jobs import job
from snobm.workflow.merging import tally_key, write_tallies
from snobm.workflow.shards import ends_of, walk_shard

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

shard = snakemake.wildcards
with job(snakemake) as config, one_gpu(Path(".snakemake/cards")) if shard.device == "cuda" else nullcontext():
    case = config.run(shard.study, shard.run, shard.span)
    if case.goal:
        merged = walk_to_goal(case, shard.device, snakemake.threads, config.shard_seconds)
        write_tallies([case], {tally_key(case): merged}, snakemake.output[0])
    else:
        walk_shard(case, *ends_of(shard.span), shard.device, snakemake.threads, snakemake.output[0])
