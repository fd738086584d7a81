from typing import TYPE_CHECKING

from snobm.workflow.jobs import job
from snobm.workflow.tables import publish, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    table = config.fields.measure(config.limits, config.seed, snakemake.threads)
    save(table, snakemake.output.table)
    publish(table, snakemake.output.published)
