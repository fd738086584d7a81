from typing import TYPE_CHECKING

from snobm.plots.figures import draw_figure
from snobm.studies.jobs import job
from snobm.studies.tables import read_tables

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    draw_figure(snakemake.wildcards.figure, config, list(read_tables(snakemake.input).values()), snakemake.output)
