from typing import TYPE_CHECKING

from snobm.workflow.jobs import job
from snobm.workflow.references import solve_study

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    solve_study(config.cases(snakemake.wildcards.study), snakemake.output[0])
