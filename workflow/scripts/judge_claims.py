from typing import TYPE_CHECKING

from snobm.paper.claims import COLUMNS, judge_claims
from snobm.paper.parameters import with_changes
from snobm.paper.verdicts import verdicts
from snobm.studies.convergence import fit_biases
from snobm.workflow.jobs import job
from snobm.workflow.tables import publish, read_tables, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    tables, changes = read_tables(snakemake.input.evidence), config.changes()
    claims = judge_claims(tables, changes)
    save(claims, snakemake.output.table)
    publish(claims, snakemake.output.published, keep=COLUMNS)
    publish(verdicts(tables, changes), snakemake.output.verdicts, keep=["holds"])
    publish(with_changes(fit_biases(read_tables(snakemake.input.tables)), changes), snakemake.output.fits)
