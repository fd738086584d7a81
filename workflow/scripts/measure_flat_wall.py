from typing import TYPE_CHECKING

from snobm.paper.flat_wall import measure
from snobm.workflow.jobs import job
from snobm.workflow.tables import publish, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    table = measure(config.collisions, config.flat_wall.table_step, config.seed)
    save(table, snakemake.output.table)
    publish(table, snakemake.output.published)
