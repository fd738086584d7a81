from typing import TYPE_CHECKING

from snobm.paper.parameters import with_changes
from snobm.workflow.jobs import job
from snobm.workflow.merging import read_tallies
from snobm.workflow.tables import publish, save, tabulate

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    study, tallies = snakemake.wildcards.study, read_tallies(snakemake.input.tallies)
    table = with_changes(tabulate(config.cases(study), tallies, snakemake.input.references), config.changes(study))
    save(table, snakemake.output.table)
    publish(table, snakemake.output.published)
