"""Renew reports/published from the config's own studies and the benchmarks. `make publish` runs this.

The validation and the benchmarks keep their published files if they have not been run here.
"""

import shutil
import sys
from pathlib import Path

from snobm.exiting import to_the_exit
from snobm.tracking.runs import PUBLISHED, local_files
from snobm.workflow.config import read_config

with to_the_exit():
    config, reports = read_config(Path.cwd(), {}), Path("reports")
    if changes := config.changes():
        sys.exit(f"error: only the paper's own parameters are published, but {changes[0]}")
    fresh, published = reports / ".published", reports / "published"
    files = [f"figures/{name}.png" for name in config.figures if name not in config.studies]
    files += [
        f"tables/{name}.csv" for name in [*config.walked, "flat_wall", "claims", "fits"] if name not in config.studies
    ]
    sources = {file: reports / file for file in [*files, "verdicts.csv"]}
    for file in [
        "speed.csv",
        *(file for name in config.further for file in (f"figures/{name}.png", f"tables/{name}.csv")),
    ]:
        sources[file] = reports / file if (reports / file).exists() else published / file
    sources[PUBLISHED.name] = [PUBLISHED, *local_files()][-1]

    # Gathered aside first, so that a missing file leaves the old copy whole.
    shutil.rmtree(fresh, ignore_errors=True)
    for file, source in sources.items():
        (fresh / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, fresh / file)
    shutil.rmtree(published, ignore_errors=True)
    fresh.rename(published)
    print(f"copied {len(sources)} files to {published}")
