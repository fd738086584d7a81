from typing import TYPE_CHECKING

from snobm.report.page import write_report
from snobm.workflow.jobs import job
from snobm.workflow.tables import read_tables

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    tables, evidence = read_tables(snakemake.input.tables), read_tables(snakemake.input.evidence)
    write_report(config, tables, snakemake.input.figures, snakemake.output[0], evidence)
