from typing import TYPE_CHECKING

from snobm.workflow.jobs import job
from snobm.workflow.tables import publish, save, tabulate

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    table = tabulate(config.cases(snakemake.wildcards.study), snakemake.input.tallies, snakemake.input.references)
    save(table, snakemake.output.table)
    publish(table, snakemake.output.published)
