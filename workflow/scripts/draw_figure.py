from typing import TYPE_CHECKING

from snobm.report.figures.catalogue import draw_figure
from snobm.workflow.jobs import job
from snobm.workflow.tables import read_tables

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    draw_figure(snakemake.wildcards.figure, config, list(read_tables(snakemake.input).values()), snakemake.output)
