# Reproduce Schumm and Bressloff's validation studies. See docs/how-to/workflow.md.

import os
from pathlib import Path

from snobm import InputError
from snobm.backends.choice import check_device, passed_over, usable_gpus
from snobm.backends.cuda.probe import GpuError, simulated
from snobm.backends.cuda.sharing import CARDS
from snobm.exiting import terminate_as_interrupt
from snobm.workflow.config import check_settings, settings_from

# Snakemake takes its lock before it handles SIGTERM, and then lets running jobs finish, which can take hours.
terminate_as_interrupt()

# Read here and not by `configfile`, which would let a key that is given twice pass in silence.
try:
    config.update(settings_from(Path(workflow.basedir, "config", "config.yaml"), config))
    CONFIG = check_settings(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

# From here on `auto` means that there is a card, and that each run takes the device that suits it.
DEVICE = "cpu" if CONFIG.device == "auto" and simulated() else CONFIG.device
if DEVICE == "auto" and not workflow.remote_exec:
    try:
        usable_gpus()
    except GpuError as error:
        DEVICE = "cpu"
        if reason := passed_over(error):
            logger.warning(f"snobm: {reason}")
# The scheduler heeds only the resources that it knows by now, but where jobs run is known only in `onstart`.
COUNTS_CARDS = DEVICE != "cpu" and "gpu" not in workflow.global_resources
if COUNTS_CARDS:
    workflow.register_resource("gpu", 10**6)


include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/benchmarks.smk"


rule all:
    default_target: True
    input:
        "reports/report.html",
        [files for name, files in TARGETS.items() if name not in CONFIG.further],


onstart:
    terminate_as_interrupt()
    logger.info(f"snobm: scale {CONFIG.scale}, device {DEVICE}")
    # A cluster hands out its own cards, and its login node may have none.
    if DEVICE != "cpu" and workflow.local_exec:
        try:
            check_device("cuda")
            cards = [0] if simulated() else usable_gpus()
        except InputError as error:
            raise WorkflowError(str(error)) from None
        os.environ[CARDS] = ",".join(map(str, cards))
        if COUNTS_CARDS:
            workflow.register_resource("gpu", len(cards))
