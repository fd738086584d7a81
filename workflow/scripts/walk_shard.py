from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from snobm.backends.cuda.sharing import one_gpu
from snobm.workflow.jobs import job
from snobm.workflow.shards import walk_shard

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

shard = snakemake.wildcards
with job(snakemake) as config, one_gpu(Path(".snakemake/cards")) if shard.device == "cuda" else nullcontext():
    case = config.run(shard.study, shard.run)
    walk_shard(case, int(shard.first), int(shard.last), shard.device, snakemake.threads, snakemake.output[0])
