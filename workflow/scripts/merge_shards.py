from typing import TYPE_CHECKING

from snobm.workflow.jobs import job
from snobm.workflow.merging import merge_study

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    merge_study(config.cases(snakemake.wildcards.study), snakemake.input, snakemake.output[0])
