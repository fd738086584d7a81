# Reproduce Schumm and Bressloff's validation studies. See docs/workflow.md.

import os
from pathlib import Path

from snobm import InputError
from snobm.devices.cards import CARDS
from snobm.devices.choice import count_gpus, resolve
from snobm.studies.config import check_settings, settings_from

# Read here and not by `configfile`, which would let a key that is given twice pass in silence.
try:
    config.update(settings_from(Path(workflow.basedir, "config", "config.yaml"), config))
    CONFIG = check_settings(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

DEVICE = resolve("auto") if CONFIG.device == "auto" else CONFIG.device
# The scheduler reads its limits before `onstart`. A cluster's profile sets its own.
if DEVICE == "cuda" and "gpu" not in workflow.global_resources:
    workflow.register_resource("gpu", max(count_gpus(), 1))


include: "workflow/rules/targets.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        "reports/report.html",
        [files for name, files in TARGETS.items() if name != "validation"],


onstart:
    logger.info(f"snobm: scale {CONFIG.scale}, device {DEVICE}")
    # A cluster hands out its own cards, and its login node may have none.
    if DEVICE == "cuda" and workflow.local_exec:
        try:
            resolve(DEVICE)
        except InputError as error:
            raise WorkflowError(str(error)) from None
        os.environ[CARDS] = str(count_gpus())
