"""Fail if the newest run of the benchmarks has regressed against the last published one, or against a given file."""

import sys
from pathlib import Path

from snobm.exiting import to_the_exit
from snobm.tracking.comparison import stored_comparison
from snobm.tracking.runs import read_run

with to_the_exit():
    found = stored_comparison(read_run(Path(sys.argv[1])) if sys.argv[1:] else None)
    print(found or "No run is stored; `snakemake benchmarks` makes one.")
    sys.exit(1 if not found or found.regressed else 0)
