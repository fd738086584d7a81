from typing import TYPE_CHECKING

from snobm.workflow.config import PAPER
from snobm.workflow.evidence import with_evidence
from snobm.workflow.jobs import job
from snobm.workflow.tables import save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as config:
    tallies, references = (dict(zip(PAPER, snakemake.input[key], strict=True)) for key in ("tallies", "references"))
    tables = with_evidence(config, tallies, references, snakemake.threads)
    for study, output in zip(PAPER, snakemake.output, strict=True):
        save(tables[study], output)
