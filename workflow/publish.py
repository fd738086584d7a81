"""Replace reports/published with the figures and tables of the config's own studies. `make publish` runs this."""

import shutil
from pathlib import Path

from snobm.workflow.config import read_config

config, reports = read_config(Path.cwd(), {}), Path("reports")
files = [f"figures/{name}.png" for name in [*config.figures, *config.further] if name not in config.studies]
tables = [*config.walked, *config.further, "flat_wall", "claims", "fits"]
files += [f"tables/{name}.csv" for name in tables if name not in config.studies]

# Gathered aside first, so that a missing file leaves the old copy whole.
fresh, published = reports / ".published", reports / "published"
shutil.rmtree(fresh, ignore_errors=True)
for file in files:
    (fresh / file).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(reports / file, fresh / file)
shutil.rmtree(published, ignore_errors=True)
fresh.rename(published)
print(f"copied {len(files)} files to {published}")
