from pathlib import Path
from typing import TYPE_CHECKING

from snobm.exiting import to_the_exit
from snobm.tracking.comparison import stored_comparison
from snobm.tracking.runs import measure, store

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with to_the_exit():
    file = store(measure(Path(snakemake.params.suite), Path(snakemake.log[0])))
    print(f"{stored_comparison()}\nThe run is stored in {file}.")
