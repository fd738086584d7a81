from typing import TYPE_CHECKING

from snobm.paper.claims import judge_claims
from snobm.studies.convergence import fit_biases
from snobm.workflow.jobs import job
from snobm.workflow.tables import publish, read_tables, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    tables = read_tables(snakemake.input)
    claims = judge_claims(tables)
    save(claims, snakemake.output.table)
    publish(claims, snakemake.output.published)
    publish(fit_biases(tables), snakemake.output.fits)
